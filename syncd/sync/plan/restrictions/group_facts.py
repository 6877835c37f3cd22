"""This module remembers what is lost when a group, or one of its members, is renamed or deleted.

For example, `barred` lists the group `temps`, which lists ned, and `temps` is deleted. Three facts follow:
the name that `temps` had, that it listed ned, and that `barred` listed it. It remembers all such facts, and
`links.py` then picks those that a rule rests on.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from functools import cached_property

from msgspec.structs import replace

from syncd.directory.model.facts import (
    Fact,
    GroupName,
    GroupNumber,
    Members,
    NestedGroup,
    OldMemberName,
    is_of_old_sids,
)
from syncd.directory.model.records import (
    EVERYONE_KEYS,
    SID_KEY,
    GroupEntry,
    UserEntry,
    is_dn_key,
    key_of_entry,
)
from syncd.sync.plan.moves import Move
from syncd.sync.plan.nested_groups import Nesting, Node
from syncd.sync.plan.restrictions.model import Facts
from syncd.sync.read.mirror import Mirror

Entry = UserEntry | GroupEntry
GroupFact = GroupName | GroupNumber | Members | NestedGroup | OldMemberName


def with_group_facts(
    facts: Facts,
    mirrors: Mapping[str, Mirror],
    nesting: Nesting,
    moves: Mapping[str, Move],
    *,
    of_users_too: bool,
) -> Facts:
    """Add the facts that the reads have taken away, and drop those that the directory shows again.

    Users who were renamed are looked for in the lists only `of_users_too`, since an OU can hold everyone.
    """
    reads = _Reads(mirrors, nesting, moves, of_users_too)
    found = {}
    for source, stored in facts.items():
        some = list(stored)
        if source in mirrors:
            some += reads.lost_names(mirrors[source], _former_dns(stored))
            some += reads.members_by_lost_keys(mirrors[source], stored)
            if of_users_too and len(mirrors) > 1:
                some += reads.members_by_names_yet_unread(mirrors[source])
        some = list(reads.passed_to_new_groups(source, some))
        some = reads.what_remains(source, some)
        found[source] = list(dict.fromkeys(reads.without_placeholders(source, some)))
    return found


def _remembered_keys(facts: Iterable[Fact]) -> dict[str, set[str]]:
    """Return the member keys that are remembered for each group, by its id."""
    keys: dict[str, set[str]] = defaultdict(set)
    for fact in facts:
        if isinstance(fact, Members):
            keys[fact.entry_id].update(fact.values)
    return dict(keys)


def _former_dns(facts: Iterable[Fact]) -> dict[str, list[str]]:
    """Return the DNs that are remembered for each group, by its id."""
    dns: dict[str, list[str]] = defaultdict(list)
    for fact in facts:
        if isinstance(fact, GroupName):
            dns[fact.entry_id].append(fact.dn)
    return dict(dns)


def _keys_lost_by(old: Entry, new: Entry | None, mirror: Mirror) -> set[str]:
    """Return the keys by which a list may still mean this entry, although they no longer lead to it."""
    keys = {old.key, *old.aliases}
    if new is None:
        return keys
    keys.difference_update((new.key, *new.aliases))
    keys.difference_update(old.old_sids)  # the read has told whether they were removed or hidden
    # Renaming one of the users who share a name is the cure, and leaves the name to the others.
    shared = mirror.state.shared_names or {}
    for key in keys & shared.keys():
        if any(key in user.aliases for user in mirror.users(shared[key]).values()):
            keys.remove(key)
    return keys


def _keys_left_behind(move: Move) -> set[str]:
    """Return a moved user's old DN, and those of their SIDs that the new entry's sIDHistory does not show."""
    sids = {alias for alias in move.old.aliases if alias.startswith(SID_KEY)} if move.old else set()
    return {key_of_entry(move.user.dn)} | sids.difference(move.new.aliases)


class _Reads:
    """This is what the reads of one plan did to the groups, and to the names of their members."""

    def __init__(
        self, mirrors: Mapping[str, Mirror], nesting: Nesting, moves: Mapping[str, Move], of_users_too: bool
    ) -> None:
        self._moves = moves
        self._mirrors, self._nesting, self._of_users_too = mirrors, nesting, of_users_too
        self._old: dict[Node, GroupEntry] = {}
        self._new: dict[tuple[str, str], GroupEntry] = {}  # by source and key
        for source, mirror in mirrors.items():
            for old, new in mirror.altered_groups:
                if old:
                    self._old[source, old.id] = old
                elif new:
                    self._new[source, new.key] = new
        self._member_keys: dict[Node, set[str]] = {}
        self._users: dict[Node, UserEntry] = {}

    def lost_names(self, mirror: Mirror, renamed_earlier: Container[str]) -> Iterator[Fact]:
        """Yield the name of each group that was renamed, and all that each deleted group had."""
        for old, new in mirror.altered_groups:
            if old is None:
                continue
            if new is None:
                yield from self._of_deleted_group(mirror.source, old, was_renamed=old.id in renamed_earlier)
            elif old.key != new.key or not set(old.names).issubset(new.names):
                yield GroupName(old.id, old.dn, values=old.names)

    def _of_deleted_group(self, source: str, old: GroupEntry, *, was_renamed: bool) -> Iterator[Fact]:
        heir = self._new.get((source, old.key))
        if heir is None and not old.outside:
            yield GroupName(old.id, old.dn, values=old.names, entry_gone=True)
        # After a server is rebuilt, every group has an heir with the same members.
        is_replaced_whole = heir is not None and heir.members == old.members and not was_renamed
        if old.members and not is_replaced_whole:
            attribute = (*old.member_attributes, "member")[0]
            yield Members(old.id, old.dn, attribute, tuple(old.member_keys()), old.stamp, entry_gone=True)
        for alias in old.numbers():
            yield GroupNumber(old.id, old.dn, values=(alias,), stamp=old.stamp, entry_gone=True)

    def members_by_lost_keys(self, mirror: Mirror, facts: list[Fact]) -> Iterator[Fact]:
        """Yield a fact for each member whom one of the source's groups listed by a key that is now lost."""
        lost = self._lost_keys[mirror.source]
        if not lost:
            return
        # A hidden list may come back in the very read in which one of its members is renamed.
        remembered = _remembered_keys([*facts, *(mirror.read.remembered_before if mirror.read else ())])
        deleted_earlier = {
            fact.entry_id: GroupEntry(fact.entry_id, fact.dn, "", (), "")
            for fact in facts
            if isinstance(fact, Members) and fact.entry_gone
        }
        as_they_were = {old.id: old for old, _ in mirror.altered_groups if old}
        for id_, group in (deleted_earlier | mirror.groups | as_they_were).items():
            if id_ not in remembered and not group.may_list(lost):
                continue
            for key in lost.keys() & {*group.member_keys(), *remembered.get(id_, ())}:
                for member, old in lost[key]:
                    if fact := self._membership(mirror, group, key, member, old):
                        yield fact

    def members_by_names_yet_unread(self, mirror: Mirror) -> Iterator[Fact]:
        """Yield a fact for each member of another source whose DN a list has replaced with an unknown one.

        If both begin alike, as in `cn=ann,dc=emea` and `cn=ann,dc=apac`, the list heard of a move first.
        """
        for old, new in mirror.altered_groups:
            if old is None or new is None:
                continue
            before, after = set(old.member_keys()), set(new.member_keys())
            arrived = {key.partition(",")[0]: key for key in sorted(after - before) if is_dn_key(key)}
            for key in sorted(before - after):
                new_key = arrived.get(key.partition(",")[0])
                if (
                    not new_key
                    or not self._nesting.reaches(mirror.source, key)
                    or new_key in self._known_keys
                ):
                    continue
                for node in self._nesting.among(mirror.source, [key]):
                    yield OldMemberName(new.id, new.dn, "member", (new_key,), member=node, nested=True)
                for source, other in self._mirrors.items():
                    for id_ in other.ids_by_key({key}):
                        yield OldMemberName(new.id, new.dn, "member", (new_key,), member=(source, id_))

    def _membership(
        self, mirror: Mirror, group: GroupEntry, key: str, member: Node, old: Entry
    ) -> Fact | None:
        if isinstance(old, UserEntry):
            return OldMemberName(group.id, group.dn, "member", (key,), member=member)
        if not (old.passes_on or group.distribution):
            return None
        if member in self._nesting.groups:
            return OldMemberName(group.id, group.dn, "member", (key,), member=member, nested=True)
        # A group outside the bases is read only while it is listed, so its going says nothing by itself.
        if old.outside and key not in self._keys_listed_by((mirror.source, group.id)):
            return None
        keys = (key, *self._strangers_in(mirror, group))
        return NestedGroup(group.id, group.dn, "member", keys, member=member, member_dn=old.dn)

    def _strangers_in(self, mirror: Mirror, old: GroupEntry) -> list[str]:
        """Return the new keys in a list that lead nowhere. One may be a group that has moved out of sight."""
        arrived = self._keys_listed_by((mirror.source, old.id)).difference(old.member_keys())
        return sorted(arrived - self._known_keys) if arrived else []

    def passed_to_new_groups(self, source: str, facts: list[Fact]) -> Iterator[Fact]:
        """Move the facts of each deleted group to the new group that has taken its DN, if there is one.

        A group that was renamed before it went had several DNs, and a rule may name any of them. So each DN
        gets a copy of its facts, and a copy stays with the deleted group if nobody has taken its DN.
        """
        former_dns = _former_dns(facts)
        for fact in facts:
            if not self._new or not isinstance(fact, GroupFact):
                yield fact
                continue
            dns = [fact.dn] if isinstance(fact, GroupName) else [fact.dn, *former_dns.get(fact.entry_id, ())]
            if not any(self._heir((source, fact.entry_id), dn) for dn in dns):
                dns = [fact.dn]
            for dn in dns:
                if passed := self._passed_to_new_group(source, replace(fact, dn=dn)):
                    yield passed

    def _passed_to_new_group(self, source: str, fact: GroupFact) -> Fact | None:
        if isinstance(fact, NestedGroup) and (heir := self._heir(fact.member, fact.member_dn)):
            fact = replace(fact, member=(fact.member[0], heir.id), made_anew=True)
        heir = self._heir((source, fact.entry_id), fact.dn)
        if heir is None:
            return fact
        if fact.unused or isinstance(fact, GroupName):
            return None
        if isinstance(fact, GroupNumber):
            fact = replace(fact, made_anew=True)
        if isinstance(fact, Members):
            fact = replace(fact, made_anew=True, unreadable=False)
        return replace(fact, entry_id=heir.id)

    def _heir(self, group: Node, dn: str) -> GroupEntry | None:
        return None if group in self._nesting.groups else self._new.get((group[0], key_of_entry(dn)))

    def what_remains(self, source: str, facts: list[Fact]) -> list[Fact]:
        """Return the part of the facts that the directory neither shows again nor has ended."""
        self._load_users(fact.member for fact in facts if isinstance(fact, OldMemberName))
        remembered = _remembered_keys(facts)
        remaining: list[Fact] = []
        for fact in facts:
            if not isinstance(fact, GroupFact):
                remaining.append(fact)
                continue
            node = (source, fact.entry_id)
            if rest := self._rest_of(node, fact, remembered.get(fact.entry_id, set())):
                remaining.append(replace(rest, entry_gone=node not in self._nesting.groups))
        return remaining

    def _rest_of(self, node: Node, fact: GroupFact, remembered: set[str]) -> GroupFact | None:
        group, listed = self._nesting.groups.get(node), self._keys_listed_by(node)
        match fact:
            case GroupName():
                has_it_again = (
                    group and group.key == key_of_entry(fact.dn) and {*fact.values} <= {*group.names}
                )
                return None if has_it_again else fact
            case GroupNumber():
                return None if group and fact.values[0] in group.aliases else fact
            case Members():
                missing = tuple(key for key in fact.values if key not in listed)
                return replace(fact, values=missing) if missing else None
            case OldMemberName() | NestedGroup():
                member = self._nesting.groups.get(fact.member) or self._users.get(fact.member)
                if member and not listed.isdisjoint((member.key, *member.aliases)):
                    return None
                if any(key in listed or key in remembered for key in fact.values):
                    return fact
                # A server takes a deleted group out of every list, which is no edit of those lists.
                is_deleted = isinstance(fact, NestedGroup) and (member is None or fact.made_anew)
                return fact if is_deleted else None

    def without_placeholders(self, source: str, facts: list[Fact]) -> Iterator[Fact]:
        """Leave out the members of a group that was deleted just now, if they were nobody."""
        old_names = {fact.values[0] for fact in facts if isinstance(fact, OldMemberName | NestedGroup)}
        for fact in facts:
            if not (isinstance(fact, Members | GroupNumber) and self._was_deleted_now(source, fact)):
                yield fact
                continue
            keys = (key for key in fact.values if key in self._known_keys or key in old_names)
            if values := tuple(key for key in keys if key != key_of_entry(fact.dn)):
                yield replace(fact, values=values)

    def _was_deleted_now(self, source: str, fact: Members | GroupNumber) -> bool:
        if is_of_old_sids(fact):  # they were lost earlier, and are no members
            return False
        if fact.entry_gone:
            return (source, fact.entry_id) in self._old
        return fact.made_anew and (source, key_of_entry(fact.dn)) in self._new

    def _keys_listed_by(self, node: Node) -> set[str]:
        if node not in self._member_keys:
            group = self._nesting.groups.get(node)
            self._member_keys[node] = set(group.member_keys()) if group else set()
        return self._member_keys[node]

    def _load_users(self, members: Iterable[Node]) -> None:
        wanted = set(members) - self._users.keys()
        for source in {source for source, _ in wanted} & self._mirrors.keys():
            found = self._mirrors[source].users([id_ for of_source, id_ in wanted if of_source == source])
            self._users.update(((source, id_), user) for id_, user in found.items())

    @cached_property
    def _lost_keys(self) -> dict[str, dict[str, list[tuple[Node, Entry]]]]:
        """For each source's groups, these are the keys that no longer lead to their entry."""
        lost: dict[str, dict[str, list[tuple[Node, Entry]]]] = defaultdict(dict)
        for source, mirror in self._mirrors.items():
            pairs: list[tuple[Entry | None, Entry | None]] = (
                [*mirror.moved_users] if self._of_users_too else []
            )
            pairs += mirror.altered_groups
            for old, new in pairs:
                if old is None:
                    continue
                for key in _keys_lost_by(old, new, mirror):
                    for lister in self._mirrors:
                        if lister == source or self._nesting.reaches(lister, key):
                            lost[lister].setdefault(key, []).append(((source, old.id), old))
        if self._of_users_too:
            for id_, move in self._moves.items():
                for key in _keys_left_behind(move):
                    for lister in self._mirrors:
                        if lister == move.from_source or self._nesting.reaches(lister, key):
                            lost[lister].setdefault(key, []).append(((move.to_source, id_), move.new))
        return lost

    @cached_property
    def _known_keys(self) -> set[str]:
        """These are the keys that some user or group has now, or had before the reads."""
        keys = {*EVERYONE_KEYS, *(group.key for group in self._old.values())}
        for source, mirror in self._mirrors.items():
            keys.update(mirror.renamed_keys, self._nesting.group_keys(source))
            for _, own in mirror.links():
                keys.update(own)
        return keys
