"""The three kinds of change that the guard counts, and making a change without some of them."""

from collections.abc import Collection

from msgspec.structs import replace

from store.catalogue import LOWEST_RANK, Catalogue
from store.privilege_changes import Comparison
from store.resolver import resolve, resolved
from store.user import NO_MANUAL, Access, Ruling, User

DEACTIVATION, LOSS, PROMOTION = "deactivation", "loss", "promotion"

_NOTHING = Access(LOWEST_RANK, inactive="not there")


class Judge:
    """Judges changes to users that happen as one catalogue gives way to another, which may be the same."""

    def __init__(self, old: Catalogue, new: Catalogue, privileged_rank: int, now: float) -> None:
        self.old, self.new, self.privileged_rank, self.now = old, new, privileged_rank, now
        self.comparison = Comparison(old, new)
        self.privileged = {name for name, group in new.groups.items() if group.min_rank <= privileged_rank}
        self._edited = old != new
        self._sums_up = not self.comparison.altered_groups and new.overlap == "maximum"

    def standing(self, user: User | None) -> Access:
        """What a user has just before the change. Grants that have run out are nobody's doing."""
        if user is None:
            return _NOTHING
        access = (
            user.access if user.manual == NO_MANUAL else resolve(user.ruling, user.manual, self.old, self.now)
        )
        return _NOTHING if access.inactive else access

    def kinds(self, before: User | None, after: User | None) -> set[str]:
        was, now = self.standing(before), after.access if after else _NOTHING
        if now.inactive:
            return set() if was.inactive else {DEACTIVATION}
        kinds = set()
        if not was.inactive and (
            now.rank > was.rank
            or not set(was.groups).issubset(now.groups)
            or (not self._sums_up and self.comparison.loses(was.groups, now.groups))
        ):
            kinds.add(LOSS)
        if (
            self._promotes(was.rank, now.rank)
            or not self.privileged.intersection(now.groups).issubset(was.groups)
            # An edit can make administrators with no change of rank: by opening a group or adding a role.
            or (self._edited and self.comparison.empowers(was.groups, now.groups))
        ):
            kinds.add(PROMOTION)
        return kinds

    def _promotes(self, old_rank: int, new_rank: int) -> bool:
        return new_rank < old_rank and new_rank <= self.privileged_rank

    def restrained(self, before: User | None, wanted: User, held: Collection[str], barred: set[str]) -> User:
        """As much of `wanted` as can be had without the held kinds of change, or gaining a barred group.

        Whatever is tried goes through the resolver, and the user never gets a group that they neither have
        nor are meant to get.
        """
        was = self.standing(before)
        allowed = set(was.groups) | (set(wanted.access.groups) - barred)
        kept = set(was.groups).intersection(wanted.access.groups)
        old = before.ruling if before else Ruling(LOWEST_RANK)
        for ruling in (wanted.ruling, self._halfway(old, was, wanted, held, allowed)):
            user = resolved(replace(wanted, ruling=ruling), self.new, self.now)
            if kept <= set(user.access.groups) <= allowed and self.kinds(before, user).isdisjoint(held):
                return user
        return resolved(replace(wanted, ruling=old), self.new, self.now)

    def _halfway(
        self, old: Ruling, was: Access, wanted: User, held: Collection[str], allowed: set[str]
    ) -> Ruling:
        new, rank = wanted.ruling, wanted.access.rank
        if new.lapsed:
            return old
        groups = allowed if LOSS in held else allowed.intersection(wanted.access.groups)
        if PROMOTION in held:
            groups = groups - self.privileged.difference(was.groups)
        if (LOSS in held and rank > was.rank) or (PROMOTION in held and self._promotes(was.rank, rank)):
            ranks = (LOWEST_RANK, new.rank_cap) if was.inactive else (old.rank, old.rank_cap)
            new = replace(new, rank=ranks[0], rank_cap=ranks[1])
        return replace(
            new,
            grants=tuple(sorted(groups.intersection(old.grants + new.grants))),
            denies=tuple(deny for deny in new.denies if deny[0] not in groups),
            rules=old.rules,  # so that the held rest of the change still shows its cause
        )
