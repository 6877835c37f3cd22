"""Rewriting rows beside other writers: search with no lock, then write in short transactions."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum
from typing import Any, TypeVar

from sqlalchemy import Connection, Row, Table, select

from syncd_store.db.database import reading, writing

T = TypeVar("T")

_LONGEST_TURN = 0.15  # seconds
# SQLite has no queue. A writer that waits tries again every 0.1 s, so a shorter pause could starve it.
_PAUSE = 0.11


class Fate(Enum):
    DELETE = "delete"


# Given a row, return the values that it should have in some columns, or that it should go.
Edit = Callable[[Row[Any]], dict[str, Any] | Fate]


def scan(db: Connection, table: Table, rows_at_once: int = 200) -> Iterator[Row[Any]]:
    """Yield every row, without holding them all in memory. Call it inside a transaction."""
    with db.execute(select(table).execution_options(yield_per=rows_at_once)) as result:
        for rows in result.partitions():
            yield from rows


def let_others_write() -> None:
    time.sleep(_PAUSE)


def in_turns(db: Connection, items: Iterable[T], write: Callable[[T], None]) -> None:
    """Write each item, in as many transactions as it takes to keep each one short."""
    waiting = list(items)[::-1]
    while waiting:
        with writing(db):
            end = time.monotonic() + _LONGEST_TURN
            write(waiting.pop())
            while waiting and time.monotonic() < end:
                write(waiting.pop())
        if waiting:
            let_others_write()


def rewrite(db: Connection, table: Table, key: Sequence[str], edit: Edit, rows_at_once: int = 200) -> None:
    """Edit every row of a table. A row is read again as it is written, so no other writer's edit is lost."""
    with reading(db):
        found = (row for row in scan(db, table, rows_at_once) if _difference(row, edit))
        keys = [[getattr(row, name) for name in key] for row in found]

    def write(values: list[Any]) -> None:
        where = [table.c[name] == value for name, value in zip(key, values, strict=True)]
        row = db.execute(select(table).where(*where)).first()
        difference = _difference(row, edit) if row else None
        if difference is Fate.DELETE:
            db.execute(table.delete().where(*where))
        elif difference:
            db.execute(table.update().where(*where).values(difference))

    in_turns(db, keys, write)


def _difference(row: Row[Any], edit: Edit) -> dict[str, Any] | Fate:
    wanted = edit(row)
    if wanted is Fate.DELETE or not wanted:
        return wanted
    return {name: value for name, value in wanted.items() if value != getattr(row, name)}
