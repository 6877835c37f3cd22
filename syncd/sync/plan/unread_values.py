"""This module words the problem of a date or number that cannot be read: what it did, and the cure."""

from collections.abc import Iterator

from syncd.text.counts import some_of
from syncd_mappings.conditions import Comparison, Person, leaves
from syncd_mappings.problems import quote
from syncd_mappings.restrictions import restricting_part
from syncd_mappings.rules import Rule, RuleSet

_MOST_RULES = 3


def unread_values(rules: RuleSet, person: Person) -> Iterator[str]:
    for leaf, value in rules.compared.unparsable(person):
        undecided = (rules.rules[at] for at in rules.compared.undecided(person))
        results = [_result(rule, rules) for rule in undecided if _compares(rule, leaf)]
        meanwhile = some_of(results, _MOST_RULES) or "no rule's answer for them rests on it"
        yield f"{leaf.text} is {quote(value)}, {leaf.fault(value)}. Meanwhile {meanwhile}"


def _compares(rule: Rule, like: Comparison) -> bool:
    return any(isinstance(leaf, type(like)) and leaf.name == like.name for leaf, _ in leaves(rule.when))


def _result(rule: Rule, rules: RuleSet) -> str:
    """Say what an undecided rule does: it restricts, and gives nothing."""
    applied = restricting_part(rule, rules)
    results = []
    if applied.disable:
        results.append("disables them")
    if applied.deny:
        results.append(f"denies them {some_of(applied.deny)}")
    if applied.rank_cap and applied.rank_cap > 1:
        results.append(f"caps their rank at {applied.rank_cap}")
    if rule.rank and rule.rank < rules.default_rank:
        results.append(f"does not give them rank {rule.rank}")
    if withheld := [group for group in rule.grant if group not in applied.grant]:
        results.append(f"does not give them {some_of(withheld)}")
    return f"the rule {quote(rule.name)} {' and '.join(results) or 'only restricts'}"
