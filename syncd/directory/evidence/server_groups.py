"""Asking a server for what complete_groups.py needs."""

from msgspec.structs import replace

from syncd.directory.changes.lookups import Lookups, key_of
from syncd.directory.evidence.dynamic_groups import lists_all_matches
from syncd.directory.model.decode import group_entry
from syncd.directory.model.kinds import any_group_filter
from syncd.directory.model.records import GroupEntry
from syncd.directory.model.values import escaped
from syncd.directory.protocol.errors import NoSuchBaseError
from syncd.directory.protocol.search import first_entry, has_ranges, with_all_values


class ServerGroups:
    def __init__(self, lookups: Lookups) -> None:
        self._lookups = lookups
        self._left_out: set[str] | None = None

    def group_at(self, key: str) -> GroupEntry | None:
        lookups, search = self._lookups, self._lookups.groups
        if search.leaves_out(key):
            return None
        lookups.tick(0)
        try:
            found = first_entry(
                lookups.connection, key, any_group_filter(lookups.selection), search.attributes, "base"
            )
        except NoSuchBaseError:
            return None
        if found is None:
            return None
        dn, raw = found
        raw = with_all_values(lookups.connection, dn, raw) if has_ranges(raw) else raw
        return replace(group_entry(lookups.selection, dn, raw), key=key)

    def left_out_keys(self) -> set[str]:
        """Return the keys of the groups under the bases that `group_filter` may leave out."""
        if self._left_out is None:
            lookups = self._lookups
            # Not `(!group_filter)`, which is undefined where the account may not search.
            found = lookups.listing(lookups.groups.bases, lookups.selection.server.group_filter, ("1.1",))
            self._left_out = {key_of(dn) for dn, _ in found}
        return self._left_out

    def lists_all_matches(self, group: GroupEntry) -> bool | None:
        return lists_all_matches(self._lookups, group)

    def keys_with_member_of(self, group: GroupEntry) -> list[str]:
        lookups, term = self._lookups, f"(memberOf={escaped(group.dn.encode())})"
        keys = []
        for search in (lookups.users, lookups.groups):
            # The value is checked too, as a small server may ignore a filter that it does not understand.
            for dn, raw in lookups.listing(search.bases, f"(&{search.filter}{term})", ("memberOf",)):
                if not search.leaves_out(dn) and any(
                    key_of(value.decode(errors="replace")) == group.key for value in raw.get("memberof", ())
                ):
                    keys.append(key_of(dn))
        return keys
