"""What a read of a source yields, whatever kind of server or file it came from."""

from collections.abc import Collection

from msgspec import Struct

# A group lists a member by one of three keys: a normalised DN, or one of these prefixes and a value.
UID_KEY = "uid:"  # a case-folded POSIX account name, from memberUid
SID_KEY = "sid:"  # a security identifier, S-1-5-21-...
# A user names a primary group by SID_KEY or by this prefix and a gidNumber.
GID_KEY = "gid:"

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


class GroupEntry(Struct, frozen=True, gc=False, array_like=True):
    id: str  # empty when the entry has none
    dn: str
    key: str  # the normalised DN
    names: tuple[str, ...]  # the bare names that a rule may use, folded as in dn.fold_value
    members: str  # sorted, distinct member keys, one a line: a list would cost a hundred bytes a member
    aliases: tuple[str, ...] = ()  # this group's SID_KEY and GID_KEY keys
    problems: tuple[str, ...] = ()
    digest: bytes = b""

    def member_keys(self) -> list[str]:
        return self.members.split("\n") if self.members else []

    def may_list(self, parts: Collection[str]) -> bool:
        """False only if no member key holds any of these texts. Quicker than `member_keys`."""
        return len(parts) > _MOST_SEARCHES or any(map(self.members.__contains__, parts))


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

    @property
    def complete(self) -> bool:
        return self.method == "full"

    @property
    def idle(self) -> bool:
        return not (self.complete or self.users or self.groups or self.gone or self.gone_groups)
