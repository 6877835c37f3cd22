"""Every grant, deny, pin and disabling that was ever made by hand, worked out from the users' versions.

One that an undo brings back gets a new record, which names whoever first made it and the run of the undo.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from msgspec import Struct
from sqlalchemy import Connection, select

from syncd_store import history, history_start, runs, state
from syncd_store.db import tables
from syncd_store.group_history import GroupNames
from syncd_store.history import Filter, Version
from syncd_store.history_start import HistoryStart, MadeByHand
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold_name
from syncd_store.model.reasons import reason_for_disabling
from syncd_store.model.resolver import resolve
from syncd_store.model.user import User
from syncd_store.output.records import Record, timestamp
from syncd_store.run_times import RunTimes

Kind = Literal["grant", "deny", "pin", "disable"]

_audit, _versions = tables.audit.c, tables.user_versions.c


class _Setting(NamedTuple):
    """One thing that a user's version holds."""

    kind: Kind
    group: str | None = None
    rank: int | None = None
    by: str | None = None  # a pin or a disabling does not keep it, but its run does
    reason: str = ""
    until: float | None = None


class _Entry(Struct):
    """One setting, from the version that made it until its end."""

    setting: _Setting
    by: str
    made_in: int  # the run
    made_at: float
    first_group: str | None  # its name then, or when history starts if that is later
    user: User  # as they last were while it stood
    ended_at: float | None = None
    ended_in: int | None = None  # the run, unless it ran out
    ended_by: str | None = None
    ended_because: str | None = None


def records(db: Connection, wanted: Filter, now: float, *, standing: bool = False) -> list[Record]:
    """Return a record of each thing that was set by hand, the newest first.

    The filter's `since` and `until` keep what stood at any moment between them.
    """
    if wanted.until is not None:
        history.require_recorded(db, wanted.until)
    query = select(_audit.user_id).distinct().where(_audit.version_after == _versions.id)
    query = query.where(_versions.document.contains('"manual":{"'))
    if wanted.user:
        query = query.where(_audit.user_id.in_(history.holders_of(wanted.user).correlate(None)))
    renames, catalogue = history.renames_by_run(db), state.catalogue(db)
    names = GroupNames(db, wanted.group) if wanted.group else None
    ids, start = db.scalars(query).all(), history_start.load(db) or HistoryStart(0, 0, 0)
    found = [
        _record(entry, catalogue, now)
        for versions in history.versions_by_user(db, ids, 0, runs.last_id(db), RunTimes(db))
        for entry in _entries(versions, renames, start.run_id, now)
        if _is_in_history(entry, start)
        and _is_wanted(entry, wanted, names, start)
        and (entry.ended_at is None or not standing)
    ]
    return sorted(found, key=lambda record: (-record["run"], fold_name(record["login"])))


def origins(versions: Sequence[Version], renames: Mapping[int, dict[str, str]]) -> tuple[MadeByHand, ...]:
    """Return who made each setting of a user's last version, and when, so that the others can be dropped."""
    while len(versions) > 1 and versions[-1].user is None:
        versions = versions[:-1]  # An undo may have brought them back since, with what they last had.
    if versions[-1].origins:
        return versions[-1].origins.by_hand
    _, standing = _follow(versions, renames, 0)
    return tuple(
        MadeByHand(setting.kind, entry.by, setting.group, setting.rank, entry.made_in, entry.made_at)
        for setting, entry in standing.items()
    )


def denies_that_ran_out(
    versions: Sequence[Version], renames: Mapping[int, dict[str, str]]
) -> dict[str, float]:
    """Return, by group, the end of each deny that ran out and that no later one has followed."""
    ends = dict(versions[0].origins.denies_ran_out) if versions[0].origins else {}
    for before, after in pairwise(versions):
        standing = {deny.group for deny in after.user.manual.denies} if after.user else set()
        for deny in before.user.manual.denies if before.user else ():
            if deny.until is not None and deny.until <= after.recorded_at:
                ends[deny.group] = deny.until
        new_names = renames.get(after.run_id, {})
        ends = {new_names.get(fold_name(group), group): end for group, end in ends.items()}
        ends = {group: end for group, end in ends.items() if group not in standing}
    return ends


def _is_in_history(entry: _Entry, start: HistoryStart) -> bool:
    if entry.ended_in is not None:
        return entry.ended_in > start.run_id
    return entry.ended_at is None or entry.ended_at > start.at


def _is_wanted(entry: _Entry, wanted: Filter, names: GroupNames | None, start: HistoryStart) -> bool:
    if wanted.kind not in (None, entry.setting.kind):
        return False
    if wanted.actor and entry.by.lower() not in (wanted.actor.lower(), f"os:{wanted.actor}".lower()):
        return False
    if names is not None and (names.after(max(entry.made_in, start.run_id)) or "") != entry.first_group:
        return False
    made_later = wanted.until is not None and entry.made_at > wanted.until
    ended_earlier = wanted.since is not None and entry.ended_at is not None and entry.ended_at <= wanted.since
    return not made_later and not ended_earlier


def _settings(user: User | None) -> Iterator[_Setting]:
    if user is None:
        return
    manual = user.manual
    for grant in manual.grants:
        ends = [end for end in (grant.until, manual.until) if end is not None]  # a support account's too
        yield _Setting("grant", grant.group, None, grant.by, grant.reason, min(ends, default=None))
    for deny in manual.denies:
        yield _Setting("deny", deny.group, None, deny.by, deny.reason, deny.until)
    if manual.pinned_rank:
        yield _Setting("pin", rank=manual.pinned_rank)
    if manual.disabled:
        yield _Setting("disable", reason=reason_for_disabling(manual.disabled))


def _entries(
    versions: Sequence[Version], renames: Mapping[int, dict[str, str]], last_dropped_run: int, now: float
) -> list[_Entry]:
    found, standing = _follow(versions, renames, last_dropped_run)
    for entry in standing.values():
        _end_if_run_out(entry, now)
    # An undo can bring back a grant that has run out since, which then never stood again.
    return [entry for entry in found if entry.ended_at is None or entry.ended_at >= entry.made_at]


def _follow(
    versions: Sequence[Version], renames: Mapping[int, dict[str, str]], last_dropped_run: int
) -> tuple[list[_Entry], dict[_Setting, _Entry]]:
    """Return an entry for each stretch of time in which a setting stood, and those of the last version.

    A grant that is in versions 2 and 3, not in 4, and back in 5 gives two entries. The run of version 4 ended
    the first, and the second still stands.
    """
    found: list[_Entry] = []
    standing: dict[_Setting, _Entry] = {}
    trimmed = versions[0].origins.by_hand if versions[0].origins else ()
    made_before = {(made.kind, made.group, made.rank): made for made in trimmed}
    makers = {key: made.by for key, made in made_before.items()}
    for version in versions:
        earlier = _renamed(standing.values(), renames.get(version.run_id, {}))
        standing = {}
        for setting in _settings(version.user):
            assert version.user
            key = (setting.kind, setting.group, setting.rank)
            if setting in earlier:
                entry = earlier.pop(setting)
                if setting.until is None or setting.until > version.at:
                    entry.user = version.user
            elif version.origins:
                made = made_before[key]
                entry = _Entry(
                    setting, setting.by or made.by, made.run_id, made.at, setting.group, version.user
                )
                found.append(entry)
            else:
                # An undo that brings back a purged user's pin did not make it.
                first_maker = makers.get(key) if version.run_kind != "manual" else None
                makers[key] = setting.by or first_maker or version.actor
                entry = _Entry(setting, makers[key], version.run_id, version.at, setting.group, version.user)
                found.append(entry)
            if version.run_id <= last_dropped_run:
                entry.first_group = setting.group
            standing[setting] = entry
        for entry in earlier.values():  # those that this version no longer has
            _end_if_run_out(entry, version.at)
            if entry.ended_at is None:
                entry.ended_at, entry.ended_in, entry.ended_by = version.at, version.run_id, version.actor
                entry.ended_because = f"run {version.run_id}: {version.cause}"
    return found, standing


def _renamed(entries: Iterable[_Entry], new_names: Mapping[str, str]) -> dict[_Setting, _Entry]:
    """Give each entry its group's new name, and return the entries by their settings."""
    by_setting = {}
    for entry in entries:
        if new := new_names.get(fold_name(entry.setting.group or "")):
            entry.setting = entry.setting._replace(group=new)
        by_setting[entry.setting] = entry
    return by_setting


def _end_if_run_out(entry: _Entry, at: float) -> None:
    if entry.setting.until is not None and entry.setting.until <= at:
        entry.ended_at, entry.ended_because = entry.setting.until, "it ran out"


def _record(entry: _Entry, catalogue: Catalogue, now: float) -> Record:
    setting, user = entry.setting, entry.user
    return {
        "login": user.login,
        "user_id": user.id,
        "kind": setting.kind,
        "group": setting.group,
        "rank": setting.rank,
        "by": entry.by,
        "at": timestamp(entry.made_at),
        "run": entry.made_in,
        "reason": setting.reason,
        "until": timestamp(setting.until),
        "status": "standing" if entry.ended_at is None else "ended",
        "no_effect": _why_no_effect(setting, user, catalogue, now) if entry.ended_at is None else None,
        "ended_at": timestamp(entry.ended_at),
        "ended_by": entry.ended_by,
        "ended_because": entry.ended_because,
    }


def _why_no_effect(setting: _Setting, user: User, catalogue: Catalogue, now: float) -> str | None:
    if setting.kind != "grant":
        return None
    access = resolve(user.ruling, user.manual, catalogue, now)
    if access.inactive:
        return f"inactive: {access.inactive}"
    name = catalogue.group_name(setting.group or "") or setting.group
    return next((refusal.reason for refusal in access.refused if refusal.group == name), None)
