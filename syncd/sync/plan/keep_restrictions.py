"""One user's ruling while something is in doubt: they keep their restrictions, and gain nothing by it."""

from collections.abc import Iterator
from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from syncd.directory.model.records import UserEntry
from syncd.sync.plan.doubts import Doubt, Unseen
from syncd.sync.policy import Policy
from syncd_mappings.conditions import Leaf, MemberOf, OnAttribute, Person, Under, answer, leaves, verdict
from syncd_mappings.dn import is_under
from syncd_mappings.evaluate import partial_outcome
from syncd_mappings.restrictions import holds_without_data
from syncd_mappings.rules import Rule
from syncd_store.model.catalogue import LOWEST_RANK
from syncd_store.model.privilege_changes import exceeds
from syncd_store.model.resolver import resolve
from syncd_store.model.user import NO_MANUAL, Access, Ruling, User

STATE_UNKNOWN = "the directory does not show whether the account is disabled"
MAY_BE_DISABLED = "the directory does not show whether a rule disables the account"


class _Verdicts(Struct):
    """The rules that apply to a user, as far as anyone can tell."""

    certain: list[Rule] = []
    as_before: list[Rule] = []  # in doubt, and matched before
    restricting_only: list[Rule] = []  # on a value that cannot be parsed, or newly matching by what has moved
    possible: list[Rule] = []  # in doubt, and did not match before
    doubts: set[Doubt] = set()
    contradicting: set[Doubt] = set()  # those that reverse how a rule seems to come out


class KeepRestrictions:
    def __init__(self, policy: Policy, unseen: Unseen, now: float) -> None:
        self._policy, self._unseen, self._now = policy, unseen, now
        self._in_doubt = {
            rule.name: (rule, doubts)
            for rule in policy.rules.rules
            if (doubts := {doubt for leaf, _ in leaves(rule.when) for doubt in self._doubts_of(leaf)})
        }

    def ruling(
        self, entry: UserEntry, person: Person, seen: Ruling, before: User | None, lapsed: str
    ) -> tuple[Ruling, set[Doubt]]:
        """`seen` is what the directory seems to give, and `lapsed` what it says of the account itself.

        Also returns the doubts that alter that.
        """
        verdicts = self._verdicts(entry, person, seen, before)
        ruling, doubts = seen, set()
        if (
            verdicts.doubts
            and (ruling := self._limited(verdicts, replace(seen, lapsed=lapsed), before)) != seen
        ):
            doubts = verdicts.contradicting or verdicts.doubts
        for name, doubt in self._unseen.states.items():
            if name not in entry.state_attributes:
                kept = self._with_state(ruling, name, entry, before)
                ruling, doubts = kept, doubts if kept == ruling else doubts | {doubt}
        return ruling, doubts

    def _doubts_of(self, leaf: Leaf) -> Iterator[Doubt]:
        unseen = self._unseen
        if isinstance(leaf, OnAttribute) and leaf.name in unseen.attributes:
            yield unseen.attributes[leaf.name]
        elif isinstance(leaf, MemberOf | Under):
            kind = "group" if isinstance(leaf, MemberOf) else "ou"
            yield from (unseen.groups if kind == "group" else unseen.ous).get(leaf.key, ())
            if moved := unseen.moved.get((kind, leaf.key)):
                yield moved[0]
            yield from (doubt for doubt, _, _ in unseen.left_patterns.get(leaf.key, ()))

    def _believed(self, entry: UserEntry, person: Person, leaf: Leaf) -> bool | None:
        """Whether a simple condition holds, going by ids and not by names. None if it cannot be seen."""
        unseen, holds = self._unseen, leaf.holds(person)
        if isinstance(leaf, OnAttribute):
            lacks_it = leaf.name not in entry.attributes or (entry.id, leaf.name) in unseen.partly_hidden
            is_hidden = leaf.name in unseen.attributes and lacks_it
            return None if is_hidden and holds == holds_without_data(leaf) else answer(leaf, person)
        if isinstance(leaf, MemberOf | Under):
            kind = "group" if isinstance(leaf, MemberOf) else "ou"
            if (moved := unseen.moved.get((kind, leaf.key))) and entry.id not in moved[1].approved_users:
                holds = moved[2] in person.groups if kind == "group" else is_under(person.key, moved[2])
            for _, named, label in unseen.left_patterns.get(leaf.key, ()):
                holds = holds or (label in person.groups and entry.id not in named.approved_users)
            if not holds and leaf.key in (unseen.groups if kind == "group" else unseen.ous):
                return None
        return holds

    def _verdicts(self, entry: UserEntry, person: Person, seen: Ruling, before: User | None) -> _Verdicts:
        policy = self._policy
        found = _Verdicts([policy.by_name[name] for name in seen.rules if name not in self._in_doubt])
        found.restricting_only += [policy.rules.rules[at] for at in policy.rules.compared.undecided(person)]
        unparsable = {rule.name for rule in found.restricting_only}
        for name, (rule, doubts) in self._in_doubt.items():
            if name in unparsable:
                continue
            believed = verdict(rule.when, partial(self._believed, entry, person))
            if believed is (name in seen.rules):
                found.certain += [rule] if believed else []
                continue
            found.doubts |= doubts
            stays = believed is not False and before is not None and name in before.ruling.rules
            if (stays or bool(believed)) != (name in seen.rules):
                found.contradicting |= doubts
            if stays:
                found.as_before.append(rule)
            elif not believed:
                found.possible.append(rule)
            elif name in self._policy.rules.restrictions.giving_rules:
                found.restricting_only.append(rule)
            else:
                found.as_before.append(rule)
        return found

    def _limited(self, verdicts: _Verdicts, seen: Ruling, before: User | None) -> Ruling:
        """They gain only what they would have whichever way the doubts turn out."""
        policy = self._policy
        kept = self._ruling_of(verdicts.certain + verdicts.as_before, verdicts.restricting_only, seen, before)
        doubtful = verdicts.as_before + verdicts.restricting_only + verdicts.possible
        worst = self._ruling_of(verdicts.certain, doubtful, seen, before)
        had = self._access(before.ruling, before) if before else Access(LOWEST_RANK)
        sure = self._access(worst, before)

        if worst.lapsed and not kept.lapsed and (before is None or before.ruling.lapsed):
            kept = replace(kept, lapsed=MAY_BE_DISABLED)
        if self._access(kept, before).rank < min(had.rank, sure.rank):
            kept = replace(kept, rank_cap=had.rank if before else max(policy.rules.default_rank, sure.rank))
        if unsure := set(self._access(kept, before).groups).difference(had.groups, sure.groups):
            unsure -= (
                policy.rules.restrictions.limiting_groups.intersection(worst.grants)
                - dict(worst.denies).keys()
            )
            kept = replace(
                kept,
                grants=tuple(group for group in kept.grants if group not in unsure),
                denies=tuple(sorted({*kept.denies, *(deny for deny in worst.denies if deny[0] in unsure)})),
            )
        if policy.catalogue.overlap == "minimum":
            limits = [(access.groups, policy.catalogue) for access in (had, sure)]
            if exceeds((self._access(kept, before).groups, policy.catalogue), limits):
                old = before.ruling if before else worst
                return replace(
                    seen,
                    rank=old.rank,
                    rank_cap=old.rank_cap,
                    grants=old.grants,
                    denies=old.denies,
                    rules=old.rules,
                    lapsed=kept.lapsed,
                )
        return kept

    def _ruling_of(self, whole: list[Rule], in_part: list[Rule], seen: Ruling, before: User | None) -> Ruling:
        outcome = partial_outcome(self._policy.rules, whole, in_part)
        manual = before.manual if before else NO_MANUAL
        ruling = self._policy.plain_ruling(outcome, seen.lapsed, seen.expires_at, manual)
        return replace(ruling, unused=seen.unused)

    def _access(self, ruling: Ruling, user: User | None) -> Access:
        """As if they were active, so that enabling them later reveals nothing new."""
        manual = replace(user.manual, disabled="", until=None) if user else NO_MANUAL
        ruling = replace(ruling, lapsed="", unused="", expires_at=None)
        return resolve(ruling, manual, self._policy.catalogue, self._now)

    def _with_state(self, ruling: Ruling, attribute: str, entry: UserEntry, before: User | None) -> Ruling:
        for loss in self._unseen.lost_states.get(entry.id, ()):
            if loss.attribute == attribute:
                ends = [end for end in (ruling.expires_at, loss.expires_at) if end is not None]
                return replace(
                    ruling, lapsed=ruling.lapsed or loss.disabled, expires_at=min(ends, default=None)
                )
        is_new = before is None or before.ruling.left_at is not None or before.ruling.lapsed == STATE_UNKNOWN
        return replace(ruling, lapsed=STATE_UNKNOWN) if is_new and not ruling.lapsed else ruling
