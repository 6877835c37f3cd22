"""Who is in which directory group, through nested, primary and foreign memberships."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import filterfalse
from typing import Generic, TypeVar

from syncd.directory.model.records import (
    BY_MEMBER_OF,
    EVERYONE_KEYS,
    SID_KEY,
    GroupEntry,
    UserEntry,
    is_dn_key,
)
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.shared_names import SharedNames
from syncd_mappings.dn import domain_of

# A directory group is known here by its source and its id.
Node = tuple[str, str]
_Value = TypeVar("_Value")

# Listing every named group above each link of a chain would cost the square of its length.
_MOST_LISTED = 32
_MOST_REMEMBERED = 50_000
_nests: dict[tuple[bytes, int, int], bool] = {}


def _shared_part(key: str) -> str:
    """What a group's key has in common with those of its neighbours, and seldom with a user's."""
    return SID_KEY if key.startswith(SID_KEY) else key.partition(",")[2]


def _may_nest(group: GroupEntry, shared_parts: frozenset[str]) -> bool:
    """Tell whether a group may list other groups. Answers are kept, as a daemon asks at every edit."""
    if not group.digest or group.member_attributes == BY_MEMBER_OF:
        return group.may_list(shared_parts)
    key = group.digest, hash(shared_parts), len(group.members)
    if (nests := _nests.get(key)) is None:
        if len(_nests) > _MOST_REMEMBERED:
            _nests.clear()
        nests = _nests[key] = group.may_list(shared_parts)
    return nests


class Nesting:
    """The groups of all sources.

    A SID names an entry of any source. So does a DN, unless it is in a domain where the listing group's own
    source has groups: two sources with one domain name need not be one directory.

    A name that fits several users makes none of them a member. `restrictions/links.py` restricts them.
    """

    def __init__(
        self,
        groups: Mapping[str, Mapping[str, GroupEntry]],
        shared_names: Mapping[str, SharedNames] | None = None,
    ) -> None:
        self.shared_names = {source: names for source, names in (shared_names or {}).items() if names}
        self.groups = {(source, id_): group for source, some in groups.items() for id_, group in some.items()}
        by_sid = {
            a: node
            for node, g in self.groups.items()
            for a in g.aliases
            if a.startswith(SID_KEY) and a not in g.old_sids
        }
        # While a migration lasts, the old group and its copy are both there, and the SID names both.
        self._by_old_sid: dict[str, list[Node]] = defaultdict(list)
        for node, group in self.groups.items():
            for key in group.old_sids:
                self._by_old_sid[key].append(node)
        by_sid = {key: nodes[0] for key, nodes in self._by_old_sid.items()} | by_sid
        several = len(groups) > 1
        self.domains = {
            s: {domain_of(g.key) for g in some.values()} if several else set() for s, some in groups.items()
        }
        self._by_key = {
            source: by_sid
            | {
                g.key: node
                for node, g in self.groups.items()
                if node[0] != source and self.reaches(source, g.key)
            }
            | {group.key: (source, id_) for id_, group in some.items()}
            for source, some in groups.items()
        }
        self._shared_parts = {
            source: frozenset(map(_shared_part, keys)) for source, keys in self._by_key.items()
        }
        self._children: dict[Node, list[Node]] = {}

    def reaches(self, source: str, key: str) -> bool:
        """Whether a member key in one of the source's groups can name an entry of another source."""
        return domain_of(key) not in self.domains[source] if is_dn_key(key) else key.startswith(SID_KEY)

    def group_keys(self, source: str) -> Collection[str]:
        return self._by_key[source].keys()

    def among(self, source: str, keys: Iterable[str]) -> list[Node]:
        """Return the groups that these member keys name."""
        by_key = self._by_key[source]
        listed = sorted(by_key.keys() & keys)
        found = [by_key[key] for key in listed]
        if self._by_old_sid:
            found += [node for key in listed for node in self._by_old_sid.get(key, ())]
        return list(dict.fromkeys(found))

    def children(self, parent: Node) -> list[Node]:
        if parent not in self._children:
            source, group = parent[0], self.groups[parent]
            nests = _may_nest(group, self._shared_parts[source])
            listed = self.among(source, group.member_keys()) if nests else []
            self._children[parent] = [n for n in listed if group.distribution or self.groups[n].passes_on]
        return self._children[parent]

    def descend(self, roots: Iterable[Node]) -> dict[Node, Node | None]:
        """Return the roots and every group within them, nearest first, each with the group that lists it."""
        found: dict[Node, Node | None] = dict.fromkeys(roots)
        queue = deque(found)
        while queue:
            parent = queue.popleft()
            for child in self.children(parent):
                if child not in found:
                    found[child] = parent
                    queue.append(child)
        return found

    def chain(self, roots: Iterable[Node], source: str, entry: UserEntry) -> Iterator[GroupEntry]:
        """Yield a shortest way from one of the user's own groups up to a root, if there is one."""
        parents = self.descend(roots)
        own = _Listings(self, {node: node for node in parents}, {entry.key, *entry.aliases})
        direct = set(own.of(source, entry))
        node = next((node for node in parents if node in direct), None)
        while node:
            yield self.groups[node]
            node = parents[node]


def nesting_of(mirrors: Mapping[str, Mirror]) -> Nesting:
    groups = {name: mirror.groups for name, mirror in mirrors.items()}
    return Nesting(groups, {name: mirror.shared_names for name, mirror in mirrors.items()})


class _Listings(Generic[_Value]):
    """Finds the values of the groups that list a user, or that are their primary group."""

    def __init__(self, nesting: Nesting, values: Mapping[Node, _Value], only: set[str] | None) -> None:
        self._nesting, only = nesting, None if only is None else only.union(EVERYONE_KEYS)
        self._listed: dict[str, dict[str, list[_Value]]] = defaultdict(lambda: defaultdict(list))
        self._primary: dict[tuple[str, str], list[_Value]] = defaultdict(list)
        hints = {*(only or ()), SID_KEY}.difference(EVERYONE_KEYS)
        for node, value in values.items():
            group, listed = nesting.groups[node], self._listed[node[0]]
            if only is None or group.may_list(hints):
                for key in group.member_keys() if only is None else only.intersection(group.member_keys()):
                    listed[key].append(value)
            for alias in group.aliases:
                self._primary[node[0], alias].append(value)
        self._of_everyone = {
            source: found
            for source, listed in self._listed.items()
            if (found := [value for key in EVERYONE_KEYS for value in listed.get(key, ())])
        }
        self._has_several_sources = len(nesting.domains) > 1

    def of(self, source: str, entry: UserEntry) -> list[_Value]:
        own = self._listed[source]
        found = [*own.get(entry.key, ())]
        for alias in entry.aliases:
            if alias.startswith(SID_KEY):
                for listed in self._listed.values():
                    found += listed.get(alias, ())
            elif alias in own and alias not in self._nesting.shared_names.get(source, ()):
                found += own[alias]
        if self._has_several_sources:
            for other, listed in self._listed.items():
                if other != source and entry.key in listed and self._nesting.reaches(other, entry.key):
                    found += listed[entry.key]
        for other, values in self._of_everyone.items():
            if other == source or any(alias.startswith(SID_KEY) for alias in entry.aliases):
                found += values
        for key in entry.primary:
            found += self._primary.get((source, key), ())
        return found

    def count_others(self, source: str, known: set[str]) -> int:
        listed = self._listed[source]
        return sum(len(listed[key]) for key in filterfalse(known.__contains__, listed))


class Memberships:
    """Gives a user the labels of all the groups that they are in, directly or not."""

    def __init__(
        self, nesting: Nesting, labels: Mapping[Node, frozenset[str]], only: set[str] | None
    ) -> None:
        """`only` limits the index to the users with these keys."""
        inherited = _inherit(nesting, labels)
        deep = {node: node for node, some in inherited.items() if len(some) > _MOST_LISTED}
        self._nesting, self._labels, self._only = nesting, labels, only
        self._whole = {node: frozenset(some) for node, some in inherited.items() if node not in deep}
        self._parents: dict[Node, list[Node]] = defaultdict(list)
        for parent in inherited:
            for child in filter(deep.__contains__, nesting.children(parent)):
                self._parents[child].append(parent)
        self._shallow = _Listings(nesting, self._whole, only)
        self._deep = _Listings(nesting, deep, only) if deep else None

    def of(self, source: str, entry: UserEntry) -> set[str]:
        found: set[str] = set()
        found.update(*self._shallow.of(source, entry))
        if self._deep:
            waiting, seen = self._deep.of(source, entry), set()
            while waiting:
                if (node := waiting.pop()) not in seen:
                    seen.add(node)
                    found.update(self._whole.get(node, ()), self._labels.get(node, ()))
                    waiting += self._parents.get(node, ())
        return found

    def count_others(self, source: str, known: set[str]) -> int:
        """How many member values of the source's groups are none of these keys."""
        # Going through every member is slow, so it is not done again for the groups in the index.
        indexed = self._whole if self._only is None else {}
        rest = (g for node, g in self._nesting.groups.items() if node[0] == source and node not in indexed)
        count = sum(len([*filterfalse(known.__contains__, group.member_keys())]) for group in rest)
        return count + (self._shallow.count_others(source, known) if indexed else 0)


def _inherit(nesting: Nesting, labels: Mapping[Node, frozenset[str]]) -> dict[Node, set[str]]:
    """Give each group the labels of those above it. A set of more than _MOST_LISTED may lack some."""
    inherited: dict[Node, set[str]] = defaultdict(set)
    for root, some in labels.items():
        for label in some:
            waiting = [root]
            while waiting:
                node = waiting.pop()
                held = inherited[node]
                if label not in held and len(held) <= _MOST_LISTED:
                    held.add(label)
                    waiting += nesting.children(node)
    return inherited


def labels_by_group(nesting: Nesting, named: Mapping[str, list[Node]]) -> dict[Node, frozenset[str]]:
    """Return the names that rules have for each group."""
    labels: dict[Node, set[str]] = defaultdict(set)
    for name, roots in named.items():
        for node in roots:
            labels[node].add(name)
    return {node: frozenset(names) for node, names in labels.items()}
