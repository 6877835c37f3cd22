"""What a target's next push has to do, and when."""

from sqlalchemy import Connection

from syncd.settings import TargetSettings
from syncd.settings.effects import PUSH, values_affecting
from syncd.sync.policy import fingerprint
from syncd.targets.memory import TargetState, refused_links
from syncd_store import runs, target_links, users
from syncd_store.db import tables
from syncd_store.model.resolver import next_expiry


def address_of(settings: TargetSettings) -> str:
    return f"{settings.kind} {settings.location}"


def basis_of(settings: TargetSettings) -> str:
    """Return a fingerprint of the settings that decide what the target should hold."""
    # Release 0.2.0 counted SCIM's dialect for every kind, and its stored fingerprints must still match.
    return fingerprint({"dialect": "standard"} | values_affecting(settings, PUSH))


def comparison_is_due(db: Connection, settings: TargetSettings, state: TargetState, now: float) -> bool:
    if state.must_compare or state.compared_at is None or state.basis != basis_of(settings):
        return True
    # After a restore, the links are older than the target.
    restored = runs.newest(db, tables.runs.c.id > state.run_id, tables.runs.c.kind == "restore")
    return bool(restored) or not state.compared_at <= now < state.compared_at + settings.compare


def changed_users(db: Connection, state: TargetState, now: float) -> set[int]:
    """Return the ids of the users whom a run or the clock has changed since the last push."""
    return target_links.changed_users(db, state.run_id) | {user.id for user in users.due(db, now)}


def users_to_retry(db: Connection, name: str) -> set[int]:
    return {link.user_id for link in refused_links(db, name) if link.retry}


def next_push(db: Connection, settings: TargetSettings, state: TargetState, now: float) -> float:
    """Return the time at which a push is due even if the store gets no new run."""
    times = [(state.compared_at or now) + settings.compare, users.next_due(db, state.pushed_at or now)]
    times += [next_expiry(user, state.pushed_at or now) for user in users.due(db, now)]
    if users_to_retry(db, settings.name):
        times.append(state.retried_at + settings.retry)
    return max(state.not_before, min(at for at in times if at is not None))
