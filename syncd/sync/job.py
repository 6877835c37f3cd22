"""The main job: read, evaluate, resolve, plan, guard, and apply in one transaction."""

import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.directory.model.records import DirectoryError
from syncd.settings import Settings
from syncd.sync.apply import apply_plan
from syncd.sync.guard.split import GuardedPlan, guard
from syncd.sync.idle_poll import remember_plan
from syncd.sync.plan.affected import evaluate_affected
from syncd.sync.plan.build import make_plan
from syncd.sync.plan.inputs import PlanInputs, gather_inputs
from syncd.sync.plan.other_changes import resolve_everyone
from syncd.sync.policy import Policy
from syncd.sync.read.source_state import Pause, pauses
from syncd.sync.read.sources import Progress, Reads, no_progress, read_sources, record_failures
from syncd_store import holds
from syncd_store.db.database import Store, reading, writing
from syncd_store.db.locks import lock
from syncd_store.output.changes import totals
from syncd_store.runs import Run
from syncd_store.users import LOCAL


class Result(Struct):
    plan: GuardedPlan | None  # None when every source failed or is paused
    failures: dict[str, DirectoryError]
    paused: dict[str, Pause]
    run: Run | None = None  # its id is 0 when there was nothing to record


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
        with reading(db):
            paused = pauses(db)
        names = [name for name in settings.sources if name not in paused]
        reads = read_sources(db, settings, policy, names, progress, full=full)
        with writing(db):
            return commit(db, settings, policy, reads, actor=actor, started=started, recheck=recheck)


def commit(
    db: Connection,
    settings: Settings,
    policy: Policy,
    reads: Reads,
    *,
    actor: str,
    started: float,
    recheck: bool,
) -> Result:
    """Everything after the read. The caller holds the sources' locks and the write transaction."""
    now = time.time()
    record_failures(db, reads.failures, actor, now)
    paused = pauses(db)  # an undo may have come during the read
    good = {name: read for name, read in reads.good.items() if name not in paused}
    if (reads.failures and not good) or paused.keys() >= set(settings.sources or [LOCAL]):
        return Result(None, reads.failures, paused)
    plan = _guarded_plan(gather_inputs(db, settings, policy, good, now, stale_too=False), everyone=recheck)
    sources = tuple(good or plan.mirrors)
    run = Run(at=now, kind="sync", actor=actor, sources=sources, totals=totals(plan.changes))
    run = apply_plan(db, settings, plan, replace(run, seconds=time.monotonic() - started))
    remember_plan(db, settings, policy, now)
    return Result(plan, reads.failures, paused, run)


def _guarded_plan(inputs: PlanInputs, *, everyone: bool) -> GuardedPlan:
    """The one path from a read to a plan, for a sync and for a preview."""
    evaluated = evaluate_affected(inputs, everyone=everyone)
    changes = resolve_everyone(inputs, evaluated)
    plan = make_plan(inputs, evaluated, changes)
    return guard(inputs.db, inputs.settings.guard, plan)


def plan_from_the_mirror(db: Connection, settings: Settings, policy: Policy, now: float) -> GuardedPlan:
    return _guarded_plan(gather_inputs(db, settings, policy, {}, now, stale_too=True), everyone=True)


def hold_the_rest(db: Connection, settings: Settings, policy: Policy, now: float) -> None:
    """After a partial approval, work the holds out again from the mirror. No user changes."""
    plan = _guarded_plan(gather_inputs(db, settings, policy, {}, now, stale_too=False), everyone=False)
    holds.save_held(db, plan.held, plan.old_held.holds)


def preview(
    store: Store,
    settings: Settings,
    policy: Policy,
    *,
    read: Collection[str],
    progress: Progress = no_progress,
) -> Result:
    """What `sync` would do if no source were paused. Sources not named in `read` come from the mirror."""
    with store.connect() as db, lock_sources(db, read if store.exists else ()):
        reads = read_sources(db, settings, policy, read, progress)
        with reading(db):
            if reads.failures and not reads.good:
                return Result(None, reads.failures, pauses(db))
            inputs = gather_inputs(db, settings, policy, reads.good, time.time(), stale_too=not read)
            return Result(_guarded_plan(inputs, everyone=True), reads.failures, pauses(db))


def source_lock_name(source: str) -> str:
    return f"sync {source}"


@contextmanager
def lock_sources(db: Connection, sources: Iterable[str]) -> Iterator[None]:
    """Keep other syncs off these sources, so that a read is merged into the mirror it started from."""
    with ExitStack() as locks:
        for name in sorted(sources):
            locks.enter_context(lock(db, source_lock_name(name)))
        yield
