"""A user as one immutable value: what the rules say, what was set by hand, and the resolver's verdict.

The store keeps each version of this value whole, so its field names are part of the store's format.
"""

from collections.abc import Iterable
from math import inf
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from syncd_store.model.catalogue import HIGHEST_RANK
from syncd_store.model.reasons import RefusalKind, refusal_kind

UserKind = Literal["end", "application", "support"]


class Ruling(Struct, frozen=True, gc=False, omit_defaults=True):
    """What the directory and the rules say. A local user has only a rank here."""

    rank: int = HIGHEST_RANK
    rank_cap: int = HIGHEST_RANK
    grants: tuple[str, ...] = ()
    denies: tuple[tuple[str, str], ...] = ()  # a group, and the rule that denies it
    rules: tuple[str, ...] = ()  # those that match
    lapsed: str = ""  # why the directory makes the user inactive: left, disabled or expired
    left_at: float | None = None
    expires_at: float | None = None
    unused: str = ""  # why maintenance disabled the user; only an administrator clears it
    # When to evaluate them again: their account starts, or a time condition turns.
    # This is a reminder and no part of their history, so it can move with no new version.
    review_at: float | None = None
    # Why this is not the ruling that the directory seems to give: something that it rests on has vanished.
    in_doubt: str = ""
    may_be_inactive: bool = False  # what would disable them is hidden, so they keep access and gain none
    never_active: bool = False  # they arrived inactive, so becoming active will be joining and not returning


class ManualGrant(Struct, frozen=True, gc=False, omit_defaults=True):
    group: str
    by: str
    reason: str = ""
    until: float | None = None


class ManualDeny(Struct, frozen=True, gc=False, omit_defaults=True):
    group: str
    by: str
    reason: str = ""
    until: float | None = None


class Manual(Struct, frozen=True, gc=False, omit_defaults=True):
    """What administrators set by hand, which a sync leaves alone."""

    pinned_rank: int | None = None
    grants: tuple[ManualGrant, ...] = ()
    disabled: str = ""  # why
    until: float | None = None  # when the account itself ends
    # The administrator who set the password, and so can sign in as the user; None for the operator.
    # It stays when the user changes it, since that administrator could have been the one who did.
    password_by: int | None = None
    denies: tuple[ManualDeny, ...] = ()
    # Each field of a local user that an administrator has set, with their id. At a target, whoever chose an
    # account's address can become that account.
    fields_by: tuple[tuple[str, int], ...] = ()

    @property
    def ends(self) -> list[float]:
        """The times at which these grants and denies run out."""
        times = [grant.until for grant in self.grants] + [deny.until for deny in self.denies]
        return [time for time in times if time is not None]


class Refusal(Struct, frozen=True, gc=False, array_like=True):
    """A group that is granted, but that the user does not get."""

    group: str
    reason: str

    @property
    def kind(self) -> RefusalKind | None:
        return refusal_kind(self.reason)


class Access(Struct, frozen=True, gc=False, omit_defaults=True):
    """The resolver's verdict."""

    rank: int
    groups: tuple[str, ...] = ()
    refused: tuple[Refusal, ...] = ()
    inactive: str = ""  # why; empty for an active user


NO_MANUAL = Manual()


class User(Struct, frozen=True, gc=False, omit_defaults=True):
    id: int  # never reused
    login: str
    ruling: Ruling
    access: Access
    manual: Manual = NO_MANUAL
    kind: UserKind = "end"
    source: str | None = None  # None for a local user
    entry_id: str = ""
    dn: str = ""
    attributes: dict[str, str] = {}

    @property
    def active(self) -> bool:
        return not self.access.inactive

    @property
    def status(self) -> Literal["active", "inactive"]:
        return "inactive" if self.access.inactive else "active"


def with_restrictions_of(user: User, other: User) -> User:
    """Return `user` with what was taken from `other` by hand taken too, as they may be one person."""
    own, theirs = user.manual, other.manual
    # A higher number is a lower rank. Their pin is taken over only if it lowered them, and lowers this user.
    own_rank = own.pinned_rank or user.ruling.rank
    is_lowered = (theirs.pinned_rank or 0) > max(other.ruling.rank, own_rank)
    # Of two denies of one group, the one that lasts longer comes last, and so stays.
    denies = {deny.group: deny for deny in sorted(own.denies + theirs.denies, key=lambda d: d.until or inf)}
    manual = replace(
        own,
        pinned_rank=theirs.pinned_rank if is_lowered else own.pinned_rank,
        disabled=own.disabled or theirs.disabled,
        denies=tuple(denies[group] for group in sorted(denies)),
    )
    return replace(user, manual=manual)


class RuleEffect(Struct, frozen=True, gc=False, omit_defaults=True):
    """The part of a change that one rule brings about."""

    cause: str
    groups: tuple[str, ...]  # gained, lost or newly refused
    rank: bool
    edit: str = ""  # the edit in the directory that made the rule start or stop matching, if it is known


class Change(Struct, frozen=True, gc=False, omit_defaults=True):
    """A user before and after. One side is None when the user is created or removed."""

    before: User | None
    after: User | None
    cause: str = ""
    by_rule: tuple[RuleEffect, ...] = ()
    unproven: bool = False  # it would lift a restriction with no evidence, and so is held
    waits_for: tuple[str, ...] = ()  # the keys of the doubts that make it unproven
    believed: Ruling | None = None  # the part of an unproven change that only a threshold holds

    @property
    def user(self) -> User:
        user = self.after or self.before
        assert user is not None
        return user

    @property
    def action(self) -> str:
        if self.before is None:
            return "create"
        if self.after is None:
            return "delete"
        if self.before.active == self.after.active:
            return "update"
        return "reactivate" if self.after.active else "deactivate"

    @property
    def moves(self) -> bool:
        """Whether the user passes from one source to another."""
        if self.before is None or self.after is None or self.before.source == self.after.source:
            return False
        return self.before.source is not None and self.after.source is not None

    @property
    def gained(self) -> tuple[str, ...]:
        return _groups_only_in(self.after, self.before)

    @property
    def lost(self) -> tuple[str, ...]:
        return _groups_only_in(self.before, self.after)


def with_review_at(user: User, review_at: float | None) -> User:
    return replace(user, ruling=replace(user.ruling, review_at=review_at))


def only_review_moves(before: User | None, after: User | None) -> bool:
    """Tell whether the two differ in when they are next evaluated, and in nothing else."""
    if before is None or after is None or before.ruling.review_at == after.ruling.review_at:
        return False
    return with_review_at(before, after.ruling.review_at) == after


def split_off_reviews(changes: Iterable[Change]) -> tuple[list[Change], list[User]]:
    """Return the changes that history keeps, and the users of those that only move a review."""
    kept, reviews = [], []
    for change in changes:
        if only_review_moves(change.before, change.after):
            reviews.append(change.user)
        else:
            kept.append(change)
    return kept, reviews


def _groups_only_in(one: User | None, other: User | None) -> tuple[str, ...]:
    if one is None or other is None:
        return one.access.groups if one else ()
    theirs = set(other.access.groups)
    return tuple(group for group in one.access.groups if group not in theirs)
