"""Failed sign-ins, counted in the store so that every server applies the same limits."""

import hashlib
from collections.abc import Mapping

from sqlalchemy import Connection, func, select

from store import tables

_failures = tables.sign_in_failures


def admit(db: Connection, limits: Mapping[str, int], window: float, now: float) -> str | None:
    """Count an attempt as failed under each name, unless one is at its limit. Returns the attempt's mark.

    Counting comes before the password is checked, or many guesses at once would all get through.
    """
    db.execute(_failures.delete().where(_failures.c.at <= now - window))
    for name, limit in limits.items():
        if (db.scalar(select(func.count()).where(_failures.c.key == _key(name))) or 0) >= limit:
            return None
    mark = _key(f"{now} {sorted(limits)}")
    db.execute(_failures.insert(), [{"key": _key(name), "at": now, "mark": mark} for name in limits])
    return mark


def forgive(db: Connection, mark: str, name: str | None = None) -> None:
    """Take back one attempt, and every failure under `name`."""
    db.execute(
        _failures.delete().where((_failures.c.mark == mark) | (_failures.c.key == (name and _key(name))))
    )


def _key(name: str) -> str:
    # People type their password where the login goes.
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:32]
