"""Checks on the rules: their `tests:`, run through the real evaluator, and rules that do nothing."""

import time
from collections.abc import Container, Iterator, Mapping

from msgspec import Struct

from syncd.sync.policy import Policy
from syncd_mappings.evaluate import evaluate
from syncd_mappings.rules import RuleTest
from syncd_store.model.catalogue import HIGHEST_RANK
from syncd_store.model.resolver import resolve
from syncd_store.model.user import NO_MANUAL, Access, Ruling


class Failure(Struct, frozen=True):
    test: RuleTest
    differences: list[str]
    ruling: Ruling
    access: Access


def failed_tests(policy: Policy) -> Iterator[Failure]:
    for test in policy.rules.tests:
        ruling = policy.ruling(evaluate(policy.rules, test.person))
        access = resolve(ruling, NO_MANUAL, policy.catalogue, time.time())
        if differences := list(_differences(test, access)):
            yield Failure(test, differences, ruling, access)


def _differences(test: RuleTest, access: Access) -> Iterator[str]:
    if test.active is True and access.inactive:
        yield f"expected an active user, but they are inactive: {access.inactive}"
    if test.active is False and not access.inactive:
        yield "expected an inactive user, but they are active"
    if test.rank not in (None, access.rank):
        yield f"expected rank {test.rank}, but it is {access.rank}"
    refused = [refusal.group for refusal in access.refused]
    for name, expected, actual in (
        ("groups", test.groups, access.groups),
        ("refused", test.refused, refused),
    ):
        if expected is None:
            continue
        if missing := sorted(set(expected).difference(actual)):
            yield f"missing from {name}: {', '.join(missing)}"
        if extra := sorted(set(actual).difference(expected)):
            yield f"not expected in {name}: {', '.join(extra)}"


def idle_rules(
    policy: Policy, rules_by_rank: Mapping[int, set[str]], only: Container[str] | None = None
) -> Iterator[str]:
    best_rank = {name: rank for rank in sorted(rules_by_rank, reverse=True) for name in rules_by_rank[rank]}
    spoken_for = {rule.made_from or rule.name for rule in policy.rules.rules if rule.name in best_rank}
    caps = {rule.rank_cap for rule in policy.rules.rules if rule.name in best_rank}
    for rule in sorted(policy.rules.rules, key=lambda rule: rule.place):
        if only is not None and rule.name not in only:
            continue
        if rule.name not in best_rank:
            written = rule.made_from or rule.name
            # Whom a rule disables is not active, and that is as it should be.
            if not rule.disable and written not in spoken_for:
                yield f"{rule.place}: the rule '{written}' matches nobody who is active"
                spoken_for.add(written)
            continue
        for name in rule.grant:
            group = policy.catalogue.groups[name]
            if best_rank[rule.name] <= group.min_rank:
                continue
            text = (
                f"{rule.place}: the rule '{rule.name}' grants {name}, but rank refuses everyone it matches: "
                f"its min_rank is {group.min_rank}, and their best rank is {best_rank[rule.name]}"
            )
            if best_rank[rule.name] in caps:  # raising min_rank would undo what the cap is for
                text += ", which is where a `rank_cap` holds users back"
            elif group.standard and group.min_rank == HIGHEST_RANK:
                text += ". A standard group stays at min_rank 1 until a rule file sets it: "
                text += f"groups: {{{name}: {{min_rank: {best_rank[rule.name]}}}}}"
            yield text
