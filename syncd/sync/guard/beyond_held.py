"""What a plan does beyond the changes that are held already. The result is for showing, never for applying.

Say that Bob's loss of Help_Desk is held, and an edit would also promote him to Admins. The plan holds one
change for him, with both. Measured from where the held change would leave him, only Admins remains.
"""

from collections.abc import Iterator

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.sync.guard.split import GuardedPlan
from syncd_store import holds
from syncd_store.holds import Held, Hold
from syncd_store.model.user import Change, User
from syncd_store.output.changes import totals

_DROPPED = "a held change is no longer needed, so they stay as they are"

_Key = tuple[str | None, str | int]


def beyond_held(db: Connection, plan: GuardedPlan) -> GuardedPlan:
    """Take the standing holds out of a plan. Whatever would go ahead at once stays in it."""
    standing = {
        _key(change): change
        for source in plan.old_holds
        if source not in plan.skipped_sources
        for change in holds.held_changes(db, source)
    }
    wanted = plan.held.catalogue
    catalogue = None if wanted == holds.held_catalogue(db) else wanted
    new_holds, new_changes = {}, {}
    for source, hold in plan.held.holds.items():
        changes = []
        for change in plan.held.changes.get(source, ()):
            old = standing.pop(_key(change), None)
            if rest := (_rest(plan, old, change) if old else change):
                changes.append(rest)
        before = plan.old_holds.get(source)
        new_hold = _new_part(hold, before, changes)
        if changes or catalogue or new_hold.vanished or before is None:
            new_holds[source], new_changes[source] = new_hold, changes
    changes = [*plan.changes, *_dropped(plan, standing)]
    return replace(plan, changes=changes, held=Held(new_holds, new_changes, catalogue))


def _key(change: Change) -> _Key:
    """Name the user by their entry, since a held joiner gets another id in each plan."""
    return change.user.source, change.user.entry_id or change.user.id


def _new_part(hold: Hold, standing: Hold | None, changes: list[Change]) -> Hold:
    if standing is None:
        return hold
    pairs = zip(hold.vanished, hold.missing, strict=False)
    missing = [(key, each) for key, each in pairs if key not in standing.vanished]
    return replace(
        hold,
        vanished=tuple(key for key in hold.vanished if key not in standing.vanished),
        missing=tuple(each for _, each in missing),
        totals=totals(changes),
        fingerprint="",  # it would approve changes that are not shown
    )


def _dropped(plan: GuardedPlan, no_longer_held: dict[_Key, Change]) -> Iterator[Change]:
    """Yield the held changes that the plan calls off, in reverse: to be spared a loss is a gain."""
    going = {_key(change): change for change in plan.changes}
    for key, old in no_longer_held.items():
        user = going[key].after if key in going else old.before
        if user and (rest := _rest(plan, old, Change(user, user))):
            yield Change(rest.before, rest.after, _DROPPED)


def _rest(plan: GuardedPlan, old: Change, new: Change) -> Change | None:
    """Return the part of the held change `new` that the held change `old` lacks, if there is one."""
    if old.after is None or new.after is None:
        return None if old.after == new.after else new
    start = old.after
    if old.before and new.before:
        start = _with_what_goes_ahead(start, old.before, new.before, new.after)
    start = _without_what_new_rules_give(plan, start, new)
    if _shown(start) == _shown(new.after):
        return None
    return plan.causes.explained(Change(replace(start, id=new.after.id), new.after))


def _with_what_goes_ahead(start: User, stored: User, for_now: User, end: User) -> User:
    """Add to `start` what is applied at once and lasts, since the plan lists that by itself."""
    had, has, will_have = (set(user.access.groups) for user in (stored, for_now, end))
    gained, lost = (has - had) & will_have, had - has - will_have
    access = replace(start.access, groups=tuple(sorted({*start.access.groups, *gained} - lost)))
    if stored.access.rank != for_now.access.rank == end.access.rank:
        access = replace(access, rank=end.access.rank)
    if stored.active != for_now.active == end.active:
        access = replace(access, inactive=end.access.inactive)
    if for_now.attributes == end.attributes:
        start = replace(start, attributes=end.attributes)
    return replace(start, access=access)


def _without_what_new_rules_give(plan: GuardedPlan, start: User, new: Change) -> User:
    """Keep a held gain in sight if another rule now gives it too: it would outlast the hold's cause."""
    rules = [plan.policy.by_name.get(name) for name in {*new.user.ruling.rules} - {*start.ruling.rules}]
    given = {group for rule in rules if rule for group in rule.grant}.intersection(new.gained)
    access = replace(start.access, groups=tuple(group for group in start.access.groups if group not in given))
    rank = new.user.access.rank
    if new.before and access.rank == rank and any(rule and rule.rank == rank for rule in rules):
        access = replace(access, rank=max(rank, new.before.access.rank))
    return replace(start, access=access)


def _shown(user: User) -> object:
    return user.login, user.attributes, user.active, user.access.rank, set(user.access.groups)
