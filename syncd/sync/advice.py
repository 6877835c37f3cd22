"""Warnings about rules that do nothing, which can be told only once everyone has been evaluated."""

from collections.abc import Iterator, Mapping

from store.catalogue import HIGHEST_RANK
from syncd.sync.policy import Policy


def idle_rules(policy: Policy, rules_by_rank: Mapping[int, set[str]]) -> Iterator[str]:
    best_rank = {name: rank for rank in sorted(rules_by_rank, reverse=True) for name in rules_by_rank[rank]}
    for rule in sorted(policy.rules.rules, key=lambda rule: rule.place):
        if rule.name not in best_rank:
            yield f"{rule.place}: the rule '{rule.name}' matches nobody who is active"
            continue
        for name in rule.grant:
            group = policy.catalogue.groups[name]
            if best_rank[rule.name] <= group.min_rank:
                continue
            text = (
                f"{rule.place}: the rule '{rule.name}' grants {name}, but rank refuses everyone it matches: "
                f"its min_rank is {group.min_rank}, and their best rank is {best_rank[rule.name]}"
            )
            if group.standard and group.min_rank == HIGHEST_RANK:
                text += ". A standard group stays at min_rank 1 until a rule file sets it: "
                text += f"groups: {{{name}: {{min_rank: {best_rank[rule.name]}}}}}"
            yield text
