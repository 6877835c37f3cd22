"""The rank, grants and denies that the rules give one person, and why."""

from collections.abc import Iterable
from typing import assert_never

from msgspec import Struct

from syncd_mappings.conditions import (
    AllOf,
    AnyOf,
    Condition,
    FromSource,
    Glob,
    MemberOf,
    Not,
    OneOf,
    Person,
    Present,
    Under,
)
from syncd_mappings.problems import quote
from syncd_mappings.rules import Rule, RuleSet

__all__ = ["Outcome", "Person", "RuleTrace", "Step", "evaluate", "outcome_of", "trace"]

_SHOWN_VALUES = 10


class Outcome(Struct, frozen=True, gc=False):
    rules: tuple[str, ...]
    rank: int  # before the cap
    rank_cap: int
    grants: tuple[str, ...]  # denied ones too: the resolver refuses them, with the reason
    denies: tuple[str, ...]


class Step(Struct, frozen=True):
    text: str
    held: bool
    steps: "tuple[Step, ...]" = ()
    group: str | None = None  # the key in `RuleSet.group_refs`, on a `member_of`


class RuleTrace(Struct, frozen=True):
    rule: Rule
    matched: bool
    step: Step


def evaluate(rules: RuleSet, person: Person) -> Outcome:
    return outcome_of(map(rules.rules.__getitem__, rules.index.holding(person)), rules.default_rank)


def outcome_of(matching: Iterable[Rule], default_rank: int) -> Outcome:
    names = []
    rank, cap = 0, 1
    grants: list[str] = []
    denies: list[str] = []
    for rule in matching:
        names.append(rule.name)
        grants += rule.grant
        if rule.deny:
            denies += rule.deny
        if rule.rank and (not rank or rule.rank < rank):
            rank = rule.rank
        if rule.rank_cap and rule.rank_cap > cap:
            cap = rule.rank_cap
    return Outcome(
        tuple(names),
        rank or default_rank,
        cap,
        tuple(sorted(set(grants))),
        tuple(sorted(set(denies))) if denies else (),
    )


def trace(rules: RuleSet, person: Person) -> list[RuleTrace]:
    """Every rule, with the verdict that `evaluate` acts on and how each of its conditions came out."""
    matched = set(rules.index.holding(person))
    return [RuleTrace(rule, at in matched, _step(rule.when, person)) for at, rule in enumerate(rules.rules)]


def _step(condition: Condition, person: Person) -> Step:
    held = condition.holds(person)
    match condition:
        case AllOf(()):
            return Step("applies to everyone", held)
        case AllOf(parts) | AnyOf(parts):
            text = "all of" if isinstance(condition, AllOf) else "any of"
            return Step(text, held, tuple(_step(part, person) for part in parts))
        case Not(part):
            return Step("not", held, (_step(part, person),))
        case MemberOf(key, text):
            return Step(f"member of {quote(text)}", held, group=key)
        case Under(text=text):
            return Step(f"under {quote(text)} (the entry is {quote(person.key)})", held)
        case FromSource(text=text):
            return Step(f"from source {quote(text)} (the source is {quote(person.source)})", held)
        case OneOf(wanted=wanted):
            asked = f"is {'one of ' if len(wanted) > 1 else ''}{_listed(wanted)}"
        case Glob(wanted=pattern):
            asked = f"matches {quote(pattern)}"
        case Present(wanted=present):
            asked = "is present" if present else "is absent"
        case _:
            assert_never(condition)
    actual = _listed(condition.values(person)) or "no value"
    return Step(f"{condition.text} {asked} (it has {actual})", held)


def _listed(values: tuple[str, ...]) -> str:
    more = len(values) - _SHOWN_VALUES
    return ", ".join(map(quote, values[:_SHOWN_VALUES])) + (f" and {more} more" if more > 0 else "")
