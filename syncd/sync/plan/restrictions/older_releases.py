"""Releases up to 0.2.0 noted a renamed or deleted group under the rule's name for it, and not its members.

This module turns each such note into facts, once. The members are those whose stored ruling says so.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.directory.model.facts import GroupName, Members
from syncd.directory.model.records import UserEntry, key_of_entry
from syncd.sync.plan.named_groups import nodes_named
from syncd.sync.plan.nested_groups import Memberships, Nesting, labels_by_group
from syncd.sync.plan.restrictions.model import Facts
from syncd.sync.policy import rule_names, synced_policy
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.remembered import NamedEntry
from syncd_mappings.conditions import Leaf, MemberOf, Person, Under, leaves, verdict
from syncd_mappings.dn import first_value
from syncd_mappings.rules import Rule
from syncd_store import users
from syncd_store.db.bulk import batches
from syncd_store.model.renames import with_rule_names


def with_facts_of_named_entries(
    db: Connection, entries: list[NamedEntry], facts: Facts, mirrors: Mapping[str, Mirror], nesting: Nesting
) -> list[NamedEntry]:
    """Add the facts to `facts`, and return the entries as this release writes them."""
    found = []
    for entry in entries:
        if _was_gone_in_first_release(entry, nesting):
            entry = replace(entry, status="gone")
        if not entry.is_held:
            found.append(entry)
        elif entry.kind != "ou":
            entry = replace(entry, id=entry.id or f"name:{entry.key}")
            _add_group(db, entry, facts, mirrors, nesting)
            if entry.kind == "group":
                found.append(NamedEntry("group", entry.key, entry.source, "present", id=entry.id))
        elif entry.status == "gone" and entry.users is None:
            members = _members(db, entry.key, mirrors, nesting)
            found.append(replace(entry, users=tuple(user.id for user in members[entry.source])))
        else:
            found.append(entry)
    return found


def _was_gone_in_first_release(entry: NamedEntry, nesting: Nesting) -> bool:
    """0.1.0 noted only a group's source, and not its id or whether it was still there."""
    if entry.kind != "group" or entry.status != "present" or entry.id:
        return False
    return not any(entry.key in (group.key, *group.names) for group in nesting.groups.values())


def _add_group(
    db: Connection, entry: NamedEntry, facts: Facts, mirrors: Mapping[str, Mirror], nesting: Nesting
) -> None:
    own = facts.setdefault(entry.source, [])
    lists = [fact for fact in own if isinstance(fact, Members) and fact.entry_id == entry.id]
    is_short_name = entry.kind == "group" and "=" not in entry.key
    dn = entry.dn or ("" if is_short_name else entry.key)
    if entry.status == "gone" and lists:
        dn = lists[0].dn
    names = (entry.key,) if is_short_name else (first_value(key_of_entry(dn)),)
    name = GroupName(entry.id, dn, values=names, approved_for=tuple(entry.approved_users.items()))
    own.append(name)
    if entry.status == "moved" or lists:
        return
    for source, members in _members(db, entry.key, mirrors, nesting).items():
        facts[source].append(Members(entry.id, dn, "member", tuple(sorted(user.key for user in members))))
        if source != entry.source:
            facts[source].append(name)


def _members(
    db: Connection, key: str, mirrors: Mapping[str, Mirror], nesting: Nesting
) -> dict[str, list[UserEntry]]:
    """Return, by source, the users whose matching rules show that they were in this group or OU."""
    found: dict[str, list[UserEntry]] = defaultdict(list)
    policy = synced_policy(db)
    if policy is None:
        return found
    rules = [rule for rule in policy.rules.rules if any(_names(leaf, key) for leaf, _ in leaves(rule.when))]
    memberships = Memberships(nesting, labels_by_group(nesting, nodes_named(policy.rules, nesting)), None)
    for source, mirror in mirrors.items():
        for entry, matched in _with_matched_rules(mirror, rule_names(db, policy)):
            person = Person(source, entry.key, entry.attributes, memberships.of(source, entry))
            if any(_needs_membership(rule, key, person, rule.name in matched) for rule in rules):
                found[source].append(entry)
    return found


def _with_matched_rules(mirror: Mirror, names: dict[str, str]) -> Iterator[tuple[UserEntry, tuple[str, ...]]]:
    for batch in batches(sorted(mirror.user_ids()), 1000):
        entries = mirror.users(batch)
        for user in users.by_entries(mirror.db, mirror.source, batch):
            yield entries[user.entry_id], with_rule_names(user, names).ruling.rules


def _needs_membership(rule: Rule, key: str, person: Person, matched: bool) -> bool:
    as_member = verdict(rule.when, lambda leaf: _names(leaf, key) or leaf.holds(person))
    return as_member == matched and rule.when.holds(person) != matched


def _names(leaf: Leaf, key: str) -> bool:
    return isinstance(leaf, MemberOf | Under) and leaf.key == key
