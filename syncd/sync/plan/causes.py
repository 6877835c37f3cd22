"""Why a user changes, in words."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from sys import intern

from msgspec.structs import replace

from syncd.directory.model.account_state import is_not_started
from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.plan.rule_turns import EDITED, RuleTurns, Turn, turn_of
from syncd_store.model.catalogue import HIGHEST_RANK, Catalogue, renames
from syncd_store.model.compact import shared_effects
from syncd_store.model.renames import renamed_user, with_rule_names
from syncd_store.model.resolver import is_conflict
from syncd_store.model.user import Change, Manual, RuleEffect, Ruling, User
from syncd_store.output.because import because

JOINED = "joined the directory"
_UNCHECKED = "a restriction may apply, and cannot be checked"


def _marked_inactive(user: User) -> str:
    return f"{user.login} user is marked inactive"


def is_marked_inactive(change: Change) -> bool:
    """Say whether a change only marks an unused account inactive. A hold stores a cause only as text."""
    return change.before is not None and change.cause == _marked_inactive(change.user)


class Causes:
    def __init__(self, inputs: PlanInputs) -> None:
        self._rule_names = inputs.rule_names
        self._rules, self._catalogue = inputs.policy.by_name, inputs.policy.catalogue
        self._renames = renames(inputs.old_catalogue, inputs.policy.catalogue)
        self._turns = RuleTurns(inputs)

    def all_explained(self, changes: Sequence[Change]) -> list[Change]:
        """Explain many changes. Those whose edits must be looked up are explained again after one look-up."""
        found, incomplete = [], []
        with self._turns.batched() as asked:
            for at, change in enumerate(changes):
                count = len(asked)
                found.append(self.explained(change))
                if len(asked) > count:
                    incomplete.append(at)
        for at in incomplete:
            found[at] = self.explained(changes[at])
        return found

    def explained(self, change: Change) -> Change:
        """Return the change with its cause, and with the part that each rule has in it."""
        if change.before is None:
            ruling = change.user.ruling
            cause = f"{JOINED}; {_may_apply(ruling)}" if ruling.in_doubt else JOINED
            return change if change.cause == cause else replace(change, cause=cause, by_rule=())
        before, after = change.before, change.after
        if self._rule_names and after:
            before, after = (
                with_rule_names(before, self._rule_names),
                with_rule_names(after, self._rule_names),
            )
        if change.unproven and after:
            found = self._unproven(renamed_user(before, self._renames), after)
        else:
            found = self._with_renamed_groups(Change(before, after))
        return replace(change, cause=found.cause, by_rule=found.by_rule)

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
        if (before.ruling.lapsed or after.ruling.lapsed) and (turn := self._disabling(before, after)):
            has_turned = (turn.rule in before.ruling.rules) != (turn.rule in after.ruling.rules)
            edit = self._turns.edit(before, turn) if has_turned else self._edited_to_disable(turn.rule)
            effect = _whole_effect(change, turn.statement, edit)
            cause = "; ".join([effect.cause, *_causes_of_doubt(before.ruling, after.ruling)])
            return Change(before, after, intern(cause), shared_effects((effect,)))
        if before.active and not after.active:
            cause = "; ".join([after.access.inactive, *_causes_of_doubt(before.ruling, after.ruling)])
            return Change(before, after, intern(cause))
        by_rule = tuple(
            _effect(turn.statement, groups, rank, self._turns.edit(before, turn))
            for turn, groups, rank in self._by_rule(before, after)
        )
        causes = _causes(before, after, by_rule, self._catalogue, rules_edited=self._turns.rules_edited)
        cause = "; ".join(causes) or "its record was brought up to date"
        return Change(before, after, intern(cause), shared_effects(by_rule))

    def _unproven(self, believed: User, seen: User) -> Change:
        """Explain what taking the directory as it looks would do to a user who is in doubt."""
        change, doubt = Change(believed, seen), believed.ruling.in_doubt
        if turn := self._disabling(believed, seen):
            seems = "seems to disable them" if turn.matches else "seems no longer to disable them"
            effects = [_whole_effect(change, f"the rule '{turn.rule}' {seems}", doubt)]
        else:
            effects = []
            for turn, groups, rank in self._by_rule(believed, seen):
                seems = "seems now to match" if turn.matches else "seems no longer to match"
                effects.append(_effect(f"the rule '{turn.rule}' {seems}", groups, rank, doubt))
        cause = "; ".join(effect.cause for effect in effects) or because(_UNCHECKED, doubt)
        return Change(believed, seen, intern(cause), shared_effects(tuple(effects)))

    def _disabling(self, before: User, after: User) -> Turn | None:
        """Find the rule that comes to disable the user, or ceases to."""
        if before.active and not after.active:
            by = self._disabled_by(after)
            return Turn(by, True, f"{after.access.inactive}, by the rule '{by}'") if by else None
        if before.source and not after.ruling.lapsed and (by := self._disabled_by(before)):
            return Turn(by, False, f"the rule '{by}' no longer disables them")
        return None

    def _edited_to_disable(self, name: str) -> str:
        old, new = self._turns.synced_rules.get(name), self._rules.get(name)
        return EDITED if old and new and old.disable != new.disable else ""

    def _disabled_by(self, user: User) -> str | None:
        if not user.ruling.lapsed:
            return None
        for name in user.ruling.rules:
            for rule in (self._rules.get(name), self._turns.synced_rules.get(name)):
                if rule and rule.disable == user.ruling.lapsed:
                    return name
        return None

    def _by_rule(self, before: User, after: User) -> list[tuple[Turn, tuple[str, ...], bool]]:
        """Of the rules that start or stop matching, return those that alter the user's access, if any does.

        Each comes with the groups that it alters, and whether it alters the rank.
        """
        turns = _turns_between(before, after)
        if not turns:
            return []
        old, new, change = before.ruling, after.ruling, Change(before, after)
        refusals = {r.group for r in before.access.refused} ^ {r.group for r in after.access.refused}
        altered = refusals.union(change.gained, change.lost)
        granted = altered.intersection(set(old.grants) ^ set(new.grants))
        denied = altered.intersection(dict(old.denies).keys() ^ dict(new.denies).keys())
        by_rank = altered - granted - denied

        effects, forgotten = [], []
        for turn in turns:
            rule, side = self._rules.get(turn.rule), new
            if not turn.matches:
                rule, side = self._turns.synced_rules.get(turn.rule) or rule, old
            if rule is None:
                forgotten.append(turn)
                continue
            sets_rank = before.access.rank != after.access.rank and (
                (rule.rank == side.rank and old.rank != new.rank)
                or (rule.rank_cap == side.rank_cap and old.rank_cap != new.rank_cap)
            )
            groups = granted.intersection(rule.grant) | denied.intersection(rule.deny)
            effects.append((turn, tuple(sorted(groups | by_rank if sets_rank else groups)), sets_rank))
        # A rule that has left the files since may have done whatever the others do not explain.
        rest = tuple(sorted(altered.difference(*(some for _, some, _ in effects))))
        rank_too = before.access.rank != after.access.rank and not any(rank for _, _, rank in effects)
        effects += [(turn, rest, rank_too) for turn in forgotten]
        bearing = [(turn, some, rank) for turn, some, rank in effects if some or rank]
        access_changed = altered or before.access.rank != after.access.rank
        return bearing if bearing or access_changed else effects


def _turns_between(before: User, after: User) -> list[Turn]:
    old, new = before.ruling.rules, after.ruling.rules
    if old == new or before.source is None:
        return []
    starts = [turn_of(name, True) for name in new if name not in old]
    return starts + [turn_of(name, False) for name in old if name not in new]


@lru_cache(maxsize=1 << 12)  # so that a plan for everyone holds each effect once
def _effect(statement: str, groups: tuple[str, ...], rank: bool, edit: str) -> RuleEffect:
    return RuleEffect(because(statement, edit), groups, rank, edit)


def _whole_effect(change: Change, statement: str, edit: str) -> RuleEffect:
    """Put all of a change down to one rule."""
    before, after = (change.before or change.user).access, change.user.access
    groups = {*change.gained, *change.lost, *(refusal.group for refusal in after.refused)}
    return _effect(statement, tuple(sorted(groups)), before.rank != after.rank, edit)


def _in_doubt(ruling: Ruling) -> str:
    """Name the rule that only may apply. A ruling shows its name only beside a deny."""
    names = {rule for _, rule in ruling.denies if rule not in ruling.rules}
    if len(names) == 1:
        return f"the rule '{names.pop()}'"
    is_restricted = ruling.denies or ruling.lapsed or ruling.rank_cap != HIGHEST_RANK
    return "a restriction" if is_restricted else "a rule"


def _may_apply(ruling: Ruling) -> str:
    return because(f"{_in_doubt(ruling)} may apply", ruling.in_doubt)


def _causes_of_doubt(old: Ruling, new: Ruling) -> Iterator[str]:
    if new.in_doubt and new.in_doubt != old.in_doubt:
        yield _may_apply(new)
    elif old.in_doubt and not new.in_doubt:
        yield f"{_in_doubt(old)} is no longer in doubt"


def _names(user: User, group: str) -> bool:
    by_hand = [grant.group for grant in user.manual.grants] + [deny.group for deny in user.manual.denies]
    return group in (*user.ruling.grants, *dict(user.ruling.denies), *by_hand)


def _causes(
    before: User, after: User, by_rule: tuple[RuleEffect, ...], catalogue: Catalogue, *, rules_edited: bool
) -> Iterator[str]:
    if before.source is None and after.source:
        yield f"taken over by the source {after.source}"
        return
    yield from _causes_in_the_entry(before, after, rules_differ=bool(by_rule))
    yield from _causes_by_hand(before.manual, after.manual, catalogue)
    old, new = before.ruling, after.ruling
    if by_rule or old.in_doubt != new.in_doubt:
        yield from (effect.cause for effect in by_rule)
        yield from _causes_of_doubt(old, new)
    elif _outcome(old) != _outcome(new) and (rules_edited or old.rules == new.rules):
        yield _may_apply(new) if new.in_doubt and not rules_edited else "the rules were edited"
    elif before.access != after.access and old.lapsed == new.lapsed and before.manual == after.manual:
        differing = set(before.access.refused) ^ set(after.access.refused)
        only_conflicts = bool(differing) and all(map(is_conflict, differing))
        yield "a conflict changed" if only_conflicts else "a group's definition changed"


def _outcome(ruling: Ruling) -> tuple[object, ...]:
    return ruling.rank, ruling.rank_cap, ruling.grants, ruling.denies


def _causes_in_the_entry(before: User, after: User, *, rules_differ: bool) -> Iterator[str]:
    old, new = before.ruling, after.ruling
    if is_not_started(old.lapsed) and not new.lapsed:
        yield "the account has started"
    elif old.lapsed != new.lapsed:
        yield new.lapsed or ("back in the directory" if old.left_at else "enabled in the directory")
    if before.login != after.login:
        yield "their login went to a newcomer" if new.left_at else "renamed in the directory"
    elif before.dn != after.dn and before.source == after.source:
        yield "moved in the directory"
    if before.source != after.source:
        yield f"moved from the source {before.source} to {after.source}"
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
