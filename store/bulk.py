"""Reading and writing many rows at once, in each database's fastest way."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, TypeVar

import msgspec
from sqlalchemy import ARRAY, Column, ColumnElement, Connection, Table, any_, func, literal, select

T = TypeVar("T")

_ROWS_A_STATEMENT = 250
_encode = msgspec.json.Encoder().encode


def to_json(value: object) -> str:
    return _encode(value).decode()


def insert(
    db: Connection, table: Table, rows: Iterable[Sequence[Any]], columns: Iterable[Column[Any]] | None = None
) -> None:
    """Stream rows that hold these columns, or else all of the table's, in order."""
    names = [f'"{column.name}"' for column in (table.c if columns is None else columns)]
    target = f"{table.name} ({', '.join(names)})"
    driver: Any = db.connection.driver_connection
    if db.dialect.name == "sqlite":
        # Many rows a statement take half the time of executemany. OR FAIL spares each statement its own
        # journal: any error rolls the whole transaction back anyway.
        marks = f"({','.join('?' * len(names))})"
        for batch in batches(rows, _ROWS_A_STATEMENT):
            statement = f"INSERT OR FAIL INTO {target} VALUES {','.join([marks] * len(batch))}"
            driver.execute(statement, list(chain.from_iterable(batch)))
        return
    with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def among(db: Connection, column: ColumnElement[Any], values: Collection[Any]) -> ColumnElement[bool]:
    """`column IN values` as one parameter, so that there is no limit on their number."""
    if db.dialect.name == "sqlite":
        return column.in_(select(func.json_each(to_json(list(values))).table_valued("value")))
    return column == any_(literal(list(values), ARRAY(column.type.as_generic().__class__)))


def batches(items: Iterable[T], size: int = 5000) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(islice(iterator, size)):
        yield batch
