"""Gather a server's users and groups, each once, decoding only those that changed."""

import copy
import hashlib
import unicodedata
from collections.abc import Callable, Container, Iterator, Mapping
from typing import Generic, TypeVar

from msgspec import json
from msgspec.structs import replace

from syncd import __version__
from syncd.directory.model.decode import FORMAT, group_entry, user_entry
from syncd.directory.model.kinds import LdapSearch, Selection
from syncd.directory.model.records import GroupEntry, RawAttributes, Read, UserEntry
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.replies import ENTRY, REFERENCE, decode_entry
from syncd.directory.protocol.search import has_ranges, paged_search, with_all_values

Entry = TypeVar("Entry", UserEntry, GroupEntry)


class _Found(Generic[Entry]):
    """What the searches for users, or those for groups, have found."""

    def __init__(self) -> None:
        self.unchanged: set[str] = set()
        self.decoded: dict[tuple[str, str], Entry] = {}  # by id and key
        self.references = 0

    def ids(self) -> set[str]:
        return self.unchanged.union(entry_id for entry_id, _ in self.decoded if entry_id)

    def entries(self, both: set[str]) -> list[Entry]:
        """Return the decoded entries. `both` has the ids of those that are a user and a group at once.

        An id that two entries carry stays with the one recognised by its digest, or with neither.
        """
        seen: set[str] = set(self.unchanged)
        shared: set[str] = set()
        for entry_id, _ in self.decoded:
            if not entry_id:
                continue
            if entry_id in seen:
                shared.add(entry_id)
            else:
                seen.add(entry_id)
        return [_without_ambiguity(entry, shared, both) for entry in self.decoded.values()]


def _without_ambiguity(entry: Entry, shared: set[str], both: set[str]) -> Entry:
    if entry.id in shared:
        problem = f"another entry has the same id, {entry.id!r}"
        return replace(entry, id="", digest=b"", problems=(*entry.problems, problem))
    return replace(entry, digest=b"") if entry.id in both else entry


def _narrowed(search: LdapSearch, term: str) -> LdapSearch:
    return replace(search, filter=f"(&{term}{search.filter})")


class Collector:
    """Runs the searches for users and groups. `known` maps digests to the ids that need no decoding."""

    def __init__(
        self,
        connection: Connection,
        selection: Selection,
        page_size: int,
        known: Mapping[bytes, str],
        progress: Callable[[int], None],
    ) -> None:
        self._connection, self._selection, self._page_size = connection, selection, page_size
        self._known, self._progress = known, progress
        self._count = 0
        self.met_dynamic_group = False

    def users_where(self, term: str) -> list[UserEntry]:
        return self._find(_narrowed(self._selection.users, term), user_entry, ()).entries(set())

    def groups_where(self, term: str) -> list[GroupEntry]:
        return self._find(_narrowed(self._selection.groups, term), group_entry, ()).entries(set())

    def changed_groups(self, digests: Mapping[bytes, str]) -> list[GroupEntry]:
        """Read every group, and return those that do not have one of these digests."""
        again = copy.copy(self)
        again._known = digests
        found = again._find(self._selection.groups, group_entry, ()).entries(set())
        self.met_dynamic_group |= again.met_dynamic_group
        return found

    def read(self, url: str) -> Read:
        selection = self._selection
        groups = self._find(selection.groups, group_entry, ())
        group_ids = groups.ids()
        users = self._find(selection.users, user_entry, group_ids)
        # `unchanged` cannot say which half of an entry that is both a user and a group it means,
        # so such an entry is always decoded and keeps no digest.
        both = group_ids.intersection(entry_id for entry_id, _ in users.decoded)
        if not both.isdisjoint(groups.unchanged):
            groups = self._find(selection.groups, group_entry, both)
        return Read(
            selection.kind,
            url,
            selection.kept,
            users.entries(both),
            groups.entries(both),
            users.unchanged | groups.unchanged,
            users.references + groups.references,
        )

    def _find(
        self,
        search: LdapSearch,
        convert: Callable[[Selection, str, RawAttributes, bytes], Entry],
        always_decode: Container[str],
    ) -> _Found[Entry]:
        found: _Found[Entry] = _Found()
        for dn, raw, digest in self._changed(search, convert.__name__, always_decode, found):
            entry = convert(self._selection, dn, raw, digest)
            self.met_dynamic_group |= isinstance(entry, GroupEntry) and "memberurl" in entry.member_attributes
            if not self._selection.skips(entry.key):
                found.decoded[entry.id, entry.key] = entry
        return found

    def _changed(
        self, search: LdapSearch, role: str, always_decode: Container[str], found: _Found[Entry]
    ) -> Iterator[tuple[str, RawAttributes, bytes]]:
        salt = json.encode((FORMAT, __version__, unicodedata.unidata_version, role, self._selection))
        salted = hashlib.blake2b(hashlib.blake2b(salt).digest(), digest_size=16)
        ranged = []
        for base in search.bases:
            for page in paged_search(
                self._connection, base, search.filter, search.attributes, self._page_size
            ):
                for message in page:
                    if message.operation != ENTRY:
                        found.references += message.operation == REFERENCE
                        continue
                    self._count += 1
                    hasher = salted.copy()
                    hasher.update(message.body)
                    digest = hasher.digest()
                    known_id = self._known.get(digest)
                    if known_id is not None and known_id not in always_decode:
                        found.unchanged.add(known_id)
                        continue
                    dn, raw = decode_entry(message.body)
                    if search.managed_ous and search.leaves_out(dn):
                        continue
                    if has_ranges(raw):
                        ranged.append((dn, raw))
                    else:
                        yield dn, raw, digest
                self._progress(self._count)
        # The first range says nothing of the rest, so these have no digest.
        for dn, raw in ranged:
            yield dn, with_all_values(self._connection, dn, raw), b""
