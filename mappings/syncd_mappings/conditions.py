"""What a rule's `when` can ask of a person. `holds` is the only place where that is decided."""

import math
import operator
import re
import time
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from msgspec import Struct

from syncd_mappings.comparisons import number_fault, parse_number, parse_time, time_fault
from syncd_mappings.dn import fold_value, is_under
from syncd_mappings.patterns import GroupPattern
from syncd_mappings.problems import Place
from syncd_mappings.spellings.durations import DAY
from syncd_mappings.spellings.formats import NO_FORMATS, Formats

_COMPARE: dict[str, Callable[[Any, Any], bool]] = {
    "lt": operator.lt,
    "lte": operator.le,
    "gt": operator.gt,
    "gte": operator.ge,
    "before": operator.lt,
    "after": operator.gt,
}


class Person(Struct, frozen=True):
    source: str
    key: str  # normalised DN
    attributes: Mapping[str, tuple[str, ...]]  # by lower-case name
    groups: Collection[str]  # keys of `RuleSet.group_refs`, with nesting already followed
    now: float | None = None  # the time at which the rules are asked; None for the present


class MemberOf(Struct, frozen=True):
    key: str
    text: str
    place: Place
    pattern: GroupPattern | None = None
    narrowed: str = ""  # in words, which of the pattern's groups count

    def holds(self, person: Person) -> bool:
        return self.key in person.groups


class Under(Struct, frozen=True):
    key: str
    text: str
    place: Place

    def holds(self, person: Person) -> bool:
        return is_under(person.key, self.key)


class FromSource(Struct, frozen=True):
    key: str
    text: str

    def holds(self, person: Person) -> bool:
        return fold_value(person.source) == self.key


class OnAttribute(Struct, frozen=True):
    name: str  # lower case
    text: str

    def values(self, person: Person) -> tuple[str, ...]:
        return person.attributes.get(self.name, ())


class OneOf(OnAttribute, frozen=True):
    wanted: tuple[str, ...]
    folded: frozenset[str]

    def holds(self, person: Person) -> bool:
        return not self.folded.isdisjoint(map(fold_value, self.values(person)))


class Glob(OnAttribute, frozen=True):
    wanted: str
    pattern: re.Pattern[str]

    def holds(self, person: Person) -> bool:
        return any(map(self.pattern.match, filter(None, map(fold_value, self.values(person)))))


class Present(OnAttribute, frozen=True):
    wanted: bool

    def holds(self, person: Person) -> bool:
        return any(map(fold_value, self.values(person))) == self.wanted


class Regex(OnAttribute, frozen=True):
    wanted: str
    matches: Callable[[str], bool]

    def holds(self, person: Person) -> bool:
        return any(map(self.matches, self.values(person)))


class NumberComparison(OnAttribute, frozen=True):
    wanted: tuple[str, str]  # the operator, and the limit as written
    limit: Decimal
    formats: Formats = NO_FORMATS

    def holds(self, person: Person) -> bool:
        compare, numbers = _COMPARE[self.wanted[0]], map(self.parse, self.values(person))
        return any(number is not None and compare(number, self.limit) for number in numbers)

    def parse(self, value: str) -> Decimal | None:
        return parse_number(value, self.formats)

    def unparsable(self, person: Person) -> list[str]:
        return [value for value in self.values(person) if self.parse(value) is None and fold_value(value)]

    def fault(self, value: str) -> str:
        """Say why a value is unparsable, and the cure, in words that follow "it is"."""
        fault = number_fault(value, self.formats)
        return f"not a usable number: it {fault}" if fault else "not a number; write one such as 12 or 12.5"


class TimeComparison(OnAttribute, frozen=True):
    wanted: tuple[str, str]
    limit: float  # seconds since the epoch, or from now
    from_now: bool
    formats: Formats = NO_FORMATS
    by_day: bool = False  # only the day of a value counts, as the limit is a day such as `today`

    def holds(self, person: Person) -> bool:
        limit, compare = self.limit, _COMPARE[self.wanted[0]]
        if self.from_now:
            limit += time.time() if person.now is None else person.now
            # A time that has just come is in the past, so that `before` turns when `after` does.
            compare = operator.le if compare is operator.lt else compare
        return any(at is not None and compare(at, limit) for at in map(self.parse, self.values(person)))

    def parse(self, value: str) -> float | None:
        moment = parse_time(value, self.name, self.formats)
        if self.by_day and moment is not None and math.isfinite(moment):
            return moment - moment % DAY
        return moment

    def unparsable(self, person: Person) -> list[str]:
        return [value for value in self.values(person) if self.parse(value) is None and fold_value(value)]

    def fault(self, value: str) -> str:
        """Say why a value is unparsable, and the cure, in words that follow "it is"."""
        fault = time_fault(value, self.formats)
        return f"not a usable time: it {fault}" if fault else "not a time; write one such as 2030-01-31"


class AllOf(Struct, frozen=True):
    parts: "tuple[Condition, ...]"

    def holds(self, person: Person) -> bool:
        return all(part.holds(person) for part in self.parts)


class AnyOf(Struct, frozen=True):
    parts: "tuple[Condition, ...]"

    def holds(self, person: Person) -> bool:
        return any(part.holds(person) for part in self.parts)


class Not(Struct, frozen=True):
    part: "Condition"

    def holds(self, person: Person) -> bool:
        return not self.part.holds(person)


Comparison = NumberComparison | TimeComparison
AttributeLeaf = OneOf | Glob | Regex | Present | Comparison
Leaf = MemberOf | Under | FromSource | AttributeLeaf
Condition = Leaf | AllOf | AnyOf | Not

EVERYONE = AllOf(())


def leaf_meaning(leaf: Leaf) -> Hashable:
    """Return a key that is equal for leaves that test the same thing."""
    # An edit to `formats` changes what a comparison says of the same values.
    if isinstance(leaf, NumberComparison):
        return leaf_wording(leaf), leaf.formats.decimal
    if isinstance(leaf, TimeComparison):
        return leaf_wording(leaf), leaf.formats.dates
    return leaf_wording(leaf)


def leaf_wording(leaf: Leaf) -> Hashable:
    """Return a key that is equal for leaves that test the same thing if `formats` is the same."""
    return (type(leaf), leaf.name, leaf.wanted) if isinstance(leaf, OnAttribute) else (type(leaf), leaf.key)


def joined(kind: type[AllOf | AnyOf], parts: Sequence[Condition]) -> Condition:
    return parts[0] if len(parts) == 1 else kind(tuple(parts))


def answer(leaf: Leaf, person: Person) -> bool | None:
    """Return whether the leaf holds, or None if that rests on a value which cannot be parsed."""
    if leaf.holds(person):
        return True
    return None if isinstance(leaf, Comparison) and leaf.unparsable(person) else False


def leaves(condition: Condition, negated: bool = False) -> list[tuple[Leaf, bool]]:
    """Yield each simple condition, and whether it is inside an odd number of `not`."""
    if isinstance(condition, Not):
        return leaves(condition.part, not negated)
    if isinstance(condition, AllOf | AnyOf):
        return [leaf for part in condition.parts for leaf in leaves(part, negated)]
    return [(condition, negated)]


def verdict(condition: Condition, of_leaf: Callable[[Leaf], bool | None]) -> bool | None:
    """Return whether the condition holds, or None if that rests on a leaf for which `of_leaf` gives None."""
    if isinstance(condition, Not):
        inner = verdict(condition.part, of_leaf)
        return None if inner is None else not inner
    if isinstance(condition, AllOf | AnyOf):
        verdicts = [verdict(part, of_leaf) for part in condition.parts]
        decisive = isinstance(condition, AnyOf)  # one true part decides `any`, and one false part `all`
        if decisive in verdicts:
            return decisive
        return None if None in verdicts else not decisive
    return of_leaf(condition)
