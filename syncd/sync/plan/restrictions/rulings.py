"""This module evaluates a user twice: as believed, with the doubts that concern them, and as seen.

Three rulings go into the believed one. Suppose that `employeeType` is hidden, and that sam, who was "Staff"
at rank 10, has just joined `admins`.

- *Kept*: the rules on what is seen and what is remembered. Sam is staff and in `admins`, so he gets rank 1.
- *Sure*: what he gets whichever way the doubts turn out. He may be a contractor by now, so he is capped at 7.
- *Had*: what he has in the store, which is rank 10.

He gets what is kept, but no more than he had or is sure of (`limits.py`). So he stays at rank 10.
"""

from collections.abc import Callable
from typing import assert_never

from msgspec import Struct
from msgspec.structs import replace

from syncd.directory.model.account_state import not_started
from syncd.directory.model.facts import AccountState, AttributeValues, Fact, GroupNumber, Members
from syncd.directory.model.records import UserEntry
from syncd.sync.plan.restrictions.doubts import Concern, Doubts, UserDoubts
from syncd.sync.plan.restrictions.limits import Limits, same_access
from syncd.sync.plan.restrictions.links import Link
from syncd.sync.plan.restrictions.model import Doubt, Weight
from syncd.sync.plan.restrictions.subjects import ACCOUNT_STATE, subject_of
from syncd.sync.policy import Policy
from syncd_mappings.conditions import (
    FromSource,
    Glob,
    Leaf,
    MemberOf,
    NumberComparison,
    OneOf,
    Person,
    Present,
    Regex,
    TimeComparison,
    Under,
    answer,
    leaves,
    verdict,
)
from syncd_mappings.evaluate import Outcome, partial_outcome
from syncd_mappings.restrictions import holds_without_data
from syncd_mappings.rules import RuleSet
from syncd_store.model.resolver import expiry_reason
from syncd_store.model.user import Ruling, User

_MOST_NAMED = 2  # doubts in a ruling
_MOST_TRIED = 5  # doubts about one user that are each tried by themselves, to name only those that matter


class Rulings(Struct, frozen=True):
    believed: Ruling
    seen: Ruling  # what an approval gives
    waits_for: frozenset[Doubt]  # empty if both come to the same access


class _View(Struct):
    """This is a user as some doubts have them."""

    shown: Person
    person: Person  # with the remembered values, and the groups that they keep
    entry: UserEntry  # with the remembered state of the account
    linked: set[str]  # the subjects that some link leads to
    possible: set[str]  # the subjects that they have by any link
    certain: set[str]  # those that they have by no link in doubt
    unknown: set[str]

    def kept(self, leaf: Leaf) -> bool | None:
        """Answer a condition from what is seen and remembered. None restricts, and gives nothing."""
        subject = subject_of(leaf)
        if subject not in self.linked:
            return answer(leaf, self.person)
        if subject in self.person.groups:
            return True
        return None if subject in self.possible else False

    def sure(self, leaf: Leaf) -> bool | None:
        """Answer a condition from what is beyond doubt, or else with None."""
        subject = subject_of(leaf)
        match leaf:
            case MemberOf() | Under() | FromSource():
                holds = subject in self.certain if subject in self.linked else leaf.holds(self.shown)
                in_doubt = subject in self.possible or subject in self.unknown
                return None if in_doubt and not holds else holds
            case OneOf() | Glob() | Regex() | Present() | NumberComparison() | TimeComparison():
                found = answer(leaf, self.shown)
                return None if subject in self.unknown and found == holds_without_data(leaf) else found
            case _:
                assert_never(leaf)


class Judge:
    """This rules on the users of one plan who are in doubt."""

    def __init__(self, policy: Policy, doubts: Doubts, limits: Limits, needed: set[Fact]) -> None:
        """It adds to `needed` the unconfirmed facts that keep someone from a promotion."""
        self._policy, self._doubts, self._limits, self._needed = policy, doubts, limits, needed
        self.promoting_lists: set[Fact] = set()  # the unconfirmed lists whose loss would promote someone
        in_doubt = doubts.subjects()
        subjects = ({subject_of(leaf) for leaf, _ in leaves(rule.when)} for rule in policy.rules.rules)
        # By position, the rules that ask about something in doubt, and what that is.
        self._asking = {at: some & in_doubt for at, some in enumerate(subjects) if some & in_doubt}

    def rulings(self, entry: UserEntry, person: Person, before: User | None) -> Rulings | None:
        """Return None for a user whom no doubt concerns."""
        about = self._doubts.about(person.source, entry, person.groups)
        if about is None:
            return None
        known: dict[frozenset[Doubt], Ruling] = {}

        def under(doubts: frozenset[Doubt]) -> Ruling:
            if doubts not in known:
                known[doubts] = self._ruling(self._view(entry, person, about, doubts), before)
            return known[doubts]

        def differ(one: frozenset[Doubt], other: frozenset[Doubt]) -> bool:
            access = self._limits.access
            return not same_access(access(under(one), before), access(under(other), before))

        def promotes(one: frozenset[Doubt], other: frozenset[Doubt]) -> bool:
            return self._limits.promotes(under(one), under(other), before)

        parts: list[Concern | Link] = [*about.concerns, *about.links]
        every = {part.doubt for part in parts}
        by_weight = {w: frozenset(doubt for doubt in every if doubt.weight is w) for w in Weight}
        settled, unconfirmed = by_weight[Weight.SETTLED], by_weight[Weight.PROMOTIONS]
        counting = settled | by_weight[Weight.EVERYONE]
        has_counted = any(part.fact and part.fact.always_counts for part in about.concerns)
        if unconfirmed and (has_counted or promotes(settled | unconfirmed, settled)):
            counting |= unconfirmed
            self._needed.update(part.fact for part in parts if part.fact)
            for link in about.links:
                if isinstance(link.fact, Members | GroupNumber) and link.fact.unconfirmed:
                    alone, rest = settled | {link.doubt}, (settled | unconfirmed) - {link.doubt}
                    if promotes(alone, settled) or promotes(settled | unconfirmed, rest):
                        self.promoting_lists.add(link.fact)
        if differ(counting, counting | by_weight[Weight.GAINS]):
            counting |= by_weight[Weight.GAINS]

        waits_for: frozenset[Doubt] = frozenset()
        if differ(counting, settled):
            own = frozenset(part.doubt for part in parts if isinstance(part, Link) or part.fact)
            waits_for = _to_blame(counting, settled, own, differ)
        plain = under(frozenset())
        believed = under(counting)
        if believed != plain:
            believed = _with_cause(believed, self._bearing(about, counting, entry, person))
        seen = under(settled)
        if waits_for and settled and before:
            # An old name lets them keep only what they have, and an approval comes after this sync.
            access = self._limits.access(believed, before)
            seen = self._ruling(
                self._view(entry, person, about, settled), replace(before, ruling=believed, access=access)
            )
            if same_access(access, self._limits.access(seen, before)):
                waits_for = frozenset()
        return Rulings(believed, seen if seen == plain else _with_cause(seen, settled), waits_for)

    def _view(self, entry: UserEntry, person: Person, about: UserDoubts, doubts: frozenset[Doubt]) -> _View:
        attributes, unknown = dict(entry.attributes), set[str]()
        for concern in about.concerns:
            if concern.doubt not in doubts:
                continue
            unknown |= concern.unknown
            if isinstance(fact := concern.fact, AttributeValues):
                attributes[fact.attribute] = (*attributes.get(fact.attribute, ()), *fact.values)
            elif isinstance(fact, AccountState):
                entry = _with_state(entry, fact)

        follow = self._doubts.links.follow
        in_doubt = {
            link for link in about.links if link.doubt in doubts and entry.id not in link.approved_for
        }
        accepted = {link for link in about.links if link.shown and link not in in_doubt}
        kept = follow(about.labels, accepted | {link for link in in_doubt if link.keeps})
        return _View(
            shown=person,
            person=replace(person, attributes=attributes, groups=kept),
            entry=entry,
            linked=follow(about.labels) - about.labels,
            possible=follow(about.labels, accepted | in_doubt),
            certain=follow(about.labels, accepted),
            unknown=unknown,
        )

    def _ruling(self, view: _View, before: User | None) -> Ruling:
        policy, limits, entry = self._policy, self._limits, view.entry
        lapsed, manual = why_inactive(entry, limits.now), limits.manual(before)
        ruling = policy.ruling(self._outcome(view.person, view.kept), lapsed, entry.expires_at, manual)
        if view.unknown or view.possible != view.certain:
            outcome = self._outcome(view.person, view.sure)
            sure = policy.ruling(outcome, lapsed, entry.expires_at, manual)
            ruling = limits.limited(ruling, sure, outcome.undecided, ACCOUNT_STATE in view.unknown, before)
        review_at = next_review(policy.rules, entry, view.person, limits.now)
        return replace(ruling, review_at=review_at, unused=before.ruling.unused if before else "")

    def _outcome(self, person: Person, answer_of: Callable[[Leaf], bool | None]) -> Outcome:
        rules = self._policy.rules
        verdicts: dict[int, bool | None] = dict.fromkeys(rules.index.holding(person), True)
        verdicts.update(dict.fromkeys(rules.compared.undecided(person), None))
        for at in self._asking:
            verdicts[at] = verdict(rules.rules[at].when, answer_of)
        whole = [rules.rules[at] for at in sorted(verdicts) if verdicts[at]]
        undecided = [rules.rules[at] for at in sorted(verdicts) if verdicts[at] is None]
        return partial_outcome(rules, whole, undecided)

    def _bearing(
        self, about: UserDoubts, doubts: frozenset[Doubt], entry: UserEntry, person: Person
    ) -> frozenset[Doubt]:
        """Return those of the doubts that leave some rule undecided for the user."""
        if len(doubts) < 2:
            return doubts
        view, rules = self._view(entry, person, about, doubts), self._policy.rules.rules
        undecided = {
            subject
            for at, subjects in self._asking.items()
            if verdict(rules[at].when, view.sure) is None
            for subject in subjects
        }
        found = {concern.doubt for concern in about.concerns if concern.unknown & undecided}
        found.update(link.doubt for link in about.links if self._doubts.links.follow(link.gives) & undecided)
        return (doubts & found) or doubts


def why_inactive(entry: UserEntry, now: float) -> str:
    """Return the reason why the directory makes the account inactive now, or "" if it does not."""
    if not entry.disabled and entry.expires_at is not None and entry.expires_at <= now:
        return expiry_reason(entry.expires_at)
    return entry.disabled or not_started(entry, now)


def next_review(rules: RuleSet, entry: UserEntry, person: Person, now: float) -> float | None:
    """Return when the account starts, or a time condition may turn, whichever comes first."""
    turns = (entry.starts_at, rules.compared.next_turn(person, now))
    return min((turn for turn in turns if turn is not None and turn > now), default=None)


def _with_state(entry: UserEntry, fact: AccountState) -> UserEntry:
    ends = [end for end in (entry.expires_at, fact.expires_at) if end is not None]
    starts = [start for start in (entry.starts_at, fact.starts_at) if start is not None]
    return replace(
        entry,
        disabled=entry.disabled or fact.disabled,
        expires_at=min(ends, default=None),
        starts_at=max(starts, default=None),
        state_attributes=(*entry.state_attributes, fact.attribute),
    )


def _to_blame(
    counting: frozenset[Doubt],
    settled: frozenset[Doubt],
    own: frozenset[Doubt],
    differ: Callable[[frozenset[Doubt], frozenset[Doubt]], bool],
) -> frozenset[Doubt]:
    """Return the doubts that make a user's access differ. Those with facts of their `own` come first."""
    if not differ(counting, (counting & own) | settled):
        counting = (counting & own) | settled
    suspects = counting - settled
    if not 1 < len(suspects) <= _MOST_TRIED:
        return suspects
    matter = [
        each for each in suspects if differ(settled | {each}, settled) or differ(counting - {each}, counting)
    ]
    return frozenset(matter) or suspects


def _with_cause(ruling: Ruling, doubts: frozenset[Doubt]) -> Ruling:
    """Note in a ruling why it is not the one that the directory seems to give."""
    causes = [doubt.cause for doubt in sorted(doubts, key=lambda doubt: (doubt.what, doubt.key))]
    more = ", and more that `syncd status` lists" if len(causes) > _MOST_NAMED else ""
    return replace(ruling, in_doubt=", and ".join(causes[:_MOST_NAMED]) + more)
