"""The mirror's rows. The store does not look inside the entries."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, Table, func, or_, select

from syncd_store.db import bulk, tables
from syncd_store.db.bulk import among

USERS = tables.mirror_users
GROUPS = tables.mirror_groups


CLASH = "login clash"  # the kind of problem whose entry every plan looks at again

_MOST_TEXTS = 10  # up to this many, the database sifts the links quicker than Python does
_LONGEST_TEXT = 200  # SQLite refuses a very long pattern


class EntryProblem(NamedTuple):
    source: str
    entry_id: str
    kind: str
    dn: str
    reason: str


def _all_of(table: Table, source: str) -> ColumnElement[bool]:
    """Match all of a source's rows, in a way that keeps the database from using the index.

    The index is in the order of random ids, so reading the table through is far quicker.
    """
    return table.c.source.concat("") == source


def digests(db: Connection, source: str) -> dict[bytes, str]:
    known: dict[bytes, str] = {}
    for table in (USERS, GROUPS):
        known.update(_streamed(db, select(table.c.digest, table.c.id).where(_all_of(table, source))))
    known.pop(b"", None)
    return known


def ids(db: Connection, table: Table, source: str) -> set[str]:
    return set(map(itemgetter(0), _streamed(db, select(table.c.id).where(table.c.source == source))))


def ids_in_row_order(db: Connection, source: str) -> Iterator[str]:
    return map(itemgetter(0), _streamed(db, select(USERS.c.id).where(_all_of(USERS, source))))


def has_more_than(db: Connection, table: Table, source: str, count: int) -> bool:
    return db.scalar(select(table.c.id).where(table.c.source == source).offset(count).limit(1)) is not None


def user_keys(db: Connection, source: str) -> dict[str, str]:
    return dict(_streamed(db, select(USERS.c.id, USERS.c.key).where(_all_of(USERS, source))))


def user_ids_under(db: Connection, source: str, key: str) -> Sequence[str]:
    under = (USERS.c.key == key) | USERS.c.key.endswith(f",{key}", autoescape=True)
    return db.scalars(select(USERS.c.id).where(_all_of(USERS, source), under)).all()


def entries(
    db: Connection, table: Table, source: str, only: Collection[str] | None = None
) -> Iterable[bytes]:
    """Stream the source's entries, so that they are not in memory twice. Take them in the transaction."""
    query = select(table.c.entry).where(table.c.source == source)
    return db.scalars(query if only is None else query.where(among(db, table.c.id, only)))


def every_entry(db: Connection, table: Table, source: str) -> Iterator[bytes]:
    return map(itemgetter(0), _streamed(db, select(table.c.entry).where(_all_of(table, source))))


def _streamed(db: Connection, query: Select[Any]) -> Iterator[Any]:
    """Stream the driver's own rows, since SQLAlchemy's cost more than decoding an entry does."""

    def batches() -> Iterator[Sequence[Any]]:
        with db.execute(query) as result:
            while batch := result.cursor.fetchmany(1000):
                yield batch

    return chain.from_iterable(batches())


def users_where(
    db: Connection, source: str, column: str, values: Collection[str]
) -> Iterator[tuple[str, str, str]]:
    """Yield the id, key and login of the users whose `column` is one of the values."""
    # The source is compared here, or SQLite would take its index over the column's.
    query = select(USERS.c.source, USERS.c.id, USERS.c.key, USERS.c.login)
    for batch in bulk.batches(values):
        for found_in, id_, key, login in db.execute(query.where(among(db, USERS.c[column], batch))).all():
            if found_in == source:
                yield id_, key, login


def user_links(db: Connection, source: str, texts: Collection[str] = ()) -> Iterator[tuple[str, str, str]]:
    """Yield the id, key and links of every user, or at least of those whose links hold one of `texts`."""
    query = select(USERS.c.id, USERS.c.key, USERS.c.links).where(_all_of(USERS, source))
    if 0 < len(texts) <= _MOST_TEXTS:
        patterns = (USERS.c.links.contains(text[:_LONGEST_TEXT], autoescape=True) for text in texts)
        query = query.where(or_(*patterns))
    return _streamed(db, query)


def replace(
    db: Connection,
    table: Table,
    source: str,
    old: Collection[str],
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
) -> None:
    if old:
        db.execute(table.delete().where(table.c.source == source, among(db, table.c.id, old)))
    bulk.insert(db, table, columns, rows)


def problems(db: Connection, source: str | None = None) -> list[EntryProblem]:
    query = select(tables.problems)
    rows = db.execute(query if source is None else query.where(tables.problems.c.source == source))
    return sorted(EntryProblem(**row._asdict()) for row in rows)


def clashes(db: Connection) -> list[EntryProblem]:
    rows = db.execute(select(tables.problems).where(tables.problems.c.kind == CLASH))
    return sorted(EntryProblem(**row._asdict()) for row in rows)


def count_problems(db: Connection) -> dict[str, int]:
    source = tables.problems.c.source
    return dict(db.execute(select(source, func.count()).group_by(source)).tuples().all())


def replace_problems(db: Connection, source: str, found: Iterable[EntryProblem]) -> None:
    db.execute(tables.problems.delete().where(tables.problems.c.source == source))
    bulk.insert(db, tables.problems, EntryProblem._fields, found)


def add_problem(db: Connection, problem: EntryProblem) -> None:
    bulk.insert(db, tables.problems, EntryProblem._fields, [problem])
