"""This module keeps a fact for each group whose members the directory does not show in full.

Nothing has vanished from such a group, so there is nobody to remember. The fact makes its list unknown, as a
hidden list is. An approval marks the fact and does not forget it, or the next plan would find it again.
"""

from msgspec.structs import replace

from syncd.directory.model.facts import Fact, UnknownMembers
from syncd.directory.model.records import GroupEntry


def with_unknown_lists(facts: list[Fact], groups: dict[str, GroupEntry]) -> list[Fact]:
    """Return one source's facts, with those of this kind brought up to date with its groups."""
    found: list[Fact] = [fact for fact in facts if not isinstance(fact, UnknownMembers)]
    stored = {fact.entry_id: fact for fact in facts if isinstance(fact, UnknownMembers)}
    for group in groups.values():
        earlier = stored.get(group.id)
        if earlier and _still_stands(earlier, group):
            found.append(replace(earlier, dn=group.dn))
        elif group.is_unexpanded:
            found.append(UnknownMembers(group.id, group.dn, "memberurl", group.member_urls))
        elif group.has_unreadable_members:
            found.append(UnknownMembers(group.id, group.dn, "member", group.problems, unreadable=True))
    return found


def _still_stands(fact: UnknownMembers, group: GroupEntry) -> bool:
    if fact.unreadable:
        return group.has_unreadable_members and fact.values == group.problems and not group.is_unexpanded
    # An approval outlasts a time in which the filter happens to find nobody.
    is_approved = fact.accepted_in is not None and not group.has_unreadable_members
    return fact.values == group.member_urls and (group.is_unexpanded or is_approved)
