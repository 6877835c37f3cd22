"""Restoring a backup: the store's rows are replaced in one transaction, so any failure leaves the old ones.

Tables are emptied with DELETE, and never dropped or truncated. Rights and other people's views then stay,
and a reader sees the old rows until the commit and the new ones after it, and never none.

The ids that users and runs were given after the backup are not used again, unless the store is a new one,
which cannot know them. `audit_ids.py` says how the ids of audit records avoid even that.
"""

import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd_store import audit_ids, catching_up, daemons, history, history_start, ledger, runs, users
from syncd_store.backup import contents, file
from syncd_store.backup.file import BackupFile, Batch, Header
from syncd_store.db import in_use, migrate, tables
from syncd_store.db.database import Store, reading, store_name, writing
from syncd_store.errors import Invalid, StoreError
from syncd_store.output.changes import AuditRecord
from syncd_store.output.records import timestamp
from syncd_store.runs import Run

_ALL = 2**31
_Rows = tuple[dict[str, list[str]], Iterable[Batch]]  # each table's columns, and the rows

# Those daemons have stopped, and their webhook events have been sent.
_OF_RUNNING_DAEMONS = (daemons.PREFIX, daemons.WEBHOOK_PREFIX)


class Replaced(Struct, frozen=True):
    """The store that a restore would replace."""

    name: str
    last_run: Run
    by_hand: list[AuditRecord]  # the audit records of edits by hand that the backup lacks, the oldest first
    trimmed_to: float | None = None  # where its history starts, if it has been trimmed


class Restored(Struct, frozen=True):
    run: Run
    header: Header
    replaced: Replaced | None  # None if the store was empty


def restore_backup(
    url: str,
    path: Path,
    actor: str,
    confirm: Callable[[Header, Replaced], None],
    source_locks: Iterable[str] = (),
) -> Restored:
    """Replace all that the store holds with a backup.

    `confirm` raises to keep a store that is not empty. Nothing else can use the store meanwhile.
    """
    with (
        file.opened(path) as backup,
        _up_to_date(backup) as rows,
        _advice_if_damaged(url),
        Store(url, upgrade=False, claim=False) as store,
        store.connect() as db,
        in_use.alone(db, store.name, source_locks),
    ):
        with reading(db):
            replaced = _replaced(db, store.name, backup.header)
        if replaced:
            confirm(backup.header, replaced)
        with writing(db):
            migrate.upgrade(db)
            last_replaced = audit_ids.last(db)
            _replace_rows(db, rows, backup.header)
            run = _record(db, backup, replaced, last_replaced, actor)
    return Restored(run, backup.header, replaced)


@contextmanager
def _up_to_date(backup: BackupFile) -> Iterator[_Rows]:
    """Yield the backup's rows as today's schema has them.

    An older backup is loaded into a scratch store of its own revision, and migrated there.
    """
    header = backup.header
    if header.revision not in migrate.REVISIONS:
        raise Invalid(
            f"{backup.path} is from a newer syncd, {header.version} (its schema is {header.revision}; "
            f"this program knows up to {migrate.HEAD}). Upgrade syncd"
        )
    schema = contents.tables_at(header.revision)
    known = contents.columns_of(schema)
    for name in sorted({*known, *header.columns}):
        if sorted(known.get(name, ())) != sorted(header.columns.get(name, ())):
            raise Invalid(
                f"{backup.path} does not have the table '{name}' as schema {header.revision} has it"
            )
    if header.revision == migrate.HEAD:
        yield header.columns, backup.batches()
        return
    with contents.scratch_store(header.revision) as scratch:
        with contents.scratch_failures():
            contents.load(scratch, schema, header.columns, backup.batches())
            migrate.upgrade(scratch)
        today = contents.tables_at(migrate.HEAD)
        with closing(contents.read(scratch, today)) as batches:
            yield contents.columns_of(today), batches


@contextmanager
def _advice_if_damaged(url: str) -> Iterator[None]:
    """Turn SQLite's error about a damaged file into advice.

    SQLite cannot delete rows that it cannot read. The file is left, for what can be saved from it.
    """
    try:
        yield
    except StoreError as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, sqlite3.Error):
            cause = cause.__cause__
        if getattr(cause, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise _damaged(store_name(url)) from error
        raise


def _damaged(name: str) -> StoreError:
    return StoreError(
        f"the store {name} is damaged. Move it away, with its -wal and -shm files, and restore again"
    )


def _replaced(db: Connection, name: str, header: Header) -> Replaced | None:
    if db.dialect.name == "sqlite" and db.exec_driver_sql("PRAGMA quick_check(1)").scalar() != "ok":
        raise _damaged(name)
    try:
        revision = migrate.revision(db, name)
    except StoreError as newer:
        raise StoreError(f"{newer} Or restore into a new file or an empty database.") from None
    if revision is None or not (last := runs.newest(db)):
        return None
    run = tables.runs.c
    later = (run.id > header.last_run) | (run.at > header.at)
    edits = runs.newest(db, later, run.kind == "manual", run.outcome == "done", limit=_ALL)
    records = [r for edit in edits for r in history.audit_records(db, history.Filter(run=edit.id), _ALL)]
    start = history_start.load(db)
    return Replaced(name, last[0], records[::-1], start.at if start else None)


def _replace_rows(db: Connection, rows: _Rows, header: Header) -> None:
    schema = contents.tables_at(migrate.HEAD)
    # Ids that the replaced store gave out since the backup may be known elsewhere, so they stay used.
    given, next_user = contents.counters(db, schema), users.next_id(db)
    for table in reversed(schema):
        db.execute(table.delete())
    contents.load(db, schema, *rows)
    highest = {
        name: max(given.get(name, 0), header.counters.get(name, 0)) for name in given | header.counters
    }
    audit = tables.audit.name
    highest_known = max(highest.get(audit, 0), audit_ids.last(db))
    highest[audit] = audit_ids.used_before_restore(highest_known, header.at, time.time())
    contents.advance_counters(db, schema, highest)
    users.reserve_ids(db, next_user - 1)
    if db.dialect.name != "sqlite":  # or the first queries are planned for the old rows
        db.exec_driver_sql(f"ANALYZE {', '.join(table.name for table in schema)}")


def _record(
    db: Connection, backup: BackupFile, replaced: Replaced | None, last_replaced: int, actor: str
) -> Run:
    header = backup.header
    note = f"restored from a backup of {timestamp(header.at)}, which ends with run {header.last_run}"
    if replaced:
        note += f", over a store that ended with run {replaced.last_run.id}"
    run = Run(at=time.time(), kind="restore", actor=actor, note=note)
    for prefix in _OF_RUNNING_DAEMONS:
        db.execute(tables.state.delete().where(tables.state.c.name.startswith(prefix)))
    catching_up.note_restore(db)
    run_id = runs.add(db, run)
    # These tell whoever keeps a copy of the trail which of its records no longer stand.
    before = {"last_record": last_replaced} if replaced else None
    after = {"last_record": audit_ids.last(db)}
    ledger.note(db, run_id, "store", backup.path.name, "restore", note, before, after)
    return replace(run, id=run_id)
