"""Whether a store is in use. Each daemon, web server and command shares a lock that a restore needs alone."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, event

from syncd_store.db import locks, upgrading
from syncd_store.errors import Refused, StoreError

_LOCK = upgrading.USE_LOCK


@contextmanager
def claimed(engine: Engine, path: Path | None, name: str) -> Iterator[None]:
    """Mark the store as in use, or raise StoreError if it is being restored.

    Enter before the engine's first connection. On PostgreSQL the claim lasts while it has any.
    """
    restoring = f"the store {name} is being restored. Try again when that has finished"
    if path:
        with locks.file_lock(path, _LOCK, wait=False, shared=True) as taken:
            if not taken:
                raise StoreError(restoring)
            yield
        return

    @event.listens_for(engine, "connect")
    def claim(connection: Any, _: Any) -> None:
        if not connection.execute(f"SELECT pg_try_advisory_lock_shared({locks.key(_LOCK)})").fetchone()[0]:
            connection.close()
            raise StoreError(restoring)

    yield


@contextmanager
def alone(db: Connection, name: str, source_locks: Iterable[str]) -> Iterator[None]:
    """Keep everyone else out of the store, or raise Refused if it is in use.

    Release 0.1.0 makes no claim, but its daemons and syncs show by the locks of their sources.
    A restore migrates an older store, so nothing else may have that one open at all.
    """
    with ExitStack() as held:
        for each in (_LOCK, *source_locks):
            if not held.enter_context(locks.lock(db, each, wait=False)):
                raise Refused(
                    f"the store {name} is in use. Stop every daemon, web server and command that uses it, "
                    "on every host, and try again"
                )
        with db.begin():
            if upgrading.is_older(db):
                upgrading.refuse_if_others_have_it(db, name)
        yield
