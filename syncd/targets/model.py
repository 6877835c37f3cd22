"""What the push loop asks of a kind of target."""

from collections.abc import Collection, Iterable, Sequence
from enum import Enum, auto
from typing import Literal, Protocol

from msgspec import Struct

# What a request must get through, in order. `doctor` has a check of each name.
Stage = Literal["connection", "certificate", "secret"]


class TargetError(Exception):
    """The target cannot be used now, or a read of it is incomplete. The message holds no secret."""

    def __init__(self, message: str, *, retry_after: float = 0, failed_at: Stage | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after  # the seconds for which it asked to be left alone
        self.failed_at = failed_at  # None if the fault is in what it answered


class SecretRefusedError(TargetError):
    """The target refused the token or password."""

    def __init__(self, message: str) -> None:
        super().__init__(message, failed_at="secret")


class GroupGoneError(TargetError):
    """The target says that it no longer has the group."""


class Objection(Enum):
    """What a target has against a request."""

    CONTENT = auto()  # It does not take something in it, so a part of the request may pass.
    NOT_FOUND = auto()  # It has no such account.
    OTHER = auto()  # Such as a value that another account has. The same request may pass later.


class RefusedError(Exception):
    """The target refused this one request, and others may well succeed."""

    def __init__(self, message: str, objection: Objection = Objection.OTHER) -> None:
        super().__init__(message)
        self.objection = objection


class Account(Struct, frozen=True, omit_defaults=True, gc=False):
    id: str  # empty for one that is still to be created
    name: str
    active: bool = True
    fields: dict[str, str] = {}  # by the names of the details; only those that have a value
    external_id: str = ""  # where syncd does not own the accounts, only the id of the user's own entry
    has_full_name: bool = False  # a copy of the user's names in one value, which has to follow them

    @property
    def email(self) -> str:
        return self.fields.get("email", "")


class RemoteGroup(Struct, frozen=True):
    id: str
    name: str


class Target(Protocol):
    """A read returns all that was asked for, or raises TargetError. Any call may raise it.

    Calls come from several threads at once, but never two for the same account or group.
    """

    def close(self) -> None: ...
    def groups(self) -> Iterable[RemoteGroup]: ...

    def accounts(self) -> Iterable[Account]:
        """Yield the accounts as they are read. Between two of them, a leaver's removal may be sent."""

    def accounts_named(self, name: str) -> list[Account]:
        """Look for accounts by name. Raise RefusedError if the target cannot look for this one."""

    def account(self, id_: str) -> Account | None:
        """Read an account. Return None only if the target says that there is none."""

    def members(self, group: RemoteGroup) -> set[str] | None:
        """Read the ids of the members that it shows. Return None only if it says that there is no group."""

    def add_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        """Add members, each as it was last seen. One who is a member already is no mistake."""

    def remove_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        """Remove members. One who is no member is no mistake."""


class AccountKeeper(Target, Protocol):
    """A target at which syncd also keeps the accounts. Their ids outlast a rename."""

    def create_account(self, wanted: Account) -> Account:
        """Return the account that the target answers with. The request is never sent twice."""

    def update_account(self, old: Account, wanted: Account) -> None:
        """Send only what differs between the two."""


class CreatesSeveral(Protocol):
    """A target whose settings have `creates_at_once` above 1."""

    def create_accounts(self, wanted: Sequence[Account]) -> list[Account]:
        """Create them all, and return them in the same order. If it raises RefusedError, none was created."""


class GroupKeeper(Target, Protocol):
    """A target at which syncd also creates and renames the groups. Their ids outlast a rename."""

    def create_group(self, name: str, external_id: str) -> RemoteGroup: ...
    def rename_group(self, group: RemoteGroup, name: str) -> None: ...


class ReplacesMembers(Protocol):
    """A target whose settings say `replaces_members`."""

    def replace_members(self, group: RemoteGroup, ids: Collection[str]) -> None:
        """Make these the only members."""
