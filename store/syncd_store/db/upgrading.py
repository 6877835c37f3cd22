"""Migrating a store only while no other syncd has it, because an older one would undo what a newer one wrote.

Say that a new daemon and a new web server start together, and both find an old store. Each queues for the
`upgrade` lock, and one that queues does not count as having the store. The daemon gets the lock, sees nobody
else, migrates, looks once more for anyone who came meanwhile, and commits. The web server then gets the
lock, and finds nothing left to do. Had a daemon of 0.2.0 been running, each would have named it, and failed.
"""

import json
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from sqlalchemy import Connection, Engine, select

from syncd_store.db import file_holders, locks, migrate, tables
from syncd_store.errors import StoreError

USE_LOCK = "use"  # see in_use.py
_QUEUE_LOCK = "upgrade"
# Seconds for a short command to end, and for a process that has just started to join the queue.
_WAIT_FOR_OTHERS = 3.0
_LOOK_EVERY = 0.05
_MOST_NAMED = 10
# Release 0.1.0 takes no `use` lock, and nor does a program that imports syncd. Those show by their name.
_SESSIONS = f"""
WITH held AS (
    SELECT pid, array_agg((classid::bigint << 32) | objid::bigint) AS keys
    FROM pg_locks WHERE locktype = 'advisory' AND objsubid = 1 GROUP BY pid
)
SELECT pid, host(client_addr), coalesce(keys, ARRAY[]::bigint[])
FROM pg_stat_activity LEFT JOIN held USING (pid)
WHERE datname = current_database() AND pid <> pg_backend_pid() AND (
    application_name IN ('syncd', nullif(current_setting('application_name'), ''))
    OR {locks.key(USE_LOCK)} = ANY(keys)
)
ORDER BY pid
"""


@contextmanager
def turn(engine: Engine, path: Path | None) -> Iterator[Connection]:
    """Wait for any other migration to end, and yield a connection for this one."""
    if path:
        engine.dispose()  # with the file open, this process would be in the other's way
        with locks.file_lock(path, _QUEUE_LOCK), engine.connect() as db:
            yield db
    else:
        with engine.connect() as db, locks.lock(db, _QUEUE_LOCK):
            yield db


def nobody_opens(path: Path | None) -> AbstractContextManager[object]:
    """Make a process of any release wait before it connects to an SQLite store."""
    return locks.file_lock(path, "open") if path else nullcontext()


def is_older(db: Connection) -> bool:
    return migrate.stored_revision(db) in migrate.REVISIONS[:-1]


def refuse_if_others_have_it(db: Connection, store_name: str) -> None:
    """Raise StoreError, which names them, if other processes have the store. Call it inside a transaction."""
    deadline = time.monotonic() + _WAIT_FOR_OTHERS
    while others := _others(db):
        if time.monotonic() >= deadline:
            named = "; ".join(others[:_MOST_NAMED])
            if len(others) > _MOST_NAMED:
                named += f"; and {len(others) - _MOST_NAMED} more"
            raise StoreError(
                f"the store {store_name} must be migrated for this syncd, but it is in use by {named}. "
                "An older syncd would undo what this one writes, so nothing was changed. Stop every daemon, "
                "web server and program that uses the store, on every host, and try again"
            )
        time.sleep(_LOOK_EVERY)


def _others(db: Connection) -> list[str]:
    if db.dialect.name == "sqlite":
        return file_holders.holders(Path(db.engine.url.database or ""))
    db.exec_driver_sql("SELECT pg_stat_clear_snapshot()")  # or a transaction sees the same list each time
    daemons = _daemons_by_lock(db)
    named: set[str] = set()
    unnamed: dict[str, list[str]] = {}
    for pid, address, keys in db.exec_driver_sql(_SESSIONS).all():
        if locks.key(_QUEUE_LOCK) in keys:
            continue
        if seated := {daemons[key] for key in keys if key in daemons}:
            named |= seated
            continue
        has_a_source_or_target = bool(set(keys) - {locks.key(USE_LOCK)})
        kind = "a daemon or a sync" if has_a_source_or_target else "a web server or another syncd process"
        unnamed.setdefault(f"{kind} at {address}" if address else kind, []).append(str(pid))
    return sorted(named) + [f"{who} (PostgreSQL's pid {', '.join(pids)})" for who, pids in unnamed.items()]


def _daemons_by_lock(db: Connection) -> dict[int, str]:
    """Describe the daemons that have saved a report, as those since 0.2.0 do under the name of their lock."""
    state = tables.state.c
    reports = db.execute(select(state.name, state.document).where(state.name.startswith("daemon ")))
    return {
        locks.key(name): "a daemon on {host} (pid {pid})".format_map(json.loads(document))
        for name, document in reports
    }
