"""Asking the daemon that leads a source to sync it now. Servers and daemons share only the store."""

from msgspec import Struct
from sqlalchemy import Connection

from syncd_store import state
from syncd_store.db import locks

_PREFIX = "sync request "


class SyncRequest(Struct, frozen=True):
    at: float
    by: str


def lead_lock_name(source: str) -> str:
    return f"lead {source}"


def has_leader(db: Connection, source: str) -> bool:
    """Whether a daemon leads the source. Call it outside a transaction."""
    with locks.lock(db, lead_lock_name(source), wait=False) as free:
        return not free


def ask(db: Connection, source: str, request: SyncRequest) -> None:
    state.save(db, _PREFIX + source, request)


def waiting(db: Connection, source: str) -> SyncRequest | None:
    return state.load(db, _PREFIX + source, SyncRequest)


def finish(db: Connection, source: str, request: SyncRequest) -> None:
    """Remove a request that was served. A later one stays: the read may have begun before its edit."""
    if waiting(db, source) == request:
        state.save(db, _PREFIX + source, None)
