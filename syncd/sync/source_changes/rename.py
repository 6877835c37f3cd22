"""Giving a source another name, with its users, mirror, cursor and hold."""

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.directory.model.facts import Fact, NestedGroup, OldMemberName
from syncd.settings import Settings
from syncd.sync.read.remembered import load_facts, load_named, save_facts, save_named
from syncd.sync.read.source_state import SourceState, load_state, load_states, save_state
from syncd_store import holds, ledger, source_rows, state, users
from syncd_store.errors import Invalid, NotFound, Refused
from syncd_store.model.compact import compact_change
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change
from syncd_store.output.changes import totals
from syncd_store.runs import SOURCE_RENAME, Run


def rename_source(db: Connection, settings: Settings, old: str, new: str, actor: str, now: float) -> Run:
    """The caller holds both sources' locks and the write transaction."""
    if old in settings.sources or new not in settings.sources:
        raise Invalid(f"first rename [sources.{old}] to [sources.{new}] in the settings, and in any rule")
    if not (load_states(db).get(old, SourceState()).kind or users.any_from(db, old)):
        raise NotFound(f"the store has no source '{old}'")
    # An earlier release synced a renamed source as a new one, so that may have joiners of its own.
    if twins := users.by_entries(db, new, users.entry_ids(db, old)):
        raise Refused(
            f"{twins[0].login} is a user of {new}, and has the id of a user of {old}. "
            f"Give {old} back its name in the settings, or retire it"
        )

    cause, catalogue = f"the source {old} was renamed to {new}", state.catalogue(db)
    changes = [
        compact_change(Change(user, resolved(replace(user, source=new), catalogue, now), cause))
        for user in users.scan(db, users.UserSearch(source=old), now)
    ]
    run = Run(at=now, kind=SOURCE_RENAME, actor=actor, sources=(new,), totals=totals(changes), note=cause)
    run = replace(run, id=ledger.record(db, run, changes))
    for name in (old, new):
        ledger.note(db, run.id, "source", name, "rename", cause)

    renamed = len(changes)
    del changes  # or they and a hold of everyone would both be in memory
    _move_hold(db, old, new)
    source_rows.forget(db, new)
    source_rows.rename(db, old, new)
    stale = users.count(db, users.UserSearch(source=new), now) > renamed  # the old mirror lacks some
    moved = load_state(db, old)
    save_state(
        db,
        new,
        replace(moved, evaluated_with="", retired=False, groups_remembered=False, stale=moved.stale or stale),
    )
    save_state(db, old, None)
    named = (entry for entry in load_named(db) if entry.source != new)
    save_named(db, [replace(entry, source=new) if entry.source == old else entry for entry in named])
    _rename_in_facts(db, old, new)
    return run


def _rename_in_facts(db: Connection, old: str, new: str) -> None:
    """A group of any source can remember a member of this one."""
    for source in load_states(db):
        facts = load_facts(db, source)
        renamed = [_with_member_of(fact, old, new) for fact in facts]
        if renamed != facts:
            save_facts(db, source, renamed)


def _with_member_of(fact: Fact, old: str, new: str) -> Fact:
    if isinstance(fact, OldMemberName | NestedGroup) and fact.member[0] == old:
        return replace(fact, member=(new, fact.member[1]))
    return fact


def _move_hold(db: Connection, old: str, new: str) -> None:
    held = holds.load_held(db)
    by_source = {name: hold for name, hold in held.holds.items() if name not in (old, new)}
    changes = dict(held.changes)
    if old in held.holds:
        by_source[new] = held.holds[old]
        changes[new] = [
            replace(c, before=c.before and replace(c.before, source=new), after=replace(c.user, source=new))
            for c in held.changes[old]
        ]
    holds.release(db, [old, new])
    holds.save_held(
        db, holds.Held(by_source, changes, held.catalogue if by_source else None), holds.load_holds(db)
    )
