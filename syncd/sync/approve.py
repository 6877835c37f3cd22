"""Approving a hold: the one way in for the shell, the API and the console."""

import time
from collections.abc import Callable, Mapping

from msgspec import Struct
from sqlalchemy import Connection

from syncd.directory.model.records import DirectoryError
from syncd.settings import Settings
from syncd.sync import job
from syncd.sync.guard.approval import CHANGED, apply_approval, still_held
from syncd.sync.guard.default_rank import apply_default_rank
from syncd.sync.guard.selection import Part
from syncd.sync.policy import load_policy, synced_policy
from syncd_store import holds
from syncd_store.admin.action import require_text
from syncd_store.db.database import Store
from syncd_store.errors import Refused
from syncd_store.runs import Run


class Approval(Struct, frozen=True, kw_only=True):
    shown: Mapping[str, str]  # the fingerprint of each source's hold, as the administrator saw it
    actor: str
    part: Part = Part()
    reason: str = ""
    offline: bool = False  # go by the last read, and do not ask the directory again


def approve(
    store: Store,
    settings: Settings,
    approval: Approval,
    check_rights: Callable[[Connection], None] | None = None,
) -> Run:
    """Apply a hold. Raise Refused if the directory, the rules or the store no longer give the one shown."""
    require_text("reason", approval.reason)
    shown = approval.shown
    with store.reading() as db:
        if not still_held(shown, holds.load_holds(db)):
            raise Refused(CHANGED)
    # The cause may have been fixed since the last sync.
    policy = load_policy(settings.mappings, settings.sources)
    read = [] if approval.offline else shown.keys() & settings.sources.keys()
    result = job.preview(store, settings, policy, read=read)
    for failure in result.failures.values():
        raise DirectoryError(f"cannot confirm the held changes (--offline skips this check): {failure}")
    if result.plan is None or not still_held(shown, result.plan.held.holds):
        raise Refused(CHANGED)
    del result  # or the plan and the hold would both be in memory

    with store.writing() as db:
        if check_rights:
            check_rights(db)
        run = apply_approval(db, settings.guard, shown, approval.part, approval.actor, approval.reason)
        synced = synced_policy(db) or policy
        if approval.part:
            job.hold_the_rest(db, settings, synced, time.time())
        apply_default_rank(db, synced.rules.default_rank, holds.load_held(db), run.id)
    return run
