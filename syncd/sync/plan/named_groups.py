"""The directory groups that rules name: finding them, and noticing when one is missing."""

from collections import defaultdict
from collections.abc import Container, Iterable

from msgspec import Struct
from sqlalchemy import Connection

from syncd.sync.plan.nested_groups import Nesting, Node
from syncd_mappings.problems import RuleError, RuleProblem
from syncd_mappings.rules import RuleSet
from syncd_mappings.text import nearest
from syncd_store import state

_SEEN = "named groups"
_MOST_SUGGESTIONS = 20  # each one searches all the groups


class NamedGroups(Struct):
    found: dict[str, list[Node]]
    # For each group ever seen, the source that is expected to have it; none once its going is accepted.
    seen: dict[str, str]
    vanished: dict[str, str]  # likewise by source
    warnings: list[RuleProblem]


def nodes_named(rules: RuleSet, nesting: Nesting) -> dict[str, list[Node]]:
    by_dn: dict[str, list[Node]] = defaultdict(list)
    by_name: dict[str, list[Node]] = defaultdict(list)
    for node, group in nesting.groups.items():
        by_dn[group.key].append(node)
        for name in group.names:
            by_name[name].append(node)
    return {key: (by_dn if ref.is_dn else by_name)[key] for key, ref in rules.group_refs.items()}


def find_named(db: Connection, rules: RuleSet, nesting: Nesting, sources: Container[str]) -> NamedGroups:
    """Raises RuleError where a name is ambiguous, or where a group's absence would widen access.

    Only a group of one of the `sources` can count as vanished.
    """
    named = NamedGroups(nodes_named(rules, nesting), _load_seen(db), {}, [])
    errors: list[RuleProblem] = []
    for key, ref in sorted(rules.group_refs.items()):
        nodes = named.found[key]
        dns = {nesting.groups[node].key: nesting.groups[node].dn for node in nodes}
        if len(dns) > 1:
            message = f"'{ref.text}' could be {' or '.join(sorted(dns.values()))}; write the DN of one"
            errors += [RuleProblem(place, message) for place in ref.places]
        elif nodes:
            named.seen[key] = nodes[0][0]
        elif key in named.seen:
            if named.seen[key] in sources:
                named.vanished[key] = named.seen[key]
            message = f"the directory group '{ref.text}' is no longer there"
            named.warnings += [RuleProblem(place, message) for place in ref.places]
        else:
            message = f"the directory has no group '{ref.text}'"
            if ref.widens:
                message += ", and without it this rule would give more access than intended"
            if len(errors) + len(named.warnings) < _MOST_SUGGESTIONS:
                message += _suggestion(ref.text, ref.is_dn, nesting)
            (errors if ref.widens else named.warnings).extend(
                RuleProblem(place, message) for place in ref.places
            )
    if errors:
        raise RuleError(errors)
    return named


def remember_named(db: Connection, seen: dict[str, str]) -> None:
    if seen != _load_seen(db):
        state.save(db, _SEEN, seen)


def accept_vanished(db: Connection, keys: Iterable[str]) -> None:
    remember_named(db, _load_seen(db) | dict.fromkeys(keys, ""))


def _load_seen(db: Connection) -> dict[str, str]:
    return state.load(db, _SEEN, dict[str, str]) or {}


def _suggestion(text: str, is_dn: bool, nesting: Nesting) -> str:
    groups = nesting.groups.values()
    close = nearest(text, [g.dn for g in groups] if is_dn else [name for g in groups for name in g.names])
    return f"; the nearest is '{close}'" if close else ""
