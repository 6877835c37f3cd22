"""This module takes what restricts a user along when they move to another source.

No server can confirm that something was removed on the way, since the old entry is gone and the new one never
had it. So what the new entry lacks is remembered as unconfirmed, and counts if its loss would promote them.
"""

from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from syncd.directory.evidence.losses import lost_states, shows
from syncd.directory.model.facts import (
    AttributeValues,
    Fact,
    OldMemberName,
    PrimaryGroup,
    UserFact,
    is_of_old_sids,
)
from syncd.sync.plan.moves import Move
from syncd.sync.plan.restrictions.model import Facts
from syncd.sync.read.mirror import Mirror
from syncd_mappings.rules import RuleSet


def with_facts_of_moved_users(
    facts: Facts, moves: Mapping[str, Move], rules: RuleSet, mirrors: Mapping[str, Mirror]
) -> Facts:
    """Return the facts with those of each moved user under their new source."""
    if not moves:
        return facts
    found: Facts = {source: [] for source in facts}
    remembered: set[tuple[str, str]] = set()  # entry ids and attributes
    for source, some in facts.items():
        for fact in some:
            id_ = fact.member[1] if isinstance(fact, OldMemberName) else fact.entry_id
            move = moves.get(id_)
            if move and isinstance(fact, OldMemberName) and fact.member[0] == move.from_source:
                found[source].append(replace(fact, member=(move.to_source, id_)))
            elif move and isinstance(fact, UserFact) and source == move.from_source:
                # A primary group is one of the old domain, and stays there.
                goes_along = not isinstance(fact, PrimaryGroup) or is_of_old_sids(fact)
                if goes_along and not shows(move.new, fact):
                    found[move.to_source].append(replace(fact, dn=move.new.dn, entry_gone=False))
                    remembered.add((id_, fact.attribute))
            else:
                found[source].append(fact)
    for move in moves.values():
        for fact in _left_behind(move, rules, mirrors[move.from_source].kind):
            if (fact.entry_id, fact.attribute) not in remembered:
                found[move.to_source].append(replace(fact, unconfirmed=True))
    return found


def _left_behind(move: Move, rules: RuleSet, old_kind: str) -> Iterator[Fact]:
    """Yield what restrictions rest on and the new entry lacks. With no old entry, its values are unknown."""
    old, new = move.old, move.new
    for name in rules.restrictions.attributes:
        if name in new.attributes:
            continue
        if old is None:
            yield AttributeValues(new.id, new.dn, name)
        elif name in old.attributes:
            yield AttributeValues(new.id, new.dn, name, old.attributes[name])
    if old:
        yield from lost_states(old, new, b"", old_kind)
