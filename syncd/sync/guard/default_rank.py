"""The rank that users added by hand get. A held or undone edit to `default_rank` does not alter it."""

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.sync.read.source_state import pauses
from syncd_store import state
from syncd_store.holds import Held

_BEFORE_RUNS = "default rank before runs"


def apply_default_rank(db: Connection, wanted: int, held: Held, run_id: int) -> None:
    facts = state.rule_facts(db)
    if facts.default_rank == wanted or pauses(db):
        return
    for changes in held.changes.values():
        for change in changes:
            if change.before and change.before.ruling.rank != wanted == change.user.ruling.rank:
                return
    state.save_rule_facts(db, replace(facts, default_rank=wanted))
    if run_id:
        state.save(db, _BEFORE_RUNS, _before_runs(db) | {run_id: facts.default_rank})


def undo_default_rank(db: Connection, run_id: int) -> None:
    """An edit can go through in parts, so this goes back to the value from before any later run too."""
    before = _before_runs(db)
    if later := [id_ for id_ in before if id_ >= run_id]:
        state.save_rule_facts(db, replace(state.rule_facts(db), default_rank=before[min(later)]))
        state.save(db, _BEFORE_RUNS, {id_: rank for id_, rank in before.items() if id_ < run_id})


def _before_runs(db: Connection) -> dict[int, int]:
    return state.load(db, _BEFORE_RUNS, dict[int, int]) or {}
