"""These are a source's entries as they were and as they are now: the mirror, and a read on top of it."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

from syncd.directory.changes.cursor import KnownEntries
from syncd.directory.model.records import GroupEntry, Read, UserEntry, group_id

Entry = UserEntry | GroupEntry

_BATCH = 5000


def parent_of(key: str) -> str:
    return key.partition(",")[2]


class BeforeAndAfter:
    def __init__(self, read: Read, known: KnownEntries) -> None:
        self.read, self._known = read, known
        self.fresh_users = {user.id: user for user in read.users if user.id}
        self.fresh_groups = {group_id(group): group for group in read.groups}
        self.moved_users = False  # these three are set by `user_pairs`
        self.successors: dict[str, UserEntry] = {}  # by the id of each entry that was made anew at its DN
        self.some_stamp_stayed = bool(read.unchanged) or not read.complete

    def user_pairs(self) -> Iterator[tuple[UserEntry, UserEntry]]:
        """Yield each known user that the read brought, before and after."""
        ids = list(self.fresh_users)
        for start in range(0, len(ids), _BATCH):
            batch = ids[start : start + _BATCH]
            known = self._known.users(batch)
            self.moved_users |= len(known) < len(batch)
            for id_, old in known.items():
                new = self.fresh_users[id_]
                self.moved_users |= old.key != new.key
                self.some_stamp_stayed |= old.stamp == new.stamp
                yield old, new
            yield from self._made_anew([self.fresh_users[id_] for id_ in batch if id_ not in known])

    def _made_anew(self, new_users: list[UserEntry]) -> Iterator[tuple[UserEntry, UserEntry]]:
        """A rebuilt server, or a script, gives an entry a new id. What it lacks then may well be hidden."""
        if not new_users or not (self.read.complete or self.read.gone):
            return
        by_key = {user.key: user for user in new_users}
        ids = self._known.users_at(by_key)
        gone = [id_ for id_ in ids if id_ not in self.fresh_users and not self._stays(id_, self.read.gone)]
        for id_, old in self._known.users(gone).items():
            self.successors[id_] = by_key[old.key]
            yield old, by_key[old.key]

    def group_pairs(self) -> Iterator[tuple[GroupEntry, GroupEntry]]:
        for id_, old in self._known.groups(self.fresh_groups).items():
            yield old, self.fresh_groups[id_]

    @cached_property
    def old_groups_by_key(self) -> Mapping[str, GroupEntry]:
        return {group.key: group for group in self._known.all_groups().values()}

    @cached_property
    def moved_group_keys(self) -> set[str]:
        known = self._known.groups(self.fresh_groups)
        return {old.key for id_, old in known.items() if old.key != self.fresh_groups[id_].key}

    def users(self, ids: Collection[str]) -> dict[str, UserEntry]:
        """Return those of these users who are there now."""
        stored = [id_ for id_ in ids if id_ not in self.fresh_users and self._stays(id_, self.read.gone)]
        return self._known.users(stored) | {
            id_: self.fresh_users[id_] for id_ in ids if id_ in self.fresh_users
        }

    def groups(self, ids: Collection[str]) -> dict[str, GroupEntry]:
        stored = [i for i in ids if i not in self.fresh_groups and self._stays(i, self.read.gone_groups)]
        return self._known.groups(stored) | {i: self.fresh_groups[i] for i in ids if i in self.fresh_groups}

    def formerly_at(self, keys: set[str]) -> dict[str, Entry]:
        """Return, by key, the entries that were there and still exist, as they are now."""
        users = self._known.users_at(keys)
        groups = {self.old_groups_by_key[key].id: key for key in keys & self.old_groups_by_key.keys()}
        found: dict[str, Entry] = {users[id_]: user for id_, user in self.users(users).items()}
        return found | {groups[id_]: group for id_, group in self.groups(groups).items()}

    def led_nowhere(self, keys: set[str]) -> set[str]:
        """Return the keys at which there was no user or group before the read."""
        return keys.difference(self._known.users_at(keys).values(), self.old_groups_by_key)

    def arrived_at(self, keys: set[str]) -> dict[str, Entry]:
        """Return, by key, the entries that the read has brought there."""
        return {key: self._fresh_by_key[key] for key in keys if key in self._fresh_by_key}

    @cached_property
    def _fresh_by_key(self) -> dict[str, Entry]:
        fresh: list[Entry] = [*self.fresh_users.values(), *self.fresh_groups.values()]
        return {entry.key: entry for entry in fresh}

    def everything(self, of_groups: bool) -> Iterator[Entry]:
        if of_groups:
            yield from self.groups({*self._known.all_groups(), *self.fresh_groups}).values()
            return
        stored = self.read.unchanged if self.read.complete else self._known.user_keys()
        ids = list({*stored, *self.fresh_users})
        for start in range(0, len(ids), _BATCH):
            yield from self.users(ids[start : start + _BATCH]).values()

    def _stays(self, id_: str, gone: set[str]) -> bool:
        return id_ in self.read.unchanged if self.read.complete else id_ not in gone
