"""Limiting how many runs one user's refused edits can leave.

Take a limit of 30 in 15 minutes. Ann's first 30 refusals are audited. In place of the next, one record says
that throttling began, and for 15 minutes her refusals leave nothing in the store. An edit is always judged
first, so one that is allowed goes through at any time. The counts are kept beside those of failed sign-ins,
where every server sees them.
"""

import math
import time

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd_store import ledger, runs
from syncd_store.auth import throttle
from syncd_store.model.names import fold_name
from syncd_store.output.records import timestamp
from syncd_store.runs import Run


class RefusalLimit(Struct, frozen=True):
    most: int
    window: float  # seconds


class TooManyRefusals(Exception):
    """An edit was refused while its actor was throttled. Nothing was changed."""

    def __init__(self, login: str, cause: str, retry_after: float) -> None:
        super().__init__(
            f"this was refused, like too many of {login}'s edits lately, so no reason is given until "
            f"{timestamp(time.time() + retry_after)}. Edits that are allowed still work"
        )
        self.login = login
        self.cause = cause  # for the log alone, as it may tell what the actor may not see
        self.retry_after = math.ceil(retry_after)


def raise_if_throttled(db: Connection, limit: RefusalLimit | None, refused: Run) -> None:
    if limit is None:
        return
    if wait := throttle.locked_for(db, {_throttled(refused.actor): 1}, limit.window, refused.at):
        raise TooManyRefusals(refused.actor, refused.note, wait)


def count(db: Connection, limit: RefusalLimit | None, refused: Run) -> TooManyRefusals | None:
    """Count a refusal, and return None if its run is to be recorded.

    If throttling begins with this refusal, audit that, and return the error to raise after the commit.
    If it had begun already, raise at once.
    """
    if limit is None:
        return None
    raise_if_throttled(db, limit, refused)
    login, now = refused.actor, refused.at
    if throttle.failures(db, _refusals(login), limit.window, now) < limit.most:
        throttle.add_failure(db, _refusals(login), limit.window, now)
        return None
    throttle.add_failure(db, _throttled(login), limit.window, now)
    cause = (
        f"throttling began: over {limit.most} of {login}'s edits were refused, "
        f"so further refusals are only in the web server's log until {timestamp(now + limit.window)}"
    )
    ledger.note(db, runs.add(db, replace(refused, note=cause)), "user", login, "refuse", cause)
    return TooManyRefusals(login, refused.note, limit.window)


def counted_as(login: str) -> tuple[str, str]:
    """Return the names under which the refusals of this actor are counted."""
    return _refusals(login), _throttled(login)


def _refusals(login: str) -> str:
    return f"refusals {fold_name(login)}"


def _throttled(login: str) -> str:
    return f"throttled {fold_name(login)}"
