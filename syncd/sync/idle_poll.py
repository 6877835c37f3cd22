"""Detecting that a plan would be empty, without making it. Most of a daemon's polls end here."""

from msgspec import Struct
from sqlalchemy import Connection

from syncd.settings import Settings
from syncd.settings.effects import PLAN, values_affecting
from syncd.sync.plan.unused_accounts import next_maintenance
from syncd.sync.policy import Policy, fingerprint
from syncd.sync.read.source_state import load_state, load_states, save_state
from syncd.sync.read.sources import Reads, state_after
from syncd_store import catching_up, runs, state, users
from syncd_store.model import clock

_LAST_PLAN = "last plan"


class _LastPlan(Struct, frozen=True):
    basis: str  # a fingerprint of the rules and settings
    run_id: int  # the newest run then; a later one may have freed a login or ended a hold
    good_until: float | None  # when the next expiry, purge or maintenance is due
    at: float = 0


def remember_plan(db: Connection, settings: Settings, policy: Policy, now: float) -> None:
    """Note what the plan that has just been applied rested on, and until when it holds."""
    times = [users.next_due(db, now), next_maintenance(db, settings, now)]
    times += [users.next_purge(db, name, settings.retention_of(name), now) for name in load_states(db)]
    good_until = min((time for time in times if time is not None), default=None)
    state.save(
        db, _LAST_PLAN, _LastPlan(_basis(settings, policy), runs.last_id_besides_pushes(db), good_until, now)
    )


def last_planned_at(db: Connection) -> float:
    last = state.load(db, _LAST_PLAN, _LastPlan)
    return last.at if last else 0


def last_run_in_good_time(db: Connection, now: float) -> int:
    """Return the run up to which an earlier plan has dealt with all that is dated in the future."""
    last = state.load(db, _LAST_PLAN, _LastPlan)
    return 0 if last is None or clock.is_ahead(last.at, now) else last.run_id


def skip_if_idle(db: Connection, settings: Settings, policy: Policy, reads: Reads, now: float) -> bool:
    """If nothing has happened since the last plan, move the reads' cursors and say so."""
    last = state.load(db, _LAST_PLAN, _LastPlan)
    if (
        reads.failures
        or not all(read.idle for read in reads.good.values())
        or last is None
        or clock.is_ahead(last.at, now)
        or (last.basis, last.run_id) != (_basis(settings, policy), runs.last_id_besides_pushes(db))
        or (last.good_until is not None and last.good_until <= now)
    ):
        return False
    states = {name: load_state(db, name) for name in reads.good}
    # After an undo, a resume or an approval, another source's plan may have skipped this source.
    if any(each.evaluated_with != policy.fingerprint or each.stale for each in states.values()):
        return False
    if any(each.is_ahead(now) for each in states.values()):
        return False
    # Another source's users may be waiting for just this read.
    if any(each.failing_since or each.to_fetch != each.listed_elsewhere for each in states.values()):
        return False
    for name, read in reads.good.items():
        save_state(db, name, state_after(states[name], read, settings.sources[name], policy, now))
    catching_up.note_sync(db, settings.sources, reads.good)
    return True


def _basis(settings: Settings, policy: Policy) -> str:
    """Return a fingerprint of the rules, and of the settings that a plan depends on."""
    general = values_affecting(settings, PLAN, mode="python")
    # Stored fingerprints fix this layout: retention counts as it applies to each source, after `takeover`.
    del general["retention"]
    sources = {}
    for name, source in settings.sources.items():
        own = values_affecting(source, PLAN)
        del own["retention"]
        sources[name] = (own.pop("takeover"), settings.retention_of(name), *sorted(own.items()))
    return fingerprint(policy.fingerprint, general, sources)
