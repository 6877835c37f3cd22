"""Who once had a login that the store no longer holds, known only by its hash.

A target may still have an account of that name, and it must not go to the login's next holder. The
hashes of their other dropped names go with it, so that `user erase` can still tell a mention of them.
"""

import hashlib
import re
from collections.abc import Collection

from sqlalchemy import BigInteger, ColumnElement, cast

from syncd_store.db import tables
from syncd_store.db.bulk import to_json
from syncd_store.model.names import fold_name
from syncd_store.model.user import User

KIND = "former login"  # of the audit record, which is from before history starts and so is never listed
NOBODY = 0  # the holder, once they have been erased

_audit = tables.audit.c
HOLDER: ColumnElement[int] = cast(_audit.subject, BigInteger)


def key_of(login: str) -> str:
    return "sha256:" + hashlib.sha256(fold_name(login).encode()).hexdigest()


def of_user(user_id: int) -> ColumnElement[bool]:
    return (_audit.kind == KIND) & (_audit.subject == str(user_id))


def key_of_name(text: str) -> str:
    """Return the hash of a name or field, without any signs at its ends, such as a phone number's plus."""
    return key_of(re.sub(r"^\W+|\W+$", "", text))


def names_of(user: User) -> set[str]:
    """Return what, besides the login, may stand for a user in another's record."""
    fields = user.attributes
    first, last = fields.get("first_name"), fields.get("last_name")
    full_names = [f"{first} {last}", f"{last}, {first}"] if first and last else []
    return {user.dn, *full_names, *(value for field, value in fields.items() if field != "manager")} - {""}


def record_columns(login: str, user_id: int, other_names: Collection[str]) -> dict[str, object]:
    """Return the values that turn a user's audit record into a note of this login."""
    emptied = dict.fromkeys(("user_id", "version_before", "version_after", "after"))
    note = {"kind": KIND, "subject": str(user_id), "subject_key": key_of(login)}
    hashes = to_json(sorted(map(key_of_name, other_names))) if other_names else None
    return {**emptied, **note, "before": hashes, "action": "", "cause": "", "group_keys": ""}
