"""Answering many access checks quickly, from a cache that is dropped whenever the store changes.

Every change of access adds a run. Say that run 41 is the newest, and someone asks about ada. Her row and the
decision are kept in a `Snapshot` of run 41, and later questions cost only a look at the newest run. When that
look finds run 42, the snapshot is replaced by an empty one. Tokens come and go without a run, so they are
never kept: the same statement that finds the newest run finds their holders. It reads the store's revision
too, so that nothing is answered from the cache once a newer syncd has migrated the store.
"""

import asyncio
import math
import time
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from sqlalchemy import (
    JSON,
    ColumnElement,
    Connection,
    Float,
    Select,
    String,
    and_,
    any_,
    bindparam,
    cast,
    func,
    literal_column,
    select,
)

from syncd_store import state, users
from syncd_store.admin.caller import Caller, Operation
from syncd_store.db import migrate, tables
from syncd_store.db.bulk import to_json
from syncd_store.db.database import Store
from syncd_store.db.loop_query import LoopQuery
from syncd_store.errors import Invalid, StoreError
from syncd_store.model import clock
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import Decision, decide, next_expiry, resolved
from syncd_store.model.user import User

_MOST_CACHED = 200_000
_LONGEST_KEPT = 200  # characters of an application and a resource, which any caller can make up
# A run's id and time. A backup that is restored into a new database can give out the same id again.
_RunMark = tuple[object, ...]

_tokens = tables.tokens.c
_runs = tables.runs.c
_NEWEST_RUN = select(_runs.id, _runs.at).order_by(_runs.id.desc()).limit(1)


def _tokens_and_run(store: Store) -> Select[Any]:
    """Build the statement for the newest run, with a row for each valid token, or with one row if none is.

    Its `hashes` are a JSON list, so that the text of the statement is the same for any number of them.
    """
    hashes = bindparam("hashes", None, String)
    is_asked: ColumnElement[bool]
    if store.path:
        is_asked = _tokens.hash.in_(select(func.json_each(hashes).table_valued("value")))
    else:
        # As an array, since PostgreSQL would join a subquery to the whole table.
        each = select(func.json_array_elements_text(cast(hashes, JSON))).scalar_subquery()
        is_asked = _tokens.hash == any_(func.array(each))
    is_valid = and_(
        is_asked,
        _tokens.kind == "access",
        _tokens.expires_at > bindparam("now", None, Float),
        _tokens.issued_at - clock.SLACK <= bindparam("now", None, Float),  # as in auth/tokens.py
    )
    run = (_NEWEST_RUN.with_only_columns(column).scalar_subquery() for column in (_runs.id, _runs.at))
    one_row = select(literal_column("1")).subquery()
    revision = literal_column(f"(SELECT version_num FROM {migrate.VERSION_TABLE})", String)
    columns = select(_tokens.hash, _tokens.user_id, *run, revision)
    return columns.select_from(one_row.outerjoin(tables.tokens, is_valid))


class Wanted(NamedTuple):
    """What one request needs from the store."""

    token: str | None  # the hash of its access token, or None if a proxy vouches for it
    logins: Collection[str]  # the users that it asks about, who are read only if the token is valid


class _KeptCaller(Caller, frozen=True, dict=True):
    """A caller who works out each right only once."""

    @cached_property
    def _rights(self) -> dict[Operation, bool]:
        return {}

    def may(self, operation: Operation) -> bool:
        if operation not in self._rights:
            self._rights[operation] = super().may(operation)
        return self._rights[operation]


class Snapshot:
    """The users who have been read as one run left them, and the answers worked out from them.

    An answer is kept with the time when it was worked out, as the clock can be set back, and with the time of
    its user's next expiry. It holds between the two.
    """

    def __init__(self, run: _RunMark, catalogue: Catalogue) -> None:
        self.run, self.catalogue = run, catalogue
        self.users: dict[str, User | None] = {}  # by login, as it was asked for
        self.logins: dict[int, str] = {}  # of the holders of tokens, by id
        self._callers: dict[str, tuple[Caller, float, float]] = {}
        self._decisions: dict[tuple[str, str, str, str], tuple[Decision, float, float]] = {}

    def caller(self, login: str) -> Caller | None:
        """Return a user who has been read as they are now, active or not, or None if there is none."""
        now = time.time()
        if kept := self._callers.get(login):
            caller, since, until = kept
            if since <= now < until:
                return caller
        user = self.users[login]
        if user is None:
            return None
        caller = _KeptCaller(resolved(user, self.catalogue, now), self.catalogue)
        self._callers[login] = caller, now, _holds_until(user, now)
        return caller

    def decide(self, login: str, level: str, application: str, resource: str, now: float) -> Decision:
        """Decide for a user who has been read."""
        question = login, level, application, resource
        if kept := self._decisions.get(question):
            decision, since, until = kept
            if since <= now < until:
                return decision
        user = self.users[login]
        decision = decide(user, self.catalogue, now, level, application, resource)
        if len(self._decisions) > _MOST_CACHED:
            self._decisions = {}
        if len(application) + len(resource) <= _LONGEST_KEPT:
            self._decisions[question] = decision, now, _holds_until(user, now)
        return decision


def _holds_until(user: User | None, now: float) -> float:
    expiry = next_expiry(user, now) if user else None
    return math.inf if expiry is None else expiry


class View(NamedTuple):
    """The store at one moment. Its snapshot has each holder, and each user who was wanted."""

    snapshot: Snapshot
    holders: dict[str, int]  # the user's id, by the hash of each valid access token

    def holder(self, token: str) -> Caller | None:
        """Return the holder of the token with this hash, active or not, or None if it is not valid."""
        if token not in self.holders or self.holders[token] not in self.snapshot.logins:
            return None
        return self.snapshot.caller(self.snapshot.logins[self.holders[token]])


class CheckCache:
    """The cache of one store. It is safe across threads, and expiries are always on time."""

    def __init__(self, store: Store, max_staleness: float) -> None:
        self._store, self._max_staleness = store, max_staleness
        # When `decide` must next look at the store, and the snapshot. The pair is replaced whole, so a thread
        # that loses a race leaves an older pair that expires sooner.
        self._current: tuple[float, Snapshot | None] = (-math.inf, None)
        self._file = self._file_now()

    def checked_store(self) -> Store:
        """Return the store, unless its file was removed or replaced, which SQLite would not notice."""
        if self._file_now() != self._file:
            raise StoreError(f"the store {self._store.name} has been removed or replaced: open it again")
        return self._store

    def _file_now(self) -> int | None:
        try:
            return self._store.path.stat().st_ino if self._store.path else None
        except OSError:
            return None

    def decide(self, login: str, level: str, application: str, resource: str) -> Decision:
        """Decide from a snapshot that is at most `max_staleness` seconds behind the store."""
        if level not in ("read", "update"):
            raise Invalid(f"the level is 'read' or 'update', not {level!r}")
        expires, snapshot = self._current
        if snapshot is None or time.monotonic() >= expires or login not in snapshot.users:
            asked_at = time.monotonic()
            with self.checked_store().reading() as db:
                snapshot = self._snapshot_of(db, _newest_run(db))
                _read_users(db, snapshot, [login])
            self._current = asked_at + self._max_staleness, snapshot
        return snapshot.decide(login, level, application, resource, time.time())

    async def view(self, wanted: Collection[Wanted]) -> View | None:
        """Read what these requests need, never stale. Return None if each has a token that is not valid.

        It takes one statement if the snapshot is current and has all of the users. Call it from one task.
        """
        self.checked_store()
        snapshot = self._current[1]
        rows = await self._loop_query.rows(**_parameters(wanted))
        if rows and _revision_in(rows) == migrate.HEAD:  # for any other, the transaction below says why not
            run, holders = _run_and_holders(rows)
            if not _may_be_answered(holders, wanted):
                return None
            if snapshot and snapshot.run == run and _has_everyone(snapshot, holders, wanted):
                return View(snapshot, holders)
        # Not in the routes' own threads, which may all be edits that wait for a sync to commit.
        view = await asyncio.to_thread(self._read_view, wanted)
        await self._loop_query.connect()
        return view

    @cached_property
    def _statement(self) -> Select[Any]:
        return _tokens_and_run(self._store)

    @cached_property
    def _loop_query(self) -> LoopQuery:
        return LoopQuery(self._store, self._statement)

    def _read_view(self, wanted: Collection[Wanted]) -> View | None:
        """Look at the tokens again, so that they and the users come from one transaction."""
        with self.checked_store().reading() as db:
            run, holders = _run_and_holders(db.execute(self._statement, _parameters(wanted)).all())
            if not _may_be_answered(holders, wanted):
                return None
            return self._with_users(db, run, holders, wanted)

    def _with_users(
        self, db: Connection, run: _RunMark, holders: dict[str, int], wanted: Collection[Wanted]
    ) -> View:
        snapshot = self._snapshot_of(db, run)
        if unread := {id_ for id_ in holders.values() if id_ not in snapshot.logins}:
            for user in users.by_ids(db, unread):
                snapshot.users[user.login] = user
                snapshot.logins[user.id] = user.login
        _read_users(db, snapshot, _logins_to_read(holders, wanted))
        self._current = -math.inf, snapshot
        return View(snapshot, holders)

    def _snapshot_of(self, db: Connection, run: _RunMark) -> Snapshot:
        """Return the current snapshot if it is of this run and has room, or else an empty one."""
        snapshot = self._current[1]
        if snapshot and snapshot.run == run and len(snapshot.users) <= _MOST_CACHED:
            return snapshot
        return Snapshot(run, state.catalogue(db))


def _newest_run(db: Connection) -> _RunMark:
    return tuple(db.execute(_NEWEST_RUN).first() or ())


def _parameters(wanted: Collection[Wanted]) -> dict[str, object]:
    return {"hashes": to_json(list({each.token for each in wanted if each.token})), "now": time.time()}


def _run_and_holders(rows: Sequence[Sequence[Any]]) -> tuple[_RunMark, dict[str, int]]:
    """Return the newest run, and the user of each valid token."""
    return tuple(rows[0][2:4]), {token: user_id for token, user_id, _, _, _ in rows if token}


def _revision_in(rows: Sequence[Sequence[Any]]) -> object:
    return rows[0][4]


def _may_be_answered(holders: dict[str, int], wanted: Collection[Wanted]) -> bool:
    return bool(holders) or any(each.token is None for each in wanted)


def _logins_to_read(holders: dict[str, int], wanted: Collection[Wanted]) -> set[str]:
    logins: set[str] = set()
    for each in wanted:
        if each.token is None or each.token in holders:
            logins.update(each.logins)
    return logins


def _has_everyone(snapshot: Snapshot, holders: dict[str, int], wanted: Collection[Wanted]) -> bool:
    has_holders = snapshot.logins.keys() >= set(holders.values())
    return has_holders and snapshot.users.keys() >= _logins_to_read(holders, wanted)


def _read_users(db: Connection, snapshot: Snapshot, logins: Collection[str]) -> None:
    """Add the users with these logins to the snapshot, and note each login that nobody has."""
    unread = [login for login in logins if login not in snapshot.users]
    storable = [login for login in unread if users.storable(login)]
    found = {fold_name(user.login): user for user in users.by_logins(db, storable)}
    for login in unread:
        snapshot.users[login] = found.get(fold_name(login))
    # Someone who is named in another case goes on to ask about themselves, by their own login.
    snapshot.users.update((user.login, user) for user in found.values())
