"""What the store remembers about each source."""

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd_store import state
from syncd_store.model import clock

_PREFIX = "source "


class Pause(Struct, frozen=True):
    since: float
    by: str
    reason: str


class SourceState(Struct, frozen=True, kw_only=True):
    kind: str = ""  # empty until the first good read
    server: str = ""
    attributes: tuple[str, ...] = ()  # those that the mirror has
    read_with: str = ""  # a fingerprint of the settings and attributes that the mirror was read with
    evaluated_with: str = ""  # a fingerprint of the rules that its users last went through
    evaluated_at: float = 0  # the latest time as of which any of them did
    doubts: str = ""  # a fingerprint of the doubts that they last went through; empty if there were none
    doubts_run: int = 0  # the newest run at that time
    read_for_groups: str = ""  # a fingerprint of the groups that the rules named at the last read
    # DNs in its domain that other sources' restricting groups list: now, and at its last read.
    to_fetch: tuple[str, ...] = ()
    listed_elsewhere: tuple[str, ...] = ()
    managed_ous: tuple[str, ...] = ()  # whose groups the last read left out
    read_at: float | None = None
    full_at: float | None = None
    swept_at: float | None = None
    cursor: str = ""
    references: int = 0
    other_members: int = 0  # member values that name neither a user nor a group
    non_users: tuple[str, ...] = ()  # the keys of the contacts and computers in the rules' groups
    # The memberUid values that fit several users, with their ids. None until they have been looked for.
    shared_names: dict[str, tuple[str, ...]] | None = None
    paused: Pause | None = None
    stale: bool = False  # the mirror may hold a mistake that was undone, so it must be read again before use
    retired: bool = False  # it has left the settings, and its users were made leavers
    groups_remembered: bool = False  # it has left the settings, and its groups are among the facts
    error: str = ""
    failing_since: float | None = None

    def is_ahead(self, now: float) -> bool:
        """Tell whether users were evaluated as of a time that has not come, so that all must be again."""
        return clock.is_ahead(self.evaluated_at or self.read_at, now)  # 0.2.0 kept only the latter

    def evaluated_as_of(self, now: float) -> float:
        """Return `evaluated_at` as a plan leaves it. Small steps back add up, until they count."""
        return now if self.is_ahead(now) else max(self.evaluated_at, now)


def load_states(db: Connection) -> dict[str, SourceState]:
    return state.load_all(db, _PREFIX, SourceState)


def load_state(db: Connection, name: str) -> SourceState:
    return state.load(db, _PREFIX + name, SourceState) or SourceState()


def save_state(db: Connection, name: str, value: SourceState | None) -> None:
    state.save(db, _PREFIX + name, value)


def pauses(db: Connection) -> dict[str, Pause]:
    return {name: source.paused for name, source in load_states(db).items() if source.paused}


def set_pause(db: Connection, name: str, pause: Pause | None) -> None:
    save_state(db, name, replace(load_state(db, name), paused=pause, stale=True, evaluated_with=""))


def mark_for_evaluation(db: Connection, name: str) -> None:
    save_state(db, name, replace(load_state(db, name), evaluated_with=""))
