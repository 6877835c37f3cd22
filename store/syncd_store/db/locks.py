"""Named locks, freed when their holder ends: advisory locks on PostgreSQL, file locks on SQLite."""

import fcntl
import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from syncd_store.db import sqlite_files
from syncd_store.errors import StoreError

_TRIES, _BETWEEN_TRIES = 200, 0.005
_HOLDERS = """
SELECT count(*) FROM pg_locks JOIN pg_database ON pg_database.oid = database
WHERE datname = current_database() AND locktype = 'advisory' AND granted
AND classid = {} AND objid = {} AND objsubid = 1
"""


def key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"syncd {name}".encode()).digest()[:7])


@contextmanager
def lock(db: Connection, name: str, *, wait: bool = True) -> Iterator[bool]:
    """Yield whether the lock was taken. No transaction stays open while it is held."""
    if db.dialect.name == "sqlite":
        # `is_held` has the lock for an instant, and must not pass for its holder.
        for tries_left in reversed(range(_TRIES)):
            with file_lock(Path(db.engine.url.database or ""), name, wait=wait) as taken:
                if taken or not tries_left or is_held(db, name):
                    yield taken
                    return
            time.sleep(_BETWEEN_TRIES)

    taken = _advisory(db, "pg_advisory_lock" if wait else "pg_try_advisory_lock", name) is not False
    try:
        yield taken
    finally:
        if taken and not db.invalidated:
            with suppress(SQLAlchemyError):  # a dead connection has already lost its locks
                _advisory(db, "pg_advisory_unlock", name)


def is_held(db: Connection, name: str) -> bool:
    """Whether anyone holds the lock. Call it inside a transaction.

    It creates nothing, and two who ask do not see each other.
    """
    if db.dialect.name != "sqlite":
        return bool(db.exec_driver_sql(_HOLDERS.format(*divmod(key(name), 2**32))).scalar())
    path = _lock_file(Path(db.engine.url.database or ""), name)
    if not path.exists():
        return False
    with _flock(path, fcntl.LOCK_SH | fcntl.LOCK_NB) as free:
        return not free


def _advisory(db: Connection, function: str, name: str) -> object:
    with db.begin():
        return db.exec_driver_sql(f"SELECT {function}({key(name)})").scalar()


@contextmanager
def file_lock(database: Path, name: str, *, wait: bool = True, shared: bool = False) -> Iterator[bool]:
    path = _lock_file(database, name)
    sqlite_files.create_private(path)
    with _flock(path, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB)) as taken:
        yield taken


def _lock_file(database: Path, name: str) -> Path:
    database = database.resolve()
    return database.with_name(f".{database.name}-lock-{key(name):x}")


@contextmanager
def _flock(path: Path, operation: int) -> Iterator[bool]:
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW)
    except OSError as error:
        raise StoreError(f"cannot open {path}: {error.strerror}") from error
    try:
        try:
            fcntl.flock(descriptor, operation)
            taken = True
        except BlockingIOError:
            taken = False
        yield taken
    finally:
        os.close(descriptor)
