"""What a read of a source yields, whatever kind of server or file it came from."""

from collections.abc import Collection, Sequence

from msgspec import Struct
from msgspec.structs import replace

from syncd.directory.model.facts import Fact
from syncd_mappings.dn import DnError, fold_value, normalize

# A group lists a member by one of three keys: a normalised DN, or one of these prefixes and a value.
UID_KEY = "uid:"  # a case-folded POSIX account name, from memberUid
SID_KEY = "sid:"  # a security identifier, S-1-5-21-...
# A user names a primary group by SID_KEY or by this prefix and a gidNumber.
GID_KEY = "gid:"

# Authenticated Users and Everyone, which stand for every user.
EVERYONE_KEYS = (f"{SID_KEY}S-1-5-11", f"{SID_KEY}S-1-1-0")
BY_MEMBER_OF = ("memberof",)  # the `member_attributes` of a group whose members were found by their memberOf

UNEXPANDED = "the directory does not expand this dynamic group's memberURL"

LONGEST_ID = 500
# Searching a group's members for this many texts is still quicker than splitting them.
_MOST_SEARCHES = 6

# An entry's undecoded values, by lower-case attribute description.
RawAttributes = dict[str, list[bytes]]


class DirectoryError(Exception):
    """A source could not be read completely. The message names the cause and holds no secret."""


class CredentialsError(DirectoryError):
    """The password was refused, or the account is locked. Trying again soon could lock it, or keep it so."""


class Wanted(Struct, frozen=True):
    """What the rules need of each user."""

    attributes: frozenset[str] = frozenset()  # lower-case names
    overridden_fields: frozenset[str] = frozenset()  # local fields whose kind defaults are not needed


class State(Struct, frozen=True, gc=False, array_like=True):
    """This is what one attribute says of when an account is inactive."""

    attribute: str
    disabled: str = ""  # why, in words
    expires_at: float | None = None
    starts_at: float | None = None


# The mirror stores users and groups by position: add fields at the end, with defaults.
class UserEntry(Struct, frozen=True, gc=False, array_like=True):
    id: str  # empty when the entry has none
    dn: str
    key: str  # the normalised DN
    login: str  # empty when the entry has no usable one
    attributes: dict[str, tuple[str, ...]]  # lower-case names; sorted values
    aliases: tuple[str, ...] = ()  # UID_KEY and SID_KEY keys that a group may list this user by
    primary: tuple[str, ...] = ()  # SID_KEY and GID_KEY keys of the primary groups
    disabled: str = ""  # why, in words
    expires_at: float | None = None  # seconds since the epoch
    problems: tuple[str, ...] = ()
    digest: bytes = b""  # of the entry as it was sent; empty when it must be decoded every time
    stamp: bytes = b""  # changes when the entry is edited; see kinds.STAMPS. Empty if it shows none
    state_attributes: tuple[str, ...] = ()  # those that it shows, of the ones that disable or expire
    starts_at: float | None = None  # the account is inactive until then
    states: tuple[State, ...] = ()  # where `disabled`, `expires_at` and `starts_at` come from
    old_sids: tuple[str, ...] = ()  # those of its aliases that are from sIDHistory


class GroupEntry(Struct, frozen=True, gc=False, array_like=True):
    id: str  # empty when the entry has none
    dn: str
    key: str  # the normalised DN
    names: tuple[str, ...]  # the bare names that a rule may use, folded as in dn.fold_value
    members: str  # sorted, distinct member keys, one a line: a list would cost a hundred bytes a member
    aliases: tuple[str, ...] = ()  # this group's SID_KEY and GID_KEY keys
    problems: tuple[str, ...] = ()
    digest: bytes = b""
    stamp: bytes = b""
    member_attributes: tuple[str, ...] = ()  # those that it shows, memberurl among them
    distribution: bool = False  # Active Directory's kind of group that is not for security
    passes_on: bool = True  # its members are members of the security groups that list it
    outside: bool = False  # it is outside group_bases, and was fetched because a restriction rests on it
    has_unreadable_members: bool = False  # its `problems` say which
    old_sids: tuple[str, ...] = ()  # those of its aliases that are from sIDHistory
    member_urls: tuple[str, ...] = ()  # the searches that say who is in a dynamic group
    seems_unexpanded: bool = False  # by its entry alone, the server has not run them
    lists_all_matches: bool | None = None  # whether it lists all whom they find, if the server could tell
    erased_members: tuple[str, ...] = ()  # hashes of the keys that `user erase` took out of `members`

    @property
    def is_unexpanded(self) -> bool:
        """Tell whether this is a dynamic group that may have members whom it does not list."""
        return self.seems_unexpanded if self.lists_all_matches is None else not self.lists_all_matches

    def all_problems(self) -> tuple[str, ...]:
        return (*self.problems, UNEXPANDED) if self.is_unexpanded else self.problems

    def member_keys(self) -> list[str]:
        return self.members.split("\n") if self.members else []

    def numbers(self) -> list[str]:
        """Return the keys by which users can have this as their primary group."""
        return [alias for alias in self.aliases if alias not in self.old_sids]

    def may_list(self, parts: Collection[str]) -> bool:
        """Return False only if no member key holds any of these texts. This is quicker than `member_keys`."""
        return len(parts) > _MOST_SEARCHES or any(map(self.members.__contains__, parts))


class OuLookup(Struct, frozen=True):
    """What a source has at a DN that `under` names."""

    exists: bool | None  # None if a file cannot tell, as it does not list its OUs
    id: str = ""
    moved_to: str = ""  # the DN that the OU which was there before has now


class Read(Struct):
    """Every user and group of a source, or all that changed. An incomplete read raises instead."""

    kind: str  # active-directory, openldap, 389, freeipa or generic
    server: str  # the URL or file that answered
    attributes: tuple[str, ...]  # the lower-case names that UserEntry.attributes keeps
    users: list[UserEntry]
    groups: list[GroupEntry]
    unchanged: set[str]  # ids of entries that were recognised by their digest, and so not decoded
    references: int = 0  # continuation references, which are never followed
    method: str = "full"  # or delta, or sweep: a delta that also listed every entry
    gone: set[str] = set()  # the ids of users whom a delta or sweep proved to be no longer there
    gone_groups: set[str] = set()
    cursor: str = ""  # where the next delta starts; empty when there can be none
    remembered: list[Fact] | None = None  # all that is missing now; None if that is as it was
    remembered_before: Sequence[Fact] = ()  # what was missing when the read began
    ous: dict[str, OuLookup] | None = None  # by normalised DN, if they were looked up
    warnings: list[str] = []
    listed_elsewhere: tuple[str, ...] = ()  # those of the Watch that it was made with
    # The keys of the contacts and computers in the rules' groups; None if they are as they were.
    non_users: tuple[str, ...] | None = None

    @property
    def complete(self) -> bool:
        return self.method == "full"

    @property
    def idle(self) -> bool:
        changes = self.users or self.groups or self.gone or self.gone_groups
        return not (self.complete or changes or self.ous) and self.remembered is None


def is_dn_key(key: str) -> bool:
    return not key.startswith((UID_KEY, SID_KEY, GID_KEY))


def key_of_entry(dn: str) -> str:
    """Return the key that the mirror has for an entry with this DN, even a malformed one."""
    try:
        return normalize(dn)
    except DnError:
        return fold_value(dn)


def as_searched(group: GroupEntry) -> GroupEntry:
    """Return the group without what further searches gave it, such as members found by their memberOf."""
    if group.lists_all_matches is not None:
        return replace(group, lists_all_matches=None)
    return (
        replace(group, members="", member_attributes=()) if group.member_attributes == BY_MEMBER_OF else group
    )


def group_id(group: GroupEntry) -> str:
    """Return the group's id, or one made from its DN if it has none of its own."""
    return group.id or f"dn:{group.key}"
