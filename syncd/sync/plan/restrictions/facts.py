"""This module loads the remembered facts, brings them up to date with a plan's reads, and prunes them."""

from collections.abc import Container, Mapping

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.directory.model.facts import Fact, GroupName, NestedGroup
from syncd.sync.plan.moves import Move
from syncd.sync.plan.nested_groups import Nesting, Node
from syncd.sync.plan.restrictions.former_names import note_new_names
from syncd.sync.plan.restrictions.group_facts import with_group_facts
from syncd.sync.plan.restrictions.model import Facts
from syncd.sync.plan.restrictions.moved_users import with_facts_of_moved_users
from syncd.sync.plan.restrictions.older_releases import with_facts_of_named_entries
from syncd.sync.plan.restrictions.unknown_lists import with_unknown_lists
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.remembered import NamedEntry, load_facts, load_named
from syncd.sync.read.source_state import SourceState
from syncd_mappings.rules import RuleSet


class Memory(Struct, frozen=True):
    stored: Facts
    facts: Facts  # as they are after the reads, whether or not a rule rests on them
    stored_names: list[NamedEntry]
    names: list[NamedEntry]
    departed: list[str]  # the sources that have just left the settings, whose groups are now among the facts


def gather_facts(
    db: Connection,
    rules: RuleSet,
    mirrors: Mapping[str, Mirror],
    states: Mapping[str, SourceState],
    nesting: Nesting,
    moves: Mapping[str, Move],
) -> Memory:
    stored = {source: load_facts(db, source) for source in (*mirrors, *states)}
    facts = {source: _after_read(some, mirrors.get(source)) for source, some in stored.items()}
    facts = with_facts_of_moved_users(facts, moves, rules, mirrors)
    stored_names = load_named(db)
    names = with_facts_of_named_entries(db, stored_names, facts, mirrors, nesting)
    earlier = {source: list(some) for source, some in facts.items()}

    departed = [name for name, state in states.items() if name not in mirrors and not state.groups_remembered]
    if departed:
        mirrors = {**mirrors, **{name: _emptied(db, name, states[name], mirrors) for name in departed}}
        nesting = Nesting({name: mirror.groups for name, mirror in mirrors.items()})
    watched = any(ref.watched for ref in rules.group_refs.values())
    facts = with_group_facts(facts, mirrors, nesting, moves, of_users_too=watched)
    for source in facts:
        facts[source] = with_unknown_lists(facts[source], mirrors[source].groups if source in mirrors else {})
    note_new_names(facts, earlier, rules, nesting, names)
    return Memory(stored, facts, stored_names, names, departed)


def taken_as_hidden(memory: Memory, unconfirmed: Container[Fact]) -> Memory:
    """Return the memory with these unconfirmed facts made into hidden ones, for good."""
    facts = {
        source: [replace(fact, unconfirmed=False) if fact in unconfirmed else fact for fact in some]
        for source, some in memory.facts.items()
    }
    return replace(memory, facts=facts)


def facts_to_save(
    memory: Memory, in_use: Container[Fact | None], needed: Container[Fact] | None, named: Container[Node]
) -> Facts:
    """Return the facts of each source whose facts have changed. `named` has the groups that rules name.

    An unconfirmed fact stays only while it is `needed` to keep someone from a promotion. None keeps them all.
    """
    found = {}
    lost_groups = {
        (source, fact.entry_id)
        for source, facts in memory.facts.items()
        for fact in facts
        if fact.entry_gone and fact in in_use
    }
    for source, facts in memory.facts.items():
        earlier = {(type(fact), fact.entry_id) for fact in memory.stored[source]}
        kept: set[Fact] = set()
        for fact in facts:
            if fact.unconfirmed:
                stays = fact in in_use and (needed is None or fact in needed or bool(fact.approved_for))
            elif fact in in_use:
                stays = True
            elif isinstance(fact, NestedGroup) and fact.member in lost_groups:
                stays = True  # its members are remembered, so a new rule on its parent must reach them
            elif isinstance(fact, GroupName) and (source, fact.entry_id) in named:
                stays = False  # the rule has been corrected
            else:
                stays = (type(fact), fact.entry_id) in earlier  # its rule may be put back
            if fact.unconfirmed and needed is not None and fact in needed:
                kept.add(replace(fact, unused=False, always_counts=True))
            elif stays:
                kept.add(replace(fact, unused=fact not in in_use))
        if kept != set(memory.stored[source]):
            found[source] = sorted(kept, key=repr)
    return found


def _after_read(stored: list[Fact], mirror: Mirror | None) -> list[Fact]:
    """Apply only what the read changed, since an approval or another source's plan may have come between."""
    read = mirror.read if mirror else None
    if read is None or read.remembered is None:
        return list(stored)
    before, after = set(read.remembered_before), set(read.remembered)
    kept = [fact for fact in stored if fact in after or fact not in before]
    return kept + [fact for fact in read.remembered if fact not in before]


def _emptied(db: Connection, source: str, state: SourceState, others: Mapping[str, Mirror]) -> Mirror:
    """A source that leaves the settings takes its groups with it. Its own users are no longer evaluated."""
    mirror = Mirror(db, source, state)
    nesting = Nesting({source: mirror.groups, **{name: other.groups for name, other in others.items()}})
    own = {group.key for group in mirror.groups.values()}
    for group in mirror.groups.values():
        keys = [key for key in group.member_keys() if key in own or nesting.reaches(source, key)]
        if keys:
            mirror.altered_groups.append((replace(group, members="\n".join(keys), aliases=()), None))
    mirror.groups.clear()
    return mirror
