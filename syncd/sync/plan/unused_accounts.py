"""Disabling accounts that have gone unused. It is part of a plan, so the guard sees it."""

from collections.abc import Iterator, Mapping

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.directory.model.account_state import moment
from syncd.settings import Settings
from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.schedule import next_by_cron
from syncd_store import holds, state, users
from syncd_store.auth import sign_ins
from syncd_store.db.bulk import batches
from syncd_store.model import clock
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change, User

_LAST = "last maintenance"


def next_maintenance(db: Connection, settings: Settings, now: float) -> float | None:
    """Return when maintenance is next due, or None while it is off. A missed one is due at once."""
    if not settings.disable_unused_days:
        return None
    last = state.load(db, _LAST, float)
    if last is None or clock.is_ahead(last, now):
        return 0.0
    hour, minute = map(int, settings.maintenance_time.split(":"))
    return next_by_cron(f"{minute} {hour} * * *", settings.timezone, last)


def maintenance_is_due(db: Connection, settings: Settings, now: float) -> bool:
    due = next_maintenance(db, settings, now)
    return due is not None and due <= now


def maintained(db: Connection, settings: Settings, now: float) -> None:
    if maintenance_is_due(db, settings, now):
        state.save(db, _LAST, now)


def with_unused_disabled(inputs: PlanInputs, changes: list[Change]) -> list[Change]:
    db, settings, now = inputs.db, inputs.settings, inputs.now
    cutoff = now - settings.disable_unused_days * 86400
    if maintenance_is_due(db, settings, now):
        ids = sign_ins.silent_since(db, cutoff)
    else:
        ids = _held_and_still_silent(inputs, cutoff)
    if not ids:
        return changes

    planned = {change.before.id: change for change in changes if change.before}
    why = f"no sign-in for {settings.disable_unused_days} days"
    for user in _silent_in_the_directory_too(db, settings, inputs.usable, ids, cutoff):
        after = planned[user.id].after if user.id in planned else user
        if after and after.active:
            after = replace(after, ruling=replace(after.ruling, unused=why))
            planned[user.id] = Change(user, resolved(after, inputs.policy.catalogue, now))
    return [*planned.values(), *(change for change in changes if not change.before)]


def _held_and_still_silent(inputs: PlanInputs, cutoff: float) -> set[int]:
    """Those whose disabling the guard holds stay in the plan, unless they have signed in since."""
    if not inputs.settings.disable_unused_days:
        return set()
    held = (change.user for name in inputs.old_holds for change in holds.each_held_change(inputs.db, name))
    ids = {user.id for user in held if user.ruling.unused}
    return ids & sign_ins.silent_since(inputs.db, cutoff) if ids else set()


def _silent_in_the_directory_too(
    db: Connection, settings: Settings, mirrors: Mapping[str, Mirror], ids: set[int], cutoff: float
) -> Iterator[User]:
    attributes = {name: (settings.sources[name].activity_attribute or "").lower() for name in mirrors}
    trusted = {
        name
        for name, attribute in attributes.items()
        if not attribute or _shows_sign_ins(mirrors[name], attribute)
    }
    for batch in batches(sorted(ids)):
        found = users.by_ids(db, batch)
        yield from (user for user in found if user.source is None)
        for name in sorted(trusted):
            own = [user for user in found if user.source == name]
            entries = mirrors[name].users([user.entry_id for user in own]) if attributes[name] else {}
            for user in own:
                entry = entries.get(user.entry_id)
                last_sign_ins = entry.attributes.get(attributes[name], ()) if entry else ()
                if all(_is_before(value, cutoff) for value in last_sign_ins):
                    yield user


def _shows_sign_ins(mirror: Mirror, attribute: str) -> bool:
    """Sign-ins that could not be read (an outage, a typo, an access rule) do not prove an account unused."""
    if mirror.state.error and not mirror.read:
        return False
    entries = (entry for batch in batches(mirror.user_ids()) for entry in mirror.users(batch).values())
    return any(attribute in entry.attributes for entry in entries)


def _is_before(value: str, cutoff: float) -> bool:
    try:
        at = moment(value.encode()) or 0
    except ValueError:
        return False
    # Unix seconds, or a date with no zone, would pass for an Active Directory time in 1601.
    return at <= cutoff and not (value.isdigit() and at < 0)
