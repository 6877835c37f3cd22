"""Finding what a person was called before history starts, although a trim has kept only hashes of that.

Each text in the store that could name somebody is hashed, and those that match were theirs.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, select

from syncd_store import former_logins
from syncd_store.db import tables

_audit, _versions = tables.audit.c, tables.user_versions.c
_WORD = re.compile(r"\w(?:[\w.@~-]*\w)?")
_MOST_WORDS_IN_A_NAME = 5


class TrimmedNames(NamedTuple):
    logins: set[str]
    others: set[str]  # DNs, and the values of their fields


def names_of(db: Connection, user_id: int, guesses: Iterable[str]) -> TrimmedNames:
    """Return those of a person's trimmed names that are among the guesses, or that the store still has."""
    notes = db.execute(select(_audit.subject_key, _audit.before).where(former_logins.of_user(user_id))).all()
    of_logins = {key for key, _ in notes}
    of_others = {key for _, listed in notes if listed for key in msgspec.json.decode(listed)}
    found = TrimmedNames(set(), set())
    for text in chain(guesses, _texts_that_outlast_a_trim(db)) if notes else ():
        if former_logins.key_of(text) in of_logins:
            found.logins.add(text)
        elif former_logins.key_of_name(text) in of_others:
            found.others.add(text)
    return found


def _texts_that_outlast_a_trim(db: Connection) -> Iterator[str]:
    for actor in db.scalars(select(tables.runs.c.actor).distinct()).all():
        yield actor.removeprefix("os:")
    with_sentences = (
        select(_versions.document).where(_versions.document.contains('"manual":{"')),
        select(_audit.after).where(_audit.user_id.is_not(None), _audit.after.contains('"by_hand"')),
        select(_audit.cause).distinct(),
        *(select(table.c.document) for table in (tables.runs, tables.state, tables.vanished)),
        select(tables.problems.c.reason),
    )
    for query in with_sentences:
        for text in db.scalars(query.execution_options(yield_per=200)):
            yield from _phrases(text)
    local_users = select(_versions.document).where(_versions.id == tables.users.c.version)
    for text in db.scalars(local_users.where(tables.users.c.source.is_(None))).all():
        yield from _phrases(text)


def _phrases(text: str) -> Iterator[str]:
    for quote in "'\"":  # as round a DN in a message, and a value in JSON
        yield from text.split(quote)
    words = list(_WORD.finditer(text))
    for number, first in enumerate(words):
        for last in words[number : number + _MOST_WORDS_IN_A_NAME]:
            yield text[first.start() : last.end()]
