"""Why a user changes, in words."""

from collections.abc import Iterator
from functools import cached_property
from sys import intern

from msgspec.structs import replace

from syncd.directory.model.account_state import is_not_started
from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.policy import synced_policy
from syncd_mappings.rules import Rule
from syncd_store.model.catalogue import Catalogue, renames
from syncd_store.model.compact import shared_effects
from syncd_store.model.renames import renamed_user, with_rule_names
from syncd_store.model.resolver import is_conflict
from syncd_store.model.user import Change, Manual, RuleEffect, User

JOINED = "joined the directory"


def _marked_inactive(user: User) -> str:
    return f"{user.login} user is marked inactive"


def is_marked_inactive(change: Change) -> bool:
    """Say whether a change only marks an unused account inactive. A hold stores a cause only as text."""
    return change.before is not None and change.cause == _marked_inactive(change.user)


class Causes:
    def __init__(self, inputs: PlanInputs) -> None:
        self._rule_names = inputs.rule_names
        self._db, self._rules = inputs.db, inputs.policy.by_name
        self._catalogue = inputs.policy.catalogue
        self._renames = renames(inputs.old_catalogue, inputs.policy.catalogue)

    def explained(self, change: Change) -> Change:
        if change.before is None:
            return change if change.cause == JOINED else Change(None, change.after, JOINED)
        if not (self._rule_names and change.after):
            return self._with_renamed_groups(change)
        sides = (with_rule_names(user, self._rule_names) for user in (change.before, change.after))
        found = self._with_renamed_groups(Change(next(sides), next(sides)))
        return replace(found, before=change.before, after=change.after)

    def _with_renamed_groups(self, change: Change) -> Change:
        before, after = change.before, change.after
        if not (self._renames and before and after):
            return self._explained(change)
        renamed = [
            f"the group {old} was renamed to {new}"
            for old, new in self._renames.items()
            if _names(before, old)
        ]
        moved = renamed_user(before, self._renames)
        # The reason of a refusal can name a renamed group too.
        if renamed and replace(moved, access=replace(moved.access, refused=after.access.refused)) == after:
            return Change(before, after, "; ".join(renamed))
        rest = self._explained(Change(moved, after))
        return Change(before, after, "; ".join([*renamed, rest.cause]), rest.by_rule)

    def _explained(self, change: Change) -> Change:
        before, after = change.before, change.after
        assert before is not None
        if after is None:
            return Change(before, after, "purged, having left longer ago than the retention")
        if after.ruling.unused and not before.ruling.unused:
            return Change(before, after, _marked_inactive(after))
        if before.active and not after.active:
            by = self._disabled_by(after)
            return Change(before, after, after.access.inactive + (f", by the rule '{by}'" if by else ""))
        if before.source == after.source and not after.ruling.lapsed and (by := self._disabled_by(before)):
            return Change(before, after, f"the rule '{by}' no longer disables them")
        same_rules = before.ruling.rules == after.ruling.rules or before.source != after.source
        by_rule = () if same_rules else self._by_rule(before, after)
        cause = (
            "; ".join(_causes(before, after, by_rule, self._catalogue)) or "its record was brought up to date"
        )
        return Change(before, after, intern(cause), shared_effects(by_rule))

    def _disabled_by(self, user: User) -> str | None:
        for name in user.ruling.rules if user.ruling.lapsed else ():
            rule = self._rules.get(name) or self._synced_rules.get(name)
            if rule and rule.disable == user.ruling.lapsed:
                return name
        return None

    def _by_rule(self, before: User, after: User) -> tuple[RuleEffect, ...]:
        """Of the rules that start or stop matching, those that alter the user's access, if any does."""
        old, new, change = before.ruling, after.ruling, Change(before, after)
        refusals = {r.group for r in before.access.refused} ^ {r.group for r in after.access.refused}
        altered = refusals.union(change.gained, change.lost)
        granted = altered.intersection(set(old.grants) ^ set(new.grants))
        denied = altered.intersection(dict(old.denies).keys() ^ dict(new.denies).keys())
        by_rank = altered - granted - denied

        starts = [
            (f"the rule '{n}' now matches", self._rules.get(n), new) for n in new.rules if n not in old.rules
        ]
        stops = [
            (f"the rule '{n}' no longer matches", self._synced_rules.get(n) or self._rules.get(n), old)
            for n in old.rules
            if n not in new.rules
        ]
        effects = []
        for cause, rule, side in starts + stops:
            if rule is None:  # it has left the files since, and may have done any of this
                effects.append(
                    RuleEffect(cause, tuple(sorted(altered)), before.access.rank != after.access.rank)
                )
                continue
            sets_rank = before.access.rank != after.access.rank and (
                (rule.rank == side.rank and old.rank != new.rank)
                or (rule.rank_cap == side.rank_cap and old.rank_cap != new.rank_cap)
            )
            groups = granted.intersection(rule.grant) | denied.intersection(rule.deny)
            effects.append(
                RuleEffect(cause, tuple(sorted(groups | by_rank if sets_rank else groups)), sets_rank)
            )
        bearing = [effect for effect in effects if effect.groups or effect.rank]
        access_changed = altered or before.access.rank != after.access.rank
        return tuple(bearing if bearing or access_changed else effects)

    @cached_property
    def _synced_rules(self) -> dict[str, Rule]:
        policy = synced_policy(self._db)
        return policy.by_name if policy else {}


def _names(user: User, group: str) -> bool:
    by_hand = [grant.group for grant in user.manual.grants] + [deny.group for deny in user.manual.denies]
    return group in (*user.ruling.grants, *dict(user.ruling.denies), *by_hand)


def _causes(
    before: User, after: User, by_rule: tuple[RuleEffect, ...], catalogue: Catalogue
) -> Iterator[str]:
    if before.source != after.source:
        yield f"taken over by the source {after.source}"
        return
    yield from _causes_in_the_entry(before, after, rules_differ=bool(by_rule))
    yield from _causes_by_hand(before.manual, after.manual, catalogue)
    old, new = before.ruling, after.ruling
    if by_rule:
        yield from (effect.cause for effect in by_rule)
    elif (old.rank, old.rank_cap, old.grants, old.denies) != (new.rank, new.rank_cap, new.grants, new.denies):
        yield "the rules were edited"
    elif before.access != after.access and old.lapsed == new.lapsed and before.manual == after.manual:
        differing = set(before.access.refused) ^ set(after.access.refused)
        only_conflicts = bool(differing) and all(map(is_conflict, differing))
        yield "a conflict changed" if only_conflicts else "a group's definition changed"


def _causes_in_the_entry(before: User, after: User, *, rules_differ: bool) -> Iterator[str]:
    old, new = before.ruling, after.ruling
    if is_not_started(old.lapsed) and not new.lapsed:
        yield "the account has started"
    elif old.lapsed != new.lapsed:
        yield new.lapsed or ("back in the directory" if old.left_at else "enabled in the directory")
    if before.login != after.login:
        yield "their login went to a newcomer" if new.left_at else "renamed in the directory"
    elif before.dn != after.dn:
        yield "moved in the directory"
    if before.attributes != after.attributes:
        yield "attributes changed"
    if old.review_at != new.review_at and not rules_differ and old.lapsed == new.lapsed:
        yield "a time that the rules compare has changed or passed"
    if old.expires_at != new.expires_at:
        yield "the account's expiry changed"


def _causes_by_hand(old: Manual, new: Manual, catalogue: Catalogue) -> Iterator[str]:
    if old.denies != new.denies:
        yield "a manual deny expired"
    if old.grants != new.grants:
        gone = set(old.grants).difference(new.grants)
        deleted = any(catalogue.group_name(grant.group) is None or grant.until is None for grant in gone)
        yield "a manual grant was deleted with its group" if deleted else "a manual grant expired"
