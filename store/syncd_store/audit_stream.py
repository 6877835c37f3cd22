"""Reading the audit trail oldest first, from a reader's saved place, so that each record comes once."""

from collections.abc import Iterator
from contextlib import contextmanager

from msgspec import Struct
from sqlalchemy import Connection, select

from syncd_store import audit_ids, history, history_start
from syncd_store.db import migrate, tables
from syncd_store.db.database import Store
from syncd_store.errors import Invalid, StoreError
from syncd_store.output.changes import AuditRecord
from syncd_store.output.records import timestamp

_audit, _runs = tables.audit.c, tables.runs.c


class Place(Struct, frozen=True):
    """A reader has had everything up to this record."""

    id: int
    at: float | None = None  # the record's time, which tells it from another store's record with that id


class Page(Struct, frozen=True):
    records: list[AuditRecord]
    end: Place  # which is past the records that the filter left out, so that trimming those is no loss
    more: bool


class NoStoreError(StoreError):
    """The store has no file or no tables, as before the first sync or between a loss and a restore."""


class NewerStoreError(StoreError):
    """A newer syncd has migrated the store, so waiting will not help."""


@contextmanager
def snapshot(url: str) -> Iterator[Connection]:
    """Open the store for one read, with no claim on it, so that a follower never keeps a restore away.

    That is safe because a restore is one transaction, and the schema is checked within this one.
    """
    with Store(url, create=False, upgrade=False, claim=False) as store, store.reading() as db:
        try:
            revision = migrate.revision(db, store.name)
        except StoreError as newer:
            raise NewerStoreError(str(newer)) from None
        if revision is None:
            raise NoStoreError(f"there is no store at {store.name}")
        if revision == migrate.HEAD:
            yield db
            return
    with Store(url, create=False) as store, store.reading() as db:  # which migrates it, as any command does
        yield db


def read(db: Connection, wanted: history.Filter, after: Place | None, limit: int) -> Page:
    """Return the records that follow a place, or the oldest that are kept if it is None.

    Raise Invalid if going on from that place would miss records. Call it inside one reading transaction.
    """
    start, last = history_start.load(db), audit_ids.last(db)
    if after is None:
        after = Place(start.audit_id if start else 0)
    if start and after.id < start.audit_id:
        raise Invalid(
            f"records after {after.id} were missed: history has been trimmed, and starts at "
            f"{timestamp(start.at)}. To accept the gap, go on after {start.audit_id}"
        )
    if after.id > last:
        raise _another_store(f"there is no record {after.id}: the store's last is {last}")
    is_kept = start is None or after.id > start.audit_id
    if is_kept and after.at is not None and _time_of(db, after.id) not in (None, after.at):
        raise _another_store(f"the store's record {after.id} is not the one that was read")

    found = history.audit_records_after(db, wanted, limit + 1, after.id)
    more = len(found) > limit
    end = found[limit - 1]["id"] if more else last
    return Page(found[:limit], Place(end, _time_of(db, end)), more)


def lost_to_restore(record: AuditRecord, read_up_to: int) -> range:
    """Return the ids that this record's restore replaced before the reader got to them, if it is one."""
    if (record["kind"], record["action"]) != ("store", "restore") or not record["before"]:
        return range(0)
    return range(max(read_up_to, record["after"]["last_record"]) + 1, record["before"]["last_record"] + 1)


def _time_of(db: Connection, record_id: int) -> float | None:
    query = select(_runs.at).join_from(tables.audit, tables.runs, _runs.id == _audit.run_id)
    at: float | None = db.scalar(query.where(_audit.id == record_id))
    return at


def _another_store(sign: str) -> Invalid:
    return Invalid(
        f"{sign}. Either the id is from another store, or this one was made anew or put back from a copy. "
        "Restore a backup with `syncd store restore`, or read again from the start"
    )
