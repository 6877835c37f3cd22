"""The rows of what has vanished from each source. The store does not look inside the documents."""

from collections.abc import Collection, Iterable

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


def approve(db: Connection, source: str, run_id: int, entry_ids: Collection[str] | None = None) -> None:
    only = [] if entry_ids is None else [bulk.among(db, _table.c.entry_id, entry_ids)]
    db.execute(
        _table.update().where(_table.c.source == source, _unapproved, *only).values(approved_in=run_id)
    )


def undo_approval(db: Connection, run_id: int) -> None:
    db.execute(_table.update().where(_table.c.approved_in == run_id).values(approved_in=None))
