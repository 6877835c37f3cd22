"""Putting right what a fast clock has left in the store, once it has been set back.

At 10:00 ann is denied a group until 11:00. A sync whose clock says 12:00 drops the deny. The next one, at
10:05, finds a run that is dated in the future, and puts the deny back.

Grants that ended early do not come back, because a clock that has become slow looks just the same, and would
bring back every grant that ever ended. What the rules give is left to the plan: see `SourceState.is_ahead`.

A stored time counts as ahead when it is over five minutes in the future. Waits until such a time are over,
and tokens, sessions and failed sign-ins of such a time do not count. Changes that the guard counted then
count for one window from this sync, and those from before the error are forgotten.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection, or_, select

from syncd_store import history_start, holds, ledger, state, target_links, users
from syncd_store.db import bulk, tables
from syncd_store.model import clock
from syncd_store.model.catalogue import renames
from syncd_store.model.names import fold_value
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change, ManualDeny, User
from syncd_store.output.changes import totals
from syncd_store.runs import Run

CAUSE = "the clock was set back, to before an end that had passed"

_audit, _runs, _versions = tables.audit.c, tables.runs.c, tables.user_versions.c
_HAS_TRIMMED_DENIES = (_audit.user_id.is_not(None), _audit.after.contains('"denies_ran_out"'))


class _Ended(Struct, frozen=True):
    deny: ManualDeny
    run_id: int  # that lifted or dropped it
    at: float


def put_right(db: Connection, after_run: int, actor: str, now: float) -> list[Change]:
    """Mend what was done by those runs after `after_run` that are dated in the future. Return the changes."""
    is_ahead = (_runs.id > after_run, _runs.at > clock.horizon(now))
    if db.scalar(select(_runs.id).where(*is_ahead).limit(1)) is None:
        return []
    holds.count_from(db, now)
    start = history_start.load(db)
    if start and start.at > now:  # or no question about the past could be asked until then
        history_start.save(db, replace(start, at=now))
    # An attribute that holds the same words only adds a user, who is then found not to change.
    has_an_end = or_(_versions.document.contains('"until":'), _versions.document.contains('"expires_at":'))
    versions = or_(_versions.id == _audit.version_before, _versions.id == _audit.version_after)
    query = select(_audit.user_id).where(_audit.run_id == _runs.id, *is_ahead, versions, has_an_end)
    ids = set(db.scalars(query))
    if start:
        ids.update(
            db.scalars(select(_audit.user_id).where(_audit.run_id <= start.run_id, *_HAS_TRIMMED_DENIES))
        )
    changes = list(_changes(db, ids, now))
    if changes:
        ledger.record(db, Run(at=now, kind="sync", actor=actor, totals=totals(changes), note=CAUSE), changes)
    return changes


def _changes(db: Connection, ids: set[int], now: float) -> Iterator[Change]:
    back: dict[int, list[ManualDeny]] = defaultdict(list)
    for batch in bulk.batches(sorted(ids), 200):
        ended = _ended_denies(db, batch)
        for user in users.by_ids(db, batch):
            denies = _ended_early(db, user, ended[user.id], now)
            back[user.id] += denies
            # Whoever has taken a leaver's login may be the same person, and would have been given the deny.
            if denies and (successor := _successor(db, user)):
                back[successor.id] += denies
    catalogue = state.catalogue(db)
    for user in users.each_by_id(db, back.keys()):
        by_group = {fold_value(deny.group): deny for deny in (*back[user.id], *user.manual.denies)}
        manual = replace(user.manual, denies=tuple(sorted(by_group.values(), key=lambda deny: deny.group)))
        gets_a_deny = len(manual.denies) > len(user.manual.denies)
        after = resolved(replace(user, manual=manual) if gets_a_deny else user, catalogue, now)
        if gets_a_deny or after.access != user.access:
            yield Change(user, after, CAUSE)


def _successor(db: Connection, user: User) -> User | None:
    login = user.login.rstrip("~").removesuffix(f"~{user.id}")
    return users.find(db, login) if login != user.login else None


def _ended_denies(db: Connection, ids: Sequence[int]) -> dict[int, list[_Ended]]:
    """Return every deny that has left each of these users, the last one first."""
    old, new = tables.user_versions.alias("earlier").c, tables.user_versions.alias("later").c
    query = select(_audit.run_id, _runs.at, old.document, new.document).where(
        bulk.among(db, _audit.user_id, ids),
        _runs.id == _audit.run_id,
        old.id == _audit.version_before,
        new.id == _audit.version_after,
        old.document.contains('"manual":'),
    )
    ended: dict[int, list[_Ended]] = defaultdict(list)
    for run_id, at, *documents in db.execute(query.order_by(_audit.id.desc())):
        before, after = map(users.decode, documents)
        gone = set(before.manual.denies) - set(after.manual.denies)
        ended[before.id] += [_Ended(deny, run_id, at) for deny in gone]
    trimmed = select(_audit.user_id, _audit.after).where(
        bulk.among(db, _audit.user_id, ids), *_HAS_TRIMMED_DENIES
    )
    for user_id, document in db.execute(trimmed):
        origins = history_start.decode_origins(document)
        assert origins is not None
        for group, until in origins.denies_ran_out.items():
            deny = ManualDeny(group, "syncd", "a fast clock ended it early, and trimmed its record", until)
            ended[user_id].append(_Ended(deny, origins.run_id + 1, until))
    return ended


def _ended_early(db: Connection, user: User, ended: list[_Ended], now: float) -> list[ManualDeny]:
    """Return the denies that ran out before their time. Only the last deny of each group counts."""
    found, settled = [], {fold_value(deny.group) for deny in user.manual.denies}
    for each in ended:
        deny = replace(each.deny, group=_todays_name(db, each))
        ran_out_early = deny.until is not None and now < deny.until <= each.at
        if ran_out_early and fold_value(deny.group) not in settled:
            found.append(deny)
        settled.add(fold_value(deny.group))
    return found


def _todays_name(db: Connection, ended: _Ended) -> str:
    name, old = ended.deny.group, state.catalogue(db, ended.run_id - 1)
    for new in target_links.catalogues_after(db, ended.run_id - 1):
        name, old = renames(old, new).get(old.group_name(name) or name, name), new
    return name
