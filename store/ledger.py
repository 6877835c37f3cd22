"""The one way to change users or the catalogue: as an audited run, in the caller's transaction."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sqlalchemy import Connection, func, select

from store import bulk, runs, state, tables, users
from store.bulk import to_json
from store.catalogue import Catalogue, edits, standard_catalogue
from store.names import fold
from store.resolver import membership_end, resolved
from store.runs import Run
from store.user import NO_MANUAL, Change, User

_SEARCHED = ("display_name", "first_name", "last_name", "email")


def record(db: Connection, run: Run, changes: Sequence[Change], catalogue: Catalogue | None = None) -> int:
    """Write the run and return its id. `catalogue` is given when the run replaces the one in force."""
    catalogue_edits = (
        edits(state.stored_catalogue(db) or standard_catalogue(), catalogue) if catalogue else []
    )
    run_id = runs.add(db, run, changes=len(changes) + len(catalogue_edits))
    if catalogue:
        state.save_catalogue(db, run_id, catalogue)
    cause = run.note if run.kind == "undo" else "the rule files changed"
    for edit in catalogue_edits:
        note(db, run_id, edit.kind, edit.name, edit.action, cause, edit.before, edit.after)

    if changes:
        _write_users(db, run_id, run.at, changes)
    return run_id


def resolve_again(
    db: Connection,
    ids: Iterable[int],
    catalogue: Catalogue,
    now: float,
    cause: str = "a group's definition changed",
) -> Iterator[Change]:
    """The changes that the catalogue, or the clock, brings to these users."""
    for batch in bulk.batches(sorted(ids)):
        for user in users.by_ids(db, batch):
            if (after := resolved(user, catalogue, now)) != user:
                yield Change(user, after, cause)


def _write_users(db: Connection, run_id: int, now: float, changes: Sequence[Change]) -> None:
    old: dict[int, tuple[int | None, float]] = {}
    # Out with all the old rows first, so that two users can swap logins.
    if replaced := [change.before.id for change in changes if change.before]:
        db.execute(tables.memberships.delete().where(bulk.among(db, tables.memberships.c.user_id, replaced)))
        removal = tables.users.delete().where(bulk.among(db, tables.users.c.id, replaced))
        returned = removal.returning(*tables.users.c["id", "version", "active_since"])
        old = {id_: (version, since) for id_, version, since in db.execute(returned)}
    # A token was given for a password, and a user who changes source has another.
    if signed_out := [
        c.before.id
        for c in changes
        if c.before and not (c.after and c.after.active and c.after.source == c.before.source)
    ]:
        db.execute(tables.tokens.delete().where(bulk.among(db, tables.tokens.c.user_id, signed_out)))
    if removed := [change.user.id for change in changes if change.after is None]:
        for table in (tables.credentials, tables.sign_ins):
            db.execute(table.delete().where(bulk.among(db, table.c.user_id, removed)))

    version = db.scalar(select(func.max(tables.user_versions.c.id))) or 0
    for batch in bulk.batches(changes):
        versions, rows, records = [], [], []
        for change in batch:
            old_version, since = old.get(change.before.id, (None, now)) if change.before else (None, now)
            if user := change.after:
                version += 1
                versions.append((version, to_json(user)))
                rows.append(
                    _user_row(user, version, since if change.before and change.before.active else now)
                )
            sides = (old_version, version if user else None)
            records.append(_audit_row(run_id, change, sides))
        bulk.insert(db, tables.user_versions, versions)
        bulk.insert(db, tables.users, rows)
        bulk.insert(db, tables.memberships, _membership_rows(batch))
        bulk.insert(db, tables.audit, records, tables.audit.c[1:-2])
    if (highest := max(change.user.id for change in changes)) >= users.next_id(db):
        state.save(db, "next user id", highest + 1)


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
    group_keys = _group_keys([subject] if kind == "group" else groups)
    sides = [None if side is None else to_json(side) for side in (before, after)]
    row = (run_id, kind, subject, fold(subject), None, action, cause, group_keys, None, None, *sides)
    bulk.insert(db, tables.audit, [row], tables.audit.c[1:])


def _user_row(user: User, version: int, active_since: float) -> tuple[Any, ...]:
    attributes = user.attributes
    return (
        user.id,
        user.login,
        fold(user.login),
        user.kind,
        user.source,
        user.entry_id if user.source else None,
        user.access.rank,
        user.access.inactive or None,
        user.manual.until,
        user.ruling.left_at,
        _due_at(user),
        active_since,
        len(user.access.refused),
        fold(" ".join([user.login, *[attributes[field] for field in _SEARCHED if field in attributes]])),
        version,
    )


def _due_at(user: User) -> float | None:
    expiry = None if user.ruling.lapsed else user.ruling.expires_at
    if user.manual == NO_MANUAL:
        return expiry
    times = [expiry, user.manual.until if user.active else None, *(g.until for g in user.manual.grants)]
    return min((time for time in times if time is not None), default=None)


def _membership_rows(changes: list[Change]) -> Iterator[tuple[int, str, float | None]]:
    for change in changes:
        if user := change.after:
            timed = user.manual != NO_MANUAL
            for group in user.access.groups:
                yield user.id, group, membership_end(user, group) if timed else None


def _audit_row(run_id: int, change: Change, versions: tuple[int | None, int | None]) -> tuple[Any, ...]:
    user = change.user
    groups = change.gained + change.lost
    # A grant that is newly refused, or no longer is, also belongs in its group's history.
    before = change.before.access.refused if change.before else ()
    after = change.after.access.refused if change.after else ()
    groups += tuple(
        [refusal.group for refusal in (set(before).symmetric_difference(after) if before else after)]
    )
    identity = ("user", user.login, fold(user.login), user.id)
    return (run_id, *identity, change.action, change.cause, _group_keys(groups), *versions)


def _group_keys(groups: Sequence[str]) -> str:
    return "\n" + fold("\n".join(groups)) + "\n" if groups else ""
