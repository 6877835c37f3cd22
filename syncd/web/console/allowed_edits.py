"""Which edits a page offers. It asks the checks that the edits themselves go through."""

from msgspec.structs import replace

from syncd.web.console.forms import passes
from syncd_store.admin.caller import Caller
from syncd_store.admin.rights import Rights
from syncd_store.model.catalogue import HIGHEST_RANK, LOWEST_RANK
from syncd_store.model.resolver import is_conflict, resolve
from syncd_store.model.user import ManualGrant, User, UserKind
from syncd_store.output.records import Record

FIELDS = {"display_name": "Display name", "email": "Email"}


def for_user(me: Caller, user: User, now: float) -> Record | None:
    """List the edits that the caller may make to a user, or return None if the user is out of reach."""
    rights = me.rights(user.kind)
    if not passes(rights.require_reach, user):
        return None

    def may(right: str) -> bool:
        return user.kind != "support" and passes(rights.require, right, user)

    def would_join(group: str) -> bool:
        asking = replace(user.manual, grants=(*user.manual.grants, ManualGrant(group, me.user.login)))
        return group in resolve(user.ruling, asking, me.catalogue, now).groups

    def may_lift(group: str) -> bool:
        name = me.catalogue.group_name(group)
        return may("permissions") and (name is None or passes(rights.require_group, name, user))

    def may_grant(group: str) -> bool:
        return passes(rights.require_group, group, user) and would_join(group)

    grantable, deniable = [], []
    if may("permissions"):
        grantable = [
            name for name in sorted(me.catalogue.groups.keys() - user.access.groups) if may_grant(name)
        ]
        in_conflict = [refusal.group for refusal in user.access.refused if is_conflict(refusal)]
        deniable = sorted([*user.access.groups, *in_conflict])
    local = not user.source
    has_left = user.ruling.left_at is not None
    return {
        "groups": grantable,
        "revoke": may("permissions"),
        "deny": deniable,
        "lift": [deny.group for deny in user.manual.denies if may_lift(deny.group)],
        "ranks": _ranks(rights) if may("rank") else [],
        "fields": FIELDS if local else {},
        "password": local and may("passwords") and passes(rights.require_password, user, now),
        "disable": not user.manual.disabled,
        "enable": may("permissions") and bool(user.manual.disabled or user.ruling.unused),
        "delete": passes(rights.require, "add_users") and (local or has_left),
    }


def for_new_users(me: Caller) -> dict[UserKind, Record]:
    """List what the caller may set on a new user, for each kind of user that they may add."""
    kinds: tuple[UserKind, ...] = ("end", "application")
    offers = {}
    for kind in kinds:
        rights = me.rights(kind)
        if passes(rights.require_pages) and passes(rights.require, "add_users"):
            offers[kind] = {
                "ranks": _ranks(rights) if passes(rights.require, "rank") else [],
                "password": passes(rights.require, "passwords"),
                "fields": FIELDS,
            }
    return offers


def _ranks(rights: Rights) -> list[int]:
    return [rank for rank in range(HIGHEST_RANK, LOWEST_RANK + 1) if passes(rights.require_rank, rank)]
