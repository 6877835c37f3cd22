"""The guard: it splits a plan into what goes ahead and what waits for an administrator."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache

from msgspec.structs import asdict, replace
from sqlalchemy import Connection

from syncd.settings import GuardSettings
from syncd.sync.guard.fingerprint import hold_fingerprint
from syncd.sync.guard.partial_change import PartialChange
from syncd.sync.guard.restriction_holds import Lift, add_doubts, lift_of, unheld_doubts
from syncd.sync.guard.thresholds import HoldCause, Judged, add_kinds_of_lifts, find_hold_causes, leaves
from syncd.sync.plan.build import Plan
from syncd.sync.plan.logins import claimed_login, pass_on_restrictions
from syncd.sync.read.remembered import UnheldDoubt
from syncd.sync.risk import RiskCheck
from syncd_store import users
from syncd_store.holds import HOLD_FORMAT, Counted, Held, Hold
from syncd_store.model.catalogue import Catalogue, renames
from syncd_store.model.compact import compact_user
from syncd_store.model.names import fold_name
from syncd_store.model.renames import renamed_catalogue, renamed_user
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change, User
from syncd_store.output.changes import totals

_IN_PART = " (the rest is held)"


class GuardedPlan(Plan, kw_only=True):
    """The only kind of plan that can be applied. `changes` and `catalogue` lack what is held."""

    held: Held
    counted: list[Counted]
    unheld: list[UnheldDoubt]
    reviews: Sequence[User] = ()  # those of whom only the time of the next evaluation changes


def guard(db: Connection, settings: GuardSettings, plan: Plan) -> GuardedPlan:
    """A rename gives and takes nothing. It always goes ahead, and the rest is judged as coming after it."""
    names = renames(plan.old_catalogue, plan.catalogue)
    if not names:
        return _split(db, settings, plan)
    old = renamed_catalogue(plan.old_catalogue, names)
    rest = [
        replace(c, before=c.before and resolved(renamed_user(c.before, names), old, plan.now))
        for c in plan.changes
    ]
    guarded = _split(db, settings, replace(plan, old_catalogue=old, changes=rest))
    going = {change.user.id: change for change in guarded.changes}
    changes = []
    for whole, remainder in zip(plan.changes, rest, strict=True):
        if part := going.get(whole.user.id):
            changes.append(replace(part, before=whole.before))
        elif remainder.before != whole.before:
            changes.append(plan.causes.explained(Change(whole.before, remainder.before)))
    return replace(guarded, old_catalogue=plan.old_catalogue, changes=changes)


def _split(db: Connection, settings: GuardSettings, plan: Plan) -> GuardedPlan:
    risk = RiskCheck(plan.old_catalogue, plan.catalogue, settings, plan.now)
    first_syncs = {source for source in plan.mirrors if not users.any_from(db, source)}
    changes = _guardable(plan.changes, first_syncs)
    bystanders = list(_members_of_edited_groups(db, plan, risk))
    judged = _judged(risk, changes + bystanders)
    causes = find_hold_causes(db, settings, plan, judged)
    if not (causes or plan.waiting):
        return _guarded(plan, _held(plan, causes, [], None), judged, [])

    partial, outcomes = _for_now(plan, risk, causes, changes + bystanders)
    going, waiting, lifts = _going_and_waiting(db, plan, outcomes)
    going, _ = pass_on_restrictions(going, partial.interim, plan.now)  # a change in part has lost them
    add_doubts(causes, lifts)
    lifting = _guardable([lift.change for lift in lifts], first_syncs)
    add_kinds_of_lifts(db, settings, plan, _judged(partial.rest, lifting), causes)

    catalogue = partial.interim
    applied = _guardable(going, first_syncs)
    judged = _judged(partial.part, applied + bystanders if catalogue == risk.new else applied)
    held = _held(plan, causes, waiting, None if catalogue == plan.catalogue else plan.catalogue)
    return _guarded(replace(plan, changes=going, catalogue=catalogue), held, judged, lifts)


def _guardable(changes: list[Change], first_syncs: set[str]) -> list[Change]:
    """Leave out what a source's first sync does, except to users who move there from another source."""
    return [change for change in changes if change.user.source not in first_syncs or change.moves]


def _guarded(plan: Plan, held: Held, judged: list[Judged], lifts: list[Lift]) -> GuardedPlan:
    unheld = unheld_doubts(plan, lifts)
    plan = replace(plan, warnings=plan.warnings + [f"{doubt.source}: {doubt.warning}" for doubt in unheld])
    return GuardedPlan(**asdict(plan), held=held, counted=_counted(judged), unheld=unheld)


def _for_now(
    plan: Plan, risk: RiskCheck, causes: Mapping[str, HoldCause], changes: list[Change]
) -> tuple[PartialChange, list[User | None]]:
    """Choose as much of an edit to the catalogue as can go ahead, and return each user under it."""
    # With the catalogue as it was, everyone can at least stay as they are.
    interims = [_additions_only(risk.old, risk.new), risk.old] if risk.old != risk.new else []
    if not _edit_is_held(risk, causes, changes):
        interims.insert(0, risk.new)
    for catalogue in interims:
        partial = PartialChange(risk, catalogue)
        outcomes = _users_for_now(plan, partial, causes)
        if catalogue == risk.old or _all_fit(plan, partial, causes, outcomes):
            break
    return partial, outcomes


def _going_and_waiting(
    db: Connection, plan: Plan, outcomes: list[User | None]
) -> tuple[list[Change], list[Change], list[Lift]]:
    """Return the changes that go ahead, those that wait, and those of the latter that wait for a doubt."""
    going, waiting, lifts = [], [], []
    in_doubt = dict(plan.waiting)
    for change, user in zip(plan.changes, outcomes, strict=True):
        if user == change.after:
            going.append(change)
        elif user != change.before:
            going.append(replace(change, after=user, cause=change.cause + _IN_PART))
        rulings = in_doubt.pop((change.user.source, change.user.entry_id), None)
        if rulings and (lift := lift_of(plan, user, change.user, rulings)):
            lifts.append(lift)
        elif user != change.after:
            waiting.append(plan.causes.explained(Change(user, change.after)))
    # The others in doubt stay as they are, unless they are joiners who were skipped for their login.
    for source in plan.mirrors:
        for user in users.by_entries(db, source, [id_ for of_source, id_ in in_doubt if of_source == source]):
            if lift := lift_of(plan, user, user, in_doubt[source, user.entry_id]):
                lifts.append(lift)
    return going, waiting + [lift.change for lift in lifts], lifts


def _members_of_edited_groups(db: Connection, plan: Plan, risk: RiskCheck) -> Iterator[Change]:
    """Yield the users who stay just as they are, while their groups come to mean something else."""
    if groups := risk.comparison.altered_groups:
        changed = {change.user.id for change in plan.changes}
        members = users.scan(db, users.UserSearch(groups=tuple(groups)), plan.now)
        yield from (Change(user, user) for user in map(compact_user, members) if user.id not in changed)


def _judged(risk: RiskCheck, changes: Iterable[Change]) -> list[Judged]:
    shared = cache(frozenset[str])
    found = ((change, risk.kinds(change.before, change.after)) for change in changes)
    return [(change, shared(tuple(kinds))) for change, kinds in found if kinds]


def _counted(judged: list[Judged]) -> list[Counted]:
    return [
        Counted(users.source_of(change.user), kind, change.user.id)
        for change, kinds in judged
        for kind in kinds
    ]


def _edit_is_held(risk: RiskCheck, causes: Mapping[str, HoldCause], changes: Iterable[Change]) -> bool:
    """Tell whether the edit to the catalogue would, on its own, bring someone a change of a held kind."""
    return risk.old != risk.new and any(
        not risk.kinds(user, resolved(user, risk.new, risk.now)).isdisjoint(cause.held_kinds)
        for change in changes
        if (user := change.before) and (cause := causes.get(users.source_of(user)))
    )


def _additions_only(old: Catalogue, new: Catalogue) -> Catalogue:
    applications = {
        name: tuple(sorted({*old.applications.get(name, ()), *new.applications.get(name, ())}))
        for name in old.applications | new.applications
    }
    groups = {name: group for name, group in new.groups.items() if old.group_name(name) is None}
    return replace(
        old,
        applications=applications,
        ranks=new.ranks,
        roles=new.roles | old.roles,
        groups=groups | old.groups,
    )


def _held_kinds(causes: Mapping[str, HoldCause], user: User) -> Collection[str]:
    cause = causes.get(users.source_of(user))
    return cause.held_kinds if cause else ()


def _all_fit(
    plan: Plan, partial: PartialChange, causes: Mapping[str, HoldCause], outcomes: list[User | None]
) -> bool:
    return all(
        partial.fits(change.before, user, change.after, _held_kinds(causes, user))
        for change, user in zip(plan.changes, outcomes, strict=True)
        if user and change.after
    )


def _users_for_now(plan: Plan, partial: PartialChange, causes: Mapping[str, HoldCause]) -> list[User | None]:
    """Return what becomes of the user of each of the plan's changes while the rest is held."""
    rebuilt = {source for source, cause in causes.items() if cause.rebuilt}
    staying = _logins_of_leavers(plan, rebuilt)

    def for_now(change: Change) -> User | None:
        if change.after is None or (change.before is None and claimed_login(change) in staying):
            return None
        if change.user.source in rebuilt and leaves(change):
            return partial.frozen(change.before, change.after)
        return partial.allowed_part(change.before, change.after, _held_kinds(causes, change.after))

    outcomes = list(map(for_now, plan.changes))
    _keep_logins_of_held_leavers(plan, outcomes)
    return outcomes


def _logins_of_leavers(plan: Plan, sources: set[str]) -> set[str]:
    if not sources:
        return set()
    leavers = (change.before for change in plan.changes if change.user.source in sources and leaves(change))
    return {fold_name(user.login) for user in leavers if user}


def _keep_logins_of_held_leavers(plan: Plan, outcomes: list[User | None]) -> None:
    """A leaver who stays for now keeps their login, so whoever was to have it waits, and keeps theirs."""
    claims = {key: at for at, change in enumerate(plan.changes) if (key := claimed_login(change))}
    waiting = [
        at
        for at, (change, user) in enumerate(zip(plan.changes, outcomes, strict=True))
        if user and change.user.ruling.left_at and not user.ruling.left_at
    ]
    while waiting:
        at = waiting.pop()
        before = plan.changes[at].before
        outcomes[at] = _without_the_new_login(before, outcomes[at])
        if before and (claimant := claims.pop(fold_name(before.login), None)) is not None:
            waiting.append(claimant)


def _without_the_new_login(before: User | None, user: User | None) -> User | None:
    if before is None:  # a joiner has no other login, and so is not created yet
        return None
    if user is None:
        return None
    return compact_user(replace(user, login=before.login), before)


def _held(
    plan: Plan,
    causes: Mapping[str, HoldCause],
    waiting: list[Change],
    catalogue: Catalogue | None,
) -> Held:
    changes: dict[str, list[Change]] = defaultdict(list)
    for change in sorted(waiting, key=lambda change: change.user.id):
        changes[users.source_of(change.user)].append(change)
    standing = plan.old_holds
    # A source whose users were not looked at keeps the hold that it has.
    found = {source: hold for source, hold in standing.items() if source in plan.skipped_sources}
    for source in causes.keys() | changes.keys():
        cause = causes.get(source) or HoldCause(
            ["its changes wait for those that are held for another source"]
        )
        found[source] = Hold(
            since=standing[source].since if source in standing else plan.now,
            reasons=tuple(cause.reasons),
            earlier=cause.earlier,
            active=cause.active,
            vanished=tuple(cause.vanished),
            missing=tuple(cause.missing),
            totals=totals(changes[source]),
            fingerprint=hold_fingerprint(changes[source], catalogue, cause.vanished),
            format=HOLD_FORMAT,
        )
    return Held(found, dict(changes), catalogue)
