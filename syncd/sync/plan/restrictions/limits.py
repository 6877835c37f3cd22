"""A user in doubt gains nothing that they may not have. This module writes that into their ruling.

It is written as a cap and as denies even where those take nothing away, so that an edit by hand meets them.
"""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from syncd.sync.policy import Policy
from syncd.sync.risk import RiskCheck
from syncd_store.model.catalogue import LOWEST_RANK
from syncd_store.model.privilege_changes import exceeds
from syncd_store.model.renames import renamed_user
from syncd_store.model.resolver import resolve
from syncd_store.model.user import NO_MANUAL, Access, Manual, Ruling, User

STATE_UNKNOWN = "the directory does not show whether the account is disabled"
MAY_BE_DISABLED = "the directory does not show whether a rule disables the account"

_ACCOUNT_STATE = "account state"  # in place of a rule's name
_NOTHING = Access(LOWEST_RANK, inactive="not there")


def same_access(one: Access, other: Access) -> bool:
    if one.inactive or other.inactive:
        return bool(one.inactive and other.inactive)
    return (one.rank, one.groups) == (other.rank, other.groups)


class Limits:
    def __init__(self, policy: Policy, risk: RiskCheck, renamed: Mapping[str, str]) -> None:
        """`risk` goes from the applied definitions to the policy's. `renamed` has the groups' new names."""
        self._rules, self._catalogue, self._renamed = policy.rules, policy.catalogue, renamed
        self._applied, self.now = risk, risk.now
        self._within_policy = RiskCheck(policy.catalogue, policy.catalogue, risk.settings, risk.now)
        self._lowered: dict[tuple[tuple[str, ...], frozenset[str]], list[str]] = {}

    def manual(self, user: User | None) -> Manual:
        if user is None:
            return NO_MANUAL
        return renamed_user(user, self._renamed).manual if self._renamed else user.manual

    def access(self, ruling: Ruling, user: User | None) -> Access:
        return resolve(ruling, self.manual(user), self._catalogue, self.now)

    def promotes(self, ruling: Ruling, other: Ruling, user: User | None) -> bool:
        """Tell whether the other ruling is a promotion, now or once the account is active."""
        for access_of in (self.access, self._as_if_active):
            was, then = access_of(ruling, user), access_of(other, user)
            if not then.inactive and self._within_policy.is_promotion(
                _NOTHING if was.inactive else was, then
            ):
                return True
        return False

    def limited(
        self, kept: Ruling, sure: Ruling, undecided: Sequence[str], state_unknown: bool, user: User | None
    ) -> Ruling:
        """Return `kept` with no more than the user had or is `sure` of, given these undecided rules."""
        was_active = not self._applied.standing(user).inactive
        may_be_inactive = not kept.lapsed and (state_unknown or bool(sure.lapsed))
        if was_active and may_be_inactive:  # They may have been disabled since, and then would gain nothing.
            nothing_new = replace(sure, rank=LOWEST_RANK, grants=())
            ruling = self._with_limits(kept, nothing_new, undecided[0] if undecided else _ACCOUNT_STATE, user)
            return replace(ruling, may_be_inactive=True)
        ruling = self._with_limits(kept, sure, undecided[0], user) if undecided else kept
        if was_active or kept.lapsed:
            return ruling
        if sure.lapsed:
            return replace(ruling, lapsed=MAY_BE_DISABLED)
        return replace(ruling, lapsed=STATE_UNKNOWN) if state_unknown else ruling

    def _with_limits(self, kept: Ruling, sure: Ruling, blamed: str, user: User | None) -> Ruling:
        had, wanted, safe = (
            self._had(kept, user),
            self._as_if_active(kept, user),
            self._as_if_active(sure, user),
        )
        rank = wanted.rank
        if rank < min(had.rank, safe.rank):
            # A promotion waits whole. A newcomer starts where anyone would.
            rank = max(self._rules.default_rank, safe.rank) if had.inactive else had.rank
            kept = replace(kept, rank_cap=rank)
        kept = replace(kept, rank_cap=max(kept.rank_cap, min(sure.rank_cap, rank)))
        if self.manual(user).pinned_rank:  # or unpinning would bring out a rank that is in doubt
            kept = replace(kept, rank=max(kept.rank, min(sure.rank, rank)))

        allowed = {group for group in wanted.groups if group in had.groups or group in safe.groups}
        ruling = self._only(allowed, kept, sure, blamed, user)
        if self._catalogue.overlap == "maximum":
            return ruling
        # Under `minimum` a group also limits, so going without one can give more.
        limits = [(had.groups, self._catalogue), (safe.groups, self._catalogue)]
        for candidate in (ruling, self._only(allowed.intersection(had.groups), kept, sure, blamed, user)):
            groups = self._as_if_active(candidate, user).groups
            if not exceeds((groups, self._catalogue), limits):
                return _denying(candidate, self._lowered_by(groups, sure), blamed)
        return replace(sure, lapsed=kept.lapsed)

    def _had(self, kept: Ruling, user: User | None) -> Access:
        """Return what the user may keep. One who becomes active again starts from nothing."""
        if user is None:
            return _NOTHING
        if kept.lapsed:  # it gives them nothing meanwhile, and they are evaluated again before it does
            return self._as_if_active(renamed_user(user, self._renamed).ruling, user)
        had = self._applied.standing(user)
        groups = (self._renamed.get(group, group) for group in had.groups)
        return replace(had, groups=tuple(group for group in groups if group in self._catalogue.groups))

    def _only(self, allowed: set[str], kept: Ruling, sure: Ruling, blamed: str, user: User | None) -> Ruling:
        """Return the ruling with the grants and denies that let only these groups through."""
        grants = tuple(group for group in kept.grants if group in allowed or group in sure.grants)
        denies = {group: rule for group, rule in sure.denies if group not in allowed} | dict(kept.denies)
        ruling = replace(kept, grants=grants, denies=tuple(sorted(denies.items())))
        # Keeping one side of a conflict out can let the other in.
        while extra := set(self._as_if_active(ruling, user).groups) - allowed:
            ruling = _denying(ruling, sorted(extra), blamed)
        return ruling

    def _lowered_by(self, groups: tuple[str, ...], sure: Ruling) -> list[str]:
        """Return the further groups that would give more than they may, for want of a limiting one."""
        missing = self._rules.restrictions.limiting_groups.intersection(sure.grants).difference(groups)
        if not missing:
            return []
        if (groups, missing) not in self._lowered:
            catalogue = self._catalogue
            self._lowered[groups, missing] = [
                name
                for name in catalogue.groups
                if name not in groups
                and exceeds(
                    ((*groups, name), catalogue),
                    [((*groups, name, *missing), catalogue), (groups, catalogue)],
                )
            ]
        return self._lowered[groups, missing]

    def _as_if_active(self, ruling: Ruling, user: User | None) -> Access:
        manual = self.manual(user)
        if manual.disabled or manual.until:
            manual = replace(manual, disabled="", until=None)
        ruling = replace(ruling, lapsed="", unused="", expires_at=None)
        return resolve(ruling, manual, self._catalogue, self.now)


def _denying(ruling: Ruling, groups: Sequence[str], rule: str) -> Ruling:
    return replace(ruling, denies=tuple(sorted((dict.fromkeys(groups, rule) | dict(ruling.denies)).items())))
