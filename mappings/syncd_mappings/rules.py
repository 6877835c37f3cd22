"""What loading the rule files yields."""

from typing import Any

from msgspec import Struct

from syncd_mappings.conditions import AttributeLeaf, Condition, Person
from syncd_mappings.index import Index
from syncd_mappings.problems import Place, RuleProblem


class Rule(Struct, frozen=True):
    name: str
    place: Place
    when: Condition
    rank: int | None
    rank_cap: int | None
    grant: tuple[str, ...]
    deny: tuple[str, ...]


class NameRef(Struct, frozen=True):
    """A directory group, or an OU, that rules name."""

    text: str
    is_dn: bool
    widens: bool  # if it were missing, the rules would give more access
    watched: bool  # the same, counting groups that can be granted only by hand
    places: tuple[Place, ...]


class Restrictions(Struct, frozen=True):
    """What the restrictions among the rules rest on. restrictions.py works it out."""

    attributes: dict[str, list[AttributeLeaf]]  # the conditions whose loss gives access, by attribute
    giving_rules: frozenset[str]  # those that can give someone access by matching
    limiting_groups: frozenset[str]  # under `overlap: minimum`, those that can lower a member's privileges


class RuleTest(Struct, frozen=True):
    """An entry of `tests:`. An expectation that is None was not stated."""

    name: str
    place: Place
    person: Person
    rank: int | None
    groups: tuple[str, ...] | None
    refused: tuple[str, ...] | None


class RuleSet(Struct, frozen=True):
    catalogue: dict[str, Any]
    places: dict[tuple[str, str], Place]  # by ("role" | "group" | "rank", name)
    default_rank: int
    fields: dict[str, tuple[str, ...]]
    attributes: frozenset[str]
    rules: tuple[Rule, ...]
    group_refs: dict[str, NameRef]  # by normalised DN or folded bare name
    ou_refs: dict[str, NameRef]  # what `under` names, by normalised DN
    restrictions: Restrictions
    tests: tuple[RuleTest, ...]
    warnings: list[RuleProblem]
    index: Index
