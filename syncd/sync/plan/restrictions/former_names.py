"""This module says what today's rules call a group that has been renamed or deleted."""

from collections import Counter
from collections.abc import Container, Iterable, Mapping

from msgspec.structs import replace

from syncd.directory.model.facts import GroupName, GroupNumber, Members
from syncd.directory.model.records import key_of_entry
from syncd.sync.plan.nested_groups import Nesting, Node
from syncd.sync.plan.restrictions.model import Facts
from syncd.sync.read.remembered import NamedEntry
from syncd_mappings.conditions import AllOf, AnyOf, Condition, MemberOf, Not
from syncd_mappings.rules import RuleSet

# The keys in the rules that each remembered name would have given its group, by the group's source.
FormerNames = dict[tuple[str, GroupName], set[str]]


def note_new_names(
    facts: Facts, stored: Facts, rules: RuleSet, nesting: Nesting, named: Iterable[NamedEntry]
) -> None:
    """Add to each name that was lost just now what only this moment can tell of it."""
    owners = {(e.source, e.key): e.id for e in named if e.kind == "group" and e.status == "present" and e.id}
    for source, some in facts.items():
        new = {fact for fact in some if isinstance(fact, GroupName)}.difference(stored[source])
        if not new:
            continue
        emptied = _emptied_patterns(source, [fact for fact in new if fact.entry_gone], rules, nesting)
        for at, fact in enumerate(some):
            if isinstance(fact, GroupName) and fact in new:
                # A short name that another group had first never meant this one.
                names = tuple(n for n in fact.values if owners.get((source, n)) in (None, fact.entry_id))
                together = fact.with_all_others or not emptied.isdisjoint(_pattern_keys(rules, fact))
                some[at] = replace(fact, values=names, with_all_others=together)


def _emptied_patterns(source: str, deleted: list[GroupName], rules: RuleSet, nesting: Nesting) -> set[str]:
    """Return the patterns that have lost all their groups at once, if they had two or more."""
    counts = Counter(key for fact in deleted for key in _pattern_keys(rules, fact))
    emptied = {key for key in rules.group_patterns.patterns if counts[key] > 1}
    for node, group in nesting.groups.items():
        if emptied and node[0] == source:
            emptied -= rules.group_patterns.keys_for(group.key, group.names)[0]
    return emptied


def former_names(
    facts: Facts, rules: RuleSet, named: Mapping[str, list[Node]], sources: Container[str]
) -> FormerNames:
    """Return the remembered names that a rule rests on. `named` has the groups that have each name now."""
    found: FormerNames = {}
    for source, some in facts.items():
        had_members = {fact.entry_id for fact in some if isinstance(fact, Members | GroupNumber)}
        for fact in some:
            if not isinstance(fact, GroupName):
                continue
            was_empty = fact.entry_gone and fact.entry_id not in had_members
            if was_empty and source not in sources:
                continue
            keys = {key_of_entry(fact.dn), *fact.values} & rules.group_refs.keys()
            if not was_empty:  # groups that match a pattern come and go, and an empty one lifts nothing
                keys.update(_restricting_patterns(source, fact, rules, named))
            if keys := {key for key in keys if (source, fact.entry_id) not in named[key]}:
                found[source, fact] = keys
    return found


def _pattern_keys(rules: RuleSet, fact: GroupName) -> set[str]:
    return rules.group_patterns.keys_for(key_of_entry(fact.dn), fact.values)[0]


def _restricting_patterns(
    source: str, fact: GroupName, rules: RuleSet, named: Mapping[str, list[Node]]
) -> Iterable[str]:
    for key in _pattern_keys(rules, fact) & rules.group_refs.keys():
        ref = rules.group_refs[key]
        is_ordinary = ref.temporary and fact.entry_gone and not fact.with_all_others
        if ref.watched and not is_ordinary and _is_missed((source, fact.entry_id), key, rules, named):
            yield key


def _is_missed(group: Node, key: str, rules: RuleSet, named: Mapping[str, list[Node]]) -> bool:
    """Tell whether some rule has the pattern that a group has left, and does not list the group beside it."""

    def lists_it(condition: Condition) -> bool:
        return isinstance(condition, MemberOf) and group in named[condition.key]

    def misses_it(condition: Condition) -> bool:
        if isinstance(condition, Not):
            return misses_it(condition.part)
        if isinstance(condition, AnyOf) and any(map(lists_it, condition.parts)):
            return False
        if isinstance(condition, AllOf | AnyOf):
            return any(map(misses_it, condition.parts))
        return isinstance(condition, MemberOf) and condition.key == key

    return any(misses_it(rule.when) for rule in rules.rules)
