"""A remembered fact is something that the directory showed, and that went with no evidence of an edit.

`syncd/sync/plan/restrictions/` says what becomes of them. Each is stored as JSON, with its kind under "what",
so add fields only with defaults.
"""

from msgspec import Struct

SID_HISTORY = "sidhistory"


class _Fact(Struct, frozen=True, omit_defaults=True, tag_field="what"):
    entry_id: str
    dn: str
    attribute: str = ""
    values: tuple[str, ...] = ()
    stamp: bytes = b""  # the entry's, when it last showed them
    entry_gone: bool = False  # the read no longer finds the entry
    unused: bool = False  # no rule rests on it now, but that rule may be put back
    # It looks like an edit, but no server confirms that. It counts only if it would promote someone.
    unconfirmed: bool = False
    # It counts all the same: it would once have promoted someone, or was lost in a move to another source.
    always_counts: bool = False
    # The users whose change was approved by name: each one's entry id, and the run.
    approved_for: tuple[tuple[str, int], ...] = ()


class AttributeValues(_Fact, frozen=True, tag="attribute"):
    """A user had these values of an attribute."""

    partly: bool = False  # the entry still shows other values
    unreadable: bool = False  # the values were damaged or rewritten, so no later edit proves anything


class AccountState(_Fact, frozen=True, tag="state"):
    """A user had an attribute that says when their account is inactive."""

    disabled: str = ""  # why
    expires_at: float | None = None
    starts_at: float | None = None


class PrimaryGroup(_Fact, frozen=True, tag="primary group"):
    """A user had a primary group, or else old SIDs by which groups list them. The values are the keys."""


class GroupNumber(_Fact, frozen=True, tag="group number"):
    """A group had a number or SID, by which users have it as their primary group. The value is its key.

    Or else it had old SIDs, by which other groups list it.
    """

    made_anew: bool = False  # it was the number of a deleted group whose DN this one has taken


class Members(_Fact, frozen=True, tag="members"):
    """A group listed these members. The values are their keys, as they were then."""

    partly: bool = False  # the group still shows other members
    unreadable: bool = False  # the list cannot be parsed, so no later edit proves anything
    made_anew: bool = False  # they were members of a deleted group whose DN this one has taken


class OldMemberName(_Fact, frozen=True, tag="member"):
    """A group lists a member by a name that the member no longer has, or not yet. The value is its key."""

    member: tuple[str, str] = ("", "")  # its source and id
    nested: bool = False  # it is a group


class NestedGroup(_Fact, frozen=True, tag="nested group"):
    """A group listed another, which was then deleted or hidden. The values are the keys it may list it by."""

    member: tuple[str, str] = ("", "")  # the source and id of that group, or of the one that took its DN
    member_dn: str = ""
    made_anew: bool = False  # a new group has taken its DN


class GroupName(_Fact, frozen=True, tag="group name"):
    """A group had this DN, and the values as its short names, until it was renamed or deleted."""

    with_all_others: bool = False  # it went together with every other group that its pattern matched


class UnknownMembers(_Fact, frozen=True, tag="unknown members"):
    """A group may have members that it has never shown. The values are its URLs, or what cannot be parsed."""

    unreadable: bool = False  # part of its list cannot be parsed; or else it is dynamic, and not expanded
    accepted_in: int | None = None  # the run that approved taking its list as it looks


UserFact = AttributeValues | AccountState | PrimaryGroup
# A read finds these, and asks the server about them.
ReadFact = UserFact | GroupNumber | Members
# A plan finds the others, since a member may be in another source.
Fact = ReadFact | OldMemberName | NestedGroup | GroupName | UnknownMembers


def may_return_unseen(fact: Fact) -> bool:
    """Tell whether an access list may be hiding the fact. No server reports when that ends."""
    if fact.entry_gone or fact.unused or fact.unconfirmed:
        return False
    return isinstance(fact, ReadFact) and not is_of_earlier_group(fact)


def is_of_old_sids(fact: Fact) -> bool:
    return isinstance(fact, PrimaryGroup | GroupNumber) and fact.attribute == SID_HISTORY


def is_of_earlier_group(fact: Fact) -> bool:
    """Tell whether these are the members, or the number, of a deleted group that has been made anew."""
    return isinstance(fact, Members | GroupNumber) and fact.made_anew


def entry_may_return(fact: Fact) -> bool:
    """Tell whether a rule waits for a group that only a sweep would find again, or find expanded."""
    if isinstance(fact, UnknownMembers):
        return not (fact.unused or fact.unreadable)
    return isinstance(fact, GroupName | Members) and fact.entry_gone and not fact.unused


def is_partial(fact: Fact) -> bool:
    """Tell whether the entry still shows other values of the fact's attribute."""
    return isinstance(fact, AttributeValues | Members) and fact.partly


def of_group(fact: Fact) -> bool:
    return not isinstance(fact, UserFact)
