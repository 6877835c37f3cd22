"""Fetch changed entries, then whatever refers to those that moved, until the result is consistent.

A server rewrites `member` and `manager` after a rename without stamping their entries. A user under a new DN,
beside groups that still list the old one, would be in none of them, and so under none of their denials.

If groups still list the old DN, the delta waits a few seconds for the server, and later ones look again for
15 s. OpenLDAP's refint is quick enough only if `member` and `manager` are indexed.
"""

import time
from collections.abc import Collection, Iterable, Mapping
from typing import Generic, TypeVar

from msgspec.structs import replace

from syncd.directory.changes.cursor import FullReadNeeded, KnownEntries
from syncd.directory.changes.lookups import NO_ID, Found, Lookups
from syncd.directory.model.kinds import LdapSearch
from syncd.directory.model.records import GroupEntry, UserEntry

Entry = TypeVar("Entry", UserEntry, GroupEntry)
AnyEntry = UserEntry | GroupEntry

MOST_ENTRIES = 2000  # beyond this a full read is the cheaper way
_MOST_ROUNDS = 10
# OpenLDAP's refint overlay starts work after the rename has been answered. It may search every entry,
# so it gets this many seconds for each 10 MB of member values: about 40,000 users.
REFERENCE_WAIT = 2.0


class FetchedEntries(Generic[Entry]):
    """The users, or the groups, as far as they differ from the mirror. None stands for one that is gone."""

    def __init__(self) -> None:
        self.entries: dict[str, Entry | None] = {}
        self.changed: list[str] = []

    def fresh(self) -> list[Entry]:
        return [entry for id_ in dict.fromkeys(self.changed) if (entry := self.entries[id_])]

    def gone(self) -> set[str]:
        return {id_ for id_ in self.changed if self.entries[id_] is None}


class Refetch:
    """Fetches entries in rounds, until none that it has fetched leads to another.

    Suppose that ann moves to another OU. The first round fetches her, and finds her under a new DN. The
    second fetches the groups that listed her old DN, and the users whom she manages. None of them has
    moved, so there is no third.
    """

    def __init__(self, lookups: Lookups, known: KnownEntries, newborn: Collection[str] = ()) -> None:
        """Start with nothing fetched.

        `newborn` has the ids created since the last read. Whatever refers to them was also written since.
        """
        self.users: FetchedEntries[UserEntry] = FetchedEntries()
        self.groups: FetchedEntries[GroupEntry] = FetchedEntries()
        self.seen: set[str] = set()  # the ids that were fetched, or that another search returned
        self.left_keys: set[str] = set()
        self.moved: list[str] = []  # the new DNs of known entries
        self.arrived: set[str] = set()  # the DNs of entries that may have come from outside the bases
        self.renamed_keys: set[str] = set()
        self._lookups, self._known, self._newborn = lookups, known, newborn
        self._managers = known.manager_attributes(lookups.selection.kind)

    @property
    def changed(self) -> list[str]:
        return self.groups.changed + self.users.changed

    def settle(self, ids: Collection[str], dns: Collection[str] = (), found: Found | None = None) -> None:
        """Fetch these ids, and what refers to these DNs. `found` has been fetched already."""
        users, groups = found or ({}, {})
        for _ in range(_MOST_ROUNDS):
            if len(ids) + len(dns) > MOST_ENTRIES:
                raise FullReadNeeded(
                    f"more than {MOST_ENTRIES:,} entries changed or moved", reread_soon=bool(self.moved)
                )
            for more in (self._lookups.referring_to(dns, self._managers), self._lookups.by_ids(ids)):
                users, groups = users | more[0], groups | more[1]
            ids, dns = self._merge_round(ids, users, groups)
            if not (ids or dns):
                return
            users, groups = {}, {}
        raise FullReadNeeded("entries kept moving while they were read")

    def await_references(self) -> None:
        """Give the server time to update the groups that list a renamed entry by its old DN."""
        if not self.renamed_keys:
            return
        size = sum(len(group.members) for group in self._all_groups())
        pause, until = 0.05, time.monotonic() + REFERENCE_WAIT * max(1, size / 10**7)
        while time.monotonic() < until:
            vacant_keys = self.renamed_keys - self.holders(self.renamed_keys).keys()
            if not (ids := self._groups_listing(vacant_keys)):
                return
            time.sleep(pause)
            pause = min(2 * pause, 0.25)
            self.settle((), found=({}, self._lookups.groups_where([*map(self._lookups.id_terms, ids)])))

    def referring_to(self, keys: set[str]) -> set[str]:
        managed = self._known.users_managed_by(keys) if keys else set()
        return self._groups_listing(keys) | managed

    def _merge_round(
        self, ids: Collection[str], users: dict[str, UserEntry], groups: dict[str, GroupEntry]
    ) -> tuple[set[str], set[str]]:
        """Merge one round's results, and return the ids and DNs that must be checked next."""
        self.seen.update(ids, users, groups)
        lookups, known = self._lookups, self._known
        altered_users = self._merge(self.users, known.users({*ids, *users}), ids, users, lookups.users)
        altered_groups = self._merge(self.groups, known.groups({*ids, *groups}), ids, groups, lookups.groups)
        moved_keys: set[str] = set()
        moved_ids: set[str] = set()
        arrived: set[str] = set()
        altered: list[tuple[AnyEntry | None, AnyEntry | None]] = [*altered_users, *altered_groups]
        for old, new in altered:
            if old and new and old.key == new.key:
                continue
            if old:
                moved_keys.add(old.key)
                moved_ids.add(old.id)
                self.left_keys.add(old.key)
            if new:
                moved_keys.add(new.key)
                moved_ids.add(new.id)
            if old and new:
                self.renamed_keys.add(old.key)
                self.moved.append(new.dn)
            elif new and new.id not in self._newborn and lookups.selection.server.references != "stamped":
                arrived.add(new.dn)
        self.arrived |= arrived
        dropped = _dropped_members(altered_groups)
        # A member who drops out may only have been renamed, or deleted, since the server listed its changes.
        holders = {id_ for some in self.holders(moved_keys | dropped).values() for id_ in some}
        return self.referring_to(moved_keys) | (holders - moved_ids), arrived

    def _merge(
        self,
        fetched: FetchedEntries[Entry],
        stored: Mapping[str, Entry],
        asked: Iterable[str],
        found: Mapping[str, Entry],
        search: LdapSearch,
    ) -> list[tuple[Entry | None, Entry | None]]:
        altered = []
        for id_ in sorted({*asked, *found}):
            old, new = fetched.entries.get(id_, stored.get(id_)), found.get(id_)
            if (old and replace(old, digest=b"")) == (new and replace(new, digest=b"")):
                continue
            # A search by id also finds nothing when the id has only been hidden.
            if old and not new and self._lookups.id_at(old.dn, search) == "":
                raise FullReadNeeded(NO_ID)
            fetched.entries[id_] = new
            fetched.changed.append(id_)
            altered.append((old, new))
        return altered

    def holders(self, keys: set[str]) -> dict[str, set[str]]:
        """Return the ids of the users and groups that are taken to be at each of these keys."""
        if not keys:
            return {}
        at = {id_: key for id_, key in self._known.users_at(keys).items() if id_ not in self.users.entries}
        entries: list[AnyEntry] = [*filter(None, self.users.entries.values()), *self._all_groups()]
        at |= {entry.id: entry.key for entry in entries if entry.key in keys}
        holders: dict[str, set[str]] = {}
        for id_, key in at.items():
            holders.setdefault(key, set()).add(id_)
        return holders

    def _groups_listing(self, keys: set[str]) -> set[str]:
        if not keys:
            return set()
        groups = self._all_groups()
        return {g.id for g in groups if g.may_list(keys) and not keys.isdisjoint(g.member_keys())}

    def _all_groups(self) -> Iterable[GroupEntry]:
        return filter(None, {**self._known.all_groups(), **self.groups.entries}.values())


def _dropped_members(altered: Iterable[tuple[GroupEntry | None, GroupEntry | None]]) -> set[str]:
    """Return the keys that these groups listed before and do not list now."""
    dropped: set[str] = set()
    for before, after in altered:
        if before and after:
            dropped.update(set(before.member_keys()).difference(after.member_keys()))
    return dropped
