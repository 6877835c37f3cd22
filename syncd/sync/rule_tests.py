"""Running the rule files' `tests:` through the real evaluator and resolver."""

import time
from collections.abc import Iterator

from msgspec import Struct

from mappings.evaluate import evaluate
from mappings.rules import RuleTest
from store.resolver import resolve
from store.user import NO_MANUAL, Access, Ruling
from syncd.sync.policy import Policy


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
