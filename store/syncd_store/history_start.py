"""Where history starts in a store that has been trimmed."""

from msgspec import Struct
from sqlalchemy import Connection

from syncd_store import state

_NAME = "history start"


class HistoryStart(Struct, frozen=True):
    """Questions about `at` and later have whole answers. The runs and records up to these ids are gone."""

    at: float
    run_id: int
    audit_id: int


def load(db: Connection) -> HistoryStart | None:
    """Return where history starts, or None if it has never been trimmed."""
    return state.load(db, _NAME, HistoryStart)


def save(db: Connection, start: HistoryStart) -> None:
    state.save(db, _NAME, start)
