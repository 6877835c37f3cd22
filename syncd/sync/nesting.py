"""Who is in which directory group, through nested, primary and foreign memberships."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Mapping

from syncd.directory.records import SID_KEY, GroupEntry, UserEntry

# A directory group is known here by its source and its id.
Node = tuple[str, str]


def member_keys(group: GroupEntry) -> list[str]:
    return group.members.split("\n") if group.members else []


class Nesting:
    """The groups of all sources. A DN names an entry of the same source only; a SID, one of any source."""

    def __init__(self, groups: Mapping[str, Mapping[str, GroupEntry]]) -> None:
        self.groups = {(source, id_): group for source, some in groups.items() for id_, group in some.items()}
        by_sid = {a: node for node, g in self.groups.items() for a in g.aliases if a.startswith(SID_KEY)}
        self._by_key = {
            source: by_sid | {group.key: (source, id_) for id_, group in some.items()}
            for source, some in groups.items()
        }
        self._children: dict[Node, list[Node]] = {}

    def group_keys(self, source: str) -> Collection[str]:
        return self._by_key[source].keys()

    def among(self, source: str, keys: Iterable[str]) -> list[Node]:
        """The groups that these member keys name."""
        by_key = self._by_key[source]
        return [by_key[key] for key in sorted(by_key.keys() & keys)]

    def descend(self, roots: Iterable[Node]) -> dict[Node, Node | None]:
        """The roots and every group within them, nearest first, each with the group that it was found in."""
        found: dict[Node, Node | None] = dict.fromkeys(roots)
        queue = deque(found)
        while queue:
            parent = queue.popleft()
            if parent not in self._children:
                self._children[parent] = self.among(parent[0], member_keys(self.groups[parent]))
            for child in self._children[parent]:
                if child not in found:
                    found[child] = parent
                    queue.append(child)
        return found

    def chain(self, roots: Iterable[Node], source: str, entry: UserEntry) -> Iterator[GroupEntry]:
        """A shortest way from one of the user's own groups up to a root; nothing if there is none."""
        parents = self.descend(roots)
        own = Memberships(
            self, {node: frozenset([repr(node)]) for node in parents}, {entry.key, *entry.aliases}
        )
        direct = own.of(source, entry)
        node = next((node for node in parents if repr(node) in direct), None)
        while node:
            yield self.groups[node]
            node = parents[node]


class Memberships:
    """Gives a user the labels of all the groups that list them, or that are their primary group."""

    def __init__(
        self, nesting: Nesting, labels: Mapping[Node, frozenset[str]], only: set[str] | None
    ) -> None:
        """`only` limits the index to the users with these keys."""
        self._listed: dict[str, dict[str, list[frozenset[str]]]] = defaultdict(lambda: defaultdict(list))
        self._primary: dict[tuple[str, str], list[frozenset[str]]] = defaultdict(list)
        for node, label in labels.items():
            group, listed = nesting.groups[node], self._listed[node[0]]
            for key in member_keys(group) if only is None else only.intersection(member_keys(group)):
                listed[key].append(label)
            for alias in group.aliases:
                self._primary[node[0], alias].append(label)

    def of(self, source: str, entry: UserEntry) -> set[str]:
        own = self._listed[source]
        found: set[str] = set()
        found.update(*own.get(entry.key, ()))
        for alias in entry.aliases:
            for listed in self._listed.values() if alias.startswith(SID_KEY) else (own,):
                found.update(*listed.get(alias, ()))
        for key in entry.primary:
            found.update(*self._primary.get((source, key), ()))
        return found


def labels_by_group(nesting: Nesting, named: Mapping[str, list[Node]]) -> dict[Node, frozenset[str]]:
    """For each group, the named groups that it is, or is within."""
    labels: dict[Node, set[str]] = defaultdict(set)
    for name, roots in named.items():
        for node in nesting.descend(roots):
            labels[node].add(name)
    return {node: frozenset(names) for node, names in labels.items()}
