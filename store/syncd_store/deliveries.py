"""The audit records of pushes. They have no user id, as they give no user a version."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

from msgspec.structs import replace
from sqlalchemy import ColumnElement, Connection, Select, func, or_, select

from syncd_store import audit_ids
from syncd_store.db import tables
from syncd_store.db.bulk import among
from syncd_store.ledger import group_keys
from syncd_store.model.names import fold_name
from syncd_store.runs import PUSH, Run

DELIVERY = "delivery"

_audit, _runs, _links = tables.audit.c, tables.runs.c, tables.target_links.c
_OF_GROUPS = ("create group", "rename group")
# By action: to be done, done, and counted.
_WORDS = {
    "deactivate": ("deactivate the account", "the account was deactivated", "deactivate"),
    "remove": ("remove from {}", "removed from {}", "remove from a group"),
    "assume removed": ("take as removed from {}", "", ""),  # which is held, and never recorded
    "create group": ("create the group", "the group was created", "create a group"),
    "rename group": ("rename to {}", "the group was renamed to {}", "rename a group"),
    "match": ("give them the account that is there", "given the account that was there", "match"),
    "release": ("free the account's name", "the account was renamed, to free its name", "free a name"),
    "update": ("update the account", "the account was updated or reactivated", "update"),
    "create": ("create the account", "the account was created", "create"),
    "add": ("add to {}", "added to {}", "add to a group"),
    "refused": ("", "not delivered", "refused"),
    "refused detail": ("", "a detail was not delivered", "refused a detail"),
}
_UNCONFIRMED = '{"outcome":"unconfirmed"}'  # a record's `after`


class Delivery(NamedTuple):
    subject: str
    action: str
    cause: str
    group: str = ""
    unconfirmed: bool = False  # the target accepted it, and does not show it


def record(db: Connection, run_id: int, deliveries: Iterable[Delivery]) -> None:
    columns = ("run_id", "kind", "subject", "subject_key", "action", "cause", "group_keys", "after")
    keys_of = cache(lambda group: group_keys([group] if group else ()))
    rows = [
        (
            run_id,
            DELIVERY,
            subject,
            fold_name(subject),
            action,
            cause,
            keys_of(group),
            _UNCONFIRMED if unconfirmed else None,
        )
        for subject, action, cause, group, unconfirmed in deliveries
    ]
    if rows:
        audit_ids.append(db, columns, rows)


def summary_of(action: str, group: str, after: str | None) -> str:
    """Word an audit record. One that is unconfirmed must not read as done."""
    if after == _UNCONFIRMED:
        return f"unconfirmed: asked to {step_words(action, group, done=False)}"
    return step_words(action, group, done=True)


def step_words(action: str, group: str, *, done: bool) -> str:
    return _WORDS[action][done].format(group) if action in _WORDS else action


def summed_up(db: Connection, found: list[Run]) -> list[Run]:
    """Add to the note of each push what it got done.

    A push saves its run before it knows what it will get done, so that is read from its records.
    """
    if not (ids := [run.id for run in found if run.kind == PUSH]):
        return found
    tallies: dict[int, Counter[str]] = defaultdict(Counter)
    query = select(_audit.run_id, _audit.action, func.count()).where(among(db, _audit.run_id, ids))
    for run_id, action, count in db.execute(query.group_by(_audit.run_id, _audit.action)):
        tallies[run_id][action] = count
    return [_summed_up(run, tallies[run.id]) if run.id in tallies else run for run in found]


def _summed_up(run: Run, tally: Counter[str]) -> Run:
    parts = [f"{words[2]} ({tally[action]:,})" for action, words in _WORDS.items() if tally[action]]
    if tally["hold"]:
        run, parts = replace(run, outcome="held"), [*parts, "removals are held"]
    return replace(run, note=f"{run.note}: {', '.join(parts)}") if parts else run


def of_users(login: str, holders: Select[Any]) -> ColumnElement[bool]:
    """Match the deliveries under this login, and under any other while one of its holders had that."""
    earlier = tables.audit.alias("earlier").c
    logins = select(earlier.subject_key).where(earlier.user_id.in_(holders))
    holder_then = (
        select(earlier.user_id)
        .where(earlier.subject_key == _audit.subject_key, earlier.id < _audit.id, earlier.kind == "user")
        .order_by(earlier.id.desc())
        .limit(1)
        .scalar_subquery()
    )
    theirs = or_(
        _audit.subject_key == fold_name(login), _audit.subject_key.in_(logins) & holder_then.in_(holders)
    )
    return (_audit.kind == DELIVERY) & _audit.action.not_in(_OF_GROUPS) & theirs


def count_accounts(db: Connection, target: str) -> int:
    query = select(func.count()).where(_links.target == target, _links.account_id.is_not(None))
    return db.scalar(query) or 0


def first_change_after(db: Connection, run_id: int) -> float | None:
    at: float | None = db.scalar(select(func.min(_runs.at)).where(_runs.id > run_id, _runs.changes > 0))
    return at
