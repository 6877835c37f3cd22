"""Answering many access checks quickly, from a cache that is dropped whenever the store changes."""

import math
import time
from contextlib import suppress

from store import runs, state, users
from store.catalogue import Catalogue
from store.database import Store
from store.errors import Invalid, StoreError
from store.resolver import Decision, decide, next_expiry, resolved
from store.user import User

_MOST_CACHED = 200_000


class _Snapshot:
    """What has been read of the store as one run left it."""

    def __init__(self, run_id: int, catalogue: Catalogue) -> None:
        self.run_id, self.catalogue = run_id, catalogue
        self.users: dict[str, User | None] = {}
        self.decisions: dict[tuple[str, str, str, str], tuple[Decision, float]] = {}  # each with its end


class Reader:
    """Safe across threads. An answer is at most `max_staleness` seconds behind; expiries are on time."""

    def __init__(self, store: Store, max_staleness: float) -> None:
        self._store, self._max_staleness = store, max_staleness
        # Replaced whole, so a thread that loses a race leaves an older pair that expires sooner.
        self._current: tuple[float, _Snapshot | None] = (-math.inf, None)
        self._file = self._file_now()

    def checked_store(self) -> Store:
        """SQLite would go on answering from a file that has been removed or replaced."""
        if self._file_now() != self._file:
            raise StoreError(f"the store {self._store.name} has been removed or replaced: open it again")
        return self._store

    def _file_now(self) -> int | None:
        with suppress(OSError):
            return self._store.path.stat().st_ino if self._store.path else None
        return None

    def decide(self, login: str, level: str, application: str, resource: str) -> Decision:
        question = (login, level, application, resource)
        expires, snapshot = self._current
        if snapshot is None or time.monotonic() >= expires:
            snapshot = self._refresh()
        now = time.time()
        if (known := snapshot.decisions.get(question)) and now < known[1]:
            return known[0]

        if level not in ("read", "update"):
            raise Invalid(f"the level is 'read' or 'update', not {level!r}")
        snapshot = snapshot if login in snapshot.users else self._refresh(login)
        user = snapshot.users[login]
        decision = decide(user, snapshot.catalogue, now, level, application, resource)
        snapshot.decisions[question] = decision, (user and next_expiry(user.manual, now)) or math.inf
        return decision

    def user(self, login: str) -> tuple[User | None, Catalogue]:
        """Read afresh."""
        with self.checked_store().reading() as db:
            user, catalogue = users.find(db, login), state.catalogue(db)
        return user and resolved(user, catalogue, time.time()), catalogue

    def _refresh(self, login: str | None = None) -> _Snapshot:
        """Every change of access is a run, so the newest run's id says whether the cache still holds."""
        asked_at, snapshot = time.monotonic(), self._current[1]
        with self.checked_store().reading() as db:
            run_id = runs.last_id(db)
            if snapshot is None or snapshot.run_id != run_id or len(snapshot.decisions) > _MOST_CACHED:
                snapshot = _Snapshot(run_id, state.catalogue(db))
            if login is not None:
                snapshot.users[login] = users.find(db, login)
        self._current = asked_at + self._max_staleness, snapshot
        return snapshot
