"""The directory groups that rules name: finding them, and following each by its id."""

from collections import defaultdict
from collections.abc import Container

from msgspec.structs import replace

from syncd.sync.plan.nested_groups import Nesting, Node
from syncd.sync.plan.pattern_groups import Matches, match_patterns
from syncd.sync.read.remembered import NamedEntry
from syncd_mappings.rules import RuleSet


def nodes_named(rules: RuleSet, nesting: Nesting, matches: Matches | None = None) -> dict[str, list[Node]]:
    by_pattern = (matches or match_patterns(rules, nesting)).nodes
    by_dn: dict[str, list[Node]] = defaultdict(list)
    by_name: dict[str, list[Node]] = defaultdict(list)
    for node, group in nesting.groups.items():
        by_dn[group.key].append(node)
        for name in group.names:
            by_name[name].append(node)
    return {
        key: (by_pattern if ref.pattern else by_dn if ref.is_dn else by_name)[key]
        for key, ref in rules.group_refs.items()
    }


def follow_group(
    key: str, nodes: list[Node], old: NamedEntry | None, nesting: Nesting, sources: Container[str]
) -> NamedEntry | None:
    """What to remember of a group, given those that have its name now. None if none ever had it.

    Only a group of one of the `sources` can count as gone.
    """
    if old is None or not old.source:
        return NamedEntry("group", key, nodes[0][0], "present", id=nodes[0][1]) if nodes else old
    node = (old.source, old.id)
    if node in nodes:
        return NamedEntry("group", key, old.source, "present", id=old.id)
    if node in nesting.groups and not (nodes and old.approved_in is not None):
        return replace(old, status="moved", new_dn=nesting.groups[node].dn)
    if nodes:
        return NamedEntry("group", key, nodes[0][0], "present", id=nodes[0][1])
    return replace(old, status="gone", new_dn="") if old.source in sources else old
