"""What a rule's `when` can ask of a person. `holds` is the only place where that is decided."""

import re
from collections.abc import Callable, Collection, Mapping

from msgspec import Struct

from syncd_mappings.dn import fold_value, is_under
from syncd_mappings.problems import Place


class Person(Struct, frozen=True):
    source: str
    key: str  # normalised DN
    attributes: Mapping[str, tuple[str, ...]]  # by lower-case name
    groups: Collection[str]  # keys of `RuleSet.group_refs`, with nesting already followed


class MemberOf(Struct, frozen=True):
    key: str
    text: str
    place: Place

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


AttributeLeaf = OneOf | Glob | Present
Leaf = MemberOf | Under | FromSource | AttributeLeaf
Condition = Leaf | AllOf | AnyOf | Not

EVERYONE = AllOf(())


def leaves(condition: Condition, negated: bool = False) -> list[tuple[Leaf, bool]]:
    """Each simple condition, and whether it is inside an odd number of `not`."""
    if isinstance(condition, Not):
        return leaves(condition.part, not negated)
    if isinstance(condition, AllOf | AnyOf):
        return [leaf for part in condition.parts for leaf in leaves(part, negated)]
    return [(condition, negated)]


def verdict(condition: Condition, of_leaf: Callable[[Leaf], bool | None]) -> bool | None:
    """Whether it holds, when some of its simple conditions are unknown (None). None if that matters."""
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
