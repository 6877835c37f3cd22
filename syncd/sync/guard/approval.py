"""Letting held changes through: exactly those that the administrator was shown."""

import time
from collections import Counter, defaultdict
from collections.abc import Mapping

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.settings import GuardSettings
from syncd.sync.guard.fingerprint import hold_fingerprint
from syncd.sync.guard.risk import VANISHED
from syncd.sync.guard.selection import HeldChanges, Part
from syncd.sync.plan.logins import claimed_login
from syncd.sync.read.remembered import accept_missing
from syncd.sync.read.source_state import mark_for_evaluation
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
    """Whether something was shown, and all of it is held just as it was."""
    return bool(shown) and shown.items() <= fingerprints(found).items()


def apply_approval(
    db: Connection, settings: GuardSettings, shown: Mapping[str, str], part: Part, actor: str, reason: str
) -> Run:
    """Apply the holds of the sources in `shown`, or a part, if they still have those fingerprints."""
    now = time.time()
    held = holds.load_held(db)
    if not still_held(shown, held.holds):
        raise Refused(CHANGED)
    if held.catalogue and not part and shown.keys() != held.holds.keys():
        raise Refused(
            f"a held edit to the definitions affects {', '.join(held.holds)}: approve them together"
        )

    changes = _as_of_now(db, held, [change for source in shown for change in held.changes[source]], now)
    by_source: dict[str, list[Change]] = defaultdict(list)
    for change in changes:
        by_source[users.source_of(change.user)].append(change)
    # Edits by hand since the hold can have altered what its changes come to.
    for source in by_source.keys() | shown.keys():
        vanished = held.holds[source].vanished if source in shown else ()
        if hold_fingerprint(by_source[source], held.catalogue, vanished) != shown.get(source):
            raise Refused(CHANGED)

    of_sources = replace(held, holds={source: held.holds[source] for source in shown})
    chooser = HeldChanges(of_sources, state.catalogue(db), settings, now)
    chosen = chooser.select(part)
    if part:
        changes = _as_of_now(db, chosen, [c for source in chosen.holds for c in chosen.changes[source]], now)
        _require_free_logins(db, changes)

    reasons = "; ".join(text for hold in chosen.holds.values() for text in hold.reasons)
    scope = f"in part ({part}): " if part else ""
    run = Run(
        at=now,
        kind="approve",
        actor=actor,
        sources=tuple(chosen.holds),
        totals=totals(changes),
        note=scope + reasons,
        reason=reason,
    )
    run_id = ledger.record(db, run, changes, chosen.catalogue)
    rest = dict(held.holds)
    for source, hold in chosen.holds.items():
        cause = scope + "; ".join(hold.reasons) + (f". Reason given: {reason}" if reason else "")
        ledger.note(db, run_id, "source", source, "approve", cause)
        mark_for_evaluation(db, source)
        if part.logins:
            accept_missing(
                db, source, run_id, [c.user.entry_id for c in chosen.changes[source] if c.unproven]
            )
            # They go on counting, or approving a few would take the rest below the threshold.
            counts = Counter(kind for c in chosen.changes[source] for kind in chooser.kinds(source, c))
            rest[source] = replace(hold, earlier={kind: n + counts[kind] for kind, n in hold.earlier.items()})
            continue
        if not part or VANISHED in part.kinds:
            accept_missing(db, source, run_id)
        kinds = [kind for kind in hold.earlier if not part or kind in part.kinds]
        holds.uncount_source(db, source, kinds)
        rest[source] = replace(
            hold, earlier={kind: n for kind, n in hold.earlier.items() if kind not in kinds}
        )
    if part:
        holds.save_held(db, replace(held, holds=rest), held.holds)
    else:
        holds.release(db, shown)
    return replace(run, id=run_id)


def _require_free_logins(db: Connection, changes: list[Change]) -> None:
    approved = {change.user.id for change in changes}
    for holder in users.each_by_login(db, [key for change in changes if (key := claimed_login(change))]):
        if holder.id not in approved:
            raise Refused(f"the login '{holder.login}' is free only once its holder's change is approved too")


def _as_of_now(db: Connection, held: Held, changes: list[Change], now: float) -> list[Change]:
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
        found.append(Change(before, compact_user(after, wanted), change.cause))
    if held.catalogue:
        found += ledger.resolve_again(db, users.ids(db) - current.keys(), catalogue, now, old=applied)
    return found


def _leaving_now(user: User, now: float) -> User:
    """Retention counts from when a leaver is cut off, however long the hold lasted."""
    return replace(user, ruling=replace(user.ruling, left_at=now)) if user.ruling.left_at else user
