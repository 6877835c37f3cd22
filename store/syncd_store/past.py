"""The users and the definitions as they are, or as they were at some time, a batch at a time."""

import time
from collections.abc import Callable, Collection, Iterator

from sqlalchemy import ColumnElement, Connection, func, select

from syncd_store import history, state, users
from syncd_store.db import tables
from syncd_store.db.bulk import among, batches
from syncd_store.errors import NotFound
from syncd_store.group_history import GroupNames
from syncd_store.model.names import defined_name, fold_name
from syncd_store.model.resolver import Decision, decide, resolved
from syncd_store.model.user import User
from syncd_store.output.records import timestamp
from syncd_store.run_times import RunTimes
from syncd_store.search import search_terms, search_text
from syncd_store.users import UserSearch

_audit, _versions = tables.audit.c, tables.user_versions.c


class Present:
    def __init__(self, db: Connection) -> None:
        self.db, self.at, self.catalogue = db, time.time(), state.catalogue(db)

    def group(self, spelling: str) -> str:
        return defined_name("group", spelling, self.catalogue.groups)

    def login(self, spelling: str) -> str:
        return users.get(self.db, spelling).login

    def users(self, search: UserSearch, after: str = "") -> Iterator[User]:
        return users.current(self.db, search, self.at, after)

    def allowed(self, level: str, application: str, resource: str) -> Iterator[tuple[User, Decision]]:
        return users.allowed(self.db, level, application, resource, self.at)


class Past:
    """Answers as `Present` would have then. Users come in order of the logins that they had."""

    def __init__(self, db: Connection, at: float) -> None:
        self.db, self.at = db, min(at, time.time())
        history.require_recorded(db, self.at)
        self._run_id = RunTimes(db).last_run_by(self.at)
        self.catalogue = state.catalogue(db, self._run_id)

    def group(self, spelling: str) -> str:
        """Return the group that had the name then; failing that, the one that had it before or since."""
        try:
            name = GroupNames(self.db, spelling).after(self._run_id)
            return name or defined_name("group", spelling, self.catalogue.groups)
        except NotFound as missing:
            raise NotFound(f"as of {timestamp(self.at)}, {missing}") from None

    def login(self, spelling: str) -> str:
        """Return the login as it was then, of whoever had it; failing that, of today's holder."""
        return history.user_at(self.db, spelling, self.at)[0].login

    def users(self, search: UserSearch, after: str = "") -> Iterator[User]:
        ids = history.ever_granted(self.db, search.groups) if search.groups else None
        then = (resolved(user, self.catalogue, self.at) for user in self._as_written(ids, after))
        return filter(_matcher(search), then)

    def allowed(self, level: str, application: str, resource: str) -> Iterator[tuple[User, Decision]]:
        for user in self.users(UserSearch(status="active")):
            if (decision := decide(user, self.catalogue, self.at, level, application, resource)).allowed:
                yield user, decision

    def _as_written(self, ids: Collection[int] | None, after: str) -> Iterator[User]:
        db = self.db
        whose: ColumnElement[bool] = (
            _audit.user_id.is_not(None) if ids is None else among(db, _audit.user_id, ids)
        )
        last = (
            select(func.max(_audit.id)).where(whose, _audit.run_id <= self._run_id).group_by(_audit.user_id)
        )
        existing = select(_audit.version_after).where(_audit.id.in_(last), _audit.version_after.is_not(None))
        if after:
            existing = existing.where(_audit.subject_key > fold_name(after))
        for batch in batches(db.scalars(existing.order_by(_audit.subject_key)).all()):
            query = select(_versions.id, _versions.document).where(among(db, _versions.id, batch))
            documents = dict(db.execute(query).tuples().all())
            yield from (users.decode(documents[version]) for version in batch)


def as_of(db: Connection, at: float | None) -> Present | Past:
    return Present(db) if at is None else Past(db, at)


def reports_of(view: Present | Past, manager: str, search: UserSearch) -> Iterator[User]:
    """Return the users who match the search and report directly to the manager, who must exist."""
    key = fold_name(view.login(manager))
    # No column holds the manager, since writing one would slow every sync for a rare question.
    return (user for user in view.users(search) if fold_name(user.attributes.get("manager", "")) == key)


def _matcher(search: UserSearch) -> Callable[[User], bool]:
    """Return a test of what `users.page` asks in SQL, whose columns exist only for the present."""
    terms = search_terms(search.text) if search.text else []

    def matches(user: User) -> bool:
        text = search_text(user.login, user.attributes) if terms else ""
        return (
            all(any(each in text for each in spellings) for spellings in terms)
            and search.source in (None, users.source_of(user))
            and search.kind in (None, user.kind)
            and (search.kinds is None or user.kind in search.kinds)
            and search.status in (None, user.status)
            and search.rank in (None, user.access.rank)
            and (not search.refused or bool(user.access.refused))
            and (not search.denied_by_hand or bool(user.manual.denies))
            and (not search.groups or any(group in user.access.groups for group in search.groups))
        )

    return matches
