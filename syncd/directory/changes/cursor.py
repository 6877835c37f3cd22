"""Where a source was last read up to, and what a server can say has happened since."""

from collections.abc import Callable, Collection, Container, Mapping, Sequence
from typing import Literal, Protocol

import msgspec
from msgspec import Struct

from syncd.directory.model.facts import Fact
from syncd.directory.model.records import GroupEntry, UserEntry


class FullReadNeeded(Exception):
    """A delta cannot determine what happened, so everything must be read. The message says why."""

    def __init__(self, reason: str, *, reread_soon: bool = False) -> None:
        super().__init__(reason)
        self.reread_soon = reread_soon  # the server may still be rewriting references, with no new timestamps


class Second(Struct, frozen=True, array_like=True):
    """The entries that share one modifyTimestamp."""

    checksum: int
    seen_at: float
    closed: bool  # read since that second ended, so no later edit can have the same timestamp


class Cursor(Struct, frozen=True, omit_defaults=True):
    feed: Literal["sync", "usn", "time", "none"]
    deltas: str = "auto"  # the setting that it was chosen under
    fallbacks: tuple[str, ...] = ()  # what the server refuses, of which a sync has warned already
    server: str = ""  # a fingerprint of the server, and of the life of its database
    cookies: tuple[bytes, ...] = ()  # one for each base
    since: int = 0  # the least USN or timestamp to ask for
    seconds: dict[int, Second] = {}
    by_creation: bool = False  # entries are found by createTimestamp, as well as by modifyTimestamp
    sweeps: bool = False  # some entries can disappear without the server reporting it
    irregular: bool = False  # some entries lack an id of their own, so only a full read can identify them
    dynamic: bool = False  # some groups have a memberURL
    witnesses: tuple[str, ...] = ()  # the ids that changed last, rechecked to detect a restore from backup
    # To recheck until `follow_until`, as a server may update references late, with no new timestamp.
    follow_ids: tuple[str, ...] = ()
    follow_dns: tuple[str, ...] = ()
    follow_until: float = 0
    reread_at: float = 0
    completed: bool = False  # some groups were completed by searches that no feed tells of
    members_shown: bool = False  # every group is known to show a member attribute of its own
    # For each attribute that restrictions rest on, the ids of some users who show it, from different OUs.
    holders: dict[str, tuple[str, ...]] = {}

    def encoded(self) -> str:
        return msgspec.json.encode(self).decode()


def decode_cursor(text: str) -> Cursor | None:
    try:
        return msgspec.json.decode(text, type=Cursor)
    except msgspec.DecodeError:
        return None


class Touched(Struct, frozen=True, gc=False):
    """An entry of any class that was written to."""

    id: str  # the server's own, whatever id_attribute says; empty if it shows none
    dn: str
    classes: frozenset[bytes]
    created: int | None = None


class Changes(Struct):
    """Hints only: what is true of each entry is then asked with an ordinary search."""

    cursor: Cursor
    touched: list[Touched] = []
    gone: set[str] = set()  # the ids that the server reports as deleted, or as moved out of the bases
    present: set[str] | None = None  # all that remain, if the server says that instead of what is gone
    doubtful: bool = False  # more may be gone
    unseen: bool = False  # there were writes that show no entry: deletions, perhaps
    clock: int | None = None  # what was created later than this was not there at the last read

    def __bool__(self) -> bool:
        return bool(self.touched or self.gone or self.doubtful) or self.present is not None


class Watch(Struct, frozen=True):
    """What restrictions rest on, and so must not go missing without evidence."""

    attributes: Mapping[str, Callable[[str], bool]] = {}  # each tells whether a rule cares about a value
    groups: bool = False
    ous: Mapping[str, str | None] = {}  # the id that each one had, by key; None if it was never looked up
    remembered: Sequence[Fact] = ()  # found earlier, and not approved
    ous_missing: bool = False  # an OU that rules name has moved or gone, and that is not approved
    open_seconds: Container[int] = ()  # the timestamps that had not yet passed at the last read
    last_server: str = ""  # empty before the first read
    named_groups: Mapping[str, bool] = {}  # by the key in the rules: whether a restriction rests on it
    # The keys that the rules' patterns give a group, from its own key and its names.
    pattern_keys: Callable[[str, Sequence[str]], Collection[str]] = lambda key, names: ()
    named_groups_changed: bool = False  # since the last read
    listed_elsewhere: Sequence[str] = ()  # keys in this domain that other sources' restricting groups list
    non_users: Sequence[str] = ()  # the keys of the contacts and computers found in the rules' groups
    had_other_members: bool = True  # at the last full read, some group listed what is no user or group


class KnownEntries(Protocol):
    """The entries known from earlier reads. Each call may cost a query."""

    def manager_attributes(self, kind: str) -> tuple[str, ...]: ...
    def watch(self) -> Watch: ...
    def as_searched(self) -> "KnownEntries": ...
    def digests(self) -> Mapping[bytes, str]: ...
    def users(self, ids: Collection[str]) -> dict[str, UserEntry]: ...
    def groups(self, ids: Collection[str]) -> dict[str, GroupEntry]: ...
    def all_groups(self) -> Mapping[str, GroupEntry]: ...
    def user_keys(self) -> dict[str, str]: ...
    def users_at(self, keys: Collection[str]) -> dict[str, str]: ...
    def users_managed_by(self, keys: Collection[str]) -> set[str]: ...
