"""Which edits to the directory's groups took a user out of a group that a rule names, or put them in it.

For example, ann was in cn=engineering, which was in cn=app-wiki. That way up is followed in the groups as
they were before the read, and each link is looked for in the groups as they are now. The link that is missing
is the edit: "cn=engineering was taken out of cn=app-wiki". For a gain, the two sides change places.
"""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property

from syncd.directory.model.records import GroupEntry, UserEntry
from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.plan.named_groups import nodes_named
from syncd.sync.plan.nested_groups import Nesting, Node, _Listings

_LONGEST_NAME = 120
_FIRST_PART = re.compile(r"(?:\\.|[^,])*", re.DOTALL)


def split_dn(dn: str) -> tuple[str, str]:
    """Return the first part of a DN, and the DN of the entry above."""
    first = _FIRST_PART.match(dn)
    assert first
    return first[0], dn[first.end() + 1 :].lstrip()


def shown_dn(dn: str) -> str:
    """Return a DN, or a part of one, short enough for a message and safe to print."""
    if len(dn) > _LONGEST_NAME:
        dn = dn[:_LONGEST_NAME] + "..."
    return dn if dn.isprintable() else repr(dn)


class _WithEarlierMembers(Nesting):
    """The same groups under the same names, with other members. This saves indexing every group again."""

    def __init__(self, current: Nesting, earlier: Mapping[Node, GroupEntry]) -> None:
        vars(self).update(vars(current))
        self.groups = {**current.groups, **earlier}
        self._children = {node: some for node, some in current._children.items() if node not in earlier}


class Groups:
    """The directory's groups on one side of a read. Only those within the names asked for are indexed."""

    def __init__(self, nesting: Nesting, named: Mapping[str, list[Node]]) -> None:
        self.nesting, self.named = nesting, named
        self.within: dict[str, dict[Node, Node | None]] = {}  # by name: each group, and one that lists it
        self.listings: list[_Listings[Node]] = []

    def groups_within(self, names: set[str]) -> Iterator[Node]:
        for name in names:
            if name not in self.within:
                self.within[name] = self.nesting.descend(self.named.get(name, ()))
            yield from self.within[name]

    def twins(self, nodes: set[Node], other: "Groups") -> set[Node]:
        """Return the groups that stand in for those of the other side that this side lacks."""
        lacking = nodes - self.nesting.groups.keys()
        return {twin for node in lacking if (twin := self.twin(node, other.nesting.groups[node]))}

    def listings_of(self, nodes: set[Node], only: set[str] | None) -> _Listings[Node]:
        return _Listings(self.nesting, {node: node for node in nodes & self.nesting.groups.keys()}, only)

    def own_groups(self, source: str, entry: UserEntry) -> list[Node]:
        """Return the indexed groups that the user is in directly."""
        return sorted(node for listings in self.listings for node in listings.of(source, entry))

    def twin(self, node: Node, group: GroupEntry) -> Node | None:
        """Find a group of the other side on this one. One that was made anew has another id."""
        if node in self.nesting.groups:
            return node
        found = self.nesting.among(node[0], [group.key])
        return found[0] if found else None


class GroupEdits:
    def __init__(self, inputs: PlanInputs) -> None:
        self.now = Groups(inputs.nesting, inputs.names.groups)
        self.before = _before_the_read(inputs) or self.now
        self._altered = {
            (source, group.id)
            for source, mirror in inputs.mirrors.items()
            for pair in mirror.altered_groups
            for group in pair
            if group
        }
        self._above: dict[tuple[str, Node, bool], list[str]] = {}
        self._titles: dict[str, str] = {}
        self._indexed_for_all: set[str] = set()

    def edits(self, name: str, source: str, old: UserEntry, new: UserEntry, *, joined: bool) -> Iterator[str]:
        """Yield the edits by which the user joined or left the group that rules call `name`."""
        inside, outside = (self.now, self.before) if joined else (self.before, self.now)
        as_member, as_outsider = (new, old) if joined else (old, new)
        still_in = outside.own_groups(source, as_outsider)
        for node in inside.own_groups(source, as_member):
            if node not in inside.within[name]:
                continue
            group = inside.nesting.groups[node]
            twin = outside.twin(node, group)
            if twin and twin not in still_in:
                by_name = old is not new and twin in outside.own_groups(source, as_member)
                yield self._own_edit(group, as_member, by_name=by_name, joined=joined)
            if (name, node, joined) not in self._above:
                self._above[name, node, joined] = list(self._edits_above(name, node, joined=joined))
            yield from self._above[name, node, joined]

    def index(self, names: set[str], only: set[str] | None) -> None:
        """Get ready for questions about these names, and about the users with these keys, or all users."""
        if names <= self._indexed_for_all:
            return
        names = names | self._indexed_for_all
        now, before = set(self.now.groups_within(names)), set(self.before.groups_within(names))
        nodes = now | before | self.now.twins(before, self.before) | self.before.twins(now, self.now)
        unaltered = self.now.listings_of(nodes - self._altered, only)
        for side in (self.before, self.now):
            side.listings = [unaltered, side.listings_of(nodes & self._altered, only)]
        self._indexed_for_all = names if only is None else set()

    def _own_edit(self, group: GroupEntry, member: UserEntry, *, by_name: bool, joined: bool) -> str:
        title = self._title(group)
        if not set(member.primary).isdisjoint(group.aliases):
            return f"{title} {'became' if joined else 'is no longer'} their primary group"
        if by_name:
            return f"they were renamed or moved, and {title} lists their {'new' if joined else 'old'} name"
        return f"they were {'put in' if joined else 'taken out of'} {title}"

    def _edits_above(self, name: str, start: Node, *, joined: bool) -> Iterator[str]:
        """Yield what is missing, on the other side, of the way from a group up to the one that is named."""
        inside, outside = (self.now, self.before) if joined else (self.before, self.now)
        node: Node | None = start
        while node:
            group, parent = inside.nesting.groups[node], inside.within[name][node]
            twin = outside.twin(node, group)
            if twin is None:
                yield f"{self._title(group)} was {'created' if joined else 'deleted or hidden'}"
            elif parent is None:
                if twin not in outside.named.get(name, ()):
                    yield self._renamed(group, outside.nesting.groups[twin], joined=joined)
            else:
                outer = inside.nesting.groups[parent]
                outer_twin = outside.twin(parent, outer)
                if outer_twin and twin not in outside.nesting.children(outer_twin):
                    twins = outside.nesting.groups[twin], outside.nesting.groups[outer_twin]
                    yield self._unlinked(group, outer, *twins, joined=joined)
            node = parent

    def _unlinked(
        self,
        inner: GroupEntry,
        outer: GroupEntry,
        inner_twin: GroupEntry,
        outer_twin: GroupEntry,
        *,
        joined: bool,
    ) -> str:
        """Say why one group is within another on one side, while their twins on the other side are not."""
        listed = set(outer_twin.member_keys())
        if not listed.isdisjoint((inner_twin.key, *inner_twin.aliases)):
            retyped = inner if inner.passes_on != inner_twin.passes_on else outer
            return f"the type of {self._title(retyped)} changed"
        if inner.key in listed:
            return self._renamed(inner, inner_twin, joined=joined)
        return f"{self._title(inner)} was {'put in' if joined else 'taken out of'} {self._title(outer)}"

    def _renamed(self, group: GroupEntry, twin: GroupEntry, *, joined: bool) -> str:
        old, new = (twin, group) if joined else (group, twin)
        if old.key == new.key:
            return f"a name of {self._title(new)} changed"
        if split_dn(old.key)[1] != split_dn(new.key)[1]:
            return f"{shown_dn(old.dn)} was moved to {shown_dn(new.dn)}"
        return f"{self._title(old)} was renamed to {self._title(new)}"

    def _title(self, group: GroupEntry) -> str:
        """Name a group by the first part of its DN, unless another group has the same."""
        if group.dn not in self._titles:
            is_shared = self._keys.count(f"\n{split_dn(group.key)[0]},") > self._keys.count(
                f"\n{group.key}\n"
            )
            self._titles[group.dn] = shown_dn(group.dn if is_shared else split_dn(group.dn)[0])
        return self._titles[group.dn]

    @cached_property
    def _keys(self) -> str:
        """Every group's key on a line, as searching one text is far quicker than splitting each DN."""
        return "\n" + "\n\n".join([group.key for group in self.now.nesting.groups.values()]) + "\n"


def _before_the_read(inputs: PlanInputs) -> Groups | None:
    """Return the groups as they were before the read, or None if it altered none."""
    altered = [(source, *pair) for source, mirror in inputs.mirrors.items() for pair in mirror.altered_groups]
    if not altered:
        return None
    earlier = {(source, old.id): old for source, old, _ in altered if old}
    if all(old and new and _names_of(old) == _names_of(new) for _, old, new in altered):
        return Groups(_WithEarlierMembers(inputs.nesting, earlier), inputs.names.groups)
    groups = {source: dict(mirror.groups) for source, mirror in inputs.mirrors.items()}
    for source, _, new in altered:
        if new:
            del groups[source][new.id]
    for (source, id_), old in earlier.items():
        groups[source][id_] = old
    nesting = Nesting(groups, inputs.nesting.shared_names)
    return Groups(nesting, nodes_named(inputs.policy.rules, nesting))


def _names_of(group: GroupEntry) -> tuple[object, ...]:
    return group.key, group.names, group.aliases, group.outside
