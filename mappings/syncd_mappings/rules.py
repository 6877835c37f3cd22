"""What loading the rule files yields."""

from typing import Any

from msgspec import Struct

from syncd_mappings.compared import Compared
from syncd_mappings.conditions import AttributeLeaf, Condition, Person
from syncd_mappings.index import Index
from syncd_mappings.patterns import GroupPattern, GroupPatterns
from syncd_mappings.problems import Place, RuleProblem
from syncd_mappings.spellings.formats import Formats


class Rule(Struct, frozen=True):
    name: str
    place: Place
    when: Condition
    rank: int | None
    rank_cap: int | None
    grant: tuple[str, ...]
    deny: tuple[str, ...]
    disable: str = ""  # the reason
    description: str = ""
    made_from: str = ""  # the name of the written rule, if this one comes of filling in its {1}
    temporary_groups: bool = False  # deleting a group that one of its patterns matches is ordinary


class NameRef(Struct, frozen=True):
    """A directory group, or an OU, that rules name."""

    text: str
    is_dn: bool
    widens: bool  # if it were missing, the rules would give more access
    watched: bool  # the same, counting groups that can be granted only by hand
    places: tuple[Place, ...]
    pattern: GroupPattern | None = None  # then it stands for any number of groups
    temporary: bool = False  # every rule that restricts by it has `temporary_groups`


class Restrictions(Struct, frozen=True):
    """What the restrictions among the rules rest on. restrictions.py works it out."""

    attributes: dict[str, list[AttributeLeaf]]  # the conditions whose loss gives access, by attribute
    limiting_groups: frozenset[str]  # under `overlap: minimum`, those that can lower a member's privileges


class RuleTest(Struct, frozen=True):
    """An entry of `tests:`. An expectation that is None was not stated."""

    name: str
    place: Place
    person: Person
    rank: int | None
    groups: tuple[str, ...] | None
    refused: tuple[str, ...] | None
    active: bool | None = None


class RuleSet(Struct, frozen=True):
    catalogue: dict[str, Any]
    places: dict[tuple[str, str], Place]  # by ("role" | "group" | "rank", name)
    default_rank: int
    fields: dict[str, tuple[str, ...]]
    attributes: frozenset[str]
    rules: tuple[Rule, ...]
    group_refs: dict[str, NameRef]  # by normalised DN, folded bare name, or the key of a pattern
    ou_refs: dict[str, NameRef]  # what `under` names, by normalised DN
    restrictions: Restrictions
    tests: tuple[RuleTest, ...]
    warnings: list[RuleProblem]
    index: Index
    group_patterns: GroupPatterns
    compared: Compared
    formats: Formats

    @property
    def written_count(self) -> int:
        return len({rule.made_from or rule.name for rule in self.rules})
