"""Runs: one row for each transaction that changed something, and for each hold and failure."""

import time
from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, Row, func, select

from syncd_store import state
from syncd_store.db import tables
from syncd_store.db.bulk import to_json
from syncd_store.errors import StoreError

_runs = tables.runs

SOURCE_RENAME, SOURCE_RETIRE, SOURCE_REMATCH = "rename", "retire", "rematch"
PUSH, TRIM = "push", "trim"
CLOCKS_DIFFER_BY = 2.0  # seconds, between hosts whose clocks are right

_STEPPED_BACK = "clock stepped back"


class Run(Struct, frozen=True, kw_only=True):
    id: int = 0
    at: float
    kind: str  # sync, approve, undo, resume, restore, manual, push, trim, or one of the changes to a source
    actor: str
    outcome: str = "done"  # or held, failed, refused
    changes: int = 0
    undone_by: int | None = None
    sources: tuple[str, ...] = ()
    totals: dict[str, int] = {}
    seconds: float = 0.0
    note: str = ""
    reason: str = ""  # that an administrator gave for an approval


_COLUMNS = ("id", "at", "kind", "actor", "outcome", "changes", "undone_by")


def add(db: Connection, run: Run, changes: int = 0) -> int:
    rest = {name: value for name, value in msgspec.structs.asdict(run).items() if name not in _COLUMNS}
    row = {"kind": run.kind, "actor": run.actor, "outcome": run.outcome, "changes": changes}
    insert = _runs.insert().values(**row, at=_true_time(db, run.at), document=to_json(rest))
    run_id: int = db.execute(insert.returning(_runs.c.id)).scalar_one()
    return run_id


def _true_time(db: Connection, began: float) -> float:
    """Return the time to record for a run: when it began, or when the last one was made if that is later."""
    previous: float = db.scalar(select(_runs.c.at).order_by(_runs.c.id.desc()).limit(1)) or began
    if previous <= max(began, time.time() + CLOCKS_DIFFER_BY):
        return max(began, previous)
    # One of the two clocks was wrong. run_times.py decides which, once it can see what followed.
    state.save(db, _STEPPED_BACK, True)
    return began


def clock_has_stepped_back(db: Connection) -> bool:
    """Tell whether the runs' times may be out of order."""
    return bool(state.load(db, _STEPPED_BACK, bool))


def newest(db: Connection, *conditions: ColumnElement[bool], limit: int = 1) -> list[Run]:
    query = select(_runs).where(*conditions).order_by(_runs.c.id.desc()).limit(limit)
    return [_run(row) for row in db.execute(query)]


def oldest(db: Connection, *conditions: ColumnElement[bool]) -> Run | None:
    row = db.execute(select(_runs).where(*conditions).order_by(_runs.c.id).limit(1)).first()
    return _run(row) if row else None


def reversible(db: Connection) -> Iterator[Run]:
    """Yield the syncs, approvals and retirements that changed something and still stand, the newest first."""
    conditions = [
        _runs.c.kind.in_(("sync", "approve", SOURCE_RETIRE)),
        (_runs.c.changes > 0) | (_runs.c.kind == "approve"),  # an approval also forgets facts
        _runs.c.undone_by.is_(None),
    ]
    found = newest(db, *conditions)
    while found:
        yield found[0]
        found = newest(db, *conditions, _runs.c.id < found[0].id)


def last_change_of_identity(db: Connection) -> Run | None:
    """Return the last rename or rematch of a source. Earlier runs know users by another source or id."""
    return next(iter(newest(db, _runs.c.kind.in_((SOURCE_RENAME, SOURCE_REMATCH)))), None)


def mark_undone(db: Connection, run_id: int, by: int) -> None:
    db.execute(_runs.update().where(_runs.c.id == run_id).values(undone_by=by))


def trim(db: Connection, before: float) -> None:
    """Delete old failed and held runs. A run that has audit records is history, and stays."""
    audited = select(tables.audit.c.id).where(tables.audit.c.run_id == _runs.c.id).exists()
    db.execute(_runs.delete().where(_runs.c.at < before, _runs.c.outcome.in_(("failed", "held")), ~audited))


def last_id(db: Connection) -> int:
    return db.scalar(select(func.max(_runs.c.id))) or 0


def last_id_besides_pushes(db: Connection) -> int:
    """Return the id of the last run that is not a push, as a push changes nothing that a plan rests on."""
    return db.scalar(select(_runs.c.id).where(_runs.c.kind != PUSH).order_by(_runs.c.id.desc()).limit(1)) or 0


def peek_last_id(db: Connection) -> int:
    """Return the id of the last run.

    Call it outside a transaction. It is cheap enough to ask several times a second.
    """
    if db.invalidated:
        raise StoreError("the connection to the store was lost")
    with db.begin():
        return db.exec_driver_sql("SELECT max(id) FROM runs").scalar() or 0


def _run(row: Row[Any]) -> Run:
    columns = {name: getattr(row, name) for name in _COLUMNS}
    return msgspec.convert({**msgspec.json.decode(row.document), **columns}, Run)
