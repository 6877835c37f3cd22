"""Named locks, freed when their holder ends: advisory locks on PostgreSQL, file locks on SQLite."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from syncd_store.db import sqlite_files
from syncd_store.errors import StoreError


def key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"syncd {name}".encode()).digest()[:7])


@contextmanager
def lock(db: Connection, name: str, *, wait: bool = True) -> Iterator[bool]:
    """Yield whether the lock was taken. No transaction stays open while it is held."""
    if db.dialect.name == "sqlite":
        with file_lock(Path(db.engine.url.database or ""), name, wait=wait) as taken:
            yield taken
        return

    taken = _advisory(db, "pg_advisory_lock" if wait else "pg_try_advisory_lock", name) is not False
    try:
        yield taken
    finally:
        if taken and not db.invalidated:
            with suppress(SQLAlchemyError):  # a dead connection has already lost its locks
                _advisory(db, "pg_advisory_unlock", name)


def end_with_this_host(db: Connection) -> None:
    """Have the server notice within half a minute if this machine vanishes, and so free its locks."""
    if db.dialect.name != "sqlite":
        with db.begin():
            for setting in (
                "keepalives_idle = 10",
                "keepalives_interval = 5",
                "keepalives_count = 3",
                "user_timeout = 25000",
            ):
                db.exec_driver_sql(f"SET tcp_{setting}")


def _advisory(db: Connection, function: str, name: str) -> object:
    with db.begin():
        return db.exec_driver_sql(f"SELECT {function}({key(name)})").scalar()


@contextmanager
def file_lock(database: Path, name: str, *, wait: bool = True, shared: bool = False) -> Iterator[bool]:
    database = database.resolve()
    path = database.with_name(f".{database.name}-lock-{key(name):x}")
    sqlite_files.create_private(path)
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW)
    except OSError as error:
        raise StoreError(f"cannot open {path}: {error.strerror}") from error
    try:
        try:
            fcntl.flock(
                descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB)
            )
            taken = True
        except BlockingIOError:
            taken = False
        yield taken
    finally:
        os.close(descriptor)
