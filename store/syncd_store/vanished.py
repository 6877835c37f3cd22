"""The rows of what has vanished from each source. The store does not look inside the documents."""

from collections.abc import Iterable

from sqlalchemy import Connection, select

from syncd_store.db import bulk, tables

_table = tables.vanished
_unapproved = _table.c.approved_in.is_(None)


def documents(db: Connection, source: str) -> list[str]:
    return list(db.scalars(select(_table.c.document).where(_table.c.source == source, _unapproved)))


def replace(db: Connection, source: str, rows: Iterable[tuple[str, str]]) -> None:
    """Each row is an entry's id and a document. Those that were approved stay."""
    db.execute(_table.delete().where(_table.c.source == source, _unapproved))
    bulk.insert(db, _table, ("source", "entry_id", "document"), ((source, *row) for row in rows))


def add_approved(db: Connection, source: str, run_id: int, rows: Iterable[tuple[str, str]]) -> None:
    columns = ("source", "approved_in", "entry_id", "document")
    bulk.insert(db, _table, columns, ((source, run_id, *row) for row in rows))


def undo_approval(db: Connection, run_id: int) -> None:
    db.execute(_table.update().where(_table.c.approved_in == run_id).values(approved_in=None))
