"""The rank, grants and denies that the rules give one person, and why."""

from collections.abc import Iterable, Sequence
from typing import assert_never

from msgspec import Struct
from msgspec.structs import replace

from syncd_mappings.conditions import (
    AllOf,
    AnyOf,
    Condition,
    FromSource,
    Glob,
    MemberOf,
    Not,
    NumberComparison,
    OneOf,
    Person,
    Present,
    Regex,
    TimeComparison,
    Under,
    answer,
    verdict,
)
from syncd_mappings.patterns import GroupPattern
from syncd_mappings.problems import quote
from syncd_mappings.restrictions import restricting_part
from syncd_mappings.rules import Rule, RuleSet

__all__ = ["Outcome", "Person", "RuleTrace", "Step", "evaluate", "outcome_of", "partial_outcome", "trace"]

_SHOWN_VALUES = 10
_SIGNS = {"lt": "less than", "lte": "at most", "gt": "more than", "gte": "at least"}


class Outcome(Struct, frozen=True, gc=False):
    rules: tuple[str, ...]
    rank: int  # before the cap
    rank_cap: int
    grants: tuple[str, ...]  # denied ones too: the resolver refuses them, with the reason
    denies: tuple[str, ...]
    disabled: str = ""  # why
    undecided: tuple[str, ...] = ()  # the rules that may apply, and so restrict but give nothing


class Step(Struct, frozen=True):
    text: str
    held: bool
    steps: "tuple[Step, ...]" = ()
    group: str | None = None  # the key in `RuleSet.group_refs`, on a `member_of`
    undecided: bool = False  # it rests on a value that cannot be parsed


class RuleTrace(Struct, frozen=True):
    rule: Rule
    matched: bool
    step: Step
    undecided: bool = False


def evaluate(rules: RuleSet, person: Person) -> Outcome:
    holding = rules.index.holding(person)
    if rules.compared and (undecided := rules.compared.undecided(person)):
        whole = [rules.rules[at] for at in holding if at not in undecided]
        return partial_outcome(rules, whole, [rules.rules[at] for at in undecided])
    return outcome_of(map(rules.rules.__getitem__, holding), rules.default_rank)


def partial_outcome(rules: RuleSet, whole: Sequence[Rule], undecided: Sequence[Rule]) -> Outcome:
    parts = [*whole, *(restricting_part(rule, rules) for rule in undecided)]
    return replace(
        outcome_of(sorted(parts, key=lambda rule: rule.name), rules.default_rank),
        # One that applies in part is listed apart, or the next sync would take it for one that had matched.
        rules=tuple(sorted(rule.name for rule in whole)),
        undecided=tuple(sorted(rule.name for rule in undecided)),
    )


def outcome_of(matching: Iterable[Rule], default_rank: int) -> Outcome:
    names = []
    rank, cap, disabled = 0, 1, ""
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
        if rule.disable and not disabled:
            disabled = rule.disable
    return Outcome(
        tuple(names),
        rank or default_rank,
        cap,
        tuple(sorted(set(grants))),
        tuple(sorted(set(denies))) if denies else (),
        disabled,
    )


def trace(rules: RuleSet, person: Person) -> list[RuleTrace]:
    """Return every rule, with the verdict that `evaluate` acts on and how each condition came out."""
    undecided = set(rules.compared.undecided(person))
    matched = set(rules.index.holding(person)) - undecided
    return [
        RuleTrace(rule, at in matched, _step(rule.when, person), at in undecided)
        for at, rule in enumerate(rules.rules)
    ]


def _step(condition: Condition, person: Person) -> Step:
    found = verdict(condition, lambda leaf: answer(leaf, person))
    return replace(_described(condition, person, bool(found)), undecided=found is None)


def _described(condition: Condition, person: Person, held: bool) -> Step:
    match condition:
        case AllOf(()):
            return Step("applies to everyone", held)
        case AllOf(parts) | AnyOf(parts):
            text = "all of" if isinstance(condition, AllOf) else "any of"
            return Step(text, held, tuple(_step(part, person) for part in parts))
        case Not(part):
            return Step("not", held, (_step(part, person),))
        case MemberOf(key, text, pattern=GroupPattern(), narrowed=narrowed):
            return Step(f"member of a group that matches {quote(text)}{narrowed}", held, group=key)
        case MemberOf(key, text):
            return Step(f"member of {quote(text)}", held, group=key)
        case Under(text=text):
            return Step(f"under {quote(text)} (the entry is {quote(person.key)})", held)
        case FromSource(text=text):
            return Step(f"from source {quote(text)} (the source is {quote(person.source)})", held)
        case OneOf(wanted=wanted):
            asked = f"is {'one of ' if len(wanted) > 1 else ''}{_listed(wanted)}"
        case NumberComparison(wanted=(sign, limit)) | TimeComparison(wanted=(sign, limit)):
            asked = f"is {_SIGNS.get(sign, sign)} {limit}"
            if bad := condition.unparsable(person):
                faults = "; ".join(
                    f"{quote(value)} is {condition.fault(value)}" for value in bad[:_SHOWN_VALUES]
                )
                return Step(f"{condition.text} {asked} ({faults})", held)
        case Glob(wanted=pattern) | Regex(wanted=pattern):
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
