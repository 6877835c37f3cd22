"""Finding users. Each comes back as it was last written; `as_of` applies the expiries since then."""

from collections.abc import Callable, Collection, Container, Iterator
from functools import cache

import msgspec
from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, func, or_, select

from syncd_store import state
from syncd_store.db import tables
from syncd_store.db.bulk import among, batches
from syncd_store.errors import NotFound
from syncd_store.model.catalogue import LEVELS
from syncd_store.model.names import fold_name
from syncd_store.model.reasons import NO_SUCH_GROUP
from syncd_store.model.resolver import Decision, decide, resolved, role_level
from syncd_store.model.user import User
from syncd_store.search import search_terms

LOCAL = "local"  # how a user with no source is shown and asked for

_NEXT_ID = "next user id"

decode = msgspec.json.Decoder(User).decode
_users = tables.users.c
_memberships = tables.memberships.c
_versions = tables.user_versions
_DOCUMENTS = select(_versions.c.document).join_from(tables.users, _versions, _versions.c.id == _users.version)


class UserSearch(Struct, frozen=True, kw_only=True):
    text: str | None = None  # parts of a login, name, email address, department or phone number
    source: str | None = None
    kind: str | None = None
    kinds: tuple[str, ...] | None = None  # of any of them; empty matches nobody
    status: str | None = None
    rank: int | None = None
    groups: tuple[str, ...] = ()  # members of any of them
    refused: bool = False  # only those with a refused grant
    denied_by_hand: bool = False  # leaves out those with no deny by hand; one that has just run out may count


def _load(db: Connection, *conditions: ColumnElement[bool]) -> list[User]:
    return list(map(decode, db.scalars(_DOCUMENTS.where(*conditions)).all()))


def find(db: Connection, login: str) -> User | None:
    return next(iter(by_logins(db, [login])), None) if storable(login) else None


def get(db: Connection, login: str) -> User:
    user = find(db, login)
    if user is None:
        raise no_such_user(login)
    return user


def no_such_user(login: str) -> NotFound:
    return NotFound(f"no user has the login '{login}'")


def as_of(db: Connection, user: User, now: float) -> User:
    """Return the user without what has expired since the last write."""
    return resolved(user, state.catalogue(db), now)


def find_active(db: Connection, user_id: int, now: float) -> User | None:
    found = (as_of(db, user, now) for user in by_ids(db, [user_id]))
    return next((user for user in found if user.active), None)


def by_logins(db: Connection, logins: Collection[str]) -> list[User]:
    return _load(db, among(db, _users.login_key, [fold_name(login) for login in logins]))


def each_by_login(db: Connection, logins: Collection[str]) -> Iterator[User]:
    """Yield the users with these logins, without holding them all in memory."""
    for batch in batches(sorted(set(map(fold_name, logins)))):
        yield from _load(db, among(db, _users.login_key, batch))


def each_by_id(db: Connection, ids: Collection[int]) -> Iterator[User]:
    """Yield the users with these ids, without holding them all in memory."""
    for batch in batches(sorted(ids)):
        yield from by_ids(db, batch)


def by_ids(db: Connection, ids: Collection[int]) -> list[User]:
    return _load(db, among(db, _users.id, ids))


def by_entries(db: Connection, source: str, entry_ids: Collection[str]) -> list[User]:
    return _load(db, _users.source == source, among(db, _users.entry_id, entry_ids))


def entry_ids(db: Connection, source: str) -> set[str]:
    return set(db.scalars(select(_users.entry_id).where(_users.source == source)))


def any_from(db: Connection, source: str) -> bool:
    return db.scalar(select(_users.id).where(_users.source == source).limit(1)) is not None


def source_of(user: User) -> str:
    return user.source or LOCAL


def login_retirer(db: Connection) -> Callable[[User, Container[str]], str]:
    """Return a function that makes a new login, such as `ann~17`, for a user who lost theirs.

    Its second argument has the folded logins that are about to be in use.
    """

    @cache
    def stored() -> set[str]:
        return set(db.scalars(select(_users.login_key).where(_users.login_key.contains("~"))))

    def retired_login(user: User, taken: Container[str]) -> str:
        login = f"{user.login}~{user.id}"
        while fold_name(login) in taken or fold_name(login) in stored():
            login += "~"
        return login

    return retired_login


def due(db: Connection, now: float) -> list[User]:
    """Load the users with a grant, a deny or an account that has expired."""
    return _load(db, _users.due_at <= now)


def timed(db: Connection) -> list[User]:
    """Load the users with a grant or a deny that has an end."""
    return [user for user in _load(db, _users.due_at.is_not(None)) if user.manual.ends]


def ids_with_grants_to_check(db: Connection) -> set[int]:
    """Find the users whom a new group can alter with no rule.

    They have something that was set by hand, or a grant of a group that is not defined.
    """
    text = _versions.c.document
    # An attribute that holds the same words only adds a user, who is then found not to change.
    wanted = text.contains('"manual":') | text.contains(NO_SUCH_GROUP)
    return set(db.scalars(_DOCUMENTS.with_only_columns(_users.id).where(wanted)))


def next_due(db: Connection, now: float) -> float | None:
    soonest: float | None = db.scalar(select(func.min(_users.due_at)).where(_users.due_at > now))
    return soonest


def next_purge(db: Connection, source: str, retention: float, now: float) -> float | None:
    # Compared here, or SQLite would walk the index of sources instead of that of leavers.
    query = (
        select(_users.source, _users.left_at).where(_users.left_at > now - retention).order_by(_users.left_at)
    )
    with db.execute(query) as rows:
        return next((left_at + retention for found, left_at in rows if found == source), None)


def leavers(db: Connection, source: str, left_before: float) -> list[User]:
    return [user for user in _load(db, _users.left_at <= left_before) if user.source == source]


def storable(text: str) -> bool:
    """Whether both databases can take the text: no NUL, and no stray bytes from a command line."""
    return "\0" not in text and (text.isascii() or not any("\ud800" <= c <= "\udfff" for c in text))


def _unexpired(until: ColumnElement[float], now: float) -> ColumnElement[bool]:
    return or_(until.is_(None), until > now)


def _is_member(now: float) -> ColumnElement[bool]:
    return (_memberships.since <= now) & _unexpired(_memberships.until, now)


def _is_active(now: float) -> ColumnElement[bool]:
    return _users.inactive.is_(None) & _unexpired(_users.until, now)


def _conditions(db: Connection, search: UserSearch, now: float) -> Iterator[ColumnElement[bool]]:
    if search.text:
        for spellings in search_terms(search.text):
            yield or_(*(_users.search_text.contains(each, autoescape=True) for each in sorted(spellings)))
    if search.refused:
        yield _users.refusals > 0
    if search.denied_by_hand:
        # A rule's deny is stored as a list, and a quote within any value is escaped.
        denied = _versions.alias("denied")
        has_a_deny = denied.c.document.contains('"denies":[{')
        yield select(denied.c.id).where(denied.c.id == _users.version, has_a_deny).exists()
    if search.source:
        yield _users.source.is_(None) if search.source == LOCAL else _users.source == search.source
    if search.kind:
        yield _users.kind == search.kind
    if search.kinds is not None:
        yield _users.kind.in_(search.kinds)
    if search.status:
        yield _is_active(now) if search.status == "active" else ~_is_active(now)
    if search.rank:
        yield _users.rank == search.rank
    if search.groups:
        members = select(_memberships.user_id).where(
            among(db, _memberships.group_name, search.groups), _is_member(now)
        )
        yield _users.id.in_(members)


def page(db: Connection, search: UserSearch, now: float, limit: int, after: str = "") -> list[User]:
    """Load up to `limit` users, in order of login, that come after the login `after`."""
    query = _DOCUMENTS.where(_users.login_key > fold_name(after), *_conditions(db, search, now))
    return list(map(decode, db.scalars(query.order_by(_users.login_key).limit(limit)).all()))


def scan(db: Connection, search: UserSearch, now: float, after: str = "") -> Iterator[User]:
    """Yield every user that matches, in order of login, without holding them all in memory."""
    while found := page(db, search, now, 2000, after):
        yield from found
        after = found[-1].login


def current(db: Connection, search: UserSearch, now: float, after: str = "") -> Iterator[User]:
    """Yield every user that matches, as of now, in order of login."""
    catalogue = state.catalogue(db)
    return (resolved(user, catalogue, now) for user in scan(db, search, now, after))


def allowed(
    db: Connection, level: str, application: str, resource: str, now: float, after: str = ""
) -> Iterator[tuple[User, Decision]]:
    """Yield everyone who may read, or update, a resource, and why."""
    catalogue = state.catalogue(db)
    # Under either overlap policy, at least one of the user's roles must give the level.
    roles = catalogue.roles.items()
    giving = {
        name
        for name, role in roles
        if LEVELS[role_level(role, application, resource) or "none"] >= LEVELS[level]
    }
    groups = tuple(name for name, group in catalogue.groups.items() if giving.intersection(group.roles))
    if not groups:
        return
    for user in current(db, UserSearch(groups=groups), now, after):
        if (decision := decide(user, catalogue, now, level, application, resource)).allowed:
            yield user, decision


def count(db: Connection, search: UserSearch, now: float) -> int:
    return db.scalar(select(func.count()).select_from(tables.users).where(*_conditions(db, search, now))) or 0


def count_by_group(db: Connection, now: float, kinds: Collection[str] | None = None) -> dict[str, int]:
    query = select(_memberships.group_name, func.count()).where(_is_member(now))
    if kinds is not None:
        query = query.where(_users.id == _memberships.user_id, _users.kind.in_(kinds))
    return dict(db.execute(query.group_by(_memberships.group_name)).tuples().all())


def count_by_rank(db: Connection, now: float, kinds: Collection[str] | None = None) -> dict[int, int]:
    query = select(_users.rank, func.count()).where(_is_active(now)).group_by(_users.rank)
    if kinds is not None:
        query = query.where(_users.kind.in_(kinds))
    return dict(db.execute(query).tuples().all())


def count_by_source(db: Connection, now: float) -> dict[str, tuple[int, int, int]]:
    """Count each source's active users, inactive users, and refused grants."""
    counts = (func.count().filter(_is_active(now)), func.count(), func.sum(_users.refusals))
    rows = db.execute(select(_users.source, *counts).group_by(_users.source))
    return {source or LOCAL: (active, total - active, refused) for source, active, total, refused in rows}


def reserve_ids(db: Connection, highest: int) -> None:
    """Keep the ids up to `highest` from being used again, even if their users are removed."""
    if highest >= next_id(db):
        state.save(db, _NEXT_ID, highest + 1)


def next_id(db: Connection) -> int:
    return state.load(db, _NEXT_ID, int) or 1


def ids(db: Connection) -> set[int]:
    return set(db.scalars(select(_users.id)).all())
