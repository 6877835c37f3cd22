"""Find the conditions that hold for a person without trying them all.

Each condition is filed under triggers: facts of which at least one is true whenever it holds.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from mappings.conditions import (
    AllOf,
    AnyOf,
    Condition,
    FromSource,
    Glob,
    Leaf,
    MemberOf,
    Not,
    OneOf,
    Person,
    Under,
    leaves,
)
from mappings.dn import fold


class _Probe(NamedTuple):
    """What to look up: groups, ancestors, the source, or a slice of an attribute's folded values."""

    kind: str
    attribute: str = ""
    start: int | None = None
    stop: int | None = None


_Trigger = tuple[_Probe, str]
_GROUP, _UNDER, _SOURCE = _Probe("group"), _Probe("under"), _Probe("source")
_ALWAYS: _Trigger = (_Probe("always"), "")


class Index:
    def __init__(self, conditions: Sequence[Condition]) -> None:
        uses = Counter(
            trigger for when in conditions for leaf, _ in leaves(when) for trigger in _leaf_triggers(leaf)
        )
        uses[_ALWAYS] = uses.total() + 1
        tables: defaultdict[_Probe, dict[str, list[int]]] = defaultdict(dict)
        for position, condition in enumerate(conditions):
            for probe, value in _triggers(condition, uses):
                tables[probe].setdefault(value, []).append(position)
        self._always = tables[_ALWAYS[0]].get("", [])
        self._by_group, self._by_base, self._by_source = tables[_GROUP], tables[_UNDER], tables[_SOURCE]
        self._by_value = [
            (probe.attribute, slice(probe.start, probe.stop), table)
            for probe, table in tables.items()
            if probe.attribute
        ]
        self._to_confirm = {
            position: condition for position, condition in enumerate(conditions) if not _is_exact(condition)
        }

    def holding(self, person: Person) -> list[int]:
        """The positions of the conditions that hold, in order."""
        found = self._always.copy()
        by_group = self._by_group
        for key in person.groups:
            if key in by_group:
                found += by_group[key]
        for name, part, table in self._by_value:
            for value in person.attributes.get(name, ()):
                found += table.get(fold(value)[part], ())
        if by_base := self._by_base:
            key = person.key
            while key:
                if key in by_base:
                    found += by_base[key]
                key = key.partition(",")[2]
        if self._by_source:
            found += self._by_source.get(fold(person.source), ())
        positions = sorted(set(found))
        if confirm := self._to_confirm:
            return [at for at in positions if at not in confirm or confirm[at].holds(person)]
        return positions


def _triggers(condition: Condition, uses: Counter[_Trigger]) -> list[_Trigger]:
    if isinstance(condition, AnyOf):
        return [trigger for part in condition.parts for trigger in _triggers(part, uses)]
    if isinstance(condition, AllOf):
        # Any part would do. The one that other rules share least brings up the fewest in vain.
        options = (_triggers(part, uses) for part in condition.parts)
        return min(options, key=lambda option: max(uses[trigger] for trigger in option), default=[_ALWAYS])
    return [_ALWAYS] if isinstance(condition, Not) else _leaf_triggers(condition)


def _leaf_triggers(leaf: Leaf) -> list[_Trigger]:
    if isinstance(leaf, MemberOf):
        return [(_GROUP, leaf.key)]
    if isinstance(leaf, Under):
        return [(_UNDER, leaf.key)]
    if isinstance(leaf, FromSource):
        return [(_SOURCE, leaf.key)]
    if isinstance(leaf, OneOf):
        return [(_Probe("value", leaf.name), value) for value in leaf.folded]
    if isinstance(leaf, Glob):
        literals = re.split("[*?]", fold(leaf.wanted))
        head, tail = literals[0], literals[-1]
        if len(tail) > len(head):
            return [(_Probe("value", leaf.name, start=-len(tail)), tail)]
        return [(_Probe("value", leaf.name, stop=len(head)), head)]
    return [(_Probe("value", leaf.name, stop=0), "") if leaf.wanted else _ALWAYS]


def _is_exact(condition: Condition) -> bool:
    """Whether any of its triggers is proof that it holds."""
    if isinstance(condition, AnyOf):
        return all(map(_is_exact, condition.parts))
    if isinstance(condition, AllOf):
        return not condition.parts
    return isinstance(condition, MemberOf | Under | FromSource | OneOf)
