"""What each daemon says that it is doing for a source. A lock, and no heartbeat, shows that it is alive."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager

from msgspec import Struct
from sqlalchemy import Connection

from syncd_store import state
from syncd_store.db import locks
from syncd_store.db.database import reading, writing

PREFIX = "daemon "
WEBHOOK_PREFIX = "webhook "  # of the events that a daemon has yet to send
TARGET_PREFIX = "target "  # before a target's name, where a report or an event has a source's
LEADING, STANDING_BY, BACKING_OFF, STOPPED = "leading", "standing by", "backing off", "stopped"


class Report(Struct, frozen=True, kw_only=True):
    source: str
    host: str
    pid: int
    state: str
    since: float
    retry_at: float | None = None
    password_refused: bool = False
    settings: str = ""  # a fingerprint of those that it runs with
    rules_read_at: float = 0.0  # of the last sync that it knew of; a later one came after its end


@contextmanager
def seat(db: Connection, source: str) -> Iterator[str]:
    """Take the source's first free seat and yield its name, which is that of a lock and of a report.

    Seats are used again, so that restarts leave nothing behind.
    """
    for number in itertools.count(1):
        with locks.lock(db, name := f"{PREFIX}{number} {source}", wait=False) as ours:
            if ours:
                yield name
                return


def save(db: Connection, seat: str, report: Report | None) -> None:
    with writing(db, exclusive=False):  # only the seat's holder writes it
        state.save(db, seat, report)


def reports(db: Connection) -> list[tuple[Report, bool]]:
    """Return each daemon's report, with whether that daemon is still connected."""
    found = sorted(state.load_all(db, PREFIX, Report).items())
    return [(report, locks.is_held(db, PREFIX + name)) for name, report in found]


def forget_the_gone(db: Connection, own_seat: str, source: str) -> None:
    with reading(db):
        seats = {
            PREFIX + name for name, r in state.load_all(db, PREFIX, Report).items() if r.source == source
        }
    for name in seats - {own_seat}:
        with locks.lock(db, name, wait=False) as gone:
            if gone:
                save(db, name, None)
