"""The kinds of change that the guard counts."""

from syncd.directory.model.account_state import is_not_started
from syncd.settings import GuardSettings
from syncd_store.model.catalogue import LOWEST_RANK, Catalogue
from syncd_store.model.privilege_changes import Comparison
from syncd_store.model.resolver import resolve
from syncd_store.model.user import NO_MANUAL, Access, User

DEACTIVATION, REACTIVATION, LOSS, PROMOTION = "deactivation", "reactivation", "loss", "promotion"
# One who is disabled counts apart from one who is no longer returned, so that neither waits for the other.
DISABLING = "disabling"
CUT_OFF = (DEACTIVATION, DISABLING)
VANISHED = "vanished"  # not counted: a restriction that would lift with no evidence is always held
KINDS = (DEACTIVATION, REACTIVATION, LOSS, PROMOTION, VANISHED)

_SOON = 15 * 60
_NOTHING = Access(LOWEST_RANK, inactive="not there")


def public_kind(kind: str) -> str:
    """Return the one of `KINDS` that a counted kind is shown and approved as."""
    return DEACTIVATION if kind == DISABLING else kind


class RiskCheck:
    """This judges changes to users that happen as one catalogue gives way to another, or stays the same."""

    def __init__(self, old: Catalogue, new: Catalogue, settings: GuardSettings, now: float) -> None:
        self.old, self.new, self.settings, self.now = old, new, settings, now
        self.privileged_rank = privileged_rank = settings.privileged_rank
        self.comparison = Comparison(old, new)
        self.privileged = {name for name, group in new.groups.items() if group.min_rank <= privileged_rank}
        self._unedited = Comparison(old, old)
        self._may_empower = old != new or new.overlap == "minimum"
        # Holding groups that a conflict kept apart until this edit is a promotion, whatever their ranks.
        self._drops_conflicts = bool(old.conflicts) and old.conflicts != new.conflicts
        self._sums_up = not self.comparison.altered_groups and new.overlap == "maximum"

    def standing(self, user: User | None) -> Access:
        """Return what a user has just before the change. Grants that have run out are nobody's doing."""
        if user is None:
            return _NOTHING
        access = user.access
        if user.ruling.expires_at is not None or user.manual != NO_MANUAL:
            access = resolve(user.ruling, user.manual, self.old, self.now)
        return _NOTHING if access.inactive else access

    def kinds(self, before: User | None, after: User | None) -> set[str]:
        was, now = self.standing(before), after.access if after else _NOTHING
        if now.inactive:
            if was.inactive:
                return set()
            return {DEACTIVATION if after is None or after.ruling.left_at else DISABLING}
        kinds = set()
        if before and was.inactive:
            # 0.2.0 did not note who was never active.
            if not (before.ruling.never_active or is_not_started(before.ruling.lapsed)):
                kinds.add(REACTIVATION)
        elif before and after and self._expires_early(before, after):
            kinds.add(DISABLING)
        if not was.inactive and self._is_loss(was, now):
            kinds.add(LOSS)
        if self.is_promotion(was, now):
            kinds.add(PROMOTION)
        return kinds

    def _is_loss(self, was: Access, now: Access) -> bool:
        if now.rank > was.rank or not set(was.groups).issubset(now.groups):
            return True
        return not self._sums_up and self.comparison.loses(was.groups, now.groups)

    def is_promotion(self, was: Access, now: Access) -> bool:
        if self.promotes(was.rank, now.rank):
            return True
        if not self.privileged.intersection(now.groups).issubset(was.groups):
            return True
        if self.new.owners and self.new.owned_by(now.groups) - self.old.owned_by(was.groups):
            return True
        if self._may_empower and self._empowers_indirectly(was, now):
            return True
        return self._drops_conflicts and bool(self.old.conflicts_among(now.groups))

    def _expires_early(self, before: User, after: User) -> bool:
        """An expiry takes effect by itself, so one that is set for the next minutes must count now."""
        end, earlier = after.ruling.expires_at, before.ruling.expires_at
        return end is not None and end <= self.now + _SOON and (earlier is None or earlier > end)

    def promotes(self, old_rank: int, new_rank: int) -> bool:
        return new_rank < old_rank and new_rank <= self.privileged_rank

    def _empowers_indirectly(self, was: Access, now: Access) -> bool:
        """Whether someone comes to administer users other than by joining a group that was open to them.

        An edit can open a group or add a role; and under `minimum`, leaving a group lifts its limits.
        """
        if not self.comparison.empowers(was.groups, now.groups):
            return False
        groups = self.old.groups
        joined = (name for name in now.groups if name in groups and now.rank <= groups[name].min_rank)
        return not self._unedited.empowers(was.groups, (*was.groups, *joined))
