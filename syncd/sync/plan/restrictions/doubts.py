"""This module puts the remembered facts under today's rules, and says which doubts concern each user."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property

from msgspec import Struct
from msgspec.structs import replace

from syncd.directory.model.facts import (
    AccountState,
    AttributeValues,
    OldMemberName,
    PrimaryGroup,
    UserFact,
    is_of_old_sids,
)
from syncd.directory.model.records import UserEntry
from syncd.sync.plan.nested_groups import Node
from syncd.sync.plan.restrictions import words
from syncd.sync.plan.restrictions.facts import Memory
from syncd.sync.plan.restrictions.links import Link, Links
from syncd.sync.plan.restrictions.model import Doubt, Weight, doubt_key
from syncd.sync.plan.restrictions.names import Names
from syncd.sync.plan.restrictions.other_sources import AcrossSources, sources_of_members
from syncd.sync.plan.restrictions.subjects import ACCOUNT_STATE, attribute_subject, ou_subject
from syncd.sync.policy import fingerprint
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.remembered import NamedEntry
from syncd_mappings.dn import is_under, normalize
from syncd_mappings.rules import RuleSet


class Concern(Struct, frozen=True):
    """This is what one doubt means for a user: a fact of their own, or subjects that are unknown."""

    doubt: Doubt
    unknown: frozenset[str]
    fact: AttributeValues | AccountState | None = None


class UserDoubts(Struct, frozen=True):
    concerns: list[Concern]
    labels: set[str]  # the keys in the rules that they are seen to have, and the links that start from them
    links: list[Link]  # all that those lead to


class _MovedOu(Struct, frozen=True):
    label: str
    has: Callable[[UserEntry], bool]


class Doubts:
    """These are all the doubts of one plan."""

    def __init__(
        self,
        rules: RuleSet,
        memory: Memory,
        links: Links,
        names: Names,
        mirrors: Mapping[str, Mirror],
        across: AcrossSources,
    ) -> None:
        self.links, self.memory, self._rules = links, memory, rules
        self.to_fetch, self._mirrors = across.to_fetch, mirrors
        self._own: dict[Node, list[Concern]] = defaultdict(list)
        # By source, with a test of whom each concerns.
        self._unknown: dict[str, dict[Concern, Callable[[UserEntry], bool]]] = defaultdict(dict)
        self._ous: dict[str, list[_MovedOu]] = defaultdict(list)
        self.facts_in_use = {link.fact for link in links.by_label.values()}
        for source, facts in memory.facts.items():
            self._add_user_facts(source, [fact for fact in facts if isinstance(fact, UserFact)])
        for doubt, keys in links.hidden_lists:
            self._add_unknown_groups(doubt, keys, sources_of_members(doubt.source, mirrors))
        for doubt, key, sources in across.unknown:
            self._add_unknown_groups(doubt, [key], sources)
        for entry in names.entries:
            if entry.kind == "ou" and entry.is_held and entry.key in rules.ou_refs:
                self._add_ou(entry)

    def __bool__(self) -> bool:
        return bool(self._own or self._unknown or self.links.by_label)

    def about(self, source: str, entry: UserEntry, groups: Collection[str]) -> UserDoubts | None:
        """Return the doubts that concern a user who has these labels, or None if there are none."""
        concerns = [concern for concern, test in self._unknown.get(source, {}).items() if test(entry)]
        concerns += self._own.get((source, entry.id), ())
        labels = {*groups, *self.links.of_users.get((source, entry.id), ())}
        labels.update(ou.label for ou in self._ous.get(source, ()) if ou.has(entry))
        by_label = self.links.by_label
        links = [by_label[label] for label in self.links.follow(labels) if label in by_label]
        return UserDoubts(concerns, labels, links) if concerns or links else None

    def _add_unknown_groups(self, doubt: Doubt, keys: Iterable[str], sources: Iterable[str]) -> None:
        for source in sources:
            self._unknown[source][Concern(doubt, frozenset(keys))] = lambda entry: True

    def _add_user_facts(self, source: str, facts: list[UserFact]) -> None:
        by_doubt: dict[str, list[UserFact]] = defaultdict(list)
        for fact in facts:
            by_doubt[doubt_key(source, fact)].append(fact)
        for some in by_doubt.values():
            unknown = self._subjects_of(source, some[0])
            if not unknown:
                continue
            self.facts_in_use.update(some)
            present = [fact for fact in some if not fact.entry_gone]
            if not present:
                continue
            doubt = words.of_user_fact(source, present[0], self._rules)
            for fact in present:
                if not (fact.approved_for or isinstance(fact, PrimaryGroup)):  # which is a link
                    self._own[source, fact.entry_id].append(Concern(doubt, unknown, fact))
            if doubt.weight is Weight.EVERYONE:
                self._unknown[source][Concern(doubt, unknown)] = _may_be_hidden(present)

    def _subjects_of(self, source: str, fact: UserFact) -> frozenset[str]:
        """Return the subjects that restrictions ask about, and that such a fact could answer."""
        match fact:
            case AttributeValues():
                is_watched = fact.attribute in self._rules.restrictions.attributes
                return frozenset([attribute_subject(fact.attribute)] if is_watched else ())
            case AccountState():
                return frozenset([ACCOUNT_STATE])
            case PrimaryGroup():
                keys = self.links.keys_above(self._groups_it_may_give(source, fact))
                return frozenset(key for key in keys if self._rules.group_refs[key].watched)

    def _groups_it_may_give(self, source: str, fact: PrimaryGroup) -> list[Node]:
        if is_of_old_sids(fact):
            return [node for nodes in self.links.listers_by_sid.values() for node in nodes]
        return [node for node, g in self.links.nesting.groups.items() if node[0] == source and g.aliases]

    def _add_ou(self, entry: NamedEntry) -> None:
        ref = self._rules.ou_refs[entry.key]
        if entry.status == "gone" and not (ref.watched and entry.users):
            return
        link = Link(doubt=words.of_ou(entry, ref), approved_for=entry.approved_users)
        link.gives = {ou_subject(entry.key)}
        ous, new_key, former = self._ous[entry.source], normalize(entry.new_dn), set(entry.users or ())
        if entry.status == "gone":
            ous.append(_MovedOu(self.links.add(link), lambda user: user.id in former))
            return
        ous.append(_MovedOu(self.links.add(link), lambda user: is_under(user.key, new_key)))
        # A new OU under the old name gives nothing, until that is approved.
        rival = self.links.add(replace(link, keeps=False, shown=True))
        ous.append(_MovedOu(rival, lambda user: is_under(user.key, entry.key)))

    def subjects(self) -> set[str]:
        """Return every subject that is in doubt for somebody."""
        found = self.links.follow(self.links.by_label)
        for concerns in (*self._own.values(), *self._unknown.values()):
            for concern in concerns:
                found |= concern.unknown
        return found

    def lasting(self) -> list[Doubt]:
        """Return the doubts that deserve a warning even if nobody waits for them."""
        doubts = {link.doubt for link in self.links.by_label.values() if link.doubt.weight is Weight.EVERYONE}
        for concerns in self._unknown.values():
            doubts.update(concern.doubt for concern in concerns if concern.doubt.weight is not Weight.GAINS)
        return sorted(doubts, key=lambda doubt: (doubt.what, doubt.key))

    def old_names(self) -> list[tuple[str, OldMemberName]]:
        """Return the members whom a restricting group lists by an old name, each with the group's source."""
        found = []
        for label, link in self.links.by_label.items():
            if isinstance(link.fact, OldMemberName) and label in self.links.listed_by_old_name:
                found.append((link.doubt.source, link.fact))
        return found

    @cached_property
    def fingerprint(self) -> str:
        """This text changes when everyone has to be evaluated again. It is "" if nothing is in doubt."""
        keys = self.links.by_label.keys()
        links = sorted(
            repr((link.doubt.key, link.keeps, link.fact, link.approved_for, sorted(found - keys)))
            for label, link in self.links.by_label.items()
            if link.doubt.weight is Weight.EVERYONE and (found := self.links.follow([label]))
        )
        unknown = sorted(
            repr((source, concern.doubt.key, sorted(concern.unknown)))
            for source, concerns in self._unknown.items()
            for concern in concerns
            if concern.doubt.weight is not Weight.GAINS
        )
        return fingerprint(links, unknown) if links or unknown else ""

    def to_evaluate(self) -> tuple[set[Node], set[Node]]:
        """Return the users, and the groups, whose doubts can change while the fingerprint stays the same."""
        users: set[Node] = set()
        for source, facts in self.memory.facts.items():
            changed = set(facts).symmetric_difference(self.memory.stored[source])
            for fact in (*changed, *(fact for fact in facts if fact.unconfirmed)):
                if isinstance(fact, UserFact):
                    users.add((source, fact.entry_id))
            users.update(fact.member for fact in changed if isinstance(fact, OldMemberName))
        # Nothing else notices when a name comes to fit a second user, or stops doing so.
        for source, mirror in self._mirrors.items():
            for ids in (*mirror.shared_names.values(), *(mirror.state.shared_names or {}).values()):
                users.update((source, id_) for id_ in ids)
        by_label = self.links.by_label
        lesser = {label for label, link in by_label.items() if link.doubt.weight is not Weight.EVERYONE}
        users.update(user for user, labels in self.links.of_users.items() if not lesser.isdisjoint(labels))
        labelled = self.links.labelled_groups()
        groups = {node for label in lesser for node in labelled.get(label, ())}
        groups.update(users & self.links.nesting.groups.keys())
        return users - groups, groups


def _may_be_hidden(facts: list[UserFact]) -> Callable[[UserEntry], bool]:
    """Return a test of whether a user may have something that is hidden, as these facts are."""
    name = facts[0].attribute
    match facts[0]:
        case AttributeValues():
            single_values_too = any(isinstance(fact, AttributeValues) and fact.partly for fact in facts)
            return lambda entry: single_values_too or name not in entry.attributes
        case AccountState():
            return lambda entry: name not in entry.state_attributes
        case PrimaryGroup() if is_of_old_sids(facts[0]):
            return lambda entry: not entry.old_sids
        case PrimaryGroup():
            return lambda entry: not entry.primary
