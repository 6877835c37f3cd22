"""What a rule means, apart from its name, its place and its spelling."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence

from syncd_mappings.conditions import AllOf, AnyOf, Condition, Leaf, Not, leaf_meaning, leaf_wording
from syncd_mappings.rules import Rule


def condition_meaning(condition: Condition, of_leaf: Callable[[Leaf], Hashable] = leaf_meaning) -> Hashable:
    if isinstance(condition, Not):
        return Not, condition_meaning(condition.part, of_leaf)
    if isinstance(condition, AllOf | AnyOf):
        return type(condition), frozenset(condition_meaning(part, of_leaf) for part in condition.parts)
    return of_leaf(condition)


def worded_alike(old: Condition, new: Condition) -> bool:
    """Tell whether only `formats` can make the two conditions differ."""
    return condition_meaning(old, leaf_wording) == condition_meaning(new, leaf_wording)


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
