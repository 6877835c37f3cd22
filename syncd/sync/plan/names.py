"""The groups and OUs that rules name, as a sync finds them, and which missing ones are mistakes."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from functools import cached_property

from msgspec import Struct
from sqlalchemy import Connection

from syncd.sync.plan.named_groups import follow_group, nodes_named
from syncd.sync.plan.named_ous import follow_ou
from syncd.sync.plan.nested_groups import Nesting, Node
from syncd.sync.plan.pattern_groups import follow_matches, is_listed_anew, match_patterns
from syncd.sync.policy import synced_policy
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.remembered import NamedEntry, load_named
from syncd_mappings.problems import RuleError, RuleProblem
from syncd_mappings.rules import NameRef, RuleSet
from syncd_mappings.text import nearest
from syncd_store.mirror import EntryProblem

_MOST_SUGGESTIONS = 20  # each one searches all the groups
_WIDENS = ", and without it this rule would give more access than intended"
_TITLES = {"group": "the directory group", "ou": "the OU"}


class Names(Struct):
    groups: dict[str, list[Node]]  # those that have each name now
    entries: list[NamedEntry]  # to remember
    old_entries: list[NamedEntry]
    warnings: list[RuleProblem] = []
    for_status: list[RuleProblem] = []  # of the warnings, those about a restriction that has no effect
    problems: list[EntryProblem] = []  # directory groups for which a pattern can name no access group


def refs_of(rules: RuleSet, kind: str) -> dict[str, NameRef]:
    return rules.ou_refs if kind == "ou" else rules.group_refs


def title_of(entry: NamedEntry, ref: NameRef) -> str:
    return f"{_TITLES[entry.kind]} '{ref.text}'"


def find_names(
    db: Connection,
    rules: RuleSet,
    nesting: Nesting,
    usable: Mapping[str, Mirror],
    sources: Container[str],
    *,
    offline: bool,
) -> Names:
    """Raises RuleError where a name is ambiguous, or where a restriction names something that is not there.

    Only a group of one of the `sources` can count as gone. An `offline` preview cannot see an empty OU.
    """
    finder = _Finder(db, rules, nesting)
    for key, ref in rules.group_refs.items():
        if ref.pattern:
            finder.pattern(key, usable, sources)
        else:
            finder.group(key, sources, checked=bool(usable))
    for key in rules.ou_refs:
        finder.ou(key, usable, offline)
    if finder.errors:
        raise RuleError(finder.errors)
    # A loss is remembered when its rule is taken out, as that may be put back. A corrected rule ends it.
    followed = {(entry.source, entry.id) for entry in finder.names.entries if entry.id}
    finder.names.entries += [
        entry
        for entry in finder.names.old_entries
        if entry.status in ("moved", "gone") and entry.key not in refs_of(rules, entry.kind)
        if (entry.source, entry.id) not in followed
    ]
    return finder.names


class _Finder:
    def __init__(self, db: Connection, rules: RuleSet, nesting: Nesting) -> None:
        self._db, self._rules, self._nesting = db, rules, nesting
        self._matches = match_patterns(rules, nesting)
        self.names = Names(nodes_named(rules, nesting, self._matches), [], load_named(db))
        self.names.problems = self._matches.problems
        self._old_matches: dict[str, list[NamedEntry]] = defaultdict(list)
        self.errors: list[RuleProblem] = []
        self._old: dict[tuple[str, str], dict[str, NamedEntry]] = {}
        for entry in self.names.old_entries:
            if entry.kind == "pattern":
                self._old_matches[entry.key].append(entry)
            else:
                self._old.setdefault((entry.kind, entry.key), {})[entry.source] = entry

    def pattern(self, key: str, usable: Mapping[str, Mirror], sources: Container[str]) -> None:
        ref, old = self._rules.group_refs[key], self._old_matches[key]
        assert ref.pattern
        if not usable:
            self.names.entries += old
            return
        if ref.watched:
            followed = follow_matches(key, self.names.groups[key], old, self._nesting, usable, sources)
            self.names.entries += [
                e for e in followed if not is_listed_anew(e, self._rules, self.names.groups)
            ]
        warning = RuleProblem(ref.places[0], f"no directory group matches '{ref.text}'")
        if self._matches.nodes[ref.pattern.key] or warning in self.names.warnings:
            return
        # Its groups may come and go, but a new restriction that matches none is most likely mistyped.
        applied = self._synced_rules.group_patterns.patterns if self._synced_rules else {}
        if ref.widens and ref.pattern.key not in applied:
            self.errors += _at(ref, warning.message + _WIDENS)
        else:
            self._warn(ref, warning.message)

    def group(self, key: str, sources: Container[str], *, checked: bool) -> None:
        ref, nodes = self._rules.group_refs[key], self.names.groups[key]
        old = next(iter(self._old.get(("group", key), {}).values()), None)
        dns = {self._nesting.groups[node].key: self._nesting.groups[node].dn for node in nodes}
        if len(dns) > 1 and checked:
            message = f"'{ref.text}' could be {' or '.join(sorted(dns.values()))}; write the DN of one"
            self.errors += _at(ref, message)
        entry = follow_group(key, nodes, old, self._nesting, sources) if checked else old
        if entry and (entry.source or entry.approved_in is not None):
            self.names.entries.append(entry)
            if not nodes or entry.status == "moved":
                self._no_longer_there(entry, ref)
        else:
            self._never_there(NamedEntry("group", key, "", "absent"), old, ref, checked=checked)

    def ou(self, key: str, usable: Mapping[str, Mirror], offline: bool) -> None:
        ref, old = self._rules.ou_refs[key], self._old.get(("ou", key), {})
        followed = old | {name: follow_ou(key, old.get(name), mirror) for name, mirror in usable.items()}
        entries = [entry for entry in followed.values() if entry and entry.source]
        self.names.entries += entries
        for entry in entries:
            if entry.status in ("moved", "gone"):
                self._no_longer_there(entry, ref)
        statuses = {entry.status for entry in entries}
        if statuses & {"present", "moved", "gone"}:
            return
        if "unknown" in statuses or (offline and len(entries) < len(usable)):
            if ref.widens:
                self._warn(
                    ref, f"no user is under '{ref.text}', and syncd cannot tell whether that OU exists"
                )
        else:
            self._never_there(NamedEntry("ou", key, "", "absent"), old.get(""), ref, checked=bool(usable))

    def _no_longer_there(self, entry: NamedEntry, ref: NameRef) -> None:
        where = f": it is now '{entry.new_dn}'" if entry.new_dn else ""
        problems = list(_at(ref, f"{title_of(entry, ref)} is no longer there{where}"))
        self.names.warnings += problems
        if ref.widens and not entry.is_held:
            self.names.for_status += problems

    def _never_there(self, entry: NamedEntry, old: NamedEntry | None, ref: NameRef, *, checked: bool) -> None:
        # This release notes every name that it meets, so one with no note was applied by an earlier one.
        tolerated = ref.widens and (old.status == "tolerated" if old else self._was_applied(entry))
        self.names.entries.append(NamedEntry(entry.kind, entry.key, "", "tolerated") if tolerated else entry)
        if not checked:
            return
        message = f"the directory has no {'group' if entry.kind == 'group' else 'OU'} '{ref.text}'"
        message += _WIDENS if ref.widens else ""
        if entry.kind == "group" and len(self.errors) + len(self.names.warnings) < _MOST_SUGGESTIONS:
            message += _suggestion(ref, self._nesting)
        if ref.widens and not tolerated:
            self.errors += _at(ref, message)
        else:
            self._warn(ref, message)

    def _warn(self, ref: NameRef, message: str) -> None:
        self.names.warnings += _at(ref, message)
        if ref.widens:
            self.names.for_status += _at(ref, message)

    def _was_applied(self, entry: NamedEntry) -> bool:
        if any(old.status != "absent" for old in self._old.get((entry.kind, entry.key), {}).values()):
            return False
        ref = refs_of(self._synced_rules, entry.kind).get(entry.key) if self._synced_rules else None
        return ref is not None and ref.widens

    @cached_property
    def _synced_rules(self) -> RuleSet | None:
        policy = synced_policy(self._db)
        return policy.rules if policy else None


def _at(ref: NameRef, message: str) -> Iterator[RuleProblem]:
    return (RuleProblem(place, message) for place in ref.places)


def _suggestion(ref: NameRef, nesting: Nesting) -> str:
    groups = nesting.groups.values()
    close = nearest(ref.text, [g.dn for g in groups] if ref.is_dn else [n for g in groups for n in g.names])
    return f"; the nearest is '{close}'" if close else ""
