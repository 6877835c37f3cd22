"""Which edits a page offers. It asks the checks that the edits themselves go through."""

from collections.abc import Callable

from msgspec.structs import replace

from syncd_store.admin.caller import Caller
from syncd_store.admin.rights import Rights
from syncd_store.errors import Forbidden
from syncd_store.model.catalogue import HIGHEST_RANK, LOWEST_RANK
from syncd_store.model.resolver import is_conflict, resolve
from syncd_store.model.user import ManualGrant, User, UserKind
from syncd_store.output.records import Record

FIELDS = {"display_name": "Display name", "email": "Email"}


def for_user(me: Caller, user: User, now: float) -> Record | None:
    rights = me.rights(user.kind)
    if not _passes(rights.require_reach, user):
        return None

    def may(right: str) -> bool:
        return user.kind != "support" and _passes(rights.require, right, user)

    def would_join(group: str) -> bool:
        asking = replace(user.manual, grants=(*user.manual.grants, ManualGrant(group, me.user.login)))
        return group in resolve(user.ruling, asking, me.catalogue, now).groups

    def may_lift(group: str) -> bool:
        name = me.catalogue.group_name(group)
        return may("permissions") and (name is None or _passes(rights.require_group, name))

    in_conflict = [refusal.group for refusal in user.access.refused if is_conflict(refusal)]
    others = sorted(me.catalogue.groups.keys() - user.access.groups) if may("permissions") else []
    return {
        "groups": [name for name in others if _passes(rights.require_group, name) and would_join(name)],
        "revoke": may("permissions"),
        "deny": sorted([*user.access.groups, *in_conflict]) if may("permissions") else [],
        "lift": [deny.group for deny in user.manual.denies if may_lift(deny.group)],
        "ranks": _ranks(rights) if may("rank") else [],
        "fields": {} if user.source else FIELDS,
        "password": not user.source and may("passwords") and _passes(rights.require_password, user, now),
        "disable": not user.manual.disabled,
        "enable": may("permissions") and bool(user.manual.disabled or user.ruling.unused),
        "delete": _passes(rights.require, "add_users")
        and (not user.source or user.ruling.left_at is not None),
    }


def for_new_users(me: Caller) -> dict[UserKind, Record]:
    kinds: tuple[UserKind, ...] = ("end", "application")
    return {
        kind: {
            "ranks": _ranks(rights) if _passes(rights.require, "rank") else [],
            "password": _passes(rights.require, "passwords"),
            "fields": FIELDS,
        }
        for kind in kinds
        if _passes((rights := me.rights(kind)).require_pages) and _passes(rights.require, "add_users")
    }


def _ranks(rights: Rights) -> list[int]:
    return [rank for rank in range(HIGHEST_RANK, LOWEST_RANK + 1) if _passes(rights.require_rank, rank)]


def _passes(check: Callable[..., None], *arguments: object) -> bool:
    try:
        check(*arguments)
    except Forbidden:
        return False
    return True
