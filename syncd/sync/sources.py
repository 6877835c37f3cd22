"""What the store remembers about each source."""

from msgspec import Struct
from sqlalchemy import Connection

from store import state

_PREFIX = "source "


class SourceState(Struct, frozen=True, kw_only=True):
    kind: str = ""  # empty until the first good read
    server: str = ""
    attributes: tuple[str, ...] = ()  # those that the mirror has
    read_with: str = ""  # a fingerprint of the settings and attributes that the mirror was read with
    evaluated_with: str = ""  # a fingerprint of the rules that its users last went through
    read_at: float | None = None
    full_at: float | None = None
    references: int = 0
    other_members: int = 0  # member values that name neither a user nor a group
    error: str = ""
    failing_since: float | None = None


def load_states(db: Connection) -> dict[str, SourceState]:
    return state.load_all(db, _PREFIX, SourceState)


def load_state(db: Connection, name: str) -> SourceState:
    return state.load(db, _PREFIX + name, SourceState) or SourceState()


def save_state(db: Connection, name: str, value: SourceState) -> None:
    state.save(db, _PREFIX + name, value)
