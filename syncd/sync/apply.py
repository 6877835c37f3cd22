"""Writing a plan: the users, the audit trail, the mirror and each source's state, in one transaction."""

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.settings import Settings
from syncd.sync.guard.default_rank import apply_default_rank
from syncd.sync.guard.split import GuardedPlan
from syncd.sync.plan.unused_accounts import maintained
from syncd.sync.policy import edits_in_words, save_synced_policy
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.remembered import save_facts, save_named, save_rule_warnings, save_unheld_doubts
from syncd.sync.read.source_state import load_state, save_state
from syncd.sync.read.sources import state_after
from syncd.sync.risk import CUT_OFF
from syncd_mappings.rule_edits import RuleEdit
from syncd_store import catching_up, holds, ledger, runs
from syncd_store import mirror as mirror_rows
from syncd_store.holds import Hold
from syncd_store.runs import Run


def apply_plan(db: Connection, settings: Settings, plan: GuardedPlan, run: Run) -> Run:
    """Write the plan, and return the run. One with no change, new hold or edited rule leaves no row."""
    for name, mirror in plan.mirrors.items():
        _save_source(db, settings, plan, mirror)
        if plan.problems[name] != mirror_rows.problems(db, name):
            mirror_rows.replace_problems(db, name, plan.problems[name])
    save_restrictions(db, plan)
    maintained(db, settings, plan.now)
    ledger.move_reviews(db, plan.reviews)
    edits = save_synced_policy(db, plan.policy)
    newly_held = any(_is_new(hold, plan.old_holds.get(name)) for name, hold in plan.held.holds.items())
    holds.save_held(db, plan.held, plan.old_holds)
    catching_up.note_sync(db, settings.sources, [name for name, each in plan.mirrors.items() if each.read])
    has_effect = bool(plan.changes or newly_held or plan.catalogue != plan.stored_catalogue)
    if has_effect or edits:
        run = _record(db, settings, plan, run, edits)
    # A run that only records edited rules is never undone, so an undo leaves its default rank too.
    apply_default_rank(db, plan.policy.rules.default_rank, plan.held, run.id if has_effect else 0)
    return run


def _is_new(hold: Hold, old: Hold | None) -> bool:
    """A hold that carries over from an older release gets another fingerprint, and is the same hold."""
    return old is None or (old.fingerprint != hold.fingerprint and not old.is_from_older_release)


def save_restrictions(db: Connection, plan: GuardedPlan) -> None:
    """Save the facts that the plan remembers, and what it warns of."""
    memory = plan.doubts.memory
    for name, facts in plan.facts.items():
        save_facts(db, name, facts)
    for name in memory.departed:
        save_state(db, name, replace(load_state(db, name), groups_remembered=True))
    if plan.names.entries != memory.stored_names:
        save_named(db, plan.names.entries)
    if plan.mirrors:
        save_rule_warnings(db, [str(warning) for warning in plan.names.for_status])
        save_unheld_doubts(db, plan.unheld)


def _record(db: Connection, settings: Settings, plan: GuardedPlan, run: Run, edits: list[RuleEdit]) -> Run:
    catalogue = None if plan.catalogue == plan.stored_catalogue else plan.catalogue
    if reasons := [reason for hold in plan.held.holds.values() for reason in hold.reasons]:
        run = replace(run, outcome="held")
    edited = [edits_in_words(edits)] if edits and plan.stored_catalogue else []
    run = replace(run, note="; ".join(reasons + edited))
    run = replace(run, id=ledger.record(db, run, plan.changes, catalogue, plan.old_catalogue))
    # Notes do not count among a run's changes, so `undo` passes over a run that has nothing else.
    for edit in edits:
        cause = f"the rule files changed ({edit.place})"
        ledger.note(db, run.id, edit.kind, edit.name, edit.action, cause, edit.before, edit.after)
    holds.count(db, run.id, plan.now, plan.counted, settings.guard.window)
    if run.totals.get("reactivate"):
        returners = [change.user.id for change in plan.changes if change.action == "reactivate"]
        for kind in CUT_OFF:
            holds.uncount_users(db, kind, returners)
    return run


def _save_source(db: Connection, settings: Settings, plan: GuardedPlan, mirror: Mirror) -> None:
    now, read = plan.now, mirror.read
    stored = load_state(db, mirror.source)  # its own daemon may have moved the cursor since the plan was made
    source = replace(stored, evaluated_with=plan.policy.fingerprint, shared_names=mirror.shared_names)
    source = replace(source, to_fetch=tuple(sorted(plan.doubts.to_fetch.get(mirror.source, ()))))
    source = replace(source, evaluated_at=stored.evaluated_as_of(now))
    doubts = plan.doubts.fingerprint
    source = replace(source, doubts=doubts, doubts_run=runs.last_id(db) if doubts else 0)
    if read:
        source = state_after(source, read, settings.sources[mirror.source], plan.policy, now)
        source = replace(source, other_members=plan.other_members.get(mirror.source, source.other_members))
        mirror.save(plan.policy.manager_attributes(read.kind))
    if source != stored:
        save_state(db, mirror.source, source)
