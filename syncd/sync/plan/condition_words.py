"""The conditions that decide a rule, and what each found, as clauses that read well after "because".

No clause holds a login or a user's own DN, so that it is the same for everyone whom one edit affects.
"""

import re
from collections.abc import Iterable, Iterator
from typing import assert_never

from syncd.text.counts import counted, some_of
from syncd_mappings.conditions import (
    AllOf,
    AnyOf,
    Condition,
    FromSource,
    Leaf,
    MemberOf,
    Not,
    OnAttribute,
    Person,
    Under,
    answer,
    verdict,
)
from syncd_mappings.problems import quote

_MOST_CLAUSES = 3
_MOST_VALUES = 3
_LONGEST_VALUE = 60
# The values of these are the DNs of other users.
_NAMING_USERS = frozenset({"manager", "secretary", "assistant", "owner", "directreports"})


def holds(condition: Condition, person: Person) -> bool | None:
    return verdict(condition, lambda leaf: answer(leaf, person))


def deciding(condition: Condition, person: Person, earlier: Person | None = None) -> Iterator[Leaf]:
    """Yield the simple conditions that make this one come out as it does.

    With `earlier`, yield only those that made it turn since then.
    """
    if earlier and holds(condition, earlier) == holds(condition, person):
        return
    if isinstance(condition, Not):
        yield from deciding(condition.part, person, earlier)
    elif isinstance(condition, AllOf | AnyOf):
        outcome = holds(condition, person)
        for part in condition.parts:
            if holds(part, person) == outcome:
                yield from deciding(part, person, earlier)
    else:
        yield condition


def joined(clauses: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(clauses))
    if len(distinct) > _MOST_CLAUSES:
        distinct[_MOST_CLAUSES:] = [f"{counted(len(distinct) - _MOST_CLAUSES, 'more reason')} of this kind"]
    return " and ".join(distinct)


def as_it_stands(condition: Condition, person: Person, logins: Iterable[str]) -> str:
    """Say what makes the condition hold or fail now."""
    return joined(_found(leaf, person, logins) for leaf in deciding(condition, person))


def _found(leaf: Leaf, person: Person, logins: Iterable[str]) -> str:
    are = "are" if leaf.holds(person) else "are not"
    match leaf:
        case MemberOf():
            group = "a group that matches " if leaf.pattern else ""
            return f"they {are} in {group}{quote(leaf.text)}{leaf.narrowed}"
        case Under():
            return f"they {are} under {quote(leaf.text)}"
        case FromSource():
            return f"they {are} from the source {quote(leaf.text)}"
        case OnAttribute():
            values = leaf.values(person)
            return (
                f"{leaf.text} is {_listed(leaf, values, logins)}" if values else f"{leaf.text} has no value"
            )
        case _:
            assert_never(leaf)


def changed_values(
    leaf: OnAttribute, old: tuple[str, ...], new: tuple[str, ...], logins: Iterable[str]
) -> str:
    """Say how an attribute was edited. Values that stayed are left out."""
    if leaf.name in _NAMING_USERS and old and new:
        return f"{leaf.text} changed"
    stayed = set(old).intersection(new)
    lost = _listed(leaf, [value for value in old if value not in stayed], logins)
    gained = _listed(leaf, [value for value in new if value not in stayed], logins)
    if lost and gained:
        return f"{leaf.text} changed" if lost == gained else f"{leaf.text} changed from {lost} to {gained}"
    if stayed:
        return f"{leaf.text} lost {lost}" if lost else f"{leaf.text} gained {gained}"
    return f"{leaf.text} changed from {lost or 'no value'} to {gained or 'no value'}"


def _listed(leaf: OnAttribute, values: list[str] | tuple[str, ...], logins: Iterable[str]) -> str:
    if values and leaf.name in _NAMING_USERS:
        return "another user"
    shown = [_shown(value, logins) for value in values[:_MOST_VALUES]]
    return some_of(shown, _MOST_VALUES, len(values))


def _shown(value: str, logins: Iterable[str]) -> str:
    for login in logins:
        if login and login.lower() in value.lower():
            value = _without(login, value)
    return quote(value[:_LONGEST_VALUE] + "..." if len(value) > _LONGEST_VALUE else value)


def _without(login: str, value: str) -> str:
    """Replace the login where it is a whole word. Compiling a pattern for each user would be slow."""
    words, wanted = re.split(r"([\W_])", value), re.split(r"([\W_])", login.lower())
    at = 0
    while at < len(words):
        if [word.lower() for word in words[at : at + len(wanted)]] == wanted:
            words[at : at + len(wanted)] = ["<login>"]
        at += 1
    return "".join(words)
