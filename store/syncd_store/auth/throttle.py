"""Failed sign-ins, counted in the store so that every server applies the same limits.

An attempt takes its place in the count before its password is checked, or many guesses at once would all
get through. It is pending until then, so that others can wait for its outcome rather than be refused.
"""

import hashlib
import secrets
from collections.abc import Mapping

from sqlalchemy import ColumnElement, Connection, func, select

from syncd_store.db import tables
from syncd_store.model import clock
from syncd_store.model.names import fold_name

_failures = tables.sign_in_failures
_FAILED = ""  # the mark of an attempt that is no longer pending
_ABANDONED_AFTER = 60  # seconds; its server must have died, so it counts as failed


def account(login: str) -> str:
    """Return the name under which a login's failures are counted."""
    return f"account {fold_name(login)}"


def locked_for(db: Connection, limits: Mapping[str, int], window: float, now: float) -> float:
    """Return the seconds until each name is below its limit of failures."""
    newest_first = select(_failures.c.at).where(_is_recent(window, now), _has_failed(now))
    newest_first = newest_first.order_by(_failures.c.at.desc()).limit(1)
    times: list[float | None] = [
        db.scalar(newest_first.where(_failures.c.key == _key(name)).offset(limit - 1))
        for name, limit in limits.items()
    ]
    return max([0.0, *(at + window - now for at in times if at is not None)])


def has_room(db: Connection, limits: Mapping[str, int], window: float, now: float) -> bool:
    """Whether the limits would allow one more attempt, were all the pending ones to fail."""
    recent = select(_failures.c.at).where(_is_recent(window, now)).limit(1)
    return all(
        db.scalar(recent.where(_failures.c.key == _key(name)).offset(limit - 1)) is None
        for name, limit in limits.items()
    )


def admit(db: Connection, limits: Mapping[str, int], window: float, now: float) -> str | None:
    """Count a pending attempt under each name, if there is room. Returns the attempt's mark."""
    db.execute(_failures.delete().where(~_is_recent(window, now)))
    if not has_room(db, limits, window, now):
        return None
    mark = secrets.token_hex(16)
    db.execute(_failures.insert(), [{"key": _key(name), "at": now, "mark": mark} for name in limits])
    return mark


def fail(db: Connection, mark: str) -> None:
    db.execute(_failures.update().where(_failures.c.mark == mark).values(mark=_FAILED))


def add_failure(db: Connection, name: str, window: float, now: float) -> None:
    """Count a failure whose outcome is known already, so that it is never pending."""
    db.execute(_failures.delete().where(_failures.c.key == _key(name), ~_is_recent(window, now)))
    db.execute(_failures.insert().values(key=_key(name), at=now, mark=_FAILED))


def forgive(db: Connection, mark: str, name: str) -> None:
    """Remove one attempt from the count, and every failure under `name`."""
    earlier = (_failures.c.key == _key(name)) & (_failures.c.mark == _FAILED)
    db.execute(_failures.delete().where((_failures.c.mark == mark) | earlier))


def failures(db: Connection, name: str, window: float, now: float) -> int:
    recent = (_failures.c.key == _key(name)) & _is_recent(window, now)
    return db.scalar(select(func.count()).where(recent, _has_failed(now))) or 0


def clear(db: Connection, name: str) -> None:
    db.execute(_failures.delete().where(_failures.c.key == _key(name)))


def _is_recent(window: float, now: float) -> ColumnElement[bool]:
    """An attempt that a fast clock dated must not lock anyone out until that time comes."""
    return (_failures.c.at > now - window) & (_failures.c.at <= clock.horizon(now))


def _has_failed(now: float) -> ColumnElement[bool]:
    return (_failures.c.mark == _FAILED) | (_failures.c.at < now - _ABANDONED_AFTER)


def _key(name: str) -> str:
    # Hashed, because people sometimes type their password as the login.
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:32]
