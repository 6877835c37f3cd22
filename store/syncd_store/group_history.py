"""One group through time: the names that it has had, and who was a member from when until when."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from msgspec import Struct
from sqlalchemy import Connection, select

from syncd_store import history, history_start, state
from syncd_store.db import tables
from syncd_store.errors import NotFound
from syncd_store.history import Version
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import defined_name, fold_name
from syncd_store.model.resolver import next_expiry, resolve
from syncd_store.model.user import Access, User
from syncd_store.output.records import Record, timestamp
from syncd_store.run_times import RunTimes

_runs, _catalogues = tables.runs.c, tables.catalogues.c


class GroupNames:
    """What a name means after each run: the group so named, or else the same group under another name.

    If run 7 renamed Desk to Helpdesk, both spellings mean Desk up to run 6, and Helpdesk from run 7 on.
    """

    def __init__(self, db: Connection, spelling: str) -> None:
        self._run_ids = [0, *db.scalars(select(_catalogues.run_id).order_by(_catalogues.run_id))]
        renames = history.renames_by_run(db)
        related = {fold_name(name) for some in renames.values() for pair in some.items() for name in pair}
        names: list[str | None] = []
        defined: list[dict[str, str]] = []  # of the groups that were ever renamed, by folded name
        for run_id in self._run_ids:
            catalogue = state.catalogue(db, run_id)
            names.append(catalogue.group_name(spelling))
            defined.append({key: name for name in catalogue.groups if (key := fold_name(name)) in related})
        # Where no group had the name, follow the renames back in time, and then forward.
        for at in reversed(range(1, len(names))):
            if (name := names[at]) and not names[at - 1]:
                back = {new: old for old, new in renames.get(self._run_ids[at], {}).items()}
                names[at - 1] = defined[at - 1].get(back.get(name) or fold_name(name))
        for at in range(1, len(names)):
            if (name := names[at - 1]) and not names[at]:
                new = renames.get(self._run_ids[at], {}).get(fold_name(name), name)
                names[at] = defined[at].get(fold_name(new))
        self._names = names

    def after(self, run_id: int) -> str | None:
        return self._names[bisect_right(self._run_ids, run_id) - 1]

    def ever(self) -> set[str]:
        return set(filter(None, self._names))


class Membership(Struct, gc=False):
    """One user's unbroken time in the group, cut to the span that was asked about."""

    user_id: int
    since: float
    began_because: str | None  # None if they were a member already
    logins: tuple[str, ...] = ()  # that they had meanwhile
    name: str | None = None  # this and the next two are as they last were
    source: str | None = None
    group: str = ""
    until: float | None = None  # None if they were still a member at the end
    ended_because: str | None = None

    def record(self) -> Record:
        return {
            "login": self.logins[-1],
            "earlier_logins": list(self.logins[:-1]),
            "user_id": self.user_id,
            "name": self.name,
            "source": self.source,
            "group": self.group,
            "since": timestamp(self.since),
            "until": timestamp(self.until),
            "began_because": self.began_because,
            "ended_because": self.ended_because,
        }


class _Moment(NamedTuple):
    at: float
    run_id: int  # the last run by then
    user: User | None
    cause: str | None  # None at the start of the span, and at an expiry
    is_expiry: bool = False  # only the clock moved


def memberships(
    db: Connection, spelling: str, since: float, until: float, ids: Collection[int] | None = None
) -> list[Membership]:
    """Return the group's memberships at any moment from `since` to `until`, in order of login and time.

    Return those of the users with these ids, or of all users if `ids` is None.
    """
    history.require_recorded(db, until)
    names = GroupNames(db, spelling)
    if start := history_start.load(db):
        since = max(since, start.at)
    times = RunTimes(db)
    first, last = times.last_run_by(since), times.last_run_by(until)
    query = select(_runs.id, _runs.at).where(
        _runs.id == _catalogues.run_id, _runs.id.between(first + 1, last)
    )
    redefinitions = {run_id: times.of(run_id, at) for run_id, at in db.execute(query)}
    catalogue_ids = sorted([first, *redefinitions])
    if not any(map(names.after, catalogue_ids)):
        if not names.ever():
            defined_name("group", spelling, state.catalogue(db).groups)
        raise NotFound(f"there was no group '{spelling}' from {timestamp(since)} to {timestamp(until)}")
    stored = lru_cache(maxsize=256)(partial(state.catalogue, db))

    def catalogue_after(run_id: int) -> Catalogue:
        return stored(catalogue_ids[bisect_right(catalogue_ids, run_id) - 1])

    if ids is None:
        ids = history.ever_granted(db, names.ever())
    found = []
    for versions in history.versions_by_user(db, ids, first, last, times):
        current = None
        for at, run_id, user, cause, is_expiry in _moments(versions, redefinitions, first, since, until):
            group = names.after(run_id)
            access = resolve(user.ruling, user.manual, catalogue_after(run_id), at) if user else None
            if user and access and group and group in access.groups:
                if current is None:
                    began_because = "a deny or a conflict ran out" if is_expiry else cause
                    current = Membership(user.id, at, began_because)
                    found.append(current)
                current.logins = (*(login for login in current.logins if login != user.login), user.login)
                current.name, current.source = user.attributes.get("display_name"), user.source
                current.group = group
            elif current:
                current.until, current.ended_because = at, cause or _why_ended(access, current.group)
                current = None
    return sorted(found, key=lambda each: (fold_name(each.logins[-1]), each.since))


def _why_ended(access: Access | None, group: str) -> str:
    if access and access.inactive:
        return access.inactive
    refusals = access.refused if access else ()
    return next((refusal.reason for refusal in refusals if refusal.group == group), "the grant ran out")


def _moments(
    versions: Sequence[Version], redefinitions: dict[int, float], first: int, since: float, until: float
) -> Iterator[_Moment]:
    """Yield each moment of the span at which the user's groups can have changed."""
    by_run = {version.run_id: version for version in versions if version.run_id > first}
    times = {run_id: version.at for run_id, version in by_run.items()}
    # A run that changes a user's groups writes a version. But new definitions can also alter what follows
    # the end of a grant or deny, and that writes none.
    if any(version.user and version.user.manual.ends for version in versions):
        times |= redefinitions
    moment = _Moment(since, first, versions[0].user if versions[0].run_id <= first else None, None)
    for run_id, at in sorted(times.items()):
        yield moment
        yield from (expiry for expiry in _expiries(moment, at) if expiry.at < at)
        version = by_run.get(run_id)
        if version:
            moment = _Moment(at, run_id, version.user, f"run {run_id}: {version.cause}")
        else:
            moment = _Moment(at, run_id, moment.user, f"run {run_id}: a group's definition changed")
    yield moment
    yield from _expiries(moment, until)


def _expiries(moment: _Moment, until: float) -> Iterator[_Moment]:
    while moment.user and (at := next_expiry(moment.user, moment.at)) is not None and at <= until:
        moment = moment._replace(at=at, cause=None, is_expiry=True)
        yield moment
