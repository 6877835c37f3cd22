"""Moving the start of history, and then deleting what lies before it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection, func, select

from syncd_store import history_start, ledger, runs
from syncd_store.db import locks, tables
from syncd_store.db.database import reading, writing
from syncd_store.errors import Refused
from syncd_store.history_start import HistoryStart
from syncd_store.output.records import timestamp
from syncd_store.run_times import RunTimes
from syncd_store.trim.rest import drop_the_rest
from syncd_store.trim.users import fold_users

_audit, _runs = tables.audit.c, tables.runs.c
_WRITE_FOR = 0.15  # seconds in one transaction
_PAUSE = 0.12  # A writer that waits for SQLite looks again every 0.1 s, and does not queue.


class Trim(Struct, frozen=True):
    """Where history would start, and how much would leave it."""

    start: HistoryStart | None  # None if it has never been trimmed, and nothing is old enough
    runs: int = 0
    records: int = 0

    @property
    def has_work(self) -> bool:
        return self.start is not None and not self.start.is_finished


def plan_trim(db: Connection, before: float) -> Trim:
    """Work out what is older than `before`. With nothing older, the start stays where it is."""
    if before > time.time():
        raise Refused(f"{timestamp(before)} is in the future, so nothing was dropped")
    old = history_start.load(db)
    dropped_run, dropped_record = (old.run_id, old.audit_id) if old else (0, 0)
    if old and before <= old.at:
        return Trim(old)
    times = RunTimes(db)
    run_id = times.last_run_before(before)
    if run_id <= dropped_run:
        return Trim(old)
    # A push adds records to its run as it goes, so they can come after those of later runs.
    first_kept = db.scalar(select(func.min(_audit.id + 0)).where(_audit.run_id > run_id))
    older = select(func.max(_audit.id))
    audit_id = db.scalar(older.where(_audit.id < first_kept) if first_kept else older) or 0
    start = HistoryStart(
        before,
        run_id,
        max(audit_id, dropped_record),
        is_finished=False,
        corrected_times=times.corrections_up_to(run_id),
    )
    run_count = db.scalar(select(func.count()).where(_runs.id > dropped_run, _runs.id <= run_id))
    records = db.scalar(select(func.count()).where(_audit.id > dropped_record, _audit.id <= start.audit_id))
    return Trim(start, run_count or 0, records or 0)


@contextmanager
def rewriting_history(db: Connection) -> Iterator[None]:
    """Keep every other process from trimming or erasing, or raise Refused if one is doing so."""
    with locks.lock(db, "rewrite history", wait=False) as taken:
        if not taken:
            raise Refused("another process is trimming or erasing history. Try again when it has finished")
        yield


def trim(db: Connection, before: float, actor: str, pause: Callable[[float], object] = time.sleep) -> Trim:
    """Drop what is older than `before`, and finish any trim that was cut short.

    Call it outside a transaction. `pause` is called between transactions, and may raise to stop early.
    """
    with rewriting_history(db):
        with reading(db):
            planned = plan_trim(db, before)
        start = planned.start
        if start is None or start.is_finished:
            return planned
        if planned.runs:
            with writing(db):
                history_start.save(db, start)
                _record(db, planned, start, actor)
        steps = chain(fold_users(db, start), drop_the_rest(db, start))
        while _write_for_a_moment(db, steps):
            pause(_PAUSE)
        finished = replace(start, is_finished=True)
        with writing(db):
            history_start.save(db, finished)
        return replace(planned, start=finished)


def _write_for_a_moment(db: Connection, steps: Iterator[None]) -> bool:
    """Take steps in one transaction until others have waited long enough. Return whether any may be left."""
    with writing(db):
        until = time.monotonic() + _WRITE_FOR
        return any(time.monotonic() >= until for _ in steps)


def _record(db: Connection, planned: Trim, start: HistoryStart, actor: str) -> None:
    note = (
        f"history now starts at {timestamp(start.at)}, after run {start.run_id} "
        f"(runs dropped: {planned.runs:,}; audit records dropped: {planned.records:,})"
    )
    run_id = runs.add(db, runs.Run(at=time.time(), kind=runs.TRIM, actor=actor, note=note))
    ledger.note(db, run_id, "history", "history", "trim", note)
