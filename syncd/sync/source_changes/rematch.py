"""Pairing a source's users with their new entries by login, after a server was rebuilt with new ids."""

import math
from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.settings import Settings
from syncd.sync.guard.split import GuardedPlan
from syncd.sync.job import plan_from_the_mirror
from syncd.sync.policy import load_policy
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.source_state import load_state, mark_for_evaluation
from syncd_store import holds, ledger, state, users
from syncd_store.db.bulk import batches
from syncd_store.errors import Refused
from syncd_store.model.compact import compact_user
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change, User, with_restrictions_of
from syncd_store.output.changes import totals
from syncd_store.runs import SOURCE_REMATCH, Run

_CAUSE = "matched by login to an entry with a new id"


class Pair(Struct, frozen=True, gc=False):
    user: User
    entry_id: str
    dn: str
    twin: User | None  # who has that entry now


def find_pairs(db: Connection, name: str, shown: Iterable[Pair] = ()) -> list[Pair]:
    """Pair the users whose entry the last read lacked with the entries that have no user. A leaver stays one.

    The users of `shown` are used again where they are the same, to save memory.
    """
    earlier = {pair.user.id: pair.user for pair in shown}
    mirror = Mirror(db, name, load_state(db, name))
    read, known = mirror.user_ids(), users.entry_ids(db, name)
    newcomers: dict[str, tuple[str, str] | None] = {}  # the id and DN; None if several have the login
    # An undo keeps a joiner who was edited by hand, as a leaver whose entry is still there.
    undone = {user.entry_id: user for user in users.leavers(db, name, math.inf) if user.entry_id in read}
    for batch in batches(sorted((read - known) | undone.keys()), 1000):
        for entry in mirror.users(batch).values():
            key = fold_name(entry.login)
            newcomers[key] = None if key in newcomers else (entry.id, entry.dn)
    pairs = []
    for batch in batches(sorted(known - read), 1000):
        for user in users.by_entries(db, name, batch):
            if user.ruling.left_at is None and (newcomer := newcomers.pop(fold_name(user.login), None)):
                (id_, dn), user = newcomer, compact_user(user, earlier.get(user.id))
                pairs.append(Pair(user, id_, user.dn if dn == user.dn else dn, undone.get(id_)))
    if not pairs:
        raise Refused(
            f"no user of {name} waits to leave while a new entry has their login. "
            "Sync first, so that the guard holds them; or if they were replaced already, `syncd undo` that"
        )
    return sorted(pairs, key=lambda pair: pair.user.login)


def rematch_source(db: Connection, name: str, shown: list[Pair], actor: str, now: float) -> Run:
    """The caller holds the source's lock and the write transaction. Access stays as it is until a sync."""
    if find_pairs(db, name, shown) != shown:
        raise Refused(
            "the users or entries have changed since they were shown, so nothing was done. Try again"
        )
    catalogue = state.catalogue(db)
    changes = []
    for pair in shown:
        user = replace(pair.user, entry_id=pair.entry_id)
        if pair.twin:
            user = with_restrictions_of(user, pair.twin)
            changes.append(Change(pair.twin, None, f"merged into {user.login}"))
        changes.append(Change(pair.user, resolved(user, catalogue, now), _CAUSE))
    run = Run(at=now, kind=SOURCE_REMATCH, actor=actor, sources=(name,), totals=totals(changes), note=_CAUSE)
    run = replace(run, id=ledger.record(db, run, changes))
    ledger.note(db, run.id, "source", name, "rematch", f"{len(shown):,} {_CAUSE}")
    holds.release(db, [name])
    mark_for_evaluation(db, name)
    return run


def plan_after(db: Connection, settings: Settings, now: float) -> GuardedPlan:
    """Plan the next sync. With the old entries gone, only this shows a restriction that lifts."""
    return plan_from_the_mirror(db, settings, load_policy(settings.mappings, settings.sources), now)
