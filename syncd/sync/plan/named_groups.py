"""This module finds the directory groups that rules name, by DN, by short name or by pattern."""

from collections import defaultdict

from msgspec import Struct

from syncd.sync.plan.nested_groups import Nesting, Node
from syncd_mappings.problems import quote
from syncd_mappings.rules import RuleSet
from syncd_store.mirror import EntryProblem

UNDEFINED = "no access group"


class Matches(Struct, frozen=True):
    nodes: dict[str, list[Node]]  # by the keys that the patterns give
    problems: list[EntryProblem]  # directory groups for which a pattern can name no access group


def nodes_named(rules: RuleSet, nesting: Nesting, matches: Matches | None = None) -> dict[str, list[Node]]:
    """Return the groups that have each of the rules' keys now."""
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


def match_patterns(rules: RuleSet, nesting: Nesting) -> Matches:
    found = Matches(defaultdict(list), [])
    if not rules.group_patterns.patterns:
        return found
    for node, group in nesting.groups.items():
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
