"""What a rule means, apart from its name, its place and its spelling."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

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
    """Return the new name of each rule that went, where exactly one that came means the same."""
    kept = {rule.name for rule in old} & {rule.name for rule in new}
    went = _names_by_meaning(rule for rule in old if rule.name not in kept)
    came = _names_by_meaning(rule for rule in new if rule.name not in kept)
    return {
        names[0]: came[meaning][0]
        for meaning, names in went.items()
        if len(names) == 1 and len(came[meaning]) == 1
    }


def _names_by_meaning(rules: Iterable[Rule]) -> defaultdict[Hashable, list[str]]:
    names: defaultdict[Hashable, list[str]] = defaultdict(list)
    for rule in rules:
        names[condition_meaning(rule.when), effects(rule)].append(rule.name)
    return names
