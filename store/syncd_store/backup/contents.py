"""A store's tables, rows and id counters, at any revision. Only `LEFT_OUT` names a table."""

import sqlite3
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import groupby
from operator import attrgetter

from sqlalchemy import Connection, MetaData, NullPool, Table, create_engine, func, inspect, select, text
from sqlalchemy.exc import SQLAlchemyError

from syncd_store.backup.file import Batch
from syncd_store.db import bulk, migrate, tables
from syncd_store.db.database import failure_cause
from syncd_store.errors import StoreError

# A restore must not bring back a token or session that was revoked.
LEFT_OUT = {tables.tokens.name}
_ROWS_A_BATCH = 500


@contextmanager
def scratch_store(revision: str) -> Iterator[Connection]:
    """Yield empty tables at that revision, in a file that SQLite unlinks as it opens it."""
    engine = create_engine(
        "sqlite://", creator=lambda: sqlite3.connect(""), poolclass=NullPool, hide_parameters=True
    )
    with engine.connect() as db:
        with scratch_failures():
            migrate.upgrade(db, revision)
        yield db


@contextmanager
def scratch_failures() -> Iterator[None]:
    try:
        yield
    except (SQLAlchemyError, sqlite3.Error) as error:
        cause = failure_cause(error)
        raise StoreError(f"a temporary store (in $TMPDIR, or else /var/tmp) failed: {cause}") from error


def tables_at(revision: str) -> list[Table]:
    """Return the tables that the migrations make up to that revision.

    The store itself is not asked, since others may keep tables in it.
    """
    if revision == migrate.HEAD:
        return tables.metadata.sorted_tables
    metadata = MetaData()
    with scratch_store(revision) as db:
        metadata.reflect(db)
    return [table for table in metadata.sorted_tables if table.name != migrate.VERSION_TABLE]


def columns_of(schema: Iterable[Table]) -> dict[str, list[str]]:
    return {str(table.name): [str(c.name) for c in table.c] for table in schema if table.name not in LEFT_OUT}


def read(db: Connection, schema: Iterable[Table]) -> Generator[Batch, None, None]:
    for table in schema:
        if table.name not in LEFT_OUT:
            with db.execute(select(table).execution_options(yield_per=_ROWS_A_BATCH)) as result:
                for rows in result.partitions():
                    yield Batch(str(table.name), list(map(tuple, rows)))


def load(
    db: Connection, schema: Iterable[Table], columns: Mapping[str, Sequence[str]], batches: Iterable[Batch]
) -> None:
    by_name = {table.name: table for table in schema}
    if db.dialect.name == "sqlite":
        # Its statements take many rows each, and a batch of very large rows must not be joined to the next.
        for batch in batches:
            bulk.insert(db, by_name[batch.table], columns[batch.table], batch.rows)
        return
    for name, group in groupby(batches, attrgetter("table")):
        bulk.insert(db, by_name[name], columns[name], (row for batch in group for row in batch.rows))


def counters(db: Connection, schema: Sequence[Table]) -> dict[str, int]:
    """Return the highest id that the database has given out in each table, even if that row is gone."""
    if db.dialect.name == "sqlite":
        known = inspect(db).has_table("sqlite_sequence")
        given = (
            dict(db.execute(text("SELECT name, seq FROM sqlite_sequence")).tuples().all()) if known else {}
        )
        return {str(table.name): given[table.name] for table in schema if table.name in given}
    last = "SELECT CASE WHEN is_called THEN last_value ELSE last_value - 1 END FROM"
    return {
        str(table.name): db.exec_driver_sql(f"{last} {sequence}").scalar_one()
        for table in schema
        if (sequence := _sequence(db, table))
    }


def advance_counters(db: Connection, schema: Sequence[Table], wanted: Mapping[str, int]) -> None:
    """Move each table's id counter past `wanted`, and past every row.

    A counter never moves back, since PostgreSQL would not undo that on a rollback.
    """
    current = counters(db, schema)
    for table in schema:
        if (column := table.autoincrement_column) is None:
            continue
        highest = max(wanted.get(table.name, 0), db.scalar(select(func.max(column))) or 0)
        if highest <= current.get(table.name, 0):
            continue
        if db.dialect.name == "sqlite":
            values = {"name": table.name, "highest": highest}
            db.execute(text("DELETE FROM sqlite_sequence WHERE name = :name"), values)
            db.execute(text("INSERT INTO sqlite_sequence VALUES (:name, :highest)"), values)
        else:
            values = {"name": _sequence(db, table), "highest": highest}
            db.execute(text("SELECT setval(CAST(:name AS regclass), :highest)"), values)


def _sequence(db: Connection, table: Table) -> str | None:
    column = table.autoincrement_column
    return None if column is None else db.scalar(select(func.pg_get_serial_sequence(table.name, column.name)))
