"""Ending a source that has left the settings: its users become leavers."""

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.directory.model.facts import of_group
from syncd.settings import Settings
from syncd.sync.plan.nested_groups import Nesting
from syncd.sync.plan.restrictions.facts import gather_facts
from syncd.sync.plan.restrictions.model import Facts
from syncd.sync.policy import synced_policy
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.remembered import save_facts
from syncd.sync.read.source_state import SourceState, load_states, mark_for_evaluation, save_state
from syncd_store import holds, ledger, source_rows, state, users
from syncd_store.errors import Invalid, NotFound
from syncd_store.model.compact import compact_change
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change
from syncd_store.output.changes import totals
from syncd_store.runs import SOURCE_RETIRE, Run


def plan_retirement(db: Connection, settings: Settings, name: str, now: float) -> list[Change]:
    if name in settings.sources:
        raise Invalid(f"first take [sources.{name}] out of the settings, or the next sync brings it back")
    if name == users.LOCAL or not (name in load_states(db) or users.any_from(db, name)):
        raise NotFound(f"the store has no source '{name}'")
    cause, catalogue = f"the source {name} was retired", state.catalogue(db)
    changes = []
    for user in users.scan(db, users.UserSearch(source=name), now):
        if user.ruling.left_at is None:
            left = replace(user, ruling=replace(user.ruling, lapsed=cause, left_at=now, review_at=None))
            changes.append(compact_change(Change(user, resolved(left, catalogue, now), cause)))
    return changes


def retire_source(db: Connection, settings: Settings, name: str, actor: str, now: float) -> Run:
    """The caller holds the source's lock and the write transaction."""
    changes = plan_retirement(db, settings, name, now)
    cause = f"the source {name} was retired"
    run = Run(at=now, kind=SOURCE_RETIRE, actor=actor, sources=(name,), totals=totals(changes), note=cause)
    run = replace(run, id=ledger.record(db, run, changes))
    ledger.note(db, run.id, "source", name, "retire", cause)
    holds.release(db, [name])
    facts = _facts_without(db, settings)
    source_rows.forget(db, name)
    # Its groups may have restricted other sources' users, so they are remembered, and its state stays.
    for source, some in facts.items():
        save_facts(db, source, [fact for fact in some if source != name or of_group(fact)])
    save_state(db, name, SourceState(retired=True, groups_remembered=True))
    for other in settings.sources.keys() & load_states(db).keys():
        mark_for_evaluation(db, other)
    return run


def _facts_without(db: Connection, settings: Settings) -> Facts:
    """Return the facts as the next sync would find them, now that a source has left the settings."""
    policy, states = synced_policy(db), load_states(db)
    if policy is None:
        return {}
    mirrors = {name: Mirror(db, name, states.get(name, SourceState())) for name in settings.sources}
    nesting = Nesting({name: mirror.groups for name, mirror in mirrors.items()})
    return gather_facts(db, policy.rules, mirrors, states, nesting, {}).facts
