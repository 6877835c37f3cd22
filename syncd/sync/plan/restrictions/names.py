"""This module settles which group or OU each name in the rules means, and which missing ones are mistakes."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from functools import cached_property

from msgspec import Struct
from sqlalchemy import Connection

from syncd.sync.plan.named_groups import Matches
from syncd.sync.plan.nested_groups import Nesting, Node
from syncd.sync.plan.restrictions.named_ous import follow_ou
from syncd.sync.policy import synced_policy
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.remembered import NamedEntry
from syncd_mappings.problems import RuleError, RuleProblem
from syncd_mappings.rules import NameRef, RuleSet
from syncd_mappings.text import nearest
from syncd_store.mirror import EntryProblem

_MOST_SUGGESTIONS = 20  # each one searches all the groups
_WIDENS = ", and without it this rule would give more access than intended"
_TITLES = {"group": "the directory group", "ou": "the OU"}


class Names(Struct):
    groups: dict[str, list[Node]]  # those that each key in the rules means
    problems: list[EntryProblem]  # directory groups for which a pattern can name no access group
    entries: list[NamedEntry] = []  # to remember
    warnings: list[RuleProblem] = []
    for_status: list[RuleProblem] = []  # of the warnings, those that need someone to look

    def known_groups(self) -> dict[str, set[Node]]:
        """Return the groups that each name is known to mean."""
        known: dict[str, set[Node]] = defaultdict(set)
        for entry in self.entries:
            if entry.kind == "group" and entry.status == "present":
                known[entry.key].add((entry.source, entry.id))
        return known


class NameFinder:
    def __init__(
        self,
        db: Connection,
        rules: RuleSet,
        nesting: Nesting,
        usable: Mapping[str, Mirror],
        old: list[NamedEntry],
    ) -> None:
        self._db, self._rules, self._nesting, self._usable = db, rules, nesting, usable
        self._old: dict[tuple[str, str], list[NamedEntry]] = defaultdict(list)
        for entry in old:
            self._old[entry.kind, entry.key].append(entry)
        self._names = Names({}, [])
        self._errors: list[RuleProblem] = []

    def find(
        self, named: dict[str, list[Node]], matches: Matches, in_doubt: Container[str], *, offline: bool
    ) -> Names:
        """Raise RuleError where a new name is ambiguous, or a restriction names something that never was.

        `in_doubt` has the keys whose group was renamed or deleted. An `offline` preview sees no empty OU.
        """
        self._names = Names(dict(named), matches.problems)
        for key, ref in self._rules.group_refs.items():
            if ref.pattern:
                self._pattern(key, matches, in_doubt)
            else:
                self._group(key, is_in_doubt=key in in_doubt)
        for key in self._rules.ou_refs:
            self._ou(key, offline)
        if self._errors:
            raise RuleError(self._errors)
        self._keep_unused_ous()
        return self._names

    def _pattern(self, key: str, matches: Matches, in_doubt: Container[str]) -> None:
        ref = self._rules.group_refs[key]
        assert ref.pattern
        # 0.2.0 noted its approvals here, and one may yet be undone.
        self._names.entries += [entry for entry in self._old["pattern", key] if entry.approved_in is not None]
        warning = RuleProblem(ref.places[0], f"no directory group matches '{ref.text}'")
        if not self._usable or matches.nodes[ref.pattern.key] or warning in self._names.warnings:
            return
        # Its groups may come and go, but a new restriction that matches none is most likely mistyped.
        applied = self._synced_rules.group_patterns.patterns if self._synced_rules else {}
        if ref.widens and ref.pattern.key not in applied and key not in in_doubt:
            self._errors += _at(ref, warning.message + _WIDENS)
        else:
            self._warn(ref, warning.message, for_status=ref.widens and not ref.temporary)

    def _group(self, key: str, *, is_in_doubt: bool) -> None:
        ref, old = self._rules.group_refs[key], self._old["group", key]
        was_there = [entry for entry in old if entry.source or entry.approved_in is not None]
        if not self._usable and was_there:
            self._names.entries += was_there
            return
        nodes = self._names.groups[key] = self._without_namesakes(key, was_there, is_in_doubt=is_in_doubt)
        if nodes and not is_in_doubt:
            self._names.entries += [
                NamedEntry("group", key, source, "present", id=id_) for source, id_ in nodes
            ]
            self._names.entries += [entry for entry in was_there if entry.approved_in is not None]
        elif was_there or is_in_doubt:
            self._names.entries += was_there
            groups = (self._nesting.groups.get((entry.source, entry.id)) for entry in was_there)
            new_dn = next((group.dn for group in groups if group), "")
            if not nodes:
                self._no_longer_there("group", ref, new_dn, is_in_doubt=is_in_doubt)
        else:
            self._never_there(NamedEntry("group", key, "", "absent"), old, ref)

    def _without_namesakes(self, key: str, old: list[NamedEntry], *, is_in_doubt: bool) -> list[Node]:
        """When a short name stops being unique, the group that is known keeps it."""
        ref, nodes, groups = self._rules.group_refs[key], self._names.groups[key], self._nesting.groups
        dns = {groups[node].key: groups[node].dn for node in nodes}
        if len(dns) < 2 or not self._usable:
            return nodes
        known_ids = {(entry.source, entry.id) for entry in old if entry.status == "present"}
        known = {groups[node].key for node in nodes if node in known_ids}
        choices = " or ".join(sorted(dns.values()))
        if known:
            message = (
                f"'{ref.text}' could now be {choices}. It goes on meaning {dns[min(known)]}; write that DN"
            )
            self._warn(ref, message, for_status=True)
            return [node for node in nodes if groups[node].key in known]
        if not is_in_doubt:
            self._errors += _at(ref, f"'{ref.text}' could be {choices}; write the DN of one")
        return nodes

    def _ou(self, key: str, offline: bool) -> None:
        ref, usable = self._rules.ou_refs[key], self._usable
        old = {entry.source: entry for entry in self._old["ou", key]}
        followed = old | {name: follow_ou(key, old.get(name), mirror) for name, mirror in usable.items()}
        entries = [entry for entry in followed.values() if entry and entry.source]
        self._names.entries += entries
        for entry in entries:
            if entry.status in ("moved", "gone"):
                is_in_doubt = entry.is_held and bool(entry.new_dn or entry.users)
                self._no_longer_there("ou", ref, entry.new_dn, is_in_doubt=is_in_doubt)
        statuses = {entry.status for entry in entries}
        if statuses & {"present", "moved", "gone"}:
            return
        if "unknown" not in statuses and not (offline and len(entries) < len(usable)):
            self._never_there(NamedEntry("ou", key, "", "absent"), list(old.values()), ref)
        elif ref.widens:
            message = f"no user is under '{ref.text}', and syncd cannot tell whether that OU exists"
            self._warn(ref, message, for_status=True)

    def _keep_unused_ous(self) -> None:
        """Remember a lost OU whose rule is taken out, as that may be put back. A corrected rule ends it."""
        followed = {(entry.source, entry.id) for entry in self._names.entries if entry.id}
        for (kind, key), entries in self._old.items():
            if kind == "ou" and key not in self._rules.ou_refs:
                lost = (entry for entry in entries if entry.status in ("moved", "gone"))
                self._names.entries += [entry for entry in lost if (entry.source, entry.id) not in followed]

    def _no_longer_there(self, kind: str, ref: NameRef, new_dn: str, *, is_in_doubt: bool) -> None:
        where = f": it is now '{new_dn}'" if new_dn else ""
        message = f"{_TITLES[kind]} '{ref.text}' is no longer there{where}"
        self._warn(ref, message, for_status=ref.widens and not is_in_doubt)  # a doubt speaks for itself

    def _never_there(self, entry: NamedEntry, old: list[NamedEntry], ref: NameRef) -> None:
        # Every name is noted when it is met, so one with no note was applied by 0.1.0.
        statuses = {each.status for each in old}
        tolerated = ref.widens and ("tolerated" in statuses if old else self._was_applied(entry))
        self._names.entries.append(NamedEntry(entry.kind, entry.key, "", "tolerated") if tolerated else entry)
        if not self._usable:
            return
        message = f"the directory has no {'group' if entry.kind == 'group' else 'OU'} '{ref.text}'"
        message += _WIDENS if ref.widens else ""
        if entry.kind == "group" and len(self._errors) + len(self._names.warnings) < _MOST_SUGGESTIONS:
            message += _suggestion(ref, self._nesting)
        if ref.widens and not tolerated:
            self._errors += _at(ref, message)
        else:
            self._warn(ref, message, for_status=ref.widens)

    def _warn(self, ref: NameRef, message: str, *, for_status: bool) -> None:
        self._names.warnings += _at(ref, message)
        if for_status:
            self._names.for_status += _at(ref, message)

    def _was_applied(self, entry: NamedEntry) -> bool:
        if self._synced_rules is None:
            return False
        refs = self._synced_rules.ou_refs if entry.kind == "ou" else self._synced_rules.group_refs
        return entry.key in refs and refs[entry.key].widens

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
