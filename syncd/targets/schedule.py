"""What a target's next push has to do, and when."""

import math

from sqlalchemy import Connection

from syncd.settings import TargetSettings
from syncd.settings.effects import PUSH, values_affecting
from syncd.sync.policy import fingerprint
from syncd.targets.memory import Link, TargetState, refused_links
from syncd_store import history_start, runs, target_links, users
from syncd_store.db import tables
from syncd_store.model import clock
from syncd_store.model.resolver import next_expiry

_LOOK_FOR_A_SYNC = 1.0  # seconds
_MOST_DOUBLINGS = 30


def address_of(settings: TargetSettings) -> str:
    return f"{settings.kind} {settings.location}"


def basis_of(settings: TargetSettings) -> str:
    """Return a fingerprint of the settings that decide what the target should hold."""
    # Release 0.2.0 counted SCIM's dialect for every kind, and its stored fingerprints must still match.
    return fingerprint({"dialect": "standard"} | values_affecting(settings, PUSH))


def comparison_is_due(db: Connection, settings: TargetSettings, state: TargetState, now: float) -> bool:
    if state.must_compare or state.compared_at is None or state.basis != basis_of(settings):
        return True
    if clock.is_ahead(state.pushed_at, now):  # it may have delivered ends that have not come
        return True
    if state.run_id < history_start.last_dropped_run(db):  # the record of a removed user may be gone
        return True
    # After a restore, the links are older than the target.
    return was_restored(db, state) or clock.has_passed(settings.compare, state.compared_at, now)


def was_restored(db: Connection, state: TargetState) -> bool:
    """Tell whether the store has been restored since the last push that ended well."""
    return bool(runs.newest(db, tables.runs.c.id > state.run_id, tables.runs.c.kind == "restore"))


def changed_users(db: Connection, after_run: int, now: float) -> set[int]:
    """Return the ids of the users whom a later run, or the clock, has changed."""
    return target_links.changed_users(db, after_run) | {user.id for user in users.due(db, now)}


def changed_since_the_last_push(db: Connection, state: TargetState, now: float) -> set[int]:
    return changed_users(db, state.run_id, now) if state.pushed_at else set()


def wait_after(tries: int, settings: TargetSettings) -> float:
    """Return a refused user's wait, which doubles with each try, up to that between comparisons."""
    return min(settings.retry * 2.0 ** min(tries - 1, _MOST_DOUBLINGS), settings.compare)


def next_try(link: Link, settings: TargetSettings, now: float) -> float:
    return clock.end_of_wait(link.retry_at - wait_after(link.tries, settings), link.retry_at, now)


def users_to_retry(db: Connection, settings: TargetSettings, now: float) -> set[int]:
    links = refused_links(db, settings.name)
    return {link.user_id for link in links if link.retry and next_try(link, settings, now) <= now}


def next_expiry_after(db: Connection, since: float, now: float) -> float:
    """Return when a grant, a deny or an account next runs out."""
    times = [users.next_due(db, since), *(next_expiry(user, since) for user in users.due(db, now))]
    return min((at for at in times if at is not None), default=math.inf)


def next_push(db: Connection, settings: TargetSettings, state: TargetState, now: float) -> float:
    """Return the time at which a push is due even if the store gets no new run."""
    times = [
        (state.compared_at or now) + settings.compare,
        next_expiry_after(db, state.pushed_at or now, now),
    ]
    times += [next_try(link, settings, now) for link in refused_links(db, settings.name) if link.retry]
    if state.gains_wait:  # A sync that changes nothing ends the wait too, and leaves no run.
        times.append(now + _LOOK_FOR_A_SYNC)
    return max(state.left_alone_until(now), min(times))
