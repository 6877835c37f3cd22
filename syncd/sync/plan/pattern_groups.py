"""The directory groups that patterns match. Where a restriction rests on one, each is followed by its id."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping

from msgspec import Struct
from msgspec.structs import replace

from syncd.sync.plan.nested_groups import Nesting, Node
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.remembered import NamedEntry, load_vanished
from syncd_mappings.conditions import AllOf, AnyOf, Condition, MemberOf, Not
from syncd_mappings.dn import normalize
from syncd_mappings.problems import quote
from syncd_mappings.rules import RuleSet
from syncd_store.mirror import EntryProblem

UNDEFINED = "no access group"


class Matches(Struct, frozen=True):
    nodes: dict[str, list[Node]]  # by the keys that the patterns give
    problems: list[EntryProblem]


def match_patterns(rules: RuleSet, nesting: Nesting) -> Matches:
    found = Matches(defaultdict(list), [])
    for node, group in nesting.groups.items() if rules.group_patterns.patterns else ():
        if group.outside:
            continue
        keys, undefined = rules.group_patterns.keys_for(group.key, group.names)
        for key in keys:
            found.nodes[key].append(node)
        for name, place in undefined:
            text = f"it matches the pattern at {place}, but the rule files define no group {quote(name)}"
            text += " of their own, and a pattern never names a standard group"
            found.problems.append(EntryProblem(node[0], node[1], UNDEFINED, group.dn, text))
    return found


def follow_matches(
    key: str,
    nodes: list[Node],
    old: list[NamedEntry],
    nesting: Nesting,
    mirrors: Mapping[str, Mirror],
    sources: Container[str],
) -> Iterator[NamedEntry]:
    """What to remember of a pattern's groups. Only a group of one of the `sources` can count as gone."""
    for source, id_ in nodes:
        yield NamedEntry("pattern", key, source, "present", id=id_, dn=nesting.groups[source, id_].dn)
    matching = set(nodes)
    taken = {(node[0], nesting.groups[node].key) for node in nodes}
    for entry in old:
        node = (entry.source, entry.id)
        if node in matching:
            continue
        if entry.approved_in is not None or entry.source not in sources:
            yield entry
        elif entry.status == "present" and _was_empty(entry, mirrors.get(entry.source)):
            continue
        elif node in nesting.groups:
            yield replace(entry, status="moved", new_dn=nesting.groups[node].dn)
        elif (entry.source, normalize(entry.dn)) not in taken:
            yield replace(entry, status="gone", new_dn="")


def _was_empty(entry: NamedEntry, mirror: Mirror | None) -> bool:
    """Groups that match a pattern come and go, and one that was emptied first lifts no restriction."""
    if mirror is None:
        return False
    versions = [g for pair in mirror.altered_groups if pair[0] and pair[0].id == entry.id for g in pair if g]
    if not versions or any(group.members for group in versions):
        return False
    if any(loss.entry_id == entry.id for loss in load_vanished(mirror.db, mirror.source)):
        return False
    primary = {alias for group in versions for alias in group.aliases}
    return not primary or all(primary.isdisjoint(own) for _, own in mirror.links())


def is_listed_anew(entry: NamedEntry, rules: RuleSet, groups: Mapping[str, list[Node]]) -> bool:
    """Whether every rule with the pattern that a group has left now lists the group beside it."""

    def covers(condition: Condition) -> bool:
        return isinstance(condition, MemberOf) and (entry.source, entry.id) in groups[condition.key]

    def is_missed(condition: Condition) -> bool:
        if isinstance(condition, Not):
            return is_missed(condition.part)
        if isinstance(condition, AnyOf) and any(map(covers, condition.parts)):
            return False
        if isinstance(condition, AllOf | AnyOf):
            return any(map(is_missed, condition.parts))
        return isinstance(condition, MemberOf) and condition.key == entry.key

    return entry.status == "moved" and not any(is_missed(rule.when) for rule in rules.rules)
