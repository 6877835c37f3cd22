"""Where history starts in a store that has been trimmed, and what is kept of each user's earlier story."""

import msgspec
from msgspec import Struct
from sqlalchemy import Connection

from syncd_store import state

_NAME = "history start"


class HistoryStart(Struct, frozen=True):
    """Questions about `at` and later have whole answers. The runs and records up to these ids are gone."""

    at: float
    run_id: int
    audit_id: int
    is_finished: bool = True  # false while older rows, which no question sees, have yet to be deleted
    # When the misdated runs before the start count from, since the runs that showed it are gone. By id.
    corrected_times: dict[int, float] = {}


class MadeByHand(Struct, frozen=True, omit_defaults=True):
    """Who made a grant, deny, pin or disabling that a user had when history starts, and when."""

    kind: str
    by: str
    group: str | None = None
    rank: int | None = None
    run_id: int = 0
    at: float = 0


class Origins(Struct, frozen=True, omit_defaults=True):
    """What a user's dropped versions told about the one that is kept, in whose record it is the `after`."""

    at: float  # where history started when this was written
    run_id: int
    member_since: dict[str, float] = {}  # by group
    by_hand: tuple[MadeByHand, ...] = ()
    # When the last deny of each group ran out, in case a fast clock made it end early and then trimmed it.
    denies_ran_out: dict[str, float] = {}


def load(db: Connection) -> HistoryStart | None:
    """Return where history starts, or None if it has never been trimmed."""
    return state.load(db, _NAME, HistoryStart)


def save(db: Connection, start: HistoryStart) -> None:
    state.save(db, _NAME, start)


def last_dropped_run(db: Connection) -> int:
    """Return the id of the last run before history starts, or 0 if it has never been trimmed."""
    start = load(db)
    return start.run_id if start else 0


def decode_origins(document: str | None) -> Origins | None:
    return msgspec.json.decode(document, type=Origins) if document else None
