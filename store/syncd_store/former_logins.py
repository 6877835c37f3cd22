"""Who once had a login that the store no longer holds, known only by its hash.

A target may still have an account of that name, and it must not go to the login's next holder.
"""

import hashlib

from sqlalchemy import BigInteger, ColumnElement, cast

from syncd_store.db import tables
from syncd_store.model.names import fold_name

KIND = "former login"  # of the audit record, which is from before history starts and so is never listed

_audit = tables.audit.c
HOLDER: ColumnElement[int] = cast(_audit.subject, BigInteger)


def key_of(login: str) -> str:
    return "sha256:" + hashlib.sha256(fold_name(login).encode()).hexdigest()


def record_columns(login: str, user_id: int) -> dict[str, object]:
    """Return the values that turn a user's audit record into a note of this login."""
    emptied = dict.fromkeys(("user_id", "version_before", "version_after", "before", "after"))
    note = {"kind": KIND, "subject": str(user_id), "subject_key": key_of(login)}
    return {**emptied, **note, "action": "", "cause": "", "group_keys": ""}
