"""The one way to change users or the catalogue: as an audited run, in the caller's transaction."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count

from sqlalchemy import Connection, Table, bindparam, func, select

from syncd_store import audit_ids, runs, state, users
from syncd_store.db import bulk, tables
from syncd_store.db.bulk import Row, to_json
from syncd_store.db.database import room_for
from syncd_store.model.catalogue import Catalogue, Edit, edits
from syncd_store.model.compact import compact_change
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import account_end, membership_spans, redefined, resolved
from syncd_store.model.user import NO_MANUAL, Change, Refusal, User, split_off_reviews
from syncd_store.runs import Run
from syncd_store.search import search_text

# Rows are plain tuples, in the order of these names, because a first sync makes hundreds of thousands.
_USER_COLUMNS = (
    *("id", "login", "login_key", "kind", "source", "entry_id", "rank", "inactive", "until", "left_at"),
    *("due_at", "active_since", "refusals", "search_text", "version"),
)
_AUDIT_COLUMNS = (
    *("run_id", "kind", "subject", "subject_key", "user_id", "action", "cause", "group_keys"),
    *("version_before", "version_after"),
)


def record(
    db: Connection,
    run: Run,
    changes: Sequence[Change],
    catalogue: Catalogue | None = None,
    old_catalogue: Catalogue | None = None,
    catalogue_edits: Sequence[Edit] | None = None,
) -> int:
    """Write the run and return its id. `catalogue` is given when the run replaces the applied one."""
    changes, reviews = split_off_reviews(changes)
    move_reviews(db, reviews)
    if catalogue_edits is None:
        catalogue_edits = edits(old_catalogue or state.catalogue(db), catalogue) if catalogue else []
    run_id = runs.add(db, run, changes=len(changes) + len(catalogue_edits))
    if catalogue:
        state.save_catalogue(db, run_id, catalogue)
    cause = run.note if run.kind == "undo" else "the rule files changed"
    for edit in catalogue_edits:
        why = f"{cause}: renamed from {edit.old_name}" if edit.old_name else cause
        note(db, run_id, edit.kind, edit.name, edit.action, why, edit.before, edit.after, edit.groups)

    if changes:
        with room_for(db, len(changes)):
            _write_users(db, run_id, run.at, changes)
    if catalogue:
        _renew_timed_memberships(db)
    return run_id


def move_reviews(db: Connection, moved: Sequence[User]) -> None:
    """Store when these users are next to be evaluated, in their current versions and with no record.

    Under a rule on `lastLogin` that time moves at each sign-in, though nothing has happened to their access.
    """
    versions, is_the_user = tables.user_versions, tables.users.c.id == bindparam("user_id")
    current = select(tables.users.c.version).where(is_the_user).scalar_subquery()
    set_document = versions.update().where(versions.c.id == current).values(document=bindparam("text"))
    set_due_at = tables.users.update().where(is_the_user).values(due_at=bindparam("due"))
    for batch in bulk.batches(moved, 2000):
        db.execute(set_document, [{"user_id": user.id, "text": to_json(user)} for user in batch])
        db.execute(set_due_at, [{"user_id": user.id, "due": _due_at(user)} for user in batch])


def resolve_again(
    db: Connection,
    ids: Iterable[int],
    catalogue: Catalogue,
    now: float,
    cause: str = "a group's definition changed",
    old: Catalogue | None = None,
) -> Iterator[Change]:
    """Yield the changes to these users that follow from the catalogue, or from an expiry."""
    for user in users.each_by_id(db, set(ids)):
        after = redefined(user, old, catalogue, now) if old else resolved(user, catalogue, now)
        if after != user:
            yield compact_change(Change(user, after, cause))


def _write_users(db: Connection, run_id: int, now: float, changes: Sequence[Change]) -> None:
    # Delete all the old rows first, so that two users can swap logins.
    old_versions, active_since = _delete_old_rows(db, changes)
    written = [change.after for change in changes if change.after]
    first = (db.scalar(select(func.max(tables.user_versions.c.id))) or 0) + 1
    bulk.insert(db, tables.user_versions, ("id", "document"), enumerate(map(to_json, written), first))
    bulk.insert(db, tables.users, _USER_COLUMNS, _user_rows(written, first, active_since, now))
    bulk.insert(db, tables.memberships, ("user_id", "group_name", "until"), _membership_rows(written))
    _write_timed_memberships(db, [user for user in written if _is_timed(user)])
    audit_ids.append(db, _AUDIT_COLUMNS, _audit_rows(run_id, changes, old_versions, first))
    users.reserve_ids(db, max((user.id for user in written), default=0))


def _delete_old_rows(db: Connection, changes: Sequence[Change]) -> tuple[dict[int, int], dict[int, float]]:
    """Delete the rows that the changes replace.

    Return, by id, each user's previous version, and when each active one became active.
    """
    replaced, removed, signed_out, were_active = [], [], [], set()
    for change in changes:
        before, after = change.before, change.after
        if before is None:
            continue
        replaced.append(before.id)
        if before.active:
            were_active.add(before.id)
        if after is None:
            removed.append(before.id)
        # A token was given for a password, and a user who changes source has another.
        if after is None or not after.active or after.source != before.source:
            signed_out.append(before.id)
    if not replaced:
        return {}, {}

    _delete_rows_of(db, tables.memberships, replaced)
    _delete_rows_of(db, tables.tokens, signed_out)
    _delete_rows_of(db, tables.credentials, removed)
    _delete_rows_of(db, tables.sign_ins, removed)
    removal = tables.users.delete().where(bulk.among(db, tables.users.c.id, replaced))
    old = db.execute(removal.returning(*tables.users.c["id", "version", "active_since"])).all()
    versions = {id_: version for id_, version, _ in old}
    active_since = {id_: since for id_, _, since in old if id_ in were_active}
    return versions, active_since


def _delete_rows_of(db: Connection, table: Table, user_ids: list[int]) -> None:
    if user_ids:
        db.execute(table.delete().where(bulk.among(db, table.c.user_id, user_ids)))


def note(
    db: Connection,
    run_id: int,
    kind: str,
    subject: str,
    action: str,
    cause: str,
    before: object = None,
    after: object = None,
    groups: Sequence[str] = (),
) -> None:
    """Audit something that gives no user a new version."""
    row = {
        "run_id": run_id,
        "kind": kind,
        "subject": subject,
        "subject_key": fold_name(subject),
        "action": action,
        "cause": cause,
        "group_keys": group_keys(groups),
        "before": None if before is None else to_json(before),
        "after": None if after is None else to_json(after),
    }
    audit_ids.append(db, list(row), [list(row.values())])


def _user_rows(
    written: list[User], first_version: int, active_since: Mapping[int, float], now: float
) -> Iterator[Row]:
    for version, user in enumerate(written, first_version):
        access = user.access
        yield (
            user.id,
            user.login,
            fold_name(user.login),
            user.kind,
            user.source,
            user.entry_id if user.source else None,
            access.rank,
            access.inactive or None,
            account_end(user) if user.ruling.expires_at or user.manual.until else None,
            user.ruling.left_at,
            _due_at(user),
            active_since.get(user.id, now),
            len(access.refused),
            search_text(user.login, user.attributes),
            version,
        )


def _due_at(user: User) -> float | None:
    expiry = None if user.ruling.lapsed else user.ruling.expires_at
    if user.manual == NO_MANUAL and user.ruling.review_at is None:
        return expiry
    times = [expiry, user.ruling.review_at, user.manual.until if user.active else None, *user.manual.ends]
    return min((time for time in times if time is not None), default=None)


def _is_timed(user: User) -> bool:
    return user.manual != NO_MANUAL and bool(user.manual.ends)


def _membership_rows(written: list[User]) -> Iterator[Row]:
    for user in written:
        if not _is_timed(user):
            end = account_end(user) if user.ruling.expires_at or user.manual.until else None
            for group in user.access.groups:
                yield user.id, group, end


def _write_timed_memberships(db: Connection, timed: list[User]) -> None:
    """Write the users' memberships, future ones too, so that SQL readers are right with no sync."""
    if timed:
        catalogue = state.catalogue(db)
        rows = ((user.id, *span) for user in timed for span in membership_spans(user, catalogue))
        bulk.insert(db, tables.memberships, ("user_id", "group_name", "since", "until"), rows)


def _renew_timed_memberships(db: Connection) -> None:
    """Write again the memberships of every user with a timed grant or deny.

    New definitions can alter what a user will have once a deny ends, and nothing that they have now.
    """
    if timed := users.timed(db):
        _delete_rows_of(db, tables.memberships, [user.id for user in timed])
        _write_timed_memberships(db, timed)


def _audit_rows(
    run_id: int, changes: Sequence[Change], old_versions: Mapping[int, int], first_version: int
) -> Iterator[Row]:
    versions = count(first_version)
    for change in changes:
        user = change.user
        yield (
            run_id,
            "user",
            user.login,
            fold_name(user.login),
            user.id,
            change.action,
            change.cause,
            group_keys(_groups_concerned(change)),
            old_versions.get(user.id) if change.before else None,
            next(versions) if change.after else None,
        )


def _groups_concerned(change: Change) -> list[str]:
    """Return the groups in whose history the change belongs.

    A refusal or a deny by hand that comes or goes also belongs in its group's history.
    """
    before, after = change.before, change.after
    if before and after:
        groups = [*change.gained, *change.lost]
        refusals: Iterable[Refusal] = set(before.access.refused) ^ set(after.access.refused)
        if before.manual.denies != after.manual.denies:
            groups += [deny.group for deny in set(before.manual.denies) ^ set(after.manual.denies)]
    else:
        access = change.user.access
        groups, refusals = [*access.groups], access.refused
    for refusal in refusals:
        groups.append(refusal.group)
    return groups


def group_keys(groups: Sequence[str]) -> str:
    return "\n" + fold_name("\n".join(groups)) + "\n" if groups else ""
