"""The mirror's rows. The store does not look inside the entries."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, func, select

from syncd_store.db import bulk, tables
from syncd_store.db.bulk import among

USERS = tables.mirror_users
GROUPS = tables.mirror_groups


CLASH = "login clash"  # the kind of problem whose entry every plan looks at again


class EntryProblem(NamedTuple):
    source: str
    entry_id: str
    kind: str
    dn: str
    reason: str


def digests(db: Connection, source: str) -> dict[bytes, str]:
    known: dict[bytes, str] = {}
    for table in (USERS, GROUPS):
        known.update(
            db.execute(select(table.c.digest, table.c.id).where(table.c.source == source)).tuples().all()
        )
    known.pop(b"", None)
    return known


def ids(db: Connection, table: Table, source: str) -> set[str]:
    return set(db.scalars(select(table.c.id).where(table.c.source == source)).all())


def has_more_than(db: Connection, table: Table, source: str, count: int) -> bool:
    return db.scalar(select(table.c.id).where(table.c.source == source).offset(count).limit(1)) is not None


def user_keys(db: Connection, source: str) -> dict[str, str]:
    return dict(db.execute(select(USERS.c.id, USERS.c.key).where(USERS.c.source == source)).tuples().all())


def user_ids_under(db: Connection, source: str, key: str) -> Sequence[str]:
    under = (USERS.c.key == key) | USERS.c.key.endswith(f",{key}", autoescape=True)
    return db.scalars(select(USERS.c.id).where(USERS.c.source == source, under)).all()


def entries(
    db: Connection, table: Table, source: str, only: Collection[str] | None = None
) -> Iterable[bytes]:
    """One at a time, so that all the groups are not in memory twice. Take them in the transaction."""
    query = select(table.c.entry).where(table.c.source == source)
    return db.scalars(query if only is None else query.where(among(db, table.c.id, only)))


def entries_in_batches(db: Connection, table: Table, source: str) -> Iterator[list[bytes]]:
    """All of them, past the toolkit's rows, which cost more than decoding an entry does."""
    with db.execute(select(table.c.entry).where(table.c.source == source)) as result:
        while batch := result.cursor.fetchmany(5000):
            yield [row[0] for row in batch]


def users_where(
    db: Connection, source: str, column: str, values: Collection[str]
) -> list[tuple[str, str, str]]:
    """The id, key and login of the users whose `column` is one of the values."""
    # The source is compared here, or SQLite would take its index over the column's.
    query = select(USERS.c.source, USERS.c.id, USERS.c.key, USERS.c.login)
    rows = db.execute(query.where(among(db, USERS.c[column], values))).all() if values else []
    return [(id_, key, login) for found_in, id_, key, login in rows if found_in == source]


def user_links(db: Connection, source: str) -> Sequence[tuple[str, str, str]]:
    """The id, key and links of every user."""
    query = select(USERS.c.id, USERS.c.key, USERS.c.links).where(USERS.c.source == source)
    return db.execute(query).tuples().all()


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


def count_problems(db: Connection) -> dict[str, int]:
    source = tables.problems.c.source
    return dict(db.execute(select(source, func.count()).group_by(source)).tuples().all())


def replace_problems(db: Connection, source: str, found: Iterable[EntryProblem]) -> None:
    db.execute(tables.problems.delete().where(tables.problems.c.source == source))
    bulk.insert(db, tables.problems, EntryProblem._fields, found)


def add_problem(db: Connection, problem: EntryProblem) -> None:
    bulk.insert(db, tables.problems, EntryProblem._fields, [problem])
