"""Approving what the guard holds for a target."""

import time

from sqlalchemy import Connection

from syncd.targets.journal import TARGET
from syncd.targets.memory import (
    TargetHold,
    load_target,
    push_lock_name,
    save_target,
)
from syncd_store import ledger, runs
from syncd_store.db.database import writing
from syncd_store.db.locks import lock
from syncd_store.errors import Refused


def approve(db: Connection, name: str, shown: TargetHold, actor: str, reason: str) -> int:
    """Lets exactly these steps through at the next push. Returns the run's id."""
    with lock(db, push_lock_name(name)), writing(db):
        stored = load_target(db, name)
        if stored.hold is None or stored.hold.steps != shown.steps:
            raise Refused(f"what is held for {name} has changed, so nothing was approved. Try again")
        stored.approved |= {step.key for step in shown.steps}
        stored.hold, stored.must_compare = None, True
        save_target(db, name, stored)
        note = f"the target {name}: {shown.reason}"
        run_id = runs.add(db, runs.Run(at=time.time(), kind="approve", actor=actor, note=note, reason=reason))
        ledger.note(
            db,
            run_id,
            TARGET,
            name,
            "approve",
            shown.reason + (f". Reason given: {reason}" if reason else ""),
        )
    return run_id
