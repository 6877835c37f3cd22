"""The main job: read the directories, plan, and apply the plan in one transaction."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from msgspec import Struct
from sqlalchemy import Connection

from store.database import Store, reading, writing
from store.locks import lock
from store.runs import Run
from syncd.settings import Settings
from syncd.sync.apply import apply_plan, totals
from syncd.sync.plan import Plan, make_plan
from syncd.sync.policy import Policy
from syncd.sync.reading import Progress, no_progress, read_sources, record_failures


class Result(Struct):
    plan: Plan | None  # None when no source could be read
    failures: dict[str, str]
    totals: dict[str, int] = {}
    run_id: int | None = None
    seconds: float = 0.0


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
    with store.connect() as db, _turn(db, settings):
        reads = read_sources(db, settings, policy, settings.sources, progress)
        with writing(db):
            now = time.time()
            record_failures(db, reads.failures, actor, now)
            if reads.failures and not reads.good:
                return Result(None, reads.failures)
            plan = make_plan(db, settings, policy, reads.good, now, everyone=recheck)
            counts = totals(plan.changes)
            seconds = time.monotonic() - started
            run = Run(
                at=now, kind="sync", actor=actor, sources=tuple(plan.mirrors), totals=counts, seconds=seconds
            )
            run_id = apply_plan(db, settings, plan, run)
    return Result(plan, reads.failures, counts, run_id, time.monotonic() - started)


def preview(store: Store, settings: Settings, policy: Policy, *, progress: Progress = no_progress) -> Result:
    """What `sync` would do now."""
    with store.connect() as db:
        reads = read_sources(db, settings, policy, settings.sources, progress)
        if reads.failures and not reads.good:
            return Result(None, reads.failures)
        with reading(db):
            plan = make_plan(db, settings, policy, reads.good, time.time(), everyone=True)
    return Result(plan, reads.failures, totals(plan.changes))


@contextmanager
def _turn(db: Connection, settings: Settings) -> Iterator[None]:
    """Keep other syncs off these sources until the commit, so an older read never lands on a newer."""
    with ExitStack() as locks:
        for name in sorted(settings.sources):
            locks.enter_context(lock(db, f"sync {name}"))
        yield
