"""Telling the audit records that change access from those that do not.

A kind of record that is not named here counts as a change, so that an auditor never misses a new one.
"""

from typing import Any

import msgspec

from syncd_store.deliveries import DELIVERY
from syncd_store.model.user import Change, User

# A record of a user that has no version is a refused edit, a password or a sign-out. What an approval or a
# source's retirement does to users has records of its own. A rank's definition is only its name.
_KINDS_THAT_CHANGE_NONE = frozenset({"user", "source", "target", "rank", "field"})
# An update is not among them, as it may reactivate the account.
_DELIVERIES_THAT_CHANGE_NONE = frozenset(
    {"create group", "rename group", "release", "refused", "refused detail"}
)


def changes_users_access(change: Change) -> bool:
    """Say whether a user's status, rank or groups differ, or when a grant or deny that counts ends.

    A grant that is made to last longer alters no group today, but an auditor must see it.
    """
    return _access(change.before) != _access(change.after)


def note_changes_access(kind: str, action: str, before: str | None, after: str | None) -> bool:
    """Judge a record that gives no user a new version. `before` and `after` are its JSON documents."""
    if kind == DELIVERY:
        return action not in _DELIVERIES_THAT_CHANGE_NONE
    if kind in ("group", "role", "rule") and action == "update" and before and after:
        return _without_description(before) != _without_description(after)
    return kind not in _KINDS_THAT_CHANGE_NONE


def _access(user: User | None) -> tuple[object, ...] | None:
    if user is None or not user.active:
        return None
    access, manual = user.access, user.manual
    only_by_hand = set(access.groups) - set(user.ruling.grants)
    refused = {refusal.group for refusal in access.refused}
    ends = {(each.group, each.until) for each in manual.grants if each.until and each.group in only_by_hand}
    returns = {(each.group, each.until) for each in manual.denies if each.until and each.group in refused}
    return access.rank, set(access.groups), ends, returns, manual.until


def _without_description(document: str) -> dict[str, Any]:
    definition: dict[str, Any] = msgspec.json.decode(document)
    definition.pop("description", None)
    return definition
