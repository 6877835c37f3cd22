"""The guard: it splits a plan into what goes ahead and what waits for an administrator."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.settings import GuardSettings
from syncd.sync.guard.partial_change import Restraint
from syncd.sync.guard.risk import Judge
from syncd.sync.guard.thresholds import Judged, Trip, find_trips
from syncd.sync.plan.build import Plan
from syncd.sync.plan.causes import cause_of
from syncd.sync.plan.logins import claimed_login
from syncd.sync.policy import fingerprint
from syncd_store import holds, users
from syncd_store.holds import Held, Hold
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change, User
from syncd_store.output.changes import totals

_IN_PART = " (the rest is held)"


def guard(db: Connection, settings: GuardSettings, plan: Plan) -> Plan:
    judge = Judge(plan.old_catalogue, plan.catalogue, settings.privileged_rank, plan.now)
    first_syncs = {source for source in plan.mirrors if not users.any_from(db, source)}
    changes = [change for change in plan.changes if change.user.source not in first_syncs]
    bystanders = list(_bystanders(db, plan, judge))
    judged = _judged(judge, changes + bystanders)
    trips = find_trips(db, settings, plan, judged)
    if not trips:
        return replace(plan, held=_held(db, plan, trips, [], None), counted=_counted(judged))

    # With the catalogue as it was, everyone can at least stay as they are.
    interims = [_additions_only(judge.old, judge.new), judge.old] if judge.old != judge.new else []
    if not _edit_trips(judge, trips, changes + bystanders):
        interims.insert(0, judge.new)
    for catalogue in interims:
        restraint = Restraint(judge, catalogue)
        outcomes = _restrain(plan, restraint, trips)
        if catalogue == judge.old or _all_fit(plan, restraint, trips, outcomes):
            break
    if catalogue != judge.new:
        bystanders = []

    going, waiting = [], []
    for change, user in zip(plan.changes, outcomes, strict=True):
        if user == change.after:
            going.append(change)
            continue
        if user != change.before:
            going.append(Change(change.before, user, change.cause + _IN_PART))
        rest = Change(user, change.after)
        waiting.append(replace(rest, cause=cause_of(rest)))
    judged = _judged(restraint.part, [c for c in going if c.user.source not in first_syncs] + bystanders)
    held = _held(db, plan, trips, waiting, None if catalogue == plan.catalogue else plan.catalogue)
    return replace(plan, changes=going, catalogue=catalogue, held=held, counted=_counted(judged))


def hold_fingerprint(changes: Iterable[Change], catalogue: Catalogue | None, vanished: Iterable[str]) -> str:
    """Stands for what an administrator approves. Attributes, and when a leaver was seen, are left out."""
    effects = {
        c.user.entry_id or str(c.user.id): (
            c.before and (c.before.access.rank, c.before.access.groups, c.before.active),
            (c.user.login, c.user.access, replace(c.user.ruling, left_at=None)),
        )
        for c in changes
    }
    return fingerprint(effects, catalogue and msgspec.json.encode(catalogue), sorted(vanished))


def _bystanders(db: Connection, plan: Plan, judge: Judge) -> Iterator[Change]:
    """Users who stay just as they are, while their groups come to mean something else."""
    if groups := judge.comparison.altered_groups:
        changed = {change.user.id for change in plan.changes}
        members = users.scan(db, users.Search(groups=tuple(groups)), plan.now)
        yield from (Change(user, user) for user in members if user.id not in changed)


def _judged(judge: Judge, changes: Iterable[Change]) -> list[Judged]:
    return [(change, kinds) for change in changes if (kinds := judge.kinds(change.before, change.after))]


def _counted(judged: list[Judged]) -> list[tuple[str, str, int]]:
    return [
        (users.source_of(change.user), kind, change.user.id) for change, kinds in judged for kind in kinds
    ]


def _edit_trips(judge: Judge, trips: Mapping[str, Trip], changes: Iterable[Change]) -> bool:
    """Whether the edit to the catalogue would, on its own, bring someone a change of a tripped kind."""
    return judge.old != judge.new and any(
        not judge.kinds(user, resolved(user, judge.new, judge.now)).isdisjoint(trip.earlier)
        for change in changes
        if (user := change.before) and (trip := trips.get(users.source_of(user)))
    )


def _additions_only(old: Catalogue, new: Catalogue) -> Catalogue:
    applications = {
        name: tuple(sorted({*old.applications.get(name, ()), *new.applications.get(name, ())}))
        for name in old.applications | new.applications
    }
    groups = {name: group for name, group in new.groups.items() if old.group_name(name) is None}
    return Catalogue(old.overlap, applications, new.ranks, new.roles | old.roles, groups | old.groups)


def _held_kinds(trips: Mapping[str, Trip], user: User) -> Collection[str]:
    trip = trips.get(users.source_of(user))
    return trip.earlier if trip else ()


def _all_fit(
    plan: Plan, restraint: Restraint, trips: Mapping[str, Trip], outcomes: list[User | None]
) -> bool:
    return all(
        restraint.fits(change.before, user, change.after, _held_kinds(trips, user))
        for change, user in zip(plan.changes, outcomes, strict=True)
        if user and change.after and change.before
    )


def _restrain(plan: Plan, restraint: Restraint, trips: Mapping[str, Trip]) -> list[User | None]:
    """What becomes of the user of each of the plan's changes, for now."""
    blind = {rule for key in plan.named.vanished for rule in plan.policy.rules.group_refs[key].rules}
    outcomes: list[User | None] = []
    for change in plan.changes:
        before, user = change.before, change.after
        if (
            user
            and before
            and user.active
            and blind & set(before.ruling.rules).symmetric_difference(user.ruling.rules)
        ):
            user = restraint.frozen(before, user)
        elif user:
            user = restraint.restrained(before, user, _held_kinds(trips, user))
        outcomes.append(user)

    # A leaver who stays for now keeps their login, and so whoever was to have it waits, and keeps theirs.
    claims = {key: at for at, change in enumerate(plan.changes) if (key := claimed_login(change))}
    waiting = [
        at
        for at, (change, user) in enumerate(zip(plan.changes, outcomes, strict=True))
        if user and change.user.ruling.left_at and not user.ruling.left_at
    ]
    while waiting:
        at = waiting.pop()
        before, user = plan.changes[at].before, outcomes[at]
        outcomes[at] = before and user and replace(user, login=before.login)
        if before and (claimant := claims.pop(fold(before.login), None)) is not None:
            waiting.append(claimant)
    return outcomes


def _held(
    db: Connection, plan: Plan, trips: Mapping[str, Trip], waiting: list[Change], catalogue: Catalogue | None
) -> Held:
    changes: dict[str, list[Change]] = defaultdict(list)
    for change in waiting:
        changes[users.source_of(change.user)].append(change)
    standing = holds.load_holds(db)
    # A source whose users were not looked at keeps the hold that it has.
    found = {source: hold for source, hold in standing.items() if source in plan.passed_over}
    for source in trips.keys() | changes.keys():
        trip = trips.get(source) or Trip(["its changes depend on what another source holds"])
        found[source] = Hold(
            since=standing[source].since if source in standing else plan.now,
            reasons=tuple(trip.reasons),
            earlier=trip.earlier,
            active=trip.active,
            vanished=tuple(trip.vanished),
            totals=totals(changes[source]),
            fingerprint=hold_fingerprint(changes[source], catalogue, trip.vanished),
        )
    return Held(found, dict(changes), catalogue)
