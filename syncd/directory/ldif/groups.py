"""Looking through a file again for what evidence/complete_groups.py needs. Few files need it."""

from collections import defaultdict
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from syncd.directory.ldif.filter_match import compile_filter
from syncd.directory.ldif.parser import LdifReader
from syncd.directory.model.decode import group_entry
from syncd.directory.model.filters import FilterError, parse_filter
from syncd.directory.model.kinds import Selection, any_group_filter
from syncd.directory.model.records import GroupEntry
from syncd_mappings.dn import DnError, is_under, normalize


class FileGroups:
    def __init__(self, path: Path, selection: Selection, *, has_member_of: bool) -> None:
        self._path, self._selection, self._has_member_of = path, selection, has_member_of

    def group_at(self, key: str) -> GroupEntry | None:
        return self._content[0].get(key)

    def left_out_keys(self) -> set[str]:
        return set(self._content[0])

    def keys_with_member_of(self, group: GroupEntry) -> list[str]:
        return self._content[1].get(group.key, []) if self._has_member_of else []

    def lists_all_matches(self, group: GroupEntry) -> bool | None:
        return None  # an export may lack the attributes that the filter asks about

    @cached_property
    def _content(self) -> tuple[dict[str, GroupEntry], dict[str, list[str]]]:
        """Return the groups that the search misses, and the entries whose memberOf names each group."""
        search = self._selection.groups
        is_wanted = compile_filter(parse_filter(search.filter))
        is_group = compile_filter(parse_filter(any_group_filter(self._selection)))
        bases = [normalize(base) for base in search.bases] or [""]
        outside, members = {}, defaultdict(list)
        for _, dn, raw in LdifReader(self._path).entries():
            key = normalize(dn)
            if search.leaves_out(key):
                continue
            with suppress(FilterError):  # then it stays a member that cannot be placed, and is reported
                is_searched = any(is_under(key, base) for base in bases)
                if is_group(raw) and not (is_searched and is_wanted(raw)):
                    outside[key] = group_entry(self._selection, dn, raw)
            for value in raw.get("memberof", ()):
                with suppress(DnError):
                    members[normalize(value.decode(errors="replace"))].append(key)
        return outside, members
