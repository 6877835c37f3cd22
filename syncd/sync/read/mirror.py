"""One source's mirror, with a read merged in. Nothing is written until `save`, so a preview can use it."""

import copy
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection, Table

from syncd.directory.changes.cursor import Watch
from syncd.directory.model.records import GroupEntry, Read, UserEntry, as_searched
from syncd.sync.policy import Policy
from syncd.sync.read.erased_members import with_members_back
from syncd.sync.read.fields import manager_key
from syncd.sync.read.identity import identify
from syncd.sync.read.shared_names import SharedNames, listed_names, newly_listed_names, shared_among
from syncd.sync.read.source_state import SourceState
from syncd_mappings.dn import is_under
from syncd_store import mirror as rows
from syncd_store.db.bulk import batches
from syncd_store.db.database import reading, room_for
from syncd_store.mirror import GROUPS, USERS, EntryProblem

_MANY = 10_000
_USER_COLUMNS = ("source", "id", "digest", "key", "login", "manager_key", "links", "entry")
_GROUP_COLUMNS = ("source", "id", "digest", "entry")
_encode = msgspec.msgpack.Encoder().encode
decode_user = msgspec.msgpack.Decoder(UserEntry).decode
decode_group = msgspec.msgpack.Decoder(GroupEntry).decode


class Mirror:
    def __init__(self, db: Connection, source: str, state: SourceState, read: Read | None = None) -> None:
        self.db, self.source, self.state, self.read = db, source, state, read
        self.kind = read.kind if read else state.kind
        self.attributes = read.attributes if read else state.attributes
        self.new_users: dict[str, UserEntry] = {}  # added or altered by the read
        self.gone_users: set[str] = set()
        self.renamed_keys: set[str] = set()  # DNs that now belong to another login, or to none
        self.altered_groups: list[tuple[GroupEntry | None, GroupEntry | None]] = []  # before and after
        self.moved_users: list[tuple[UserEntry, UserEntry]] = []  # with another DN, uid or SID than before
        self.unidentified: list[EntryProblem] = []
        self._passed_aliases: set[str] = set()  # the uids and SIDs that some user has gained or lost
        if read:
            self._merge_users(read)
            self._merge_groups(read)

    @property
    def altered(self) -> bool:
        return bool(self.new_users or self.gone_users or self.altered_groups)

    @property
    def non_users(self) -> tuple[str, ...]:
        """These are the keys of the contacts and computers in the rules' groups."""
        if self.read and self.read.non_users is not None:
            return self.read.non_users
        return self.state.non_users

    @property
    def empty(self) -> bool:
        return not self.new_users and not rows.has_more_than(
            self.db, USERS, self.source, len(self.gone_users)
        )

    @cached_property
    def groups(self) -> dict[str, GroupEntry]:
        return {group.id: group for group in map(decode_group, rows.entries(self.db, GROUPS, self.source))}

    @cached_property
    def _stored_ids(self) -> set[str]:
        return rows.ids(self.db, USERS, self.source)

    def user_ids(self) -> set[str]:
        return (self._stored_ids - self.gone_users).union(self.new_users)

    def in_order(self, ids: set[str]) -> list[str]:
        """Order the ids as they lie in memory and then in the store, the quickest way through many users."""
        rest = ids.difference(self.new_users)
        stored = rows.ids_in_row_order(self.db, self.source) if len(rest) > _MANY else ()
        ordered = [*filter(ids.__contains__, self.new_users), *filter(rest.__contains__, stored)]
        return ordered + sorted(rest.difference(ordered))

    def users(self, ids: Collection[str]) -> dict[str, UserEntry]:
        found = {id_: self.new_users[id_] for id_ in ids if id_ in self.new_users}
        stored = self._stored([id_ for id_ in ids if id_ not in found and id_ not in self.gone_users])
        return found | {entry.id: entry for entry in stored}

    def logins_by_key(self, keys: set[str]) -> dict[str, str]:
        return {key: login for _, key, login in self._with_keys(keys)}

    def ids_by_key(self, keys: set[str]) -> set[str]:
        return {id_ for id_, _, _ in self._with_keys(keys)}

    def has_user_under(self, key: str, *, before_the_read: bool = False) -> bool:
        stored = rows.user_ids_under(self.db, self.source, key)
        if before_the_read:
            return any(stored)
        return any(is_under(entry.key, key) for entry in self.new_users.values()) or any(
            id_ not in self.new_users and id_ not in self.gone_users for id_ in stored
        )

    def stored_ids_by_manager(self, keys: set[str]) -> set[str]:
        return {id_ for id_, _, _ in rows.users_where(self.db, self.source, "manager_key", keys)}

    @cached_property
    def shared_names(self) -> SharedNames:
        """These are the names that groups list, or have listed, and that fit more than one user."""
        stored = self.state.shared_names
        if stored is None or not self.state.kind:
            return shared_among(listed_names(self.groups.values()), self.links)
        names = newly_listed_names(self.altered_groups)
        if self._passed_aliases:
            names |= self._passed_aliases & {*stored, *listed_names(self.groups.values())}
        return {key: ids for key, ids in stored.items() if key not in names} | shared_among(names, self.links)

    def links(self, among: Collection[str] = ()) -> Iterator[tuple[str, list[str]]]:
        """Yield each user's id, and every key that can tie them to a group.

        Given some keys that are no DNs, it may leave out the users who have none of them.
        """
        for id_, key, links in rows.user_links(self.db, self.source, among):
            if id_ not in self.new_users and id_ not in self.gone_users:
                yield id_, [key, *links.split("\n")]
        for entry in self.new_users.values():
            yield entry.id, [entry.key, *entry.aliases, *entry.primary]

    def save(self, manager_attributes: tuple[str, ...]) -> None:
        source = self.source
        user_rows = (
            (
                source,
                entry.id,
                entry.digest,
                entry.key,
                entry.login,
                manager_key(entry, manager_attributes),
                "\n".join(entry.aliases + entry.primary),
                _encode(entry),
            )
            for entry in self.new_users.values()
        )
        stale = self.gone_users.union(self.new_users) if self.state.kind else ()
        with room_for(self.db, len(self.new_users)):
            rows.replace(self.db, USERS, source, stale, _USER_COLUMNS, user_rows)
        group_rows = ((source, new.id, new.digest, _encode(new)) for _, new in self.altered_groups if new)
        rows.replace(
            self.db,
            GROUPS,
            source,
            [old.id for old, _ in self.altered_groups if old],
            _GROUP_COLUMNS,
            group_rows,
        )

    def _merge_users(self, read: Read) -> None:
        self.new_users, self.unidentified = identify(self.source, read, self._lookup)
        absent = self._stored_ids - read.unchanged if read.complete else read.gone
        self.gone_users = absent.difference(self.new_users)
        if not self.state.kind:
            return
        for batch in batches([*self.new_users, *self.gone_users], 1000):
            before = {entry.id: entry for entry in self._stored(batch)}
            for id_ in batch:
                old, new = before.get(id_), self.new_users.get(id_)
                if old == new:
                    self.new_users.pop(id_, None)
                    self.gone_users.discard(id_)
                elif not (old and new and old.key == new.key and old.login == new.login):
                    self.renamed_keys.update(entry.key for entry in (new, old) if entry)
                if old and new and (old.key != new.key or old.aliases != new.aliases):
                    self.moved_users.append((old, new))
                if not (old and new and old.aliases == new.aliases):
                    self._passed_aliases.update(old.aliases if old else (), new.aliases if new else ())

    def _merge_groups(self, read: Read) -> None:
        fresh: dict[str, GroupEntry] = {}
        for group in sorted(read.groups, key=lambda group: group.key):
            if not group.id or group.id in fresh or group.id in read.unchanged:
                # Nothing depends on a group's id, so its DN will do. Dropping it could lift a deny.
                group = replace(group, id=f"dn:{group.key}", digest=b"")
            fresh[group.id] = group
        absent = (
            self.groups.keys() - read.unchanged if read.complete else self.groups.keys() & read.gone_groups
        )
        # After a server is rebuilt, each group that is gone has a twin with the same members.
        lists = {group.key: group.members for group in fresh.values()}
        for id_ in absent - fresh.keys():
            gone = self.groups.pop(id_)
            if lists.get(gone.key) == gone.members:
                gone = replace(gone, members=lists[gone.key])
            self.altered_groups.append((gone, None))
        for group in with_members_back((self.groups | fresh).values(), self.new_users.values()):
            fresh[group.id] = group
        for id_, group in fresh.items():
            if (old := self.groups.get(id_)) != group:
                self.altered_groups.append((old, group))
                self.groups[id_] = group

    def _stored(self, ids: Collection[str]) -> list[UserEntry]:
        return list(map(decode_user, rows.entries(self.db, USERS, self.source, ids))) if ids else []

    def _lookup(self, column: str, values: set[str]) -> list[UserEntry]:
        return self._stored([id_ for id_, _, _ in rows.users_where(self.db, self.source, column, values)])

    @cached_property
    def _new_by_key(self) -> dict[str, UserEntry]:
        return {entry.key: entry for entry in self.new_users.values()}

    def _with_keys(self, keys: set[str]) -> Iterator[tuple[str, str, str]]:
        for id_, key, login in rows.users_where(self.db, self.source, "key", keys):
            if id_ not in self.new_users and id_ not in self.gone_users:
                yield id_, key, login
        for key in keys:
            if entry := self._new_by_key.get(key):
                yield entry.id, key, entry.login


class StoredEntries:
    def __init__(self, db: Connection, source: str, policy: Policy, watch: Watch, *, current: bool) -> None:
        """`current` is whether the mirror was read with today's settings and attributes."""
        self._db, self._source, self._policy, self._current = db, source, policy, current
        self._watch = watch
        self._all_groups: dict[str, GroupEntry] | None = None
        self._whole: StoredEntries | None = None  # set in the view that `as_searched` gives
        self.expected = 0  # how many entries a full read should find, once one has begun

    def manager_attributes(self, kind: str) -> tuple[str, ...]:
        return self._policy.manager_attributes(kind)

    def watch(self) -> Watch:
        return self._watch

    def as_searched(self) -> "StoredEntries":
        """Return a view without the groups and members that the source's own two searches do not find."""
        view = copy.copy(self)
        view._whole, view._all_groups = self, None
        return view

    def digests(self) -> Mapping[bytes, str]:
        with reading(self._db):
            known = rows.digests(self._db, self._source) if self._current else {}
        (self._whole or self).expected = len(known)
        return known

    def users(self, ids: Collection[str]) -> dict[str, UserEntry]:
        return {user.id: user for user in map(decode_user, self._entries(USERS, ids))}

    def groups(self, ids: Collection[str] | None) -> dict[str, GroupEntry]:
        if self._whole:
            groups = self._whole.all_groups() if ids is None else self._whole.groups(ids)
            return {id_: as_searched(group) for id_, group in groups.items() if not group.outside}
        if self._all_groups is not None and ids is not None:
            return {id_: self._all_groups[id_] for id_ in ids if id_ in self._all_groups}
        return {group.id: group for group in map(decode_group, self._entries(GROUPS, ids))}

    def all_groups(self) -> Mapping[str, GroupEntry]:
        if self._all_groups is None:
            self._all_groups = self.groups(None)
        return self._all_groups

    def user_keys(self) -> dict[str, str]:
        with reading(self._db):
            return rows.user_keys(self._db, self._source)

    def users_at(self, keys: Collection[str]) -> dict[str, str]:
        return self._users_where("key", keys)

    def users_managed_by(self, keys: Collection[str]) -> set[str]:
        return set(self._users_where("manager_key", keys))

    def _users_where(self, column: str, values: Collection[str]) -> dict[str, str]:
        with reading(self._db):
            return {id_: key for id_, key, _ in rows.users_where(self._db, self._source, column, values)}

    def _entries(self, table: Table, ids: Collection[str] | None) -> Iterator[bytes]:
        if ids is not None and not ids:
            return
        with reading(self._db):
            yield from rows.entries(self._db, table, self._source, ids)
