"""This module joins the remembered memberships and names to the directory's own groups.

A *link* is one such step from a member to a key in the rules. Suppose that `barred` hides its list, which
had the group `temps`, which lists ned. Everyone within `temps` gets the link's label, just as the members of
`barred` get the label "barred". The link *gives* the labels of `barred`, so following it takes ned there.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from functools import cached_property
from itertools import count

from msgspec import Struct
from msgspec.structs import replace

from syncd.directory.model.facts import (
    Fact,
    GroupName,
    GroupNumber,
    Members,
    NestedGroup,
    OldMemberName,
    PrimaryGroup,
    UnknownMembers,
    is_of_old_sids,
)
from syncd.directory.model.records import EVERYONE_KEYS, SID_KEY, UID_KEY, GroupEntry, key_of_entry
from syncd.sync.plan.nested_groups import Nesting, Node
from syncd.sync.plan.restrictions import words
from syncd.sync.plan.restrictions.former_names import FormerNames
from syncd.sync.plan.restrictions.model import Doubt, Facts, Weight
from syncd.sync.read.shared_names import SharedNames
from syncd_mappings.rules import RuleSet


class Link(Struct, kw_only=True, eq=False):
    doubt: Doubt
    fact: Fact | None = None
    approved_for: Container[str] = ()  # the entry ids of the users for whom it no longer counts
    gives: set[str] = set()  # keys in the rules, and the labels of further links
    # Users keep what they had by it. Otherwise the directory shows a new state, and it only restricts.
    keeps: bool = True
    shown: bool = False  # the directory shows it, and the doubt is whether the rule meant it


def _turn(fact: Fact) -> int:
    """Return when a fact is linked. The first fact of a doubt words it."""
    if isinstance(fact, NestedGroup):  # it knows best how to word the loss of a group that no rule names
        return 0
    if isinstance(fact, UnknownMembers):  # it knows why the members that a dynamic group had have gone
        return 0
    return 2 if is_of_old_sids(fact) else 1  # a remembered list may name an old SID


class Links:
    """These are all the links of one plan that a rule rests on."""

    def __init__(
        self,
        facts: Facts,
        rules: RuleSet,
        nesting: Nesting,
        named: Mapping[str, list[Node]],
        former: FormerNames,
        known_groups: Mapping[str, set[Node]],
    ) -> None:
        """`named` has the groups that have each name now, and `known_groups` those that had it before."""
        self.by_label: dict[str, Link] = {}
        self.groups = {key: list(nodes) for key, nodes in named.items()}  # whose members get each label
        self.of_users: dict[Node, list[str]] = defaultdict(list)  # the labels that single users get
        self.hidden_lists: list[tuple[Doubt, set[str]]] = []  # each with the keys that it may give anyone
        self.listed_by_old_name: set[str] = set()  # the labels of those links
        self.nesting = nesting  # with a stand-in group for each remembered list
        self._facts, self._rules, self._live = facts, rules, nesting.groups
        self._doubts: dict[str, Doubt] = {}
        self._stand_ins: dict[Node, GroupEntry] = {}
        self._listers: dict[str, list[Node]] = {}  # by label, the groups that a link leads into
        self._numbers = count()
        self._member_keys: dict[Node, set[str]] = {}
        self._hidden: list[tuple[Doubt, list[Node]]] = []

        for (source, name), keys in former.items():
            self._add_former_name(source, name, keys, known_groups)
        pairs = [(source, fact) for source, some in facts.items() for fact in some]
        for source, fact in sorted(pairs, key=lambda pair: _turn(pair[1])):
            self._add(source, fact)
        for source, names in nesting.shared_names.items():
            self._add_shared_names(source, names)
        if self.by_label:
            self._finish()

    def follow(self, labels: Iterable[str], links: Container[Link] | None = None) -> set[str]:
        """Return these labels and all that they lead to, by any link or only by some."""
        found = set(labels)
        waiting = [label for label in found if label in self.by_label]
        while waiting:
            link = self.by_label[waiting.pop()]
            if links is None or link in links:
                new = link.gives - found
                found |= new
                waiting += [label for label in new if label in self.by_label]
        return found

    def keys_above(self, groups: Iterable[Node]) -> set[str]:
        """Return the keys in the rules that the members of these groups have, by any link."""
        return self.follow(self._labels_above(groups)) & self._rules.group_refs.keys()

    def labelled_groups(self) -> dict[str, list[Node]]:
        """Return the groups whose members get each label, without those that are deleted."""
        there = self.nesting.groups
        return {
            label: [node for node in nodes if node in there]
            for label, nodes in self.groups.items()
            if label in self.by_label or label in self._rules.group_refs
        }

    def add(self, link: Link) -> str:
        label = f"\0link {next(self._numbers)}"
        self.by_label[label] = link
        return label

    def _link(self, fact: Fact, doubt: Doubt, lister: list[Node], *, keeps: bool = True) -> str:
        doubt = self._doubts.setdefault(doubt.key, doubt)
        label = self.add(Link(doubt=doubt, fact=fact, approved_for=dict(fact.approved_for), keeps=keeps))
        self._listers[label] = lister
        return label

    def _add_former_name(
        self, source: str, fact: GroupName, keys: set[str], known_groups: Mapping[str, set[Node]]
    ) -> None:
        node = (source, fact.entry_id)
        group = self._live.get(node)
        doubt = words.of_group_name(
            source, fact, self._rules.group_refs[min(keys)], group.dn if group else None
        )
        label = self._link(fact, self._weighed(doubt, node), [])
        link = self.by_label[label]
        link.gives, self.groups[label] = keys, [node]
        if group is None:
            self._hidden.append((link.doubt, [node]))
        # Another group that has come to have the name gives nothing, until that is approved.
        for key in keys:
            if self._rules.group_refs[key].pattern:
                continue
            known = known_groups.get(key, set())
            if rivals := [other for other in self.groups[key] if other[0] == source or other not in known]:
                self.groups[key] = [other for other in self.groups[key] if other not in rivals]
                self.groups[self.add(replace(link, gives={key}, keeps=False, shown=True))] = rivals

    def _weighed(self, doubt: Doubt, group: Node) -> Doubt:
        """A group that was empty when it went has most likely been deleted, and is not merely hidden."""
        if group in self._live or group in self._with_members:
            return doubt
        return replace(doubt, weight=Weight.PROMOTIONS)

    def _add(self, source: str, fact: Fact) -> None:
        match fact:
            case PrimaryGroup() | GroupNumber() if is_of_old_sids(fact):
                self._add_old_sids(source, fact)
            case Members() | GroupNumber():
                self._add_list(source, fact)
            case UnknownMembers() if fact.accepted_in is None:
                node = (source, fact.entry_id)
                label = self._link(fact, words.of_unknown_members(source, fact), [node])
                self._hidden.append((self.by_label[label].doubt, [node]))
            case NestedGroup():
                self._add_nested_group(source, fact)
            case OldMemberName():
                self._add_old_name(source, fact)
            case PrimaryGroup() if not fact.entry_gone:
                groups = [
                    node
                    for node, group in self._live.items()
                    if node[0] == source and not set(fact.values).isdisjoint(group.aliases)
                ]
                label = self._link(fact, words.of_user_fact(source, fact, self._rules), groups)
                self.of_users[source, fact.entry_id].append(label)

    def _add_old_sids(self, source: str, fact: PrimaryGroup | GroupNumber) -> None:
        node = (source, fact.entry_id)
        if isinstance(fact, PrimaryGroup) and fact.entry_gone:
            return
        listers = [lister for key in fact.values for lister in self.listers_by_sid.get(key, ())]
        label = self._link(fact, words.of_old_sids(source, fact), listers)
        if isinstance(fact, PrimaryGroup):
            self.of_users[node].append(label)
            return
        self.groups[label] = [node]
        if not fact.unconfirmed:  # another group may have come to have one of them
            self._hidden.append((self.by_label[label].doubt, listers))

    @cached_property
    def listers_by_sid(self) -> dict[str, list[Node]]:
        """These are the groups, of any source, that list each SID or are remembered to."""
        found: dict[str, list[Node]] = defaultdict(list)
        for node, group in (self._live | self._stand_ins).items():
            if group.may_list([SID_KEY]):
                for key in group.member_keys():
                    if key.startswith(SID_KEY) and key not in EVERYONE_KEYS:
                        found[key].append(node)
        return found

    def _add_list(self, source: str, fact: Members | GroupNumber) -> None:
        node = (source, fact.entry_id)
        group = self._live.get(node)
        doubt = words.of_member_list(source, fact) if group else words.of_deleted_group(source, fact)
        is_new_list = bool(fact.made_anew and group and (group.members or isinstance(fact, GroupNumber)))
        # A list can come to name a group while it is hidden.
        listers = [] if group else self._listers_of_lost_groups.get((source, key_of_entry(fact.dn)), [])
        label = self._link(fact, doubt, [node, *listers], keeps=not is_new_list)
        if group and not is_new_list and not fact.unconfirmed:
            self._hidden.append((self.by_label[label].doubt, [node]))

        # Its key ends in the group's, so that it is in the same domain.
        stand_in = GroupEntry(label, fact.dn, f"{label},{key_of_entry(fact.dn)}", (), "")
        if isinstance(fact, Members):
            distribution = bool(group and group.distribution)
            stand_in = replace(stand_in, members="\n".join(fact.values), distribution=distribution)
        else:
            stand_in = replace(stand_in, aliases=fact.values)
        self._stand_ins[source, label] = stand_in
        self.groups[label] = [(source, label)]
        for key in self._old_names.get(node, {}).keys() & fact.values:
            self._give(label, self._old_names[node][key])

    def _add_nested_group(self, source: str, fact: NestedGroup) -> None:
        node = (source, fact.entry_id)
        is_listed = not self._listed_by(node).isdisjoint(fact.values)
        had_members = fact.member in self._live or fact.member in self._with_members
        if not (is_listed or had_members):
            return
        list_is_lost = node not in self._live or node in self._with_members
        doubt = self._weighed(words.of_nested_group(source, fact), fact.member)
        label = self._link(fact, doubt, [node], keeps=is_listed or list_is_lost)
        self.groups[label] = [fact.member]
        if is_listed and fact.member not in self._live:
            self._hidden.append((self.by_label[label].doubt, [fact.member]))

    def _add_old_name(self, source: str, fact: OldMemberName) -> None:
        node = (source, fact.entry_id)
        # If the list is lost too, this link leads nowhere, and the list's own link takes the member along.
        is_listed = fact.values[0] in self._listed_by(node)
        label = self._link(fact, words.of_old_name(source, fact), [node])
        if is_listed:
            self._give(label, fact)
            self.listed_by_old_name.add(label)
        if is_listed and fact.nested and fact.member not in self._live:
            deleted = Members(fact.member[1], fact.values[0], entry_gone=True)
            doubt = self._weighed(words.of_deleted_group(fact.member[0], deleted), fact.member)
            self._hidden.append((self._doubts.setdefault(doubt.key, doubt), [fact.member]))

    def _add_shared_names(self, source: str, names: SharedNames) -> None:
        """Any of the users whom a name fits may be the member, so its link only restricts."""
        listers: dict[str, list[Node]] = defaultdict(list)
        for node, group in (self._live | self._stand_ins).items():
            if node[0] == source and group.may_list([UID_KEY]):
                for key in names.keys() & group.member_keys():
                    listers[key].append(node)
        for key in sorted(listers):
            label = self.add(Link(doubt=words.of_shared_name(source, key), keeps=False))
            self._listers[label] = listers[key]
            for id_ in names[key]:
                self.of_users[source, id_].append(label)

    def _give(self, label: str, fact: OldMemberName) -> None:
        if fact.nested:
            self.groups.setdefault(label, []).append(fact.member)
        else:
            self.of_users[fact.member].append(label)

    def _finish(self) -> None:
        """Work out what each link gives, and drop those on which no rule rests."""
        if self._stand_ins:
            by_source: dict[str, dict[str, GroupEntry]] = {source: {} for source in self._facts}
            for (source, id_), group in (self._live | self._stand_ins).items():
                by_source[source][id_] = group
            self.nesting = Nesting(by_source, self.nesting.shared_names)
        for label, listers in self._listers.items():
            self.by_label[label].gives = self.by_label[label].gives | self._labels_above(listers)

        restricting = {key for key, ref in self._rules.group_refs.items() if ref.watched}
        restricting.update(label for label, link in self.by_label.items() if isinstance(link.fact, GroupName))
        for doubt, groups in self._hidden:
            labels = self.follow(self._labels_above(groups))
            if not labels.isdisjoint(restricting):
                self.hidden_lists.append((doubt, labels & self._rules.group_refs.keys()))
        needed = {label for label in self.by_label if not self.follow([label]).isdisjoint(restricting)}
        self.by_label = {label: link for label, link in self.by_label.items() if label in needed}

    def _labels_above(self, groups: Iterable[Node]) -> set[str]:
        """Return the labels of these groups, and of those that the directory shows them to be within."""
        labels, parents = self._labels_and_parents
        found: set[str] = set()
        waiting, seen = list(groups), set()
        while waiting:
            if (node := waiting.pop()) not in seen:
                seen.add(node)
                found.update(labels.get(node, ()))
                waiting += parents.get(node, ())
        return found

    @cached_property
    def _labels_and_parents(self) -> tuple[dict[Node, list[str]], dict[Node, list[Node]]]:
        labels: dict[Node, list[str]] = defaultdict(list)
        for label, nodes in self.groups.items():
            for node in nodes:
                labels[node].append(label)
        parents: dict[Node, list[Node]] = defaultdict(list)
        for parent in self.nesting.descend(node for node in labels if node in self.nesting.groups):
            for child in self.nesting.children(parent):
                parents[child].append(parent)
        return labels, parents

    @cached_property
    def _listers_of_lost_groups(self) -> dict[tuple[str, str], list[Node]]:
        """These are the groups that list a deleted or hidden group, by its source and its key."""
        found: dict[tuple[str, str], list[Node]] = defaultdict(list)
        for source, some in self._facts.items():
            lost = {key_of_entry(fact.dn) for fact in some if isinstance(fact, Members) and fact.entry_gone}
            lost.difference_update(self.nesting.group_keys(source) if source in self.nesting.domains else ())
            for node, group in self._live.items():
                if lost and node[0] == source and group.may_list(lost):
                    for key in lost.intersection(group.member_keys()):
                        found[source, key].append(node)
        return found

    @cached_property
    def _with_members(self) -> set[Node]:
        """These are the groups of which members are remembered."""
        return {
            (source, fact.entry_id)
            for source, some in self._facts.items()
            for fact in some
            if isinstance(fact, Members | GroupNumber) and not is_of_old_sids(fact)
        }

    @cached_property
    def _old_names(self) -> dict[Node, dict[str, OldMemberName]]:
        found: dict[Node, dict[str, OldMemberName]] = defaultdict(dict)
        for source, some in self._facts.items():
            for fact in some:
                if isinstance(fact, OldMemberName):
                    found[source, fact.entry_id][fact.values[0]] = fact
        return found

    def _listed_by(self, node: Node) -> set[str]:
        if node not in self._member_keys:
            self._member_keys[node] = set(self._live[node].member_keys()) if node in self._live else set()
        return self._member_keys[node]
