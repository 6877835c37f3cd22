"""Deleting the old records, runs and definitions that nothing needs once the users are folded."""

import time
from collections.abc import Iterator
from itertools import pairwise

from sqlalchemy import ColumnElement, Connection, Table, func, select

from syncd_store import former_logins, history, runs
from syncd_store.db import tables
from syncd_store.db.bulk import among, batches
from syncd_store.history_start import HistoryStart

_audit, _runs, _catalogues = tables.audit.c, tables.runs.c, tables.catalogues.c
_ROWS_A_STEP = 2000
_LONGEST_PUSH = 86400.0  # seconds for which a push may go on adding records to its run


def drop_the_rest(db: Connection, start: HistoryStart) -> Iterator[None]:
    """Delete a little at a time, yielding after each. Advance it only inside a write transaction."""
    yield from _drop_catalogues(db, start)
    yield from _drop_records(db, start)
    yield from _drop_runs(db, start)
    # They were kept only so that undoing the approval could remember them again.
    db.execute(tables.vanished.delete().where(tables.vanished.c.approved_in <= start.run_id))


def _drop_catalogues(db: Connection, start: HistoryStart) -> Iterator[None]:
    """Keep the definitions that history starts with, and those on either side of a group's rename."""
    query = select(_catalogues.run_id).where(_catalogues.run_id <= start.run_id).order_by(_catalogues.run_id)
    old, renames = db.scalars(query).all(), history.renames_by_run(db)
    unneeded = [
        run_id for run_id, following in pairwise(old) if run_id not in renames and following not in renames
    ]
    for some in batches(unneeded, 10):
        db.execute(tables.catalogues.delete().where(among(db, _catalogues.run_id, some)))
        yield


def _drop_records(db: Connection, start: HistoryStart) -> Iterator[None]:
    # These say nothing of any person, and later answers rest on them.
    is_rename = (_audit.kind == "group") & (_audit.action == "rename")
    is_earlier_rule = (_audit.kind == "rule") & _audit.before.is_not(None)
    is_needed = (
        _audit.user_id.is_not(None) | (_audit.kind == former_logins.KIND) | is_rename | is_earlier_rule
    )
    for some in _stretches(db, tables.audit, start.audit_id):
        db.execute(tables.audit.delete().where(some, ~is_needed))
        yield


def _drop_runs(db: Connection, start: HistoryStart) -> Iterator[None]:
    """A run that a kept version or definition belongs to keeps its time and actor, and loses its notes."""
    has_version = select(_audit.id).where(_audit.run_id == _runs.id, _audit.user_id.is_not(None)).exists()
    has_catalogue = select(_catalogues.run_id).where(_catalogues.run_id == _runs.id).exists()
    is_listed = select(_audit.id).where(_audit.run_id == _runs.id, _audit.id > start.audit_id).exists()
    may_go_on = (_runs.kind == runs.PUSH) & (_runs.at > time.time() - _LONGEST_PUSH)
    # A target that has had no push since a restore must still learn of it.
    is_needed = has_version | has_catalogue | is_listed | may_go_on | (_runs.kind == "restore")
    for some in _stretches(db, tables.runs, start.run_id):
        db.execute(tables.runs.delete().where(some, ~is_needed))
        db.execute(tables.runs.update().where(some, _runs.document != "{}").values(document="{}"))
        yield


def _stretches(db: Connection, table: Table, last_id: int) -> Iterator[ColumnElement[bool]]:
    """Yield conditions that each cover a step's worth of the rows up to an id. Ids can have long gaps."""
    id_, done = table.c.id, 0
    while True:
        rows = select(id_).where(id_ > done, id_ <= last_id).order_by(id_).limit(_ROWS_A_STEP).subquery()
        end = db.scalar(select(func.max(rows.c.id)))
        if end is None:
            return
        yield id_.between(done + 1, end)
        done = end
