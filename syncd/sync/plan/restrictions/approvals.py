"""An approval forgets the facts of the doubts that it names, and an undo remembers them again."""

from collections.abc import Collection, Mapping

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.directory.model.facts import Fact, UnknownMembers, UserFact
from syncd.sync.plan.restrictions.model import doubt_key, ou_doubt_key
from syncd.sync.read.remembered import NamedEntry, load_facts, load_named, save_facts, save_named
from syncd.sync.read.source_state import load_states, mark_for_evaluation
from syncd_store import vanished
from syncd_store.runs import Run


def doubts_of_source(db: Connection, source: str) -> set[str]:
    """Return the keys of all a source's doubts. A hold of 0.2.0 does not say which of them it waits for."""
    keys = {doubt_key(source, fact) for fact in load_facts(db, source) if not fact.unused}
    return keys | {
        ou_doubt_key(entry) for entry in load_named(db) if entry.source == source and entry.is_held
    }


def accept(db: Connection, run_id: int, forgotten: Collection[str], users: Mapping[str, set[str]]) -> None:
    """Forget the doubts with these keys. Those in `users` stop counting only for some entry ids."""

    def approved(fact: Fact, ids: Collection[str]) -> Fact:
        own = [id_ for id_ in sorted(ids) if id_ == fact.entry_id or not isinstance(fact, UserFact)]
        return replace(fact, approved_for=(*fact.approved_for, *((id_, run_id) for id_ in own)))

    def accepted(entry: NamedEntry) -> NamedEntry:
        if not entry.is_held:
            return entry
        if ou_doubt_key(entry) in forgotten:
            return replace(entry, approved_in=run_id)
        ids = sorted(users.get(ou_doubt_key(entry), ()))
        return replace(entry, approved_users=entry.approved_users | dict.fromkeys(ids, run_id))

    for source in load_states(db):
        facts = [(doubt_key(source, fact), fact) for fact in load_facts(db, source)]
        if any(key in forgotten or key in users for key, _ in facts):
            kept = [approved(fact, users.get(key, ())) for key, fact in facts if key not in forgotten]
            ended = [fact for key, fact in facts if key in forgotten]
            # The directory still shows these, so the next plan would find them again if they were forgotten.
            standing = [fact for fact in ended if isinstance(fact, UnknownMembers)]
            kept += [replace(fact, accepted_in=fact.accepted_in or run_id) for fact in standing]
            save_facts(db, source, kept)
            save_facts(db, source, [fact for fact in ended if fact not in standing], forgotten_in=run_id)
            mark_for_evaluation(db, source)
    save_named(db, [accepted(entry) for entry in load_named(db)])


def undo_acceptance(db: Connection, run: Run) -> None:
    def held_again(entry: NamedEntry) -> NamedEntry:
        # 0.1.0 noted neither the run nor the source, so all that is left of its approval is these words.
        by_old_run = entry.approved_in == 0 and "has disappeared" in run.note
        if entry.approved_in == run.id or by_old_run:
            entry = replace(entry, approved_in=None, source=entry.source or run.sources[0])
        return replace(
            entry, approved_users={u: by for u, by in entry.approved_users.items() if by != run.id}
        )

    def counting_again(fact: Fact) -> Fact:
        if isinstance(fact, UnknownMembers) and fact.accepted_in == run.id:
            fact = replace(fact, accepted_in=None)
        return replace(fact, approved_for=tuple(user for user in fact.approved_for if user[1] != run.id))

    if run.kind != "approve":
        return
    vanished.undo_approval(db, run.id)
    for source in load_states(db):
        facts = load_facts(db, source)
        again = [counting_again(fact) for fact in facts]
        if again != facts:
            save_facts(db, source, again)
    save_named(db, [held_again(entry) for entry in load_named(db)])
