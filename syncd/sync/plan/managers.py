"""A manager is named by login, so one whose login went to someone else must not be named by it."""

from msgspec.structs import replace

from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.read.fields import manager_key
from syncd.sync.read.mirror import Mirror
from syncd_store import users
from syncd_store.mirror import EntryProblem
from syncd_store.model.user import Change, User


def without_clashing_managers(
    inputs: PlanInputs, changes: list[Change], clashes: list[EntryProblem]
) -> list[Change]:
    """The reports of a skipped entry get no manager. If it only kept its old login, they get that login."""
    if not clashes:
        return changes
    planned = {(c.user.source, c.user.entry_id or str(c.user.id)): c for c in changes}
    for source, mirror in inputs.usable.items():
        logins = _logins_of_clashing_entries(mirror, clashes)
        if not logins:
            continue
        reports = _reports_of(mirror, set(logins), inputs.policy.manager_attributes(mirror.kind))
        stored = {user.entry_id: Change(user, user) for user in users.by_entries(inputs.db, source, reports)}
        for id_, manager in reports.items():
            change = planned.get((source, id_)) or stored.get(id_)
            if change and change.after:
                planned[source, id_] = Change(change.before, _with_manager(change.after, logins[manager]))
    return [change for change in planned.values() if change.before != change.after]


def _logins_of_clashing_entries(mirror: Mirror, clashes: list[EntryProblem]) -> dict[str, str]:
    """Return the login that each clashing entry really has, by its key. A skipped entry's is empty."""
    entries = mirror.users([clash.entry_id for clash in clashes if clash.source == mirror.source])
    # One who was made local is still the same person.
    holders = [
        *users.by_entries(mirror.db, mirror.source, entries),
        *users.by_logins(mirror.db, [entry.login for entry in entries.values()]),
    ]
    logins = {user.entry_id: user.login for user in holders if user.source in (mirror.source, None)}
    return {entry.key: logins.get(id_, "") for id_, entry in entries.items()}


def _reports_of(mirror: Mirror, managers: set[str], attributes: tuple[str, ...]) -> dict[str, str]:
    """Return the key of the manager, by entry id, for everyone who reports to one of these keys."""
    candidates = mirror.stored_ids_by_manager(managers).union(mirror.new_users)
    reports = {}
    for id_, entry in mirror.users(candidates).items():
        key = manager_key(entry, attributes)
        if key and key in managers:
            reports[id_] = key
    return reports


def _with_manager(user: User, login: str) -> User:
    fields = {**user.attributes, "manager": login}
    return replace(user, attributes={name: value for name, value in fields.items() if value})
