"""Reading the audit trail: what happened, and what was true at some past time."""

from collections.abc import Collection, Iterator
from typing import Any

import msgspec
from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, Row, Select, func, or_, select

from syncd_store import runs, state, users
from syncd_store.db import tables
from syncd_store.db.bulk import among
from syncd_store.errors import NotFound
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change, User
from syncd_store.output.changes import change_record, edit_words, user_words
from syncd_store.output.records import Record, timestamp
from syncd_store.runs import Run

_audit, _runs = tables.audit.c, tables.runs.c
_before, _after = tables.user_versions.alias("old"), tables.user_versions.alias("new")


class Filter(Struct, frozen=True, kw_only=True):
    user: str | None = None  # a login, now or in the past
    group: str | None = None
    actor: str | None = None
    since: float | None = None
    until: float | None = None
    run: int | None = None
    by_hand: bool = True  # whether to include manual runs, whose notes reveal users' groups and ranks


def find_runs(db: Connection, wanted: Filter, limit: int, before: int | None = None) -> list[Run]:
    """Newest first. `before` is the id of the last run of the previous page."""
    conditions = [*_run_conditions(wanted), *([_runs.id < before] if before else [])]
    if of_records := list(_record_conditions(wanted)):
        conditions.append(_runs.id.in_(select(_audit.run_id).where(*of_records)))
    return runs.newest(db, *conditions, limit=limit)


def run_record(run: Run) -> Record:
    return {**msgspec.to_builtins(run), "at": timestamp(run.at), "seconds": round(run.seconds, 2)}


def audit_records(db: Connection, wanted: Filter, limit: int, before: int | None = None) -> list[Record]:
    """Newest first. `before` is the id of the last record of the previous page."""
    conditions = [*_run_conditions(wanted), *_record_conditions(wanted)]
    if before:
        conditions.append(_audit.id < before)
    query = _with_versions().add_columns(_runs.at, _runs.actor).join(tables.runs, _runs.id == _audit.run_id)
    return [
        _record(row) for row in db.execute(query.where(*conditions).order_by(_audit.id.desc()).limit(limit))
    ]


def changes_of(db: Connection, run_id: int) -> list[Change]:
    query = _with_versions().where(_audit.run_id == run_id, _audit.user_id.is_not(None)).order_by(_audit.id)
    return [change for row in db.execute(query) if (change := _change(row))]


def user_at(db: Connection, login: str, at: float) -> tuple[User, Catalogue]:
    """Whoever had the login then; failing that, today's holder as they were then."""
    run_id = runs.last_id(db, until=at)
    catalogue = state.catalogue(db, run_id)
    then = _users_after(db, run_id, db.scalars(_holders_of(login)).all())
    today = users.find(db, login)
    found = [u for u in then if fold_name(u.login) == fold_name(login)] or [
        u for u in then if today and u.id == today.id
    ]
    if not found:
        raise NotFound(f"no user had the login '{login}' at {timestamp(at)}")
    return resolved(found[0], catalogue, at), catalogue


def catalogue_at(db: Connection, at: float) -> Catalogue:
    return state.catalogue(db, runs.last_id(db, until=at))


def members_at(db: Connection, group: str, at: float) -> list[User]:
    run_id = runs.last_id(db, until=at)
    catalogue = state.catalogue(db, run_id)
    ever = db.scalars(
        select(_audit.user_id).distinct().where(_audit.user_id.is_not(None), _touches(group))
    ).all()
    then = (resolved(user, catalogue, at) for user in _users_after(db, run_id, ever))
    return sorted(
        (user for user in then if group in user.access.groups), key=lambda user: fold_name(user.login)
    )


def _users_after(db: Connection, run_id: int, ids: Collection[int]) -> list[User]:
    last = select(func.max(_audit.id)).where(among(db, _audit.user_id, ids), _audit.run_id <= run_id)
    query = select(_after.c.document).join(tables.audit, _after.c.id == _audit.version_after)
    return list(
        map(users.decode, db.scalars(query.where(_audit.id.in_(last.group_by(_audit.user_id)))).all())
    )


def _holders_of(login: str) -> Select[Any]:
    return (
        select(_audit.user_id)
        .distinct()
        .where(_audit.subject_key == fold_name(login), _audit.user_id.is_not(None))
    )


def _touches(group: str) -> ColumnElement[bool]:
    return _audit.group_keys.contains(f"\n{fold_name(group)}\n", autoescape=True)


def _run_conditions(wanted: Filter) -> Iterator[ColumnElement[bool]]:
    if wanted.actor:
        yield func.lower(_runs.actor).in_([func.lower(wanted.actor), func.lower(f"os:{wanted.actor}")])
    if wanted.since is not None:
        yield _runs.at >= wanted.since
    if wanted.until is not None:
        yield _runs.at <= wanted.until
    if wanted.run is not None:
        yield _runs.id == wanted.run
    if not wanted.by_hand:
        yield _runs.kind != "manual"


def _record_conditions(wanted: Filter) -> Iterator[ColumnElement[bool]]:
    if wanted.user:
        named = (_audit.subject_key == fold_name(wanted.user)) & (_audit.kind == "user")
        yield or_(named, _audit.user_id.in_(_holders_of(wanted.user).correlate(None)))
    if wanted.group:
        yield _touches(wanted.group)


def _with_versions() -> Select[Any]:
    return (
        select(tables.audit, _before.c.document.label("old_user"), _after.c.document.label("new_user"))
        .outerjoin(_before, _before.c.id == _audit.version_before)
        .outerjoin(_after, _after.c.id == _audit.version_after)
    )


def _change(row: Row[Any]) -> Change | None:
    before, after = (users.decode(text) if text else None for text in (row.old_user, row.new_user))
    return Change(before, after, row.cause) if before or after else None


def _record(row: Row[Any]) -> Record:
    record = {"id": row.id, "run": row.run_id, "at": timestamp(row.at), "actor": row.actor, "kind": row.kind}
    if change := _change(row):
        record |= change_record(change) | {"summary": user_words(change)}
    else:
        before, after = (msgspec.json.decode(text) if text else None for text in (row.before, row.after))
        record |= {"before": before, "after": after, "summary": edit_words(before, after)}
    return record | {"subject": row.subject, "action": row.action, "cause": row.cause}
