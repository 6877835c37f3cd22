"""This module makes as much of a change as can be made while some kinds of change are held.

For example, a user moves from Sales to Support while a mass loss is held. They get the Support group now, and
keep the Sales group until the hold ends.
"""

from collections.abc import Collection, Iterator

from msgspec.structs import replace

from syncd.sync.risk import LOSS, PROMOTION, RiskCheck
from syncd_store.model.catalogue import LOWEST_RANK, Catalogue
from syncd_store.model.compact import compact_user
from syncd_store.model.privilege_changes import exceeds
from syncd_store.model.resolver import is_conflict, redefined, resolved
from syncd_store.model.user import Access, Ruling, User


class PartialChange:
    """This splits each change in two, at an interim catalogue: a part for now, and the rest."""

    def __init__(self, whole: RiskCheck, interim: Catalogue) -> None:
        self.whole, self.interim = whole, interim
        self.part = RiskCheck(whole.old, interim, whole.settings, whole.now)
        self.rest = RiskCheck(interim, whole.new, whole.settings, whole.now)
        self._edit_waits, self._keeps_catalogue = interim != whole.new, interim == whole.old
        self._exceeds: dict[tuple[tuple[str, ...], ...], bool] = {}

    def allowed_part(self, before: User | None, wanted: User, held: Collection[str]) -> User:
        """Return the user as they are to be while the rest of the change waits."""
        for ruling in self._rulings(before, wanted, held):
            user = self._under(ruling, before, wanted)
            if not self.fits(before, user, wanted, held):
                continue
            if before and ruling != wanted.ruling and _same_but_for_grants(ruling, before.ruling):
                # Shuffling grants to no effect would add a run to a hold that has not changed.
                frozen = self.frozen(before, wanted)
                return frozen if frozen.access.groups == user.access.groups else user
            return user
        return self.frozen(before, wanted)

    def frozen(self, before: User | None, wanted: User) -> User:
        """Return the user with their new login and attributes, and their old ruling."""
        ruling = before.ruling if before else Ruling(LOWEST_RANK)
        return self._under(replace(ruling, review_at=wanted.ruling.review_at), before, wanted)

    def fits(self, before: User | None, user: User, wanted: User, held: Collection[str]) -> bool:
        """Tell whether `user` is a safe place to stop on the way from `before` to `wanted`."""
        kinds = self.whole.kinds(before, wanted)
        if not self._edit_waits and user.access == wanted.access:
            return kinds.isdisjoint(held)
        was = self.whole.standing(before)
        had, has, meant = set(was.groups), set(user.access.groups), set(wanted.access.groups)
        counted = kinds if wanted.active else kinds | {LOSS}
        return (
            had & meant <= has <= had | meant
            and self.part.kinds(before, user) <= counted.difference(held)
            # The next sync sees only the rest, and must find in it the same reason to hold.
            and kinds.intersection(held) <= self.rest.kinds(user, wanted)
            and not self._gives_too_much(was.groups, user.access.groups, wanted.access.groups)
        )

    def _gives_too_much(self, *groups: tuple[str, ...]) -> bool:
        had, has, meant = groups
        if has == had and self._keeps_catalogue:
            return False
        if groups not in self._exceeds:
            limits = [(had, self.whole.old), (meant, self.whole.new)]
            self._exceeds[groups] = exceeds((has, self.interim), limits)
        return self._exceeds[groups]

    def _under(self, ruling: Ruling, before: User | None, wanted: User) -> User:
        # The grants of a group whose deletion is held must stay.
        user = replace(wanted, ruling=ruling, manual=(before or wanted).manual)
        user = redefined(user, self.whole.old, self.interim, self.whole.now)
        return compact_user(self._with_new_limits(user, wanted.ruling), before)

    def _with_new_limits(self, user: User, wanted: Ruling) -> User:
        """A new cap or deny that takes nothing away need not wait. An edit by hand could get past it."""
        ruling = user.ruling
        if (ruling.rank_cap, ruling.denies) == (wanted.rank_cap, wanted.denies):
            return user
        cap = max(ruling.rank_cap, min(wanted.rank_cap, user.access.rank))
        denies = {group: rule for group, rule in wanted.denies if group not in user.access.groups}
        ruling = replace(ruling, rank_cap=cap, denies=tuple(sorted((denies | dict(ruling.denies)).items())))
        limited = resolved(replace(user, ruling=ruling), self.interim, self.whole.now)
        # Denying one side of a conflict would let the other in.
        return limited if limited.access.groups == user.access.groups else user

    def _rulings(self, before: User | None, wanted: User, held: Collection[str]) -> Iterator[Ruling]:
        """Yield the rulings to try, from the most of the change to the least."""
        yield wanted.ruling
        if wanted.ruling.lapsed:
            return
        was, old = self.whole.standing(before), before.ruling if before else Ruling(LOWEST_RANK)
        had, meant = set(was.groups), set(wanted.access.groups)
        kept = had if LOSS in held else had & meant
        gained = meant - had - (self.whole.privileged if PROMOTION in held else set())
        for some in (gained, gained - self.rest.comparison.altered_groups, set()):
            ruling = self._halfway(old, was, wanted, held, kept | some)
            yield ruling
            # Dropping a rule's side of a conflict would let a side that was granted by hand through.
            if sides := {r.group for r in (*was.refused, *wanted.access.refused) if is_conflict(r)}:
                granted = sides.intersection(old.grants + wanted.ruling.grants)
                yield replace(ruling, grants=tuple(sorted(granted.union(ruling.grants))))

    def _halfway(
        self, old: Ruling, was: Access, wanted: User, held: Collection[str], groups: set[str]
    ) -> Ruling:
        new, rank = wanted.ruling, wanted.access.rank
        if (LOSS in held and rank > was.rank) or (PROMOTION in held and self.whole.promotes(was.rank, rank)):
            ranks = (LOWEST_RANK, new.rank_cap) if was.inactive else (old.rank, old.rank_cap)
            new = replace(new, rank=ranks[0], rank_cap=ranks[1])
        return replace(
            new,
            grants=tuple(sorted(groups.intersection(old.grants + new.grants))),
            denies=tuple(deny for deny in new.denies if deny[0] not in groups),
            rules=old.rules,  # so that the held rest of the change still shows its cause
        )


def _same_but_for_grants(one: Ruling, other: Ruling) -> bool:
    return replace(one, grants=other.grants, review_at=other.review_at) == other
