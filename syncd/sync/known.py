"""The mirror as a read consults it, with no transaction left open while the directory is asked."""

from collections.abc import Collection, Iterator, Mapping

from sqlalchemy import Connection, Table

from store import mirror as rows
from store.database import reading
from store.mirror import GROUPS, USERS
from syncd.directory.records import GroupEntry, UserEntry
from syncd.sync.mirror import decode_group, decode_user
from syncd.sync.policy import Policy


class KnownEntries:
    def __init__(self, db: Connection, source: str, policy: Policy, *, current: bool) -> None:
        """`current` is whether the mirror was read with today's settings and attributes."""
        self._db, self._source, self._policy, self._current = db, source, policy, current
        self._all_groups: dict[str, GroupEntry] | None = None
        self.expected = 0  # how many entries a full read should find, once one has begun

    def manager_attributes(self, kind: str) -> tuple[str, ...]:
        return self._policy.manager_attributes(kind)

    def digests(self) -> Mapping[bytes, str]:
        with reading(self._db):
            known = rows.digests(self._db, self._source) if self._current else {}
        self.expected = len(known)
        return known

    def users(self, ids: Collection[str]) -> dict[str, UserEntry]:
        return {user.id: user for user in map(decode_user, self._entries(USERS, ids))}

    def groups(self, ids: Collection[str] | None) -> dict[str, GroupEntry]:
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
