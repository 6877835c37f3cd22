"""A doubt is all the facts that went missing for one reason. Its key ties a hold to those facts."""

from enum import Enum, auto

from msgspec import Struct

from syncd.directory.model.facts import (
    AccountState,
    AttributeValues,
    Fact,
    GroupName,
    GroupNumber,
    Members,
    NestedGroup,
    OldMemberName,
    PrimaryGroup,
    UnknownMembers,
    is_of_old_sids,
)
from syncd.sync.read.remembered import NamedEntry

Facts = dict[str, list[Fact]]  # by source


class Weight(Enum):
    """This says for whom a doubt counts."""

    EVERYONE = auto()
    GAINS = auto()  # only those whose access it alters, as it should end with the next poll
    PROMOTIONS = auto()  # only those whom it keeps from a promotion, as it is most likely an ordinary edit
    SETTLED = auto()  # everyone, but there is nothing to approve: the directory plainly means it


class Doubt(Struct, frozen=True, kw_only=True):
    source: str  # whose facts they are
    key: str  # stays the same for as long as the doubt lasts
    what: str  # attribute, account state, members, group or ou
    name: str
    cause: str  # it reads well after "because" and "although"
    advice: str
    weight: Weight = Weight.EVERYONE
    new_dn: str | None = None
    never_shown: bool = False  # nothing has vanished, so there is nobody whose restriction is remembered


def doubt_key(source: str, fact: Fact) -> str:
    """Return the key of the doubt that a fact belongs to."""
    match fact:
        case AttributeValues() | AccountState() | PrimaryGroup():
            about = fact.attribute
        case GroupNumber() if is_of_old_sids(fact):
            about = fact.attribute
        case NestedGroup():
            return f"{fact.member[0]}: deleted {fact.member[1]}"
        case OldMemberName():
            about = f"old name in {fact.entry_id}"
        case GroupName():
            about = f"{'deleted' if fact.entry_gone else 'renamed'} {fact.entry_id}"
        case Members() | GroupNumber() | UnknownMembers():
            about = f"{'deleted' if fact.entry_gone else 'members of'} {fact.entry_id}"
    return f"{source}: {'unconfirmed ' if fact.unconfirmed else ''}{about}"


def ou_doubt_key(entry: NamedEntry) -> str:
    return f"{entry.source}: ou {entry.key}"
