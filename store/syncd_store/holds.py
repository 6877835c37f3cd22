"""The changes that the guard holds, and its count of recently applied ones."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

import msgspec
from msgspec import Struct
from sqlalchemy import Connection, select

from syncd_store import state
from syncd_store.db import bulk, tables
from syncd_store.model import clock
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.compact import compact_change
from syncd_store.model.user import Change

HOLD_FORMAT = 2
_PREFIX = "hold "
_CATALOGUE = "held catalogue"
_held = tables.held_changes
_counts = tables.guard_counts
_decode = msgspec.json.Decoder(Change).decode


class Missing(Struct, frozen=True, kw_only=True):
    """Something that rules rest on, and that the directory no longer shows where it was."""

    what: str  # attribute, account state, members, group or ou
    name: str
    new_dn: str | None = None
    users: int = 0  # who keep what they had because of it
    logins: tuple[str, ...] = ()  # of the first of them


class Hold(Struct, frozen=True, kw_only=True):
    since: float
    reasons: tuple[str, ...]
    # For each held kind, how many such changes had been applied when the hold began. They count for as long
    # as the hold lasts, or it would end merely because the window moved on.
    earlier: dict[str, int]
    # The source's active users when the hold began. Later joiners must not shrink the share that is held.
    active: int | None = None
    vanished: tuple[str, ...] = ()  # a key for each of `missing`
    missing: tuple[Missing, ...] = ()
    totals: dict[str, int] = {}
    fingerprint: str = ""
    format: int = 1  # that of releases up to 0.2.0, which planned differently

    @property
    def is_from_older_release(self) -> bool:
        return self.format < HOLD_FORMAT


class Counted(NamedTuple):
    """A change that was applied, and counts towards the guard's thresholds."""

    source: str
    kind: str
    user_id: int


class Held(Struct, frozen=True):
    holds: dict[str, Hold] = {}  # by source
    changes: dict[str, list[Change]] = {}
    catalogue: Catalogue | None = None  # the one wanted, when an edit to it is held


def load_holds(db: Connection) -> dict[str, Hold]:
    return state.load_all(db, _PREFIX, Hold)


def held_catalogue(db: Connection) -> Catalogue | None:
    return state.load(db, _CATALOGUE, Catalogue)


def held_changes(db: Connection, source: str, limit: int | None = None, offset: int = 0) -> list[Change]:
    query = select(_held.c.document).where(_held.c.source == source).order_by(_held.c.user_id)
    return list(map(_decode, db.scalars(query.limit(limit).offset(offset)).all()))


def each_held_change(db: Connection, source: str) -> Iterator[Change]:
    """Yield the source's held changes, without keeping them all in memory."""
    ids = db.scalars(select(_held.c.user_id).where(_held.c.source == source).order_by(_held.c.user_id)).all()
    for batch in bulk.batches(ids, 2000):
        theirs = _held.c.source == source, _held.c.user_id.between(batch[0], batch[-1])
        query = select(_held.c.document).where(*theirs).order_by(_held.c.user_id)
        yield from map(_decode, db.scalars(query).all())


def held_change(db: Connection, source: str, user_id: int) -> Change | None:
    document = db.scalar(select(_held.c.document).where(_held.c.source == source, _held.c.user_id == user_id))
    change = document and _decode(document)
    return change if change and change.before else None


def load_held(db: Connection) -> Held:
    holds = load_holds(db)
    changes = {source: list(map(compact_change, each_held_change(db, source))) for source in holds}
    return Held(holds, changes, held_catalogue(db))


def save_held(db: Connection, held: Held, old: Mapping[str, Hold]) -> None:
    """Write the holds that differ from `old`, which has them as they are stored."""
    for source in old.keys() | held.holds.keys():
        before, after = old.get(source), held.holds.get(source)
        if before != after:
            state.save(db, _PREFIX + source, after)
        if (before and before.fingerprint) != (after and after.fingerprint):
            db.execute(_held.delete().where(_held.c.source == source))
            rows = ((source, c.user.id, bulk.to_json(c)) for c in held.changes.get(source, ()))
            bulk.insert(db, _held, ("source", "user_id", "document"), rows)
    if old or held.holds:
        state.save(db, _CATALOGUE, held.catalogue)


def release(db: Connection, sources: Collection[str]) -> None:
    """End these sources' holds."""
    old = load_holds(db)
    holds = {source: hold for source, hold in old.items() if source not in sources}
    save_held(db, Held(holds, {}, held_catalogue(db) if holds else None), old)


def counted(db: Connection, source: str, kind: str, since: float) -> set[int]:
    """Return the ids of the users to whom this kind of change has happened since then."""
    query = select(_counts.c.user_id).where(_counts.c.source == source, _counts.c.kind == kind)
    return set(db.scalars(query.where(_counts.c.at > since)).all())


def count(db: Connection, run_id: int, at: float, changes: Iterable[Counted], window: float) -> None:
    """Remember each change, and forget those that have left the window."""
    db.execute(_counts.delete().where(_counts.c.at <= at - window))
    bulk.insert(
        db, _counts, ("run_id", "at", *Counted._fields), ((run_id, at, *change) for change in changes)
    )


def count_from(db: Connection, now: float) -> None:
    """Let the changes that are dated in the future count for one window from now, and no longer."""
    db.execute(_counts.update().where(_counts.c.at > clock.horizon(now)).values(at=now))


def uncount_users(db: Connection, kind: str, user_ids: Collection[int]) -> None:
    db.execute(_counts.delete().where(_counts.c.kind == kind, bulk.among(db, _counts.c.user_id, user_ids)))


def uncount_run(db: Connection, run_id: int) -> None:
    db.execute(_counts.delete().where(_counts.c.run_id == run_id))


def uncount_source(db: Connection, source: str, kinds: Collection[str]) -> None:
    db.execute(_counts.delete().where(_counts.c.source == source, _counts.c.kind.in_(kinds)))
