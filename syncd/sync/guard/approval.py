"""An approval lets through exactly those held changes that the administrator was shown."""

import time
from collections import Counter, defaultdict
from collections.abc import Mapping

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.settings import GuardSettings
from syncd.sync.guard.fingerprint import hold_fingerprint
from syncd.sync.guard.selection import HeldChanges, Part
from syncd.sync.plan.logins import claimed_login, pass_on_restrictions
from syncd.sync.plan.restrictions.approvals import accept, doubts_of_source
from syncd.sync.read.source_state import mark_for_evaluation
from syncd.sync.risk import KINDS, VANISHED, public_kind
from syncd_store import holds, ledger, state, users
from syncd_store.errors import Refused
from syncd_store.holds import Held, Hold
from syncd_store.model.compact import compact_user
from syncd_store.model.resolver import redefined
from syncd_store.model.user import Change, User
from syncd_store.output.changes import totals
from syncd_store.runs import Run

CHANGED = "the held changes are no longer the same, so nothing was applied. Sync, then look at them again"


def fingerprints(found: Mapping[str, Hold]) -> dict[str, str]:
    return {source: hold.fingerprint for source, hold in found.items()}


def still_held(shown: Mapping[str, str], found: Mapping[str, Hold]) -> bool:
    """Tell whether something was shown, and all of it is held just as it was."""
    return bool(shown) and shown.items() <= fingerprints(found).items()


def apply_approval(
    db: Connection, settings: GuardSettings, shown: Mapping[str, str], part: Part, actor: str, reason: str
) -> Run:
    """Apply the holds of the sources in `shown`, or a part of them, if they still have those fingerprints."""
    now = time.time()
    held = holds.load_held(db)
    if not still_held(shown, held.holds):
        raise Refused(CHANGED)
    if held.catalogue and not part and shown.keys() != held.holds.keys():
        raise Refused(
            f"a held edit to the definitions affects {', '.join(held.holds)}: approve them together"
        )

    of_sources = replace(held, holds={source: held.holds[source] for source in shown})
    changes = _as_of_now(db, of_sources, now)
    _raise_if_changed_by_hand(changes, of_sources, shown)
    chooser = HeldChanges(of_sources, state.catalogue(db), settings, now)
    chosen = chooser.select(part)
    if part:
        changes = _as_of_now(db, chosen, now)
        _require_free_logins(db, changes)

    run = Run(at=now, kind="approve", actor=actor, sources=tuple(chosen.holds), totals=totals(changes))
    run = _record(db, replace(run, reason=reason), changes, chosen, part)
    _accept_doubts(db, run.id, held, chosen, part)
    rest = dict(held.holds)
    for source, hold in chosen.holds.items():
        mark_for_evaluation(db, source)
        if part.logins:
            rest[source] = _after_approving_users(hold, chosen.changes[source], chooser)
        else:
            rest[source] = _after_approving_kinds(db, source, hold, part)
    if part:
        holds.save_held(db, replace(held, holds=rest), held.holds)
    else:
        holds.release(db, shown)
    return run


def _raise_if_changed_by_hand(changes: list[Change], held: Held, shown: Mapping[str, str]) -> None:
    """Edits by hand since the hold can have altered what its changes come to."""
    by_source: dict[str, list[Change]] = defaultdict(list)
    held_ids = {change.user.id for source in held.holds for change in held.changes[source]}
    for change in changes:
        before, user = change.before, change.user
        # Clearing away someone else's grants and denies that have run out is nothing to be shown.
        if (
            before
            and user.id not in held_ids
            and (before.ruling, before.access) == (user.ruling, user.access)
        ):
            continue
        by_source[users.source_of(user)].append(change)
    for source in by_source.keys() | shown.keys():
        vanished = held.holds[source].vanished if source in shown else ()
        older = source in shown and held.holds[source].is_from_older_release
        if hold_fingerprint(by_source[source], held.catalogue, vanished, older=older) != shown.get(source):
            raise Refused(CHANGED)


def _record(db: Connection, run: Run, changes: list[Change], chosen: Held, part: Part) -> Run:
    scope = f"in part ({part}): " if part else ""
    reasons = "; ".join(text for hold in chosen.holds.values() for text in hold.reasons)
    run = replace(run, note=scope + reasons)
    run = replace(run, id=ledger.record(db, run, changes, chosen.catalogue))
    given = f". Reason given: {run.reason}" if run.reason else ""
    for source, hold in chosen.holds.items():
        ledger.note(db, run.id, "source", source, "approve", scope + "; ".join(hold.reasons) + given)
    return run


def _accept_doubts(db: Connection, run_id: int, held: Held, chosen: Held, part: Part) -> None:
    """Forget each doubt that the approved changes waited for, unless someone else still waits for it."""
    waiting: dict[str, set[str]] = defaultdict(set)
    approved: dict[str, set[str]] = defaultdict(set)
    for source, hold in held.holds.items():
        is_chosen = source in chosen.holds
        of_source = doubts_of_source(db, source) if hold.is_from_older_release else set()
        if is_chosen and (not part.kinds or VANISHED in part.kinds):
            approved.update((key, set()) for key in of_source)
        lifted = {c.user.entry_id for c in chosen.changes[source] if c.unproven} if is_chosen else set()
        for change in held.changes[source]:
            if change.unproven:
                ids = approved if change.user.entry_id in lifted else waiting
                for key in change.waits_for or of_source:
                    ids[key].add(change.user.entry_id)
    forgotten = set() if part.logins else approved.keys() - waiting.keys()
    accept(db, run_id, forgotten, {key: ids for key, ids in approved.items() if key not in forgotten})


def _after_approving_users(hold: Hold, changes: list[Change], chooser: HeldChanges) -> Hold:
    """They go on counting, or approving a few would take the rest below the threshold."""
    counts = Counter(kind for change in changes for kind in chooser.counted_kinds(change))
    return replace(hold, earlier={kind: count + counts[kind] for kind, count in hold.earlier.items()})


def _after_approving_kinds(db: Connection, source: str, hold: Hold, part: Part) -> Hold:
    """Return what is left of the source's hold once these kinds, or all of them, are approved."""
    approved = [kind for kind in hold.earlier if public_kind(kind) in (part.kinds or KINDS)]
    holds.uncount_source(db, source, approved)
    return replace(hold, earlier={kind: n for kind, n in hold.earlier.items() if kind not in approved})


def _require_free_logins(db: Connection, changes: list[Change]) -> None:
    approved = {change.user.id for change in changes}
    for holder in users.each_by_login(db, [key for change in changes if (key := claimed_login(change))]):
        if holder.id not in approved:
            raise Refused(
                f"the login '{holder.login}' is still in use: approve the change to its present user too"
            )


def _as_of_now(db: Connection, held: Held, now: float) -> list[Change]:
    """Return the held changes as they come out on the users as they are now."""
    changes = [change for source in held.holds for change in held.changes[source]]
    applied = state.catalogue(db)
    catalogue = held.catalogue or applied
    when_held = {change.before.id: change.before for change in changes if change.before}
    current = {user.id: compact_user(user, when_held[user.id]) for user in users.each_by_id(db, when_held)}
    next_id = users.next_id(db)
    found = []
    for change in changes:
        wanted = change.user
        before = current.get(wanted.id) if change.before else None
        if change.before and (before is None or before.source != wanted.source):
            raise Refused(CHANGED)
        if before:
            after = replace(before, login=wanted.login, ruling=wanted.ruling)
        else:
            after, next_id = replace(wanted, id=next_id), next_id + 1
        after = redefined(_leaving_now(after, now), applied, catalogue, now)
        found.append(replace(change, before=before, after=compact_user(after, wanted)))
    found, _ = pass_on_restrictions(found, catalogue, now)
    if held.catalogue:
        found += ledger.resolve_again(db, users.ids(db) - current.keys(), catalogue, now, old=applied)
    return found


def _leaving_now(user: User, now: float) -> User:
    """Retention counts from when a leaver is cut off, however long the hold lasted."""
    return replace(user, ruling=replace(user.ruling, left_at=now)) if user.ruling.left_at else user
