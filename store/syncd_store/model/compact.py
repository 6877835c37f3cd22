"""Equal users and changes that take less memory, for work that holds one for everyone.

A decoded user has their own copy of each name, and a change has nearly everything twice.
The cached functions here look as if they did nothing: each returns the first equal value that it was given.
"""

from functools import lru_cache
from sys import intern

from msgspec.structs import replace

from syncd_store.model.user import Access, Change, Refusal, RuleEffect, User


def compact_user(user: User, like: User | None = None) -> User:
    """Return an equal user who shares names with all other users, and each equal field with `like`."""
    if like and user == like and _ordered_attributes(user) == _ordered_attributes(like):
        return like
    ruling, access = user.ruling, user.access
    if like and ruling == like.ruling:
        ruling = like.ruling
    elif like and (ruling.grants, ruling.rules) == (like.ruling.grants, like.ruling.rules):
        ruling = replace(ruling, grants=like.ruling.grants, rules=like.ruling.rules)
    else:
        ruling = replace(ruling, grants=_shared_names(ruling.grants), rules=_shared_names(ruling.rules))
    if like and access == like.access:
        access = like.access
    elif access.inactive:
        access = _shared_access(access)
    else:
        groups = ruling.grants if access.groups == ruling.grants else _shared_names(access.groups)
        access = replace(access, groups=groups, refused=tuple(map(_shared_refusal, access.refused)))
    user = replace(user, ruling=ruling, access=access, source=user.source and intern(user.source))
    if like is None:
        return user
    return replace(
        user,
        login=like.login if user.login == like.login else user.login,
        entry_id=like.entry_id if user.entry_id == like.entry_id else user.entry_id,
        dn=like.dn if user.dn == like.dn else user.dn,
        # In order, since that shows in what is stored and printed.
        attributes=like.attributes
        if _ordered_attributes(user) == _ordered_attributes(like)
        else user.attributes,
    )


def compact_change(change: Change, like: User | None = None) -> Change:
    before = change.before and compact_user(change.before, like)
    after = change.after and compact_user(change.after, before)
    cause, by_rule = intern(change.cause), shared_effects(change.by_rule)
    return replace(change, before=before, after=after, cause=cause, by_rule=by_rule)


@lru_cache(maxsize=1 << 12)
def shared_effects(effects: tuple[RuleEffect, ...]) -> tuple[RuleEffect, ...]:
    return effects


@lru_cache(maxsize=1 << 8)
def _shared_access(access: Access) -> Access:
    return access


@lru_cache(maxsize=1 << 16)
def _shared_refusal(refusal: Refusal) -> Refusal:
    return refusal


def _shared_names(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(map(intern, names))


def _ordered_attributes(user: User) -> list[tuple[str, str]]:
    return list(user.attributes.items())
