"""The one place that knows which conditions restrict: those whose loss would give someone more access."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, assert_never

from msgspec import Struct
from msgspec.structs import replace

from syncd_mappings.conditions import (
    AttributeLeaf,
    FromSource,
    Glob,
    Leaf,
    MemberOf,
    NumberComparison,
    OneOf,
    Present,
    Regex,
    TimeComparison,
    Under,
    leaves,
)
from syncd_mappings.rules import NameRef, Restrictions, Rule, RuleSet
from syncd_mappings.sections.roles import UNRESTRICTED

_LEVELS = {"none": 0, "read": 1, "update": 2}


class _Use(Struct, frozen=True):
    """This is one place where a rule names a group or an OU. `NameRef` explains the rest."""

    leaf: MemberOf | Under
    widens: bool
    watched: bool
    temporary: bool


class _Effects(Struct, frozen=True):
    """Tells whether a rule gives or takes access by matching. It can do both."""

    default_rank: int
    worst_rank: int
    limiting: Mapping[
        str, int
    ]  # the min_rank of each group that can lower a member's privileges, or conflicts

    def gives(self, rule: Rule) -> bool:
        lowered_to = max(rule.rank_cap or 1, rule.rank if rule.rank and rule.rank > self.default_rank else 1)
        return (
            bool(rule.grant)
            or (rule.rank or self.worst_rank) < self.worst_rank
            # Keeping someone out of a limiting group lifts its limits.
            or any(group in self.limiting for group in rule.deny)
            or any(min_rank < lowered_to for min_rank in self.limiting.values())
        )

    def takes(self, rule: Rule) -> bool:
        rank = rule.rank or self.worst_rank
        return (
            bool(rule.deny or rule.disable)
            or (rule.rank_cap or 1) > 1
            or (rule.rank or 1) > self.default_rank
            or any(group in self.limiting for group in rule.grant)
            # A better rank can be what lets someone into a limiting group.
            or any(rank <= min_rank < self.worst_rank for min_rank in self.limiting.values())
        )


def find_restrictions(
    rules: Sequence[Rule], default_rank: int, catalogue: Mapping[str, Any]
) -> tuple[Restrictions, dict[str, NameRef], dict[str, NameRef]]:
    """Return what restrictions rest on, and the directory groups and the OUs that the rules name."""
    worst_rank = max([default_rank, *(rule.rank for rule in rules if rule.rank)])
    granted = {group for rule in rules for group in rule.grant}
    limiting = _limiting_groups(catalogue, catalogue["groups"])
    by_rules = _Effects(
        default_rank,
        worst_rank,
        _limiting_groups(catalogue, granted) | _conflicting_groups(catalogue, granted),
    )
    by_hand_too = _Effects(
        default_rank, worst_rank, limiting | _conflicting_groups(catalogue, catalogue["groups"])
    )
    attributes: dict[str, list[AttributeLeaf]] = defaultdict(list)
    groups: dict[str, list[_Use]] = defaultdict(list)
    ous: dict[str, list[_Use]] = defaultdict(list)
    for rule in rules:
        gives = by_rules.gives(rule), by_hand_too.gives(rule)
        takes = by_rules.takes(rule), by_hand_too.takes(rule)
        for leaf, negated in leaves(rule.when):
            # Without its data, a condition makes its rule match either more people or fewer.
            matches_more = holds_without_data(leaf) != negated
            widens, watched = gives if matches_more else takes
            if isinstance(leaf, MemberOf):
                groups[leaf.key].append(_Use(leaf, widens, watched, rule.temporary_groups))
            elif isinstance(leaf, Under):
                ous[leaf.key].append(_Use(leaf, widens, watched, False))
            elif watched and not isinstance(leaf, FromSource):
                attributes[leaf.name].append(leaf)
    return Restrictions(dict(attributes), frozenset(limiting)), _refs(groups), _refs(ous)


def holds_without_data(leaf: Leaf) -> bool:
    """What a simple condition comes to when the directory shows nothing of what it asks about."""
    match leaf:
        case Present(wanted=wanted):
            return not wanted
        case (
            MemberOf()
            | Under()
            | FromSource()
            | OneOf()
            | Glob()
            | Regex()
            | NumberComparison()
            | TimeComparison()
        ):
            return False
        case _:
            assert_never(leaf)


def restricting_part(rule: Rule, rules: RuleSet) -> Rule:
    """The rule without the ranks and groups that it gives."""
    return replace(
        rule,
        rank=None,
        disable=rule.disable and f"{rule.disable} (the rule '{rule.name}' may apply)",
        rank_cap=max(rule.rank_cap or 1, rule.rank if rule.rank and rule.rank > rules.default_rank else 1),
        grant=tuple(group for group in rule.grant if group in rules.restrictions.limiting_groups),
    )


def _refs(uses: Mapping[str, list[_Use]]) -> dict[str, NameRef]:
    return {
        key: NameRef(
            text=found[0].leaf.text,
            is_dn="=" in key,
            widens=any(use.widens for use in found),
            watched=any(use.watched for use in found),
            places=tuple(sorted({use.leaf.place for use in found})),
            pattern=found[0].leaf.pattern if isinstance(found[0].leaf, MemberOf) else None,
            temporary=all(use.temporary for use in found if use.watched),
        )
        for key, found in sorted(uses.items())
    }


def _conflicting_groups(catalogue: Mapping[str, Any], among: Collection[str]) -> dict[str, int]:
    """Those of these groups that keep their members out of another of them."""
    rivals = ([name for name in some if name in among] for some in catalogue.get("conflicts", {}).values())
    return {name: catalogue["groups"][name]["min_rank"] for some in rivals if len(some) > 1 for name in some}


def _limiting_groups(catalogue: Mapping[str, Any], among: Collection[str]) -> dict[str, int]:
    """Those of these groups that, under `overlap: minimum`, can lower what another of them gives."""
    if catalogue["overlap"] != "minimum":
        return {}
    groups = {name: catalogue["groups"][name] for name in among}
    names = {name for group in groups.values() for name in group["roles"]}
    roles = {name: catalogue["roles"][name] for name in names}
    # For each application, the best level on each resource that some role names.
    best: dict[str, dict[str, int]] = defaultdict(dict)
    for role in roles.values():
        for application, resource, level in _levels(role):
            best[application][resource] = max(level, best[application].get(resource, 0))

    def limits(role: Mapping[str, Any]) -> bool:
        for application, resource, level in _levels(role):
            others = best[application]
            if level < (
                max(others.values()) if resource == "*" else max(others[resource], others.get("*", 0))
            ):
                return True
        return any(block != UNRESTRICTED for block in role.get("advanced", {}).values())

    limiting = {name for name, role in roles.items() if limits(role)}
    return {name: g.get("min_rank") or 1 for name, g in groups.items() if limiting.intersection(g["roles"])}


def _levels(role: Mapping[str, Any]) -> Iterator[tuple[str, str, int]]:
    for application, resources in role["permissions"].items():
        for resource, level in resources.items():
            yield application, resource, _LEVELS.get(level, 0)  # a bad level has been reported
