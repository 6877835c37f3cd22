"""Reversing a run, as a new one; and the pause that keeps the next sync from redoing it.

An undo restores users, logins, definitions, `default_rank` and purged leavers. It pauses the sources that the
run changed, or all of them if it restores definitions. The first sync after `resume` evaluates everyone
again, and a running daemon goes on with the rules that `resume` read.
"""

from collections.abc import Collection, Iterator, Mapping
from itertools import chain
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import asdict, replace
from sqlalchemy import Connection

from syncd.settings import Settings
from syncd.sync.guard.default_rank import undo_default_rank
from syncd.sync.plan.restrictions.approvals import undo_acceptance
from syncd.sync.plan.restrictions.limits import same_access
from syncd.sync.policy import load_policy
from syncd.sync.read.resumed import forget_plan, save_resumed
from syncd.sync.read.source_state import Pause, load_state, load_states, save_state, set_pause
from syncd_store import history, history_start, holds, ledger, runs, state, users
from syncd_store.db.bulk import batches
from syncd_store.erase import erased
from syncd_store.errors import Refused
from syncd_store.model.catalogue import Catalogue, Edit, edits, renames
from syncd_store.model.compact import compact_change, compact_user
from syncd_store.model.names import fold_name
from syncd_store.model.renames import renamed_user
from syncd_store.model.resolver import resolved
from syncd_store.model.user import NO_MANUAL, Change, Manual, Ruling, User, with_restrictions_of
from syncd_store.output.changes import totals
from syncd_store.runs import Run

Value = TypeVar("Value", User, Ruling)


class Reversal(Struct, frozen=True):
    run: Run
    changes: list[Change]
    catalogue: Catalogue | None  # the one to go back to
    edits: list[Edit]
    sources: tuple[str, ...]  # to pause
    also_undone: tuple[int, ...] = ()  # later runs that did no more than end doubts


def plan_undo(db: Connection, sources: Collection[str], now: float) -> Reversal:
    """Plan to reverse the last sync or approval that still has an effect. What was done by hand stays."""
    applied = state.catalogue(db)
    barrier = runs.last_change_of_identity(db)
    # Such a run alters nobody's access. But its rulings, on top of what this undo brings back, could.
    ending_doubts: list[Run] = []
    last_dropped_run = history_start.last_dropped_run(db)
    for run in runs.reversible(db):
        if run.id <= last_dropped_run:
            break
        if barrier and run.id < barrier.id:
            raise Refused(f"runs before run {barrier.id}, a source's {barrier.kind}, cannot be undone")
        reversal = _reversal_of(db, run, [], applied, sources, now)
        if reversal and ending_doubts:
            reversal = _reversal_of(db, run, ending_doubts, applied, sources, now)
        if reversal:
            return replace(reversal, also_undone=tuple(each.id for each in ending_doubts))
        if any(map(_ends_a_doubt, history.changes_of(db, run.id))):
            ending_doubts.append(run)
    if last_dropped_run:
        raise Refused(f"there is no run left to undo: {history.where_history_starts(db)}")
    raise Refused("there is no run left to undo")


def _reversal_of(
    db: Connection, run: Run, later: list[Run], applied: Catalogue, sources: Collection[str], now: float
) -> Reversal | None:
    """Return how to reverse one run, or None if it no longer has any effect."""
    earlier = state.catalogue(db, run.id - 1)
    edited_definitions = earlier != state.catalogue(db, run.id)
    if edited_definitions:
        catalogue, back = earlier, {new: old for old, new in renames(earlier, applied).items()}
    else:
        catalogue, back = None, {}
    changes = _reversed(db, run, later, catalogue or applied, back, now)
    touched = {change.user.source or (change.before and change.before.source) for change in changes}
    touched.update(change.before.source for change in changes if change.before and change.moves)
    found = []
    if catalogue:
        others = users.ids(db) - {change.user.id for change in changes}
        changes += _of_the_others(db, others, run, catalogue, back, now)
        found = edits(applied, catalogue, back)
    # An approval of a source's hold may have forgotten facts, even if it changed no user.
    if run.kind == "approve" and run.sources:
        touched.update(run.sources)
    elif not found and all(map(_only_follows_a_doubt, changes)):
        return None
    if changes and run.kind == runs.SOURCE_RETIRE:  # no sync would redo it
        return Reversal(run, changes, None, [], ())
    # Any source's sync would put the definitions back, or disable a local user again.
    pause_all = bool(found) or None in touched
    paused = [name for name in sources if pause_all or name in touched]
    return Reversal(run, changes, catalogue, found, tuple(paused or [users.LOCAL]))


def _only_follows_a_doubt(change: Change) -> bool:
    """A cap or deny that comes or goes with a doubt, and alters nobody's access, is nothing to undo."""
    before, after = change.before, change.after
    if before is None or after is None or before.ruling.in_doubt == after.ruling.in_doubt:
        return False
    same_record = replace(before, ruling=after.ruling, access=after.access) == after
    return same_record and same_access(before.access, after.access)


def _ends_a_doubt(change: Change) -> bool:
    return _only_follows_a_doubt(change) and bool(change.before and change.before.ruling.in_doubt)


def undo(db: Connection, sources: Collection[str], shown_run: int, actor: str, now: float) -> Run:
    reversal = plan_undo(db, sources, now)
    if reversal.run.id != shown_run:
        raise Refused(f"run {reversal.run.id} is now the one to undo, so nothing was undone. Try again")
    cause = _cause(reversal.run)
    run = Run(
        at=now,
        kind="undo",
        actor=actor,
        sources=reversal.sources,
        totals=totals(reversal.changes),
        note=cause,
    )
    run_id = ledger.record(db, run, reversal.changes, reversal.catalogue, catalogue_edits=reversal.edits)
    for undone in (reversal.run.id, *reversal.also_undone):
        runs.mark_undone(db, undone, run_id)
    if reversal.run.kind == runs.SOURCE_RETIRE:
        for source in reversal.run.sources:
            save_state(db, source, replace(load_state(db, source), retired=False))
    undo_acceptance(db, reversal.run)
    undo_default_rank(db, reversal.run.id)
    holds.uncount_run(db, reversal.run.id)
    holds.release(db, holds.load_holds(db) if reversal.catalogue else reversal.sources)
    forget_plan(db)
    for source in reversal.sources:
        set_pause(db, source, Pause(now, actor, cause))
        ledger.note(db, run_id, "source", source, "pause", cause)
    return replace(run, id=run_id)


def resume(db: Connection, settings: Settings, only: str | None, actor: str, now: float) -> list[str]:
    """End the pause of one source, or of all, under the rule files. Returns those that were paused."""
    paused = [name for name, source in load_states(db).items() if source.paused and only in (None, name)]
    if paused:
        save_resumed(db, settings, load_policy(settings.mappings, settings.sources))
        run_id = runs.add(db, Run(at=now, kind="resume", actor=actor, sources=tuple(paused)))
        for source in paused:
            set_pause(db, source, None)
            ledger.note(db, run_id, "source", source, "resume", "resumed by hand")
    return paused


def _cause(run: Run) -> str:
    return f"run {run.id} was undone"


def _of_the_others(
    db: Connection, ids: set[int], run: Run, catalogue: Catalogue, back: Mapping[str, str], now: float
) -> Iterator[Change]:
    for user in users.each_by_id(db, ids):
        if (after := resolved(renamed_user(user, back), catalogue, now)) != user:
            yield compact_change(Change(user, after, _cause(run)))


def _reversed(
    db: Connection, run: Run, later: list[Run], catalogue: Catalogue, back: Mapping[str, str], now: float
) -> list[Change]:
    """Return the changes that reverse the run's own. `back` has the old name of each group it renamed."""
    pairs: dict[int, tuple[User | None, User | None]] = {}
    cause = _cause(run)
    ended_doubts = (c for each in later for c in history.changes_of(db, each.id) if _ends_a_doubt(c))
    gone_for_good = erased.load_all(db)
    changes = chain(ended_doubts, history.changes_of(db, run.id))
    for made in batches((change for change in changes if change.user.id not in gone_for_good), 2000):
        current = {user.id: compact_user(user) for user in users.by_ids(db, [c.user.id for c in made])}
        for change in made:
            user = current.get(change.user.id)
            so_far = pairs[change.user.id][1] if change.user.id in pairs else user
            unrenamed = replace(change, after=change.after and renamed_user(change.after, back))
            old = _restored(unrenamed, so_far and renamed_user(so_far, back), now)
            pairs[change.user.id] = user, old and compact_user(resolved(old, catalogue, now), user)
    _keep_logins_unique(db, pairs)
    return [Change(user, old, cause) for user, old in pairs.values() if user != old]


def _restored(change: Change, user: User | None, now: float) -> User | None:
    before, after = change.before, change.after
    if after is None:
        return user or before
    if user is None or user.source != after.source:  # deleted or made local by hand since
        return user
    if before is None:
        # What an administrator has added to a joiner is kept, for when they join again.
        lapsed = replace(user.ruling, lapsed="their arrival was undone", left_at=now)
        return None if user.manual in (NO_MANUAL, after.manual) else replace(user, ruling=lapsed)
    ruling = _reverted(user.ruling, before.ruling, after.ruling)
    # The run may have deleted a group, and its grants with it.
    held = {grant.group for grant in (*user.manual.grants, *after.manual.grants)}
    deleted = tuple(grant for grant in before.manual.grants if grant.group not in held)
    if _has_new_holders(after.manual, user.manual):
        deleted = ()  # The grants would have kept that person from setting the password or address.
    manual = replace(user.manual, grants=user.manual.grants + deleted)
    if manual.grants and set(manual.grants) == set(before.manual.grants):
        manual = replace(manual, grants=before.manual.grants)  # in their old order
    return replace(_reverted(user, before, after), ruling=ruling, manual=manual)


def _has_new_holders(then: Manual, now: Manual) -> bool:
    has_new_password = now.password_by not in (None, then.password_by)
    return has_new_password or not set(now.fields_by) <= set(then.fields_by)


def _reverted(value: Value, before: Value, after: Value) -> Value:
    """Put back just the fields that the run changed."""
    return replace(
        value, **{name: old for name, old in asdict(before).items() if old != getattr(after, name)}
    )


def _keep_logins_unique(db: Connection, pairs: dict[int, tuple[User | None, User | None]]) -> None:
    """A login goes back to its former holder, unless it has been given away by hand since."""
    restored = [old for _, old in pairs.values() if old]
    wanted = {fold_name(old.login) for old in restored}
    taken = {fold_name(holder.login) for holder in users.each_by_login(db, wanted) if holder.id not in pairs}
    # A joiner who is kept only for what was added by hand counts as the latest leaver, and loses the login.
    winners: dict[str, int] = {}
    retired_login = users.login_retirer(db)
    for old in sorted(restored, key=lambda old: (old.source is not None, old.ruling.left_at or 0)):
        key = fold_name(old.login)
        if key not in taken:
            taken.add(key)
            winners[key] = old.id
            continue
        pairs[old.id] = (pairs[old.id][0], replace(old, login=retired_login(old, wanted)))
        # The two may be one person with a new id, whom the undo must not let back in.
        current, winner = pairs[winners[key]] if key in winners else (None, None)
        if winner:
            unpinned = replace(old, manual=replace(old.manual, pinned_rank=None))
            pairs[winner.id] = current, with_restrictions_of(winner, unpinned)
