"""Find the conditions that hold for a person without trying them all.

Each condition is filed under triggers: facts of which at least one is true whenever it holds.
"In helpdesk, and the title is not Intern" is filed under the group helpdesk, so it is tried only for that
group's members. "In helpdesk" alone is not even tried: its trigger is proof that it holds.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Hashable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, assert_never

from syncd_mappings.conditions import (
    AllOf,
    AnyOf,
    Comparison,
    Condition,
    FromSource,
    Glob,
    Leaf,
    MemberOf,
    Not,
    OneOf,
    Person,
    Present,
    Regex,
    Under,
    leaf_meaning,
    leaves,
)
from syncd_mappings.dn import fold_value


class _Probe(NamedTuple):
    """What to look up: groups, ancestors, the source, or a slice of an attribute's folded values."""

    kind: str
    attribute: str = ""
    start: int | None = None
    stop: int | None = None


_Trigger = tuple[_Probe, str]
_GROUP, _UNDER, _SOURCE = _Probe("group"), _Probe("under"), _Probe("source")
_ALWAYS: _Trigger = (_Probe("always"), "")
_MOST_SHARERS = 32  # conditions that may share one trigger, before trying each costs too much


class Index:
    def __init__(self, conditions: Sequence[Condition]) -> None:
        uses = Counter(
            trigger for when in conditions for leaf, _ in leaves(when) for trigger in _leaf_triggers(leaf)
        )
        uses[_ALWAYS] = uses.total() + 1  # so that any other trigger is preferred
        triggers = [_triggers(condition, uses) for condition in conditions]
        crowd = _crowded(conditions, triggers)
        self._crowd = _Crowd(crowd) if crowd else None
        tables: defaultdict[_Probe, dict[str, list[int]]] = defaultdict(dict)
        for position, some in enumerate(triggers):
            if position not in crowd:
                for probe, value in some:
                    tables[probe].setdefault(value, []).append(position)
        self._always = tables[_ALWAYS[0]].get("", [])
        self._by_group, self._by_base, self._by_source = tables[_GROUP], tables[_UNDER], tables[_SOURCE]
        self._by_value = [
            (probe.attribute, slice(probe.start, probe.stop), table)
            for probe, table in tables.items()
            if probe.attribute
        ]
        self._to_confirm = {
            at: condition
            for at, condition in enumerate(conditions)
            if at not in crowd and not _is_exact(condition)
        }

    def value_sieves(self) -> list[tuple[str, slice, Container[str]]] | None:
        """Return attributes, each with a slice of its folded values and what that must be for a match.

        None if a condition can hold for another reason.
        """
        if self._always or self._by_group or self._by_base or self._by_source or self._crowd:
            return None
        return list(self._by_value)

    def holding(self, person: Person) -> list[int]:
        """Return the positions of the conditions that hold, in order."""
        found = self._always.copy()
        by_group = self._by_group
        for key in person.groups:
            if key in by_group:
                found += by_group[key]
        for name, part, table in self._by_value:
            for value in person.attributes.get(name, ()):
                found += table.get(fold_value(value)[part], ())
        if by_base := self._by_base:
            key = person.key
            while key:
                if key in by_base:
                    found += by_base[key]
                key = key.partition(",")[2]
        if self._by_source:
            found += self._by_source.get(fold_value(person.source), ())
        if self._crowd:
            found += self._crowd.holding(person)
        positions = sorted(set(found))
        if confirm := self._to_confirm:
            return [at for at in positions if at not in confirm or confirm[at].holds(person)]
        return positions


def _crowded(conditions: Sequence[Condition], triggers: list[list[_Trigger]]) -> dict[int, Condition]:
    """Return the compound conditions that share a trigger with too many others, by position."""
    compound = {
        at: condition
        for at, condition in enumerate(conditions)
        if not isinstance(condition, Leaf) and not _is_exact(condition)
    }
    sharers = Counter(trigger for at in compound for trigger in set(triggers[at]))
    return {
        at: condition
        for at, condition in compound.items()
        if any(sharers[trigger] > _MOST_SHARERS for trigger in triggers[at])
    }


class _Crowd:
    """Conditions that no trigger tells apart, such as thousands under `not`.

    They are decided once for all who share the commonly asked facts. For one person, only those
    that ask about a rarer fact of theirs are tried again.
    """

    def __init__(self, conditions: Mapping[int, Condition]) -> None:
        self._conditions = conditions
        self._askers: defaultdict[Hashable, set[int]] = defaultdict(set)
        by_fact: dict[Hashable, Leaf] = {}
        for at, condition in conditions.items():
            for leaf, _ in leaves(condition):
                by_fact[leaf_meaning(leaf)] = leaf
                self._askers[leaf_meaning(leaf)].add(at)
        self._facts, self._index = list(by_fact), Index(list(by_fact.values()))
        self._holding_given = lru_cache(maxsize=256)(self._decide)

    def holding(self, person: Person) -> frozenset[int]:
        facts = [self._facts[at] for at in self._index.holding(person)]
        common = frozenset(fact for fact in facts if len(self._askers[fact]) > _MOST_SHARERS)
        again = {at for fact in facts if fact not in common for at in self._askers[fact]}
        held = (at for at in again if self._conditions[at].holds(person))
        return self._holding_given(common).difference(again).union(held)

    def _decide(self, facts: frozenset[Hashable]) -> frozenset[int]:
        return frozenset(at for at, condition in self._conditions.items() if _follows(condition, facts))


def _follows(condition: Condition, facts: Container[Hashable]) -> bool:
    if isinstance(condition, Not):
        return not _follows(condition.part, facts)
    if isinstance(condition, AllOf | AnyOf):
        verdicts = (_follows(part, facts) for part in condition.parts)
        return all(verdicts) if isinstance(condition, AllOf) else any(verdicts)
    return leaf_meaning(condition) in facts


def _triggers(condition: Condition, uses: Counter[_Trigger]) -> list[_Trigger]:
    if isinstance(condition, AnyOf):
        return [trigger for part in condition.parts for trigger in _triggers(part, uses)]
    if isinstance(condition, AllOf):
        # Any part would do. The one that other rules share least gives the fewest false candidates.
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
        literals = re.split("[*?]", fold_value(leaf.wanted))
        head, tail = literals[0], literals[-1]
        if len(tail) > len(head):
            return [(_Probe("value", leaf.name, start=-len(tail)), tail)]
        return [(_Probe("value", leaf.name, stop=len(head)), head)]
    if isinstance(leaf, Present):
        return [(_Probe("value", leaf.name, stop=0), "") if leaf.wanted else _ALWAYS]
    if isinstance(leaf, Regex | Comparison):
        return [(_Probe("value", leaf.name, stop=0), "")]
    assert_never(leaf)


def _is_exact(condition: Condition) -> bool:
    """Whether any one of the condition's triggers is proof that it holds."""
    if isinstance(condition, AnyOf):
        return all(map(_is_exact, condition.parts))
    if isinstance(condition, AllOf):
        return not condition.parts
    return isinstance(condition, MemberOf | Under | FromSource | OneOf)
