"""Completing the groups that rules name, with what the source's two searches do not find.

A restricting group may hold a group outside `group_bases` or `group_filter`. A group may show its members
only in their memberOf. A dynamic group may not list those whom its URL finds.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Protocol

from msgspec.structs import replace

from syncd.directory.changes.cursor import KnownEntries, Watch
from syncd.directory.evidence.before_and_after import BeforeAndAfter
from syncd.directory.model.facts import GroupName
from syncd.directory.model.kinds import Selection, has_own_group_filter
from syncd.directory.model.records import (
    BY_MEMBER_OF,
    GroupEntry,
    Read,
    as_searched,
    group_id,
    is_dn_key,
    key_of_entry,
)
from syncd_mappings.dn import domain_of, is_under, normalize

_MOST_LOOKUPS = 20  # past this, one search for all that `group_filter` leaves out is quicker


class GroupFinder(Protocol):
    def group_at(self, key: str) -> GroupEntry | None: ...
    def left_out_keys(self) -> Collection[str]: ...
    def keys_with_member_of(self, group: GroupEntry) -> list[str]: ...
    def lists_all_matches(self, group: GroupEntry) -> bool | None: ...


def show_members(groups: Iterable[GroupEntry]) -> bool:
    return all(as_searched(group).member_attributes for group in groups)


def may_need_completing(watch: Watch, selection: Selection, members_shown: bool) -> bool:
    return _looks_outside(watch, selection) or (_has_member_of_apart(selection) and not members_shown)


def _looks_outside(watch: Watch, selection: Selection) -> bool:
    has_narrow_bases = any(base != domain_of(base) for base in map(normalize, selection.groups.bases))
    return watch.groups and (has_narrow_bases or has_own_group_filter(selection))


def _has_member_of_apart(selection: Selection) -> bool:
    """A server that derives memberOf from `member` has nothing more to tell."""
    return selection.server.references != "linked"


def with_complete_groups(
    read: Read, known: KnownEntries, watch: Watch, selection: Selection, finder: GroupFinder
) -> tuple[Read, bool]:
    """Return the read with the completed groups, and whether any can change with no sign in a delta."""
    if not watch.named_groups and not watch.named_groups_changed:
        return read, False
    stored = known.all_groups()
    entries = BeforeAndAfter(read, known)
    current = entries.groups({*stored, *entries.fresh_groups})
    searched = {id_: as_searched(group) for id_, group in current.items() if not group.outside}
    added = _Completion(entries, known, watch, selection, finder, searched).run()

    wanted = searched | added
    altered = {id_: group for id_, group in wanted.items() if group != current.get(id_)}
    dropped = {id_ for id_, group in stored.items() if group.outside and id_ not in wanted}
    groups = [group for group in read.groups if group_id(group) not in altered] + list(altered.values())
    gone = (read.gone_groups | dropped) - altered.keys()
    read = replace(read, groups=groups, unchanged=read.unchanged - altered.keys(), gone_groups=gone)
    return read, any(group.outside or group.member_attributes == BY_MEMBER_OF for group in added.values())


class _Completion:
    def __init__(
        self,
        entries: BeforeAndAfter,
        known: KnownEntries,
        watch: Watch,
        selection: Selection,
        finder: GroupFinder,
        searched: dict[str, GroupEntry],
    ) -> None:
        self._entries, self._known, self._watch, self._finder = entries, known, watch, finder
        self._by_key = {group.key: group for group in searched.values()}
        self._bases = [normalize(base) for base in selection.groups.bases]
        self._has_own_filter = has_own_group_filter(selection)
        self._has_dynamic_groups = any(group.member_urls for group in searched.values())
        self._ask_member_of = _has_member_of_apart(selection) and not show_members(searched.values())
        self._look_outside = _looks_outside(watch, selection)
        self._added: dict[str, GroupEntry] = {}
        self._former_names: dict[str, list[tuple[str, tuple[str, ...]]]] = defaultdict(list)
        for fact in watch.remembered:
            if isinstance(fact, GroupName):
                self._former_names[fact.entry_id].append((key_of_entry(fact.dn), fact.values))

    def run(self) -> dict[str, GroupEntry]:
        """Return the groups that were added, given members or checked, by id."""
        if not (self._ask_member_of or self._look_outside or self._has_dynamic_groups):
            return {}
        roots = self._named(restricting=True)
        for key in self._watch.listed_elsewhere:
            roots += self._groups_among({key}, domain_of(key), restricting=True)
        seen: set[str] = set()
        self._complete(roots, seen, restricting=True)
        if self._ask_member_of or self._has_dynamic_groups:
            self._complete(self._named(restricting=False), seen, restricting=False)
        return self._added

    def _named(self, *, restricting: bool) -> list[GroupEntry]:
        named = self._watch.named_groups
        return [
            group
            for group in self._by_key.values()
            if any(named.get(key) is restricting for key in self._keys_in_rules(group))
        ]

    def _complete(self, waiting: list[GroupEntry], seen: set[str], *, restricting: bool) -> None:
        while waiting:
            group = waiting.pop()
            if group.key not in seen:
                seen.add(group.key)
                # One that only grants is asked about just so that it is not reported for being empty.
                if group.member_urls and (restricting or group.seems_unexpanded):
                    self._check_expansion(group)
                keys = set(self._with_members(group).member_keys())
                waiting += self._groups_among(keys, domain_of(group.key), restricting)

    def _keys_in_rules(self, group: GroupEntry) -> list[str]:
        names = [] if group.outside else [(group.key, group.names)]
        names += self._former_names.get(group.id, ())
        keys = [group.key]
        for key, short_names in names:
            keys += [key, *short_names, *self._watch.pattern_keys(key, short_names)]
        return keys

    def _check_expansion(self, group: GroupEntry) -> None:
        if (answer := self._finder.lists_all_matches(group)) is not None:
            self._added[group_id(group)] = replace(group, lists_all_matches=answer)

    def _with_members(self, group: GroupEntry) -> GroupEntry:
        if (
            self._ask_member_of
            and not group.member_attributes
            and (keys := self._finder.keys_with_member_of(group))
        ):
            group = replace(group, members="\n".join(sorted(set(keys))), member_attributes=BY_MEMBER_OF)
            self._added[group_id(group)] = group
        return group

    def _groups_among(self, keys: set[str], domain: str, restricting: bool) -> list[GroupEntry]:
        outside = self._outside(domain, keys) if restricting and self._look_outside else []
        for key in outside:
            if found := self._finder.group_at(key):
                # With no name, so that no rule comes to mean it.
                found = replace(found, names=(), digest=b"", outside=True)
                self._by_key[key] = self._added[group_id(found)] = found
        return [self._by_key[key] for key in keys & self._by_key.keys()]

    def _outside(self, domain: str, keys: set[str]) -> list[str]:
        """Return the members that may be groups of this domain which the search does not reach."""
        keys = {
            key
            for key in keys - self._by_key.keys()
            if is_dn_key(key)
            and (self._has_own_filter or not self._is_under_the_bases(key))
            and domain_of(key) == domain
        }
        if keys:
            keys -= {user.key for user in self._entries.users(self._known.users_at(keys)).values()}
            keys.difference_update(user.key for user in self._entries.read.users)
        within = set(filter(self._is_under_the_bases, keys))
        if len(within) > _MOST_LOOKUPS:  # most are users whom `user_filter` leaves out
            keys -= within.difference(self._finder.left_out_keys())
        return sorted(keys)

    def _is_under_the_bases(self, key: str) -> bool:
        return any(is_under(key, base) for base in self._bases)
