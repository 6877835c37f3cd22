"""Support accounts: temporary, one at a time, and with a passphrase that is shown once."""

import secrets
from collections.abc import Sequence

from msgspec.structs import replace

from syncd_store import users
from syncd_store.admin.accounts import new_user, refuse_second_support
from syncd_store.admin.action import Actor, admin_action
from syncd_store.admin.grants import require_member
from syncd_store.auth import credentials
from syncd_store.db.database import Store
from syncd_store.errors import Invalid
from syncd_store.model.catalogue import LOWEST_RANK
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change, Manual, ManualGrant, Ruling, User

MOST_DAYS = 30
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # none that is mistaken for another when read out


def create_support(
    store: Store, operator: str, login: str, days: int, groups: Sequence[str], rank: int | None
) -> tuple[User, str]:
    """Create a support account, and return it with its passphrase.

    With no rank it gets the lowest that all of its groups admit.
    """
    if not 1 <= days <= MOST_DAYS:
        raise Invalid(f"a support account lasts 1 to {MOST_DAYS} days, not {days}")
    passphrase = "-".join("".join(secrets.choice(_LETTERS) for _ in range(5)) for _ in range(5))
    password_hash = credentials.hashed(passphrase)
    with admin_action(store, Actor(operator), login, "create a support account") as action:
        refuse_second_support(action)
        names = [action.catalogue.group_name(group) or group for group in groups]
        defined = action.catalogue.groups
        min_ranks = [defined[name].min_rank for name in names if name in defined]
        rank = rank or min(min_ranks, default=LOWEST_RANK)
        grants = tuple(ManualGrant(name, operator, "support account") for name in dict.fromkeys(names))
        # An ended account of the same name is replaced; the new one inherits nothing from it.
        changes = []
        namesake = users.find(action.db, login)
        if namesake and namesake.kind == "support":
            changes.append(Change(namesake, None, "replaced"))
            user = replace(namesake, id=users.next_id(action.db))
        else:
            user = new_user(action, login, "support", rank)
        manual = Manual(grants=grants, until=action.now + days * 86400)
        user = replace(user, ruling=Ruling(rank), manual=manual, attributes={})
        for name in names:
            require_member(action, user, name)
        user = resolved(user, action.catalogue, action.now)
        cause = f"a support account for {days} days"
        action.record([*changes, Change(None, user, cause)], cause)
        credentials.save(action.db, user.id, password_hash)
    return user, passphrase
