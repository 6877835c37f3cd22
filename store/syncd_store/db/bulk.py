"""Reading and writing many rows at once, in each database's fastest way."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, TypeVar

import msgspec
from sqlalchemy import ARRAY, ColumnElement, Connection, Table, any_, func, literal, select

T = TypeVar("T")
Row = Sequence[Any]

_ROWS_A_STATEMENT = 100
_encode = msgspec.json.Encoder().encode


def to_json(value: object) -> str:
    return _encode(value).decode()


def insert(db: Connection, table: Table, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Stream rows that hold these columns, in this order.

    Making a row must not use the store: the connection is busy meanwhile.
    """
    names = [f'"{table.c[column].name}"' for column in columns]
    driver: Any = db.connection.driver_connection
    if db.dialect.name == "sqlite":
        for batch in batches(rows, _ROWS_A_STATEMENT):
            driver.execute(*_sqlite_insert(table.name, names, batch))
        return
    with driver.cursor() as cursor, cursor.copy(f"COPY {table.name} ({','.join(names)}) FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def _sqlite_insert(table: str, names: list[str], rows: list[Row]) -> tuple[str, list[Any]]:
    """Insert many rows with each statement, which takes half the time of executemany."""
    values, names = list(chain.from_iterable(rows)), names.copy()
    # The driver binds None far more slowly than text or a number, so columns that are all None stay out.
    for column in reversed(range(len(names))):
        if values[column] is None and values[column :: len(names)].count(None) == len(rows):
            del values[column :: len(names)], names[column]
    marks = ",".join([f"({','.join('?' * len(names))})"] * len(rows))
    # OR FAIL spares the statement a journal of its own: any error rolls the whole transaction back anyway.
    return f"INSERT OR FAIL INTO {table} ({','.join(names)}) VALUES {marks}", values


def among(db: Connection, column: ColumnElement[Any], values: Collection[Any]) -> ColumnElement[bool]:
    """Build `column IN values` as one parameter, so that there is no limit on their number."""
    if db.dialect.name == "sqlite":
        return column.in_(select(func.json_each(to_json(list(values))).table_valued("value")))
    return column == any_(literal(list(values), ARRAY(column.type.as_generic().__class__)))


def batches(items: Iterable[T], size: int = 5000) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch
