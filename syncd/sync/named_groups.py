"""The directory groups that rules name: finding them, and noticing when one is missing."""

from collections import defaultdict

from msgspec import Struct
from sqlalchemy import Connection

from mappings.problems import Problem, RuleError
from mappings.rules import RuleSet
from mappings.text import nearest
from store import state
from syncd.sync.nesting import Nesting, Node

_SEEN = "named groups"
_MOST_SUGGESTIONS = 20  # each one searches all the groups


class NamedGroups(Struct):
    found: dict[str, list[Node]]
    # Each group ever seen, and whether it is still expected: false once its going has been accepted.
    seen: dict[str, bool]
    vanished: list[str]
    warnings: list[Problem]


def find_named(db: Connection, rules: RuleSet, nesting: Nesting) -> NamedGroups:
    """Raises RuleError where a name is ambiguous, or where a group's absence would widen access."""
    index: dict[str, list[Node]] = defaultdict(list)
    for node, group in nesting.groups.items():
        for name in {group.key, *group.names}:
            index[name].append(node)

    named = NamedGroups({}, state.load(db, _SEEN, dict[str, bool]) or {}, [], [])
    errors: list[Problem] = []
    for key, ref in sorted(rules.group_refs.items()):
        nodes = [n for n in index.get(key, ()) if not ref.is_dn or nesting.groups[n].key == key]
        dns = {nesting.groups[node].key: nesting.groups[node].dn for node in nodes}
        if len(dns) > 1:
            message = f"'{ref.text}' could be {' or '.join(sorted(dns.values()))}; write the DN of one"
            errors += [Problem(place, message) for place in ref.places]
        elif nodes:
            named.found[key] = nodes
            named.seen[key] = True
        elif key in named.seen:
            if named.seen[key]:
                named.vanished.append(key)
            message = f"the directory group '{ref.text}' is no longer there"
            named.warnings += [Problem(place, message) for place in ref.places]
        else:
            message = f"the directory has no group '{ref.text}'"
            if ref.widens:
                message += ", and without it this rule would give more access than it means to"
            if len(errors) + len(named.warnings) < _MOST_SUGGESTIONS:
                message += _suggestion(ref.text, ref.is_dn, nesting)
            (errors if ref.widens else named.warnings).extend(Problem(place, message) for place in ref.places)
    if errors:
        raise RuleError(errors)
    return named


def remember_named(db: Connection, seen: dict[str, bool]) -> None:
    if seen != state.load(db, _SEEN, dict[str, bool]):
        state.save(db, _SEEN, seen)


def _suggestion(text: str, is_dn: bool, nesting: Nesting) -> str:
    groups = nesting.groups.values()
    close = nearest(text, [g.dn for g in groups] if is_dn else [name for g in groups for name in g.names])
    return f"; the nearest is '{close}'" if close else ""
