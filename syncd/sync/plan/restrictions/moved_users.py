"""This module takes what restricts a user along when they move to another source.

No server can confirm that something was removed on the way, since the old entry is gone and the new one never
had it. So what the new entry lacks is remembered as unconfirmed. It counts for that user alone.
"""

from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from syncd.directory.evidence.losses import lost_states, shows
from syncd.directory.model.facts import (
    AccountState,
    AttributeValues,
    Fact,
    OldMemberName,
    PrimaryGroup,
    UserFact,
    is_of_old_sids,
)
from syncd.directory.model.kinds import KINDS
from syncd.directory.model.records import UserEntry
from syncd.sync.plan.moves import Move
from syncd.sync.plan.restrictions.model import Facts
from syncd.sync.read.mirror import Mirror
from syncd_mappings.conditions import OnAttribute, leaves
from syncd_mappings.rules import RuleSet

_ACCOUNT_CONTROL = "useraccountcontrol"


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
        if move.old:
            lost = _left_behind(move.old, move.new, rules, mirrors[move.from_source].kind)
        else:
            lost = _maybe_left_behind(move, rules, mirrors[move.to_source].kind)
        found[move.to_source] += [fact for fact in lost if (fact.entry_id, fact.attribute) not in remembered]
    return found


def _left_behind(old: UserEntry, new: UserEntry, rules: RuleSet, old_kind: str) -> Iterator[Fact]:
    """Yield what restrictions rest on, and only the old entry had."""
    for name in rules.restrictions.attributes:
        if name in old.attributes and name not in new.attributes:
            yield _counted(AttributeValues(new.id, new.dn, name, old.attributes[name]))
    yield from map(_counted, lost_states(old, new, b"", old_kind))


def _maybe_left_behind(move: Move, rules: RuleSet, new_kind: str) -> Iterator[Fact]:
    """Yield a fact with no values for all that the new entry lacks, when the old one is no longer known.

    Most users never had most attributes. So one counts only if a rule that last matched the user asks about
    it, or if its loss would promote them.
    """
    new, last_matched = move.new, [rule for rule in rules.rules if rule.name in move.user.ruling.rules]
    asked = {
        leaf.name for rule in last_matched for leaf, _ in leaves(rule.when) if isinstance(leaf, OnAttribute)
    }
    for name in rules.restrictions.attributes:
        if name not in new.attributes:
            fact = AttributeValues(new.id, new.dn, name, unconfirmed=True)
            yield _counted(fact) if name in asked else fact
    if KINDS[new_kind].every_user_has_state and _ACCOUNT_CONTROL not in new.state_attributes:
        yield _counted(AccountState(new.id, new.dn, _ACCOUNT_CONTROL))


def _counted(fact: AttributeValues | AccountState) -> Fact:
    return replace(fact, unconfirmed=True, always_counts=True)
