"""Who else can use a local user's account: whoever set its password, or a field that names it at a target.

An application sends a link for a new password to the account's address, and single sign-on finds an account
by its name. So choosing either is as good as knowing the password.
"""

from collections.abc import Collection

from syncd_store.model.user import User


def holders_of(user: User, naming_fields: Collection[str]) -> dict[str, int]:
    """Return the id of each such administrator, by "password" or by the name of the field."""
    if user.source:
        return {}
    holders = {"password": user.manual.password_by} if user.manual.password_by else {}
    return holders | {field: id_ for field, id_ in user.manual.fields_by if field in naming_fields}
