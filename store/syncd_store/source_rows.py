"""The rows that belong to one source, apart from its users and its hold."""

from sqlalchemy import Connection

from syncd_store.db import tables

_TABLES = (tables.mirror_users, tables.mirror_groups, tables.problems, tables.vanished, tables.guard_counts)


def rename(db: Connection, old: str, new: str) -> None:
    for table in _TABLES:
        db.execute(table.update().where(table.c.source == old).values(source=new))


def forget(db: Connection, source: str) -> None:
    for table in _TABLES:
        db.execute(table.delete().where(table.c.source == source))
