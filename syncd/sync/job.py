"""The main job: read, evaluate, resolve, plan, guard, and apply in one transaction."""

import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.directory.model.records import DirectoryError
from syncd.settings import Settings
from syncd.sync.apply import apply_plan, save_restrictions
from syncd.sync.guard.beyond_held import beyond_held
from syncd.sync.guard.split import GuardedPlan, guard
from syncd.sync.idle_poll import last_planned_at, last_run_in_good_time, remember_plan
from syncd.sync.plan.affected import evaluate_affected, is_small
from syncd.sync.plan.build import make_plan
from syncd.sync.plan.inputs import PlanInputs, gather_inputs
from syncd.sync.plan.other_changes import resolve_everyone
from syncd.sync.policy import Policy, edits_in_words, in_turn, unapplied_edits
from syncd.sync.read.source_state import Pause, load_states, pauses
from syncd.sync.read.sources import Progress, Reads, no_progress, read_sources, record_failures
from syncd.sync.set_back import put_right
from syncd.text.counts import some_of
from syncd_store import holds, runs
from syncd_store.db.database import Store, reading, writing
from syncd_store.db.locks import lock
from syncd_store.model import clock
from syncd_store.model.user import Change, split_off_reviews
from syncd_store.output.changes import totals
from syncd_store.runs import Run
from syncd_store.users import LOCAL


class Result(Struct):
    plan: GuardedPlan | None  # None when every source failed or is paused
    failures: dict[str, DirectoryError]
    paused: dict[str, Pause]
    run: Run | None = None  # its id is 0 when there was nothing to record
    idle_edits: str = ""  # of a preview that changes no user: the edits to the rules, in words


class Ready(Struct):
    """A plan that was made outside the write transaction. It holds only if the store has not moved on."""

    plan: GuardedPlan | None = None
    store_version: object = None


def sync(
    store: Store,
    settings: Settings,
    policy: Policy,
    *,
    actor: str,
    full: bool = False,
    recheck: bool = False,
    progress: Progress = no_progress,
) -> Result:
    started = time.monotonic()
    with store.connect() as db, lock_sources(db, settings.sources):
        policy = in_turn(db, policy, settings)
        with reading(db):
            paused = pauses(db)
        names = [name for name in settings.sources if name not in paused]
        reads = read_sources(db, settings, policy, names, progress, full=full)
        ready = plan_ahead(db, settings, policy, reads, recheck=recheck)
        with writing(db):
            return commit(
                db, settings, policy, reads, actor=actor, started=started, recheck=recheck, ready=ready
            )


def plan_ahead(db: Connection, settings: Settings, policy: Policy, reads: Reads, *, recheck: bool) -> Ready:
    """Make a long plan before the write lock is taken, so that sign-ins and edits need not wait for it."""
    is_long = recheck or any(read.complete for read in reads.good.values())
    if reads.failures or not is_long:
        return Ready()
    with reading(db):
        if pauses(db):
            return Ready()
        inputs = gather_inputs(db, settings, policy, reads.good, time.time(), stale_too=False)
        plan = _guarded_plan(inputs, everyone=recheck)
        # A sign-in since the plan would be a reason not to disable an unused account.
        if any(_disables_as_unused(change) for change in plan.changes):
            return Ready()
        return Ready(plan, _store_version(db))


def _disables_as_unused(change: Change) -> bool:
    was_unused = change.before is not None and change.before.ruling.unused
    return bool(change.user.ruling.unused) and not was_unused


def _store_version(db: Connection) -> object:
    """Return a value that changes whenever anything that a plan is made from does."""
    sources = {name: (each.evaluated_with, each.failing_since) for name, each in load_states(db).items()}
    return runs.last_id_besides_pushes(db), last_planned_at(db), sources


def commit(
    db: Connection,
    settings: Settings,
    policy: Policy,
    reads: Reads,
    *,
    actor: str,
    started: float,
    recheck: bool,
    ready: Ready | None = None,
) -> Result:
    """Plan, guard and apply what was read. The caller holds the sources' locks and the write transaction."""
    now = time.time()
    record_failures(db, reads.failures, actor, now)
    mended = put_right(db, last_run_in_good_time(db, now), actor, now)
    paused = pauses(db)  # an undo may have come during the read
    good = {name: read for name, read in reads.good.items() if name not in paused}
    every_read_failed = bool(reads.failures) and not good
    every_source_is_paused = paused.keys() >= set(settings.sources or [LOCAL])
    if every_read_failed or every_source_is_paused:
        return Result(None, reads.failures, paused)
    plan = _take_if_current(db, ready, policy, now)
    if plan is None:
        inputs = gather_inputs(db, settings, policy, good, now, stale_too=False)
        plan = _guarded_plan(inputs, everyone=recheck)
        del inputs  # they can be large, and the write needs only the plan
    else:
        now = plan.now
    if mended:
        logins = some_of([change.user.login for change in mended])
        warning = f"the clock was set back, so what it had ended early is in force again for {logins}"
        plan = replace(plan, warnings=[*plan.warnings, warning])
    sources = tuple(good or plan.mirrors)
    run = Run(at=now, kind="sync", actor=actor, sources=sources, totals=totals(plan.changes))
    run = apply_plan(db, settings, plan, replace(run, seconds=time.monotonic() - started))
    remember_plan(db, settings, policy, now)
    return Result(plan, reads.failures, paused, run)


def _take_if_current(db: Connection, ready: Ready | None, policy: Policy, now: float) -> GuardedPlan | None:
    """Return the plan that was made ahead, unless the rules, the store or the clock were changed since."""
    if ready is None or ready.plan is None:
        return None
    is_outdated = ready.plan.policy.files != policy.files or ready.store_version != _store_version(db)
    if is_outdated or clock.is_ahead(ready.plan.now, now):
        ready.plan = None  # or two large plans would be in memory
    return ready.plan


def _guarded_plan(inputs: PlanInputs, *, everyone: bool) -> GuardedPlan:
    """Turn a read into a plan. A sync and a preview both take this one path."""
    evaluated = evaluate_affected(inputs, everyone=everyone)
    # A list that would promote one member by going is no evidence about the others either.
    if hidden := evaluated.findings.promoting_lists:
        inputs = replace(inputs, doubts=inputs.make_doubts(hidden))
        evaluated = evaluate_affected(inputs, everyone=everyone)
    changes = resolve_everyone(inputs, evaluated)
    plan = make_plan(inputs, evaluated, changes)
    guarded = guard(inputs.db, inputs.settings.guard, plan)
    changes, reviews = split_off_reviews(guarded.changes)
    return replace(guarded, changes=changes, reviews=reviews)


def plan_from_the_mirror(db: Connection, settings: Settings, policy: Policy, now: float) -> GuardedPlan:
    return _guarded_plan(gather_inputs(db, settings, policy, {}, now, stale_too=True), everyone=True)


def hold_the_rest(db: Connection, settings: Settings, policy: Policy, now: float) -> None:
    """After a partial approval, work the holds out again from the mirror. No user changes."""
    plan = _guarded_plan(gather_inputs(db, settings, policy, {}, now, stale_too=False), everyone=False)
    save_restrictions(db, plan)
    holds.save_held(db, plan.held, plan.old_holds)


def preview(
    store: Store,
    settings: Settings,
    policy: Policy,
    *,
    read: Collection[str],
    ignore_held: bool = False,
    progress: Progress = no_progress,
) -> Result:
    """Plan what `sync` would do if no source were paused. Sources not in `read` come from the mirror."""
    with store.connect() as db, lock_sources(db, read if store.exists else ()):
        reads = read_sources(db, settings, policy, read, progress)
        with reading(db):
            if reads.failures and not reads.good:
                return Result(None, reads.failures, pauses(db))
            inputs = gather_inputs(db, settings, policy, reads.good, time.time(), stale_too=not read)
            plan = _guarded_plan(inputs, everyone=is_small(inputs))
            if ignore_held:
                plan = beyond_held(db, plan)
            idle_edits = "" if plan.changes else edits_in_words(unapplied_edits(db, policy))
            return Result(plan, reads.failures, pauses(db), idle_edits=idle_edits)


def source_lock_name(source: str) -> str:
    return f"sync {source}"


@contextmanager
def lock_sources(db: Connection, sources: Iterable[str]) -> Iterator[None]:
    """Keep other syncs off these sources, so that a read is merged into the mirror it started from."""
    with ExitStack() as locks:
        for name in sorted(sources):
            locks.enter_context(lock(db, source_lock_name(name)))
        yield
