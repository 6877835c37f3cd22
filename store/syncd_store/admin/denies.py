"""Keeping one group from one user by hand, whatever grants it."""

from msgspec.structs import replace

from syncd_store.admin.accounts import refuse_support
from syncd_store.admin.action import Action, Actor, admin_action, require_text
from syncd_store.admin.grants import require_term
from syncd_store.db.database import Store
from syncd_store.errors import Refused
from syncd_store.model.names import fold_value
from syncd_store.model.user import ManualDeny, User
from syncd_store.output.records import timestamp


def deny(
    store: Store,
    actor: Actor,
    login: str,
    group: str,
    *,
    reason: str = "",
    seconds: float | None = None,
    until: float | None = None,
) -> User:
    """Deny the user a group, in place of any earlier deny of it.

    They need not be granted it, nor be active.
    """
    require_text("reason", reason)
    require_term("deny", seconds, until)
    with admin_action(store, actor, login, f"deny {group}", group) as action:
        user = _target(action, login)
        name = action.catalogue.require_group(group)
        until = until if seconds is None else action.now + seconds
        others = _without(user, name)
        cause = f"{name} denied by hand" + (f" until {timestamp(until)}" if until else "")
        cause += ", in place of an earlier deny" if others != user.manual.denies else ""
        manual = replace(user.manual, denies=(*others, ManualDeny(name, actor.name, reason, until)))
        return action.save(replace(user, manual=manual), cause + (f": {reason}" if reason else ""))


def lift(store: Store, actor: Actor, login: str, group: str, *, reason: str = "") -> User:
    """Lift a deny that was made by hand, which takes the rights that granting would. A rule's deny stays."""
    require_text("reason", reason)
    with admin_action(store, actor, login, f"lift the deny of {group}", group) as action:
        user = _target(action, login)
        name = action.catalogue.group_name(group) or group  # a deny outlives its group
        if (others := _without(user, name)) != user.manual.denies:
            user = replace(user, manual=replace(user.manual, denies=others))
            return action.save(user, f"the deny of {name} lifted by hand" + (f": {reason}" if reason else ""))
        if rule := dict(user.ruling.denies).get(name):
            raise Refused(
                f"{user.login} is denied {name} by the rule '{rule}', not by hand. "
                "Change that, or the directory"
            )
        raise Refused(f"{user.login} is not denied {action.catalogue.require_group(name)}")


def _target(action: Action, login: str) -> User:
    user, rights = action.target(login)
    rights.require("permissions", user)
    refuse_support(user)
    return user


def _without(user: User, group: str) -> tuple[ManualDeny, ...]:
    return tuple(deny for deny in user.manual.denies if fold_value(deny.group) != fold_value(group))
