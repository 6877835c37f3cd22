"""Reading the audit trail: what happened, and what was true at some past time."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, partial
from itertools import groupby, islice
from operator import itemgetter
from typing import Any

import msgspec
from msgspec import Struct
from sqlalchemy import ColumnElement, Connection, Row, Select, func, or_, select

from syncd_store import deliveries, former_logins, history_start, runs, state, users
from syncd_store.access_changes import changes_users_access, note_changes_access
from syncd_store.db import tables
from syncd_store.db.bulk import among, batches
from syncd_store.errors import NotFound
from syncd_store.history_start import Origins
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change, User
from syncd_store.output.changes import AuditRecord, RunRecord, change_record, edit_words, user_words
from syncd_store.output.records import timestamp
from syncd_store.run_times import RunTimes
from syncd_store.runs import Run

_audit, _runs = tables.audit.c, tables.runs.c
_before, _after = tables.user_versions.alias("old"), tables.user_versions.alias("new")
_SIFTED_AT_ONCE = 2000


class Filter(Struct, frozen=True, kw_only=True):
    user: str | None = None  # a login, now or in the past
    group: str | None = None
    actor: str | None = None
    since: float | None = None
    until: float | None = None
    run: int | None = None
    kind: str | None = None  # of run
    rule: str | None = None
    by_hand: bool = True  # whether to include manual runs, whose notes reveal users' groups and ranks
    access_only: bool = False  # whether `audit_records` leaves out the records that change no access


class Version(Struct, frozen=True, gc=False):
    """A user as one run left them."""

    run_id: int
    at: float
    run_kind: str
    actor: str
    cause: str
    user: User | None  # None once they are removed
    recorded_at: float  # which differs from `at` if the clock was wrong
    user_id: int
    login: str
    audit_id: int
    version_id: int | None
    origins: Origins | None  # if it stands for the versions that a trim has dropped


def find_runs(db: Connection, wanted: Filter, limit: int, before: int | None = None) -> list[Run]:
    """Return a page of runs, the newest first. `before` is the id of the last run of the previous page."""
    conditions = [*_run_conditions(wanted), _runs.id > history_start.last_dropped_run(db)]
    if before:
        conditions.append(_runs.id < before)
    if of_records := list(_record_conditions(wanted)):
        conditions.append(_runs.id.in_(select(_audit.run_id).where(*of_records)))
    return deliveries.summed_up(db, runs.newest(db, *conditions, limit=limit))


def run_record(run: Run) -> RunRecord:
    return {
        "id": run.id,
        "at": timestamp(run.at),
        "kind": run.kind,
        "actor": run.actor,
        "outcome": run.outcome,
        "changes": run.changes,
        "undone_by": run.undone_by,
        "sources": list(run.sources),
        "totals": run.totals,
        "seconds": round(run.seconds, 2),
        "note": run.note,
        "reason": run.reason,
    }


def audit_records(db: Connection, wanted: Filter, limit: int, before: int | None = None) -> list[AuditRecord]:
    """Return a page of audit records, the newest first. `before` is the last id of the previous page."""
    if wanted.access_only:
        rows = list(islice(_rows_that_change_access(db, wanted, before), limit))
    else:
        rows = _audit_rows(db, wanted, limit, before)
    catalogue_after = cache(partial(state.catalogue, db))
    return [_record(row, catalogue_after) for row in rows]


def audit_records_after(db: Connection, wanted: Filter, limit: int, after: int) -> list[AuditRecord]:
    """Return a page of the audit records whose ids are above `after`, the oldest first."""
    rows: list[Row[Any]] = []
    query = _audit_query(db, wanted).order_by(_audit.id)
    while len(rows) < limit:
        some = db.execute(query.where(_audit.id > after).limit(limit)).all()
        if not some:
            break
        rows += filter(_changes_access, some) if wanted.access_only else some
        after = some[-1].id
    catalogue_after = cache(partial(state.catalogue, db))
    return [_record(row, catalogue_after) for row in rows[:limit]]


def _rows_that_change_access(db: Connection, wanted: Filter, before: int | None) -> Iterator[Row[Any]]:
    """Sift the rows here, since only a user's two versions tell whether their rank or a grant changed."""
    while rows := _audit_rows(db, wanted, _SIFTED_AT_ONCE, before):
        yield from filter(_changes_access, rows)
        before = rows[-1].id


def _changes_access(row: Row[Any]) -> bool:
    if change := _change(row):
        return changes_users_access(change)
    return note_changes_access(row.kind, row.action, row.before, row.after)


def _audit_rows(db: Connection, wanted: Filter, limit: int, before: int | None) -> list[Row[Any]]:
    query = _audit_query(db, wanted)
    if before:
        query = query.where(_audit.id < before)
    return list(db.execute(query.order_by(_audit.id.desc()).limit(limit)))


def _audit_query(db: Connection, wanted: Filter) -> Select[Any]:
    query = _with_versions().add_columns(_runs.at, _runs.actor).join(tables.runs, _runs.id == _audit.run_id)
    if start := history_start.load(db):
        query = query.where(_audit.id > start.audit_id, _audit.kind != former_logins.KIND)
    return query.where(*_run_conditions(wanted), *_record_conditions(wanted))


def changes_of(db: Connection, run_id: int) -> Iterator[Change]:
    of_users = select(_audit.id).where(_audit.run_id == run_id, _audit.user_id.is_not(None))
    for batch in batches(db.scalars(of_users.order_by(_audit.id)).all(), 2000):
        rows = db.execute(_with_versions().where(among(db, _audit.id, batch)).order_by(_audit.id)).all()
        yield from filter(None, map(_change, rows))


def changed_by_people(db: Connection, after_run: int) -> set[int]:
    """Return the ids of the users whom anything but a sync or a push has changed since that run."""
    by_people = select(_runs.id).where(_runs.id > after_run, _runs.kind.not_in(("sync", runs.PUSH)))
    query = select(_audit.user_id).where(_audit.run_id.in_(by_people), _audit.user_id.is_not(None))
    return set(db.scalars(query))


def user_at(db: Connection, login: str, at: float) -> tuple[User, Catalogue]:
    """Return whoever had the login then; failing that, today's holder as they were then."""
    nobody = f"no user had the login '{login}' at {timestamp(at)}"
    require_recorded(db, at, nobody)
    run_id = RunTimes(db).last_run_by(at)
    catalogue = state.catalogue(db, run_id)
    then = _users_after(db, run_id, db.scalars(holders_of(login)).all())
    today = users.find(db, login)
    found = [user for user in then if fold_name(user.login) == fold_name(login)]
    if not found and today:
        found = [user for user in then if user.id == today.id]
    if not found:
        raise NotFound(nobody)
    return resolved(found[0], catalogue, at), catalogue


def first_recorded(db: Connection) -> float | None:
    """Return when history starts, or None if there are no runs yet."""
    if start := history_start.load(db):
        return start.at
    first = runs.oldest(db, _runs.outcome != "failed")
    return RunTimes(db).of(first.id, first.at) if first else None


def where_history_starts(db: Connection) -> str:
    """Say why nothing earlier is known."""
    if start := history_start.load(db):
        return f"history starts at {timestamp(start.at)}, as what is older has been trimmed"
    first = first_recorded(db)
    return "the store has no runs yet" if first is None else f"the first run was at {timestamp(first)}"


def require_recorded(db: Connection, at: float, question: str = "") -> None:
    """Raise NotFound for a time before history starts, as an empty answer would pass for a clean record."""
    first = first_recorded(db)
    if first is None or at < first:
        question = question or f"nothing is known about {timestamp(at)}"
        raise NotFound(f"{question}: {where_history_starts(db)}")


def ever_granted(db: Connection, groups: Collection[str]) -> Sequence[int]:
    """Return the ids of all who were ever in, or refused, one of the groups.

    A refusal can run out with no run.
    """
    query = select(_audit.user_id).distinct().where(_audit.user_id.is_not(None), or_(*map(_touches, groups)))
    return db.scalars(query).all()


def renames_by_run(db: Connection) -> dict[int, dict[str, str]]:
    """Return the groups that each run renamed, an undo too: the new names, by the folded old ones."""
    found: dict[int, dict[str, str]] = {}
    query = select(_audit.run_id, _audit.subject, _audit.group_keys).where(
        _audit.user_id.is_(None), _audit.kind == "group", _audit.action == "rename"
    )
    for run_id, new, keys in db.execute(query):
        _, old = keys.strip("\n").split("\n")  # as in `Edit.groups`
        found.setdefault(run_id, {})[old] = new
    return found


def versions_by_user(
    db: Connection, ids: Collection[int], first: int, last: int, times: RunTimes
) -> Iterator[list[Version]]:
    """Yield each user's versions, oldest first: the one after the run `first`, and all up to `last`."""
    columns = (
        *_audit["user_id", "run_id", "cause", "subject", "id", "version_after", "after"],
        *_runs["at", "kind", "actor"],
        _after.c.document,
    )
    query = (
        select(*columns)
        .join_from(tables.audit, tables.runs, _runs.id == _audit.run_id)
        .outerjoin(_after, _after.c.id == _audit.version_after)
        .order_by(_audit.user_id, _audit.id)
    )
    for batch in batches(sorted(ids), 1000):
        theirs = among(db, _audit.user_id, batch)
        start = select(func.max(_audit.id)).where(theirs, _audit.run_id <= first).group_by(_audit.user_id)
        in_span = or_(_audit.run_id > first, _audit.id.in_(start.correlate(None)))
        rows = db.execute(query.where(theirs, _audit.run_id <= last, in_span)).all()
        for _, some in groupby(rows, itemgetter(0)):
            yield [_version(row, times) for row in some]


def _version(row: Row[Any], times: RunTimes) -> Version:
    user_id, run_id, cause, login, audit_id, version_id, origins, at, kind, actor, document = row
    user = users.decode(document) if document else None
    whose = (at, user_id, login, audit_id, version_id, history_start.decode_origins(origins))
    return Version(run_id, times.of(run_id, at), kind, actor, cause, user, *whose)


def _users_after(db: Connection, run_id: int, ids: Collection[int]) -> list[User]:
    last = select(func.max(_audit.id)).where(among(db, _audit.user_id, ids), _audit.run_id <= run_id)
    query = select(_after.c.document).join(tables.audit, _after.c.id == _audit.version_after)
    return list(
        map(users.decode, db.scalars(query.where(_audit.id.in_(last.group_by(_audit.user_id)))).all())
    )


def holders_of(login: str) -> Select[Any]:
    """Select the ids of all users who have ever had the login."""
    recorded = select(_audit.user_id).where(
        _audit.subject_key == fold_name(login), _audit.user_id.is_not(None)
    )
    trimmed = select(former_logins.HOLDER).where(
        _audit.subject_key == former_logins.key_of(login),
        _audit.kind == former_logins.KIND,
        _audit.subject != str(former_logins.NOBODY),
    )
    return select(recorded.correlate(None).union(trimmed.correlate(None)).subquery())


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
    if wanted.kind:
        yield _runs.kind == wanted.kind
    if not wanted.by_hand:
        yield _runs.kind != "manual"


def _record_conditions(wanted: Filter) -> Iterator[ColumnElement[bool]]:
    if wanted.user:
        named = (_audit.subject_key == fold_name(wanted.user)) & (_audit.kind == "user")
        holders = holders_of(wanted.user).correlate(None)
        yield or_(named, _audit.user_id.in_(holders), deliveries.of_users(wanted.user, holders))
    if wanted.group:
        yield _touches(wanted.group)
    if wanted.rule:
        yield (_audit.subject_key == fold_name(wanted.rule)) & _audit.kind.in_(
            ("rule", "default_rank", "formats")
        )


def _with_versions() -> Select[Any]:
    return (
        select(tables.audit, _before.c.document.label("old_user"), _after.c.document.label("new_user"))
        .outerjoin(_before, _before.c.id == _audit.version_before)
        .outerjoin(_after, _after.c.id == _audit.version_after)
    )


def _change(row: Row[Any]) -> Change | None:
    before, after = (users.decode(text) if text else None for text in (row.old_user, row.new_user))
    return Change(before, after, row.cause) if before or after else None


def _record(row: Row[Any], catalogue_after: Callable[[int], Catalogue]) -> AuditRecord:
    change = _change(row)
    before: Any = None
    after: Any = None
    if change:
        summary = user_words(change)
    elif row.kind == deliveries.DELIVERY:
        key = row.group_keys.strip("\n")
        group = key and (catalogue_after(row.run_id).group_name(key) or key)
        summary = deliveries.summary_of(row.action, group, row.after)
        after = msgspec.json.decode(row.after) if row.after else None
    else:
        before, after = (msgspec.json.decode(text) if text else None for text in (row.before, row.after))
        summary = edit_words(before, after)
    record: AuditRecord = {
        "id": row.id,
        "run": row.run_id,
        "at": timestamp(float(row.at)),
        "actor": row.actor,
        "kind": row.kind,
        "before": before,
        "after": after,
        "summary": summary,
        "subject": row.subject,
        "action": row.action,
        "cause": row.cause,
    }
    if change:
        changed = change_record(change)
        record["before"], record["after"] = changed["before"], changed["after"]
        record["login"], record["source"] = changed["login"], changed["source"]
        record["granted"], record["revoked"] = changed["granted"], changed["revoked"]
    return record
