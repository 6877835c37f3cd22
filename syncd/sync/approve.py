"""Approving a hold: the one way in for the shell, the API and the console."""

import time
from collections.abc import Callable, Iterable, Mapping

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.directory.model.records import DirectoryError
from syncd.settings import Settings
from syncd.sync import job
from syncd.sync.guard.approval import CHANGED, apply_approval, still_held
from syncd.sync.guard.default_rank import apply_default_rank
from syncd.sync.guard.selection import Part
from syncd.sync.guard.split import GuardedPlan
from syncd.sync.plan.restrictions.approvals import accept
from syncd.sync.plan.restrictions.limits import same_access
from syncd.sync.policy import is_synced_policy, load_policy, synced_policy
from syncd.sync.read.remembered import UnheldDoubt, load_unheld_doubts, save_unheld_doubts
from syncd_store import catching_up, holds, ledger
from syncd_store.admin.action import require_text
from syncd_store.db.database import Store
from syncd_store.errors import Refused
from syncd_store.model.user import Change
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
    if result.plan is None or not _is_confirmed(store, approval, result.plan):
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
        catching_up.note_sync(db, settings.sources)
    return run


def _is_confirmed(store: Store, approval: Approval, plan: GuardedPlan) -> bool:
    """Tell whether a new plan holds what was shown.

    Two kinds of hold are compared by their effect: an older release's, and one with several doubts, which a
    plan may blame differently once the rest of the sync has been applied.
    """
    for source, fingerprint in approval.shown.items():
        if still_held({source: fingerprint}, plan.held.holds):
            continue
        hold = plan.old_holds.get(source)
        if hold is None or not (hold.is_from_older_release or len(hold.vanished) > 1):
            return False
        with store.reading() as db:
            if not is_synced_policy(db, plan.policy):
                return False
            shown = _effects(holds.each_held_change(db, source))
        cannot_be_planned_again = approval.offline and hold.is_from_older_release
        if not cannot_be_planned_again and shown != _effects(plan.held.changes.get(source, ())):
            return False
    return True


def _effects(changes: Iterable[Change]) -> dict[str, object]:
    """Return the access that each user would come to have, if it differs."""
    effects: dict[str, object] = {}
    for change in changes:
        access = change.user.access
        if change.before is None or not same_access(change.before.access, access):
            effects[change.user.entry_id or change.user.login] = not access.inactive and (
                access.rank,
                access.groups,
            )
    return effects


def accept_warnings(store: Store, shown: list[UnheldDoubt], actor: str, reason: str) -> Run:
    """Forget doubts for which nobody waits. Their caps and denies go with the next sync."""
    require_text("reason", reason)
    with store.writing() as db:
        standing = load_unheld_doubts(db)
        if not set(shown).issubset(standing):
            raise Refused(CHANGED)
        sources = tuple(sorted({doubt.source for doubt in shown}))
        note = "; ".join(doubt.warning for doubt in shown)
        run = Run(at=time.time(), kind="approve", actor=actor, sources=sources, note=note, reason=reason)
        run = replace(run, id=ledger.record(db, run, []))
        given = f". Reason given: {reason}" if reason else ""
        for doubt in shown:
            ledger.note(db, run.id, "source", doubt.source, "approve", doubt.warning + given)
        accept(db, run.id, {doubt.key for doubt in shown}, {})
        save_unheld_doubts(db, [doubt for doubt in standing if doubt not in shown])
    return run
