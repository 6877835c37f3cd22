"""This finds the contacts and computers in the rules' groups, so that nobody is warned of them.

What it finds decides no access. A member that it misses is merely reported as one that cannot be placed.
"""

from collections.abc import Callable, Iterable

from msgspec.structs import replace

from syncd.directory.changes.cursor import KnownEntries, Watch
from syncd.directory.evidence.before_and_after import BeforeAndAfter
from syncd.directory.model.records import GroupEntry, Read, is_dn_key

# Given some normalised DNs, it returns those at which there is a contact, a computer or the like.
Finder = Callable[[set[str]], set[str]]

_FEW = 5000  # up to this many members, looking each one up is quicker than listing everyone


def with_non_users(read: Read, known: KnownEntries, watch: Watch, find: Finder) -> Read:
    """Return the read with its `non_users`, which are None if they must be as they were."""
    entries = BeforeAndAfter(read, known)
    if not _may_have_changed(entries, known, watch):
        return replace(read, non_users=None)
    groups = entries.groups({*known.all_groups(), *entries.fresh_groups})
    by_key = {group.key: group for group in groups.values()}
    strangers = _without_users(_named_groups_members(by_key, watch, read) - by_key.keys(), read, known)
    trusted = set() if read.complete else strangers.intersection(watch.non_users)
    return replace(read, non_users=tuple(sorted(trusted | find(strangers - trusted))))


def _may_have_changed(entries: BeforeAndAfter, known: KnownEntries, watch: Watch) -> bool:
    """Most edits of a group add or remove users, and must not cost a look at every group."""
    read = entries.read
    # If every member of every group was a user or a group, so are those of a group that a rule now names.
    if watch.named_groups_changed and (read.complete or watch.had_other_members):
        return True
    if not watch.named_groups:
        return False
    if read.complete:
        return bool(read.groups or watch.non_users)
    before = known.groups(entries.fresh_groups)
    added: set[str] = set()
    for id_, group in entries.fresh_groups.items():
        old = before.get(id_)
        if old is None or (old.key, old.names) != (group.key, group.names):
            if _is_named(group, watch):
                return True
        elif old.members == group.members:
            continue
        added |= set(group.member_keys()).difference(old.member_keys() if old else ())
    return bool(_without_users(added, read, known))


def _is_named(group: GroupEntry, watch: Watch) -> bool:
    keys = (group.key, *group.names, *watch.pattern_keys(group.key, group.names))
    return any(key in watch.named_groups for key in keys) or group.key in watch.listed_elsewhere


def _named_groups_members(by_key: dict[str, GroupEntry], watch: Watch, read: Read) -> set[str]:
    """Return the members of the groups that rules name, and of those within, without the users just read."""
    just_read = {user.key for user in read.users}  # left out at once, or every key would be in memory twice
    waiting = {key for key, group in by_key.items() if _is_named(group, watch)}
    seen = set(waiting)
    while waiting:
        new = set(by_key[waiting.pop()].member_keys()) - seen - just_read
        seen |= new
        waiting |= new & by_key.keys()
    return seen


def _without_users(keys: set[str], read: Read, known: KnownEntries) -> set[str]:
    """Return the DNs among these keys that are no user's."""
    keys = set(filter(is_dn_key, keys.difference(user.key for user in read.users)))
    if not keys:
        return keys
    stored: Iterable[str] = (known.user_keys() if len(keys) > _FEW else known.users_at(keys)).values()
    return keys.difference(stored)
