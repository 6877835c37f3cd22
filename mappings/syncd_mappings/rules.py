"""What loading the rule files yields."""

from typing import Any

from msgspec import Struct

from syncd_mappings.conditions import Condition, Person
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


class GroupRef(Struct, frozen=True):
    """A directory group that rules name."""

    text: str
    is_dn: bool
    widens: bool  # if it were missing, someone could get more access
    places: tuple[Place, ...]
    rules: frozenset[str]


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
    group_refs: dict[str, GroupRef]  # by normalised DN or folded bare name
    tests: tuple[RuleTest, ...]
    warnings: list[RuleProblem]
    index: Index
