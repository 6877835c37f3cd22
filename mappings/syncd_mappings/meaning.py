"""What a rule means, apart from its name, its place and its spelling."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from syncd_mappings.conditions import AllOf, AnyOf, Condition, Not, leaf_meaning
from syncd_mappings.rules import Rule


def condition_meaning(condition: Condition) -> Hashable:
    if isinstance(condition, Not):
        return Not, condition_meaning(condition.part)
    if isinstance(condition, AllOf | AnyOf):
        return type(condition), frozenset(map(condition_meaning, condition.parts))
    return leaf_meaning(condition)


def effects(rule: Rule) -> Hashable:
    return rule.rank, rule.rank_cap, rule.grant, rule.deny, rule.disable


def renamed_rules(old: Sequence[Rule], new: Sequence[Rule]) -> dict[str, str]:
    """The new name of each rule that went, where exactly one that came means the same."""
    sides: dict[Hashable, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    kept = {rule.name for rule in old} & {rule.name for rule in new}
    for side, rules in enumerate((old, new)):
        for rule in rules:
            if rule.name not in kept:
                sides[condition_meaning(rule.when), effects(rule)][side].append(rule.name)
    return {went[0]: came[0] for went, came in sides.values() if len(went) == len(came) == 1}
