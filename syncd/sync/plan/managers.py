"""A manager is named by login, so one whose login went to someone else must not be named by it."""

from msgspec.structs import replace

from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.read.fields import manager_key
from syncd_store import users
from syncd_store.mirror import EntryProblem
from syncd_store.model.user import Change


def without_clashing_managers(
    inputs: PlanInputs, changes: list[Change], clashes: list[EntryProblem]
) -> list[Change]:
    """A skipped entry's reports have no manager. If it only kept its old login, they have that one."""
    if not clashes:
        return changes
    planned = {(c.user.source, c.user.entry_id or str(c.user.id)): c for c in changes}
    for source, mirror in inputs.usable.items():
        entries = mirror.users([clash.entry_id for clash in clashes if clash.source == source])
        # One who was made local is still the same person.
        holders = [
            *users.by_entries(inputs.db, source, entries),
            *users.by_logins(inputs.db, [e.login for e in entries.values()]),
        ]
        logins = {user.entry_id: user.login for user in holders if user.source in (source, None)}
        by_key = {entry.key: logins.get(id_) for id_, entry in entries.items()}
        attributes = inputs.policy.manager_attributes(mirror.kind)
        ids = mirror.stored_ids_by_manager(set(by_key)).union(mirror.new_users) if by_key else set()
        reports = {
            id_: key for id_, e in mirror.users(ids).items() if (key := manager_key(e, attributes)) in by_key
        }
        stored = {user.entry_id: Change(user, user) for user in users.by_entries(inputs.db, source, reports)}
        for id_, key in reports.items():
            change = planned.get((source, id_)) or stored.get(id_)
            if change and change.after and key:
                fields = {**change.after.attributes, "manager": by_key[key] or ""}
                after = replace(change.after, attributes={name: v for name, v in fields.items() if v})
                planned[source, id_] = Change(change.before, after)
    return [change for change in planned.values() if change.before != change.after]
