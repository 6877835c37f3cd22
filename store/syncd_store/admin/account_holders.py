"""Who else can use a local user's account: whoever set its password, or a field that names it at a target.

An application sends a link for a new password to the account's address, and single sign-on finds an account
by its name. So choosing either is as good as knowing the password. They may have used it by then, so
changing or removing the field does not end their hold on the account.
"""

from collections.abc import Collection, Iterator

from sqlalchemy import Connection

from syncd_store import users
from syncd_store.admin.escalation import is_unlimited, why_not_their_account
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.resolver import resolved
from syncd_store.model.user import User


def holders_of(user: User, naming_fields: Collection[str]) -> list[tuple[str, int]]:
    """Return what each such administrator set, which is "password" or the name of a field, and their id."""
    if user.source:
        return []
    holders = [("password", user.manual.password_by)] if user.manual.password_by else []
    return holders + [(field, id_) for field, id_ in user.manual.fields_by if field in naming_fields]


def unsafe_holders(
    db: Connection, user: User, naming_fields: Collection[str], catalogue: Catalogue, now: float
) -> Iterator[tuple[str, str, str]]:
    """Yield each administrator who can use the account and would gain by it, what they set, and why."""
    for what, holder_id in holders_of(user, naming_fields):
        holder = next((resolved(found, catalogue, now) for found in users.by_ids(db, [holder_id])), None)
        if why := why_not_their_account(holder, user, catalogue, now):
            yield holder.login if holder else "a deleted user", what, why


def warnings_of_holders(
    db: Connection, user: User, naming_fields: Collection[str], catalogue: Catalogue, now: float
) -> Iterator[str]:
    """Warn if whoever set the user's password or address could gain by it. Nothing refuses the operator."""
    for name, what, why in unsafe_holders(db, user, naming_fields, catalogue, now):
        cure = "Set a new one: `syncd user password`"
        if what != "password":
            cure = "Check it, and set it again: `syncd user set`"
        yield f"{name} set the {what} of {user.login}, who now {why}. {cure}"


def field_set_by_a_delegate(
    db: Connection, user: User, naming_fields: Collection[str], catalogue: Catalogue, now: float
) -> str | None:
    """Return a field that names the account, and that was set by someone with limits or who is gone."""
    for field, holder_id in user.manual.fields_by:
        if field in naming_fields:
            holders = [resolved(found, catalogue, now) for found in users.by_ids(db, [holder_id])]
            if not any(is_unlimited(holder.access, catalogue) for holder in holders):
                return field
    return None
