"""The ids of audit records. They rise in the order of their commits, and a restore never uses one again.

So whoever has seen record 500 has been able to see every record up to it, and needs to remember only "500".
"""

import secrets
from collections.abc import Iterable, Sequence

from sqlalchemy import Connection, func, select

from syncd_store import history_start
from syncd_store.db import bulk, locks, tables

LARGEST = 2**53 - 1  # that every reader of JSON holds exactly

# No store keeps up this many records a second. It gives ids of 15 digits, which a spreadsheet keeps whole.
_IDS_A_SECOND = 100_000
_LATEST_BELIEVABLE_TIME = 9e9  # in the year 2255
_LEAST_LEAP, _SPREAD_OF_LEAPS = 2**32, 2**38


def append(db: Connection, columns: Sequence[str], rows: Iterable[bulk.Row]) -> None:
    """Add records to the audit trail, under the write lock even if the transaction began without it.

    PostgreSQL gives out an id at the insert. Two writers at once could commit 8 before 7, and a reader who
    had seen 8 would never ask for 7.
    """
    if db.dialect.name != "sqlite":
        db.exec_driver_sql(f"SELECT pg_advisory_xact_lock({locks.key('write')})")
    bulk.insert(db, tables.audit, columns, rows)


def last(db: Connection) -> int:
    """Return the id of the newest record, even if it has been trimmed, or 0 if there never was one."""
    start = history_start.load(db)
    return max(db.scalar(select(func.max(tables.audit.c.id))) or 0, start.audit_id if start else 0)


def used_before_restore(highest_known: int, backup_at: float, now: float) -> int:
    """Return an id above all that any store may have given out since the backup.

    Say that a backup ends with record 500, and its store reached 620 and was lost. Nothing here knows of 620,
    nor of an earlier restore of the same backup. But the clock counts faster than any store writes, so an id
    that is taken from it is above them all. The store that is replaced proves nothing: a daemon may have
    made it anew after the loss.

    A clock that is plainly wrong could give one id twice, so then the leap is random.
    """
    by_clock = int(now * _IDS_A_SECOND) if now < _LATEST_BELIEVABLE_TIME else 0
    if now >= backup_at and by_clock > highest_known:
        return by_clock
    return max(highest_known, by_clock) + _LEAST_LEAP + secrets.randbelow(_SPREAD_OF_LEAPS)
