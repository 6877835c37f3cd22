"""Answering many access checks quickly, from a cache that is dropped whenever the store changes."""

import math
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from msgspec import Struct
from sqlalchemy import Connection, bindparam, select

from syncd_store import state, users
from syncd_store.db import tables
from syncd_store.db.database import Store, reading
from syncd_store.db.instant_reads import InstantQuery
from syncd_store.errors import Invalid, StoreError
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import Decision, decide, next_expiry
from syncd_store.model.user import User

_MOST_CACHED = 200_000
# A run's id and time. A backup that is restored into a new database can give out the same id again.
_RunMark = tuple[object, ...]
# Each token's hash, with the logins that its holder asks about. None is for logins that need no token.
_Asked = Collection[tuple[str | None, Collection[str]]]

_tokens = tables.tokens.c
_runs = tables.runs.c
_NEWEST_RUN = select(_runs.id, _runs.at).order_by(_runs.id.desc()).limit(1)
_VALID_TOKENS = select(
    _tokens.hash,
    _tokens.user_id,
    *(_NEWEST_RUN.with_only_columns(column).scalar_subquery() for column in (_runs.id, _runs.at)),
).where(_tokens.kind == "access", _tokens.expires_at > bindparam("now", 0.0))
_HOLDERS = _VALID_TOKENS.where(_tokens.hash.in_(bindparam("hashes")))
_HOLDER = _VALID_TOKENS.add_columns(_tokens.expires_at).where(_tokens.hash == bindparam("hash", ""))


class View(Struct, frozen=True):
    """A snapshot of the store. Users are as last written."""

    catalogue: Catalogue
    holders: dict[str, User]  # by the hash of each valid access token
    users: dict[str, User | None]  # by login, as it was asked for


class _Snapshot:
    """What has been read of the store as one run left it."""

    def __init__(self, run: _RunMark, catalogue: Catalogue) -> None:
        self.run, self.catalogue = run, catalogue
        self.users: dict[str, User | None] = {}
        self.holders: dict[int, User] = {}
        self.decisions: dict[tuple[str, str, str, str], tuple[Decision, float]] = {}  # each with its expiry


class CheckCache:
    """Safe across threads. An answer is at most `max_staleness` seconds behind; expiries are on time."""

    def __init__(self, store: Store, max_staleness: float) -> None:
        self._store, self._max_staleness = store, max_staleness
        # Replaced whole, so a thread that loses a race leaves an older pair that expires sooner.
        self._current: tuple[float, _Snapshot | None] = (-math.inf, None)
        self._file = self._file_now()
        self._token_rows: dict[str, tuple[Any, ...]] = {}  # of `_HOLDER`, as of `_version`
        self._version: object = None
        self._looked = False

    def checked_store(self) -> Store:
        """SQLite would go on answering from a file that has been removed or replaced."""
        if self._file_now() != self._file:
            raise StoreError(f"the store {self._store.name} has been removed or replaced: open it again")
        return self._store

    def _file_now(self) -> int | None:
        try:
            return self._store.path.stat().st_ino if self._store.path else None
        except OSError:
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
        snapshot.decisions[question] = decision, (user and next_expiry(user, now)) or math.inf
        return decision

    def view(self, asked: _Asked) -> View | None:
        """For each token's hash, its holder and the users with those logins; None if nobody may ask.

        Never stale, and one statement when the cache has them all.
        """
        hashes, snapshot = list({token for token, _ in asked if token}), self._current[1]
        needs_token = all(token for token, _ in asked)
        with self.checked_store().connect() as db:
            run, holders = _holders(db, hashes, needs_token)
            if needs_token and not holders:
                return None
            if snapshot and snapshot.run == run and (view := _cached(snapshot, holders, asked)):
                return view
            db.rollback()
            with reading(db):
                run, holders = _holders(db, hashes, needs_token)
                if snapshot is None or snapshot.run != run or len(snapshot.users) > _MOST_CACHED:
                    snapshot = _Snapshot(run, state.catalogue(db))
                if ids := {id_ for id_ in holders.values() if id_ not in snapshot.holders}:
                    snapshot.holders |= {user.id: user for user in users.by_ids(db, ids)}
                logins = {login for login in _logins(holders, asked) if login not in snapshot.users}
                found = {
                    fold_name(u.login): u for u in users.by_logins(db, [*filter(users.storable, logins)])
                }
                snapshot.users |= {login: found.get(fold_name(login)) for login in logins}
        if needs_token and not holders:
            return None
        self._current = -math.inf, snapshot
        return _cached(snapshot, {h: id_ for h, id_ in holders.items() if id_ in snapshot.holders}, asked)

    def view_at_once(self, token: str | None, logins: Collection[str]) -> View | None:
        """The same as `view`, if that needs no waiting: on SQLite, with a valid token and a warm cache."""
        if (snapshot := self._current[1]) is None:
            return None
        if token is None:
            self.checked_store()
            run, holders = self._instant[1].row(), {}
        elif row := self._token_row(token):
            run, holders = row[2:4], {token: row[1]}
        else:
            return None
        return _cached(snapshot, holders, [(token, logins)]) if run == snapshot.run else None

    @contextmanager
    def one_look(self) -> Iterator[None]:
        """Within it, `view_at_once` sees all that was committed before it began, and need not ask again.

        For requests that have all arrived by then, and for the one thread that calls `view_at_once`.
        """
        version = self._instant[0].version() if self._file_now() == self._file else None
        if version != self._version or len(self._token_rows) > _MOST_CACHED:
            self._version, self._token_rows = version, {}
        self._looked = version is not None
        try:
            yield
        finally:
            self._looked = False

    def _token_row(self, token: str) -> tuple[Any, ...] | None:
        now = time.time()
        if self._looked and (known := self._token_rows.get(token)) and now < known[4]:
            return known
        self.checked_store()
        row = self._instant[0].row(hash=token, now=now)
        if row and self._looked:
            self._token_rows[token] = row
        return row

    @cached_property
    def _instant(self) -> tuple[InstantQuery, InstantQuery]:
        return InstantQuery(self._store, _HOLDER), InstantQuery(self._store, _NEWEST_RUN)

    def _refresh(self, login: str | None = None) -> _Snapshot:
        """Every change of access is a run, so the newest run says whether the cache is still valid."""
        asked_at, snapshot = time.monotonic(), self._current[1]
        with self.checked_store().reading() as db:
            run = tuple(db.execute(_NEWEST_RUN).first() or ())
            if snapshot is None or snapshot.run != run or len(snapshot.decisions) > _MOST_CACHED:
                snapshot = _Snapshot(run, state.catalogue(db))
            if login is not None:
                snapshot.users[login] = users.find(db, login)
        self._current = asked_at + self._max_staleness, snapshot
        return snapshot


def _holders(db: Connection, hashes: list[str], needs_token: bool) -> tuple[_RunMark, dict[str, int]]:
    """The newest run, and each valid token's user."""
    if hashes and (rows := db.execute(_HOLDERS, {"hashes": hashes, "now": time.time()}).all()):
        return tuple(rows[0][2:]), {token: user_id for token, user_id, _, _ in rows}
    return () if needs_token else tuple(db.execute(_NEWEST_RUN).first() or ()), {}


def _logins(holders: dict[str, int], asked: _Asked) -> list[str]:
    return [login for token, logins in asked if not token or token in holders for login in logins]


def _cached(snapshot: _Snapshot, holders: dict[str, int], asked: _Asked) -> View | None:
    try:
        return View(
            snapshot.catalogue,
            {token: snapshot.holders[user_id] for token, user_id in holders.items()},
            {login: snapshot.users[login] for login in _logins(holders, asked)},
        )
    except KeyError:
        return None
