"""This module loads the remembered facts, and brings them up to date with the reads of one plan."""

from collections.abc import Mapping

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.directory.model.facts import Fact
from syncd.sync.plan.nested_groups import Nesting
from syncd.sync.plan.restrictions.former_names import note_new_names
from syncd.sync.plan.restrictions.group_facts import Facts, with_group_facts
from syncd.sync.plan.restrictions.older_releases import with_facts_of_named_entries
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
) -> Memory:
    stored = {source: load_facts(db, source) for source in (*mirrors, *states)}
    facts = {source: _after_read(some, mirrors.get(source)) for source, some in stored.items()}
    stored_names = load_named(db)
    names = with_facts_of_named_entries(db, stored_names, facts, mirrors, nesting)
    earlier = {source: list(some) for source, some in facts.items()}

    departed = [name for name, state in states.items() if name not in mirrors and not state.groups_remembered]
    if departed:
        mirrors = {**mirrors, **{name: _emptied(db, name, states[name], mirrors) for name in departed}}
        nesting = Nesting({name: mirror.groups for name, mirror in mirrors.items()})
    watched = any(ref.watched for ref in rules.group_refs.values())
    facts = with_group_facts(facts, mirrors, nesting, of_users_too=watched)
    note_new_names(facts, earlier, rules, nesting, names)
    return Memory(stored, facts, stored_names, names, departed)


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
