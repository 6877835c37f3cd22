"""What the push loop asks of a kind of target."""

from collections.abc import Iterable, Sequence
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


class RefusedError(Exception):
    """The target refused this one request, and others may well succeed."""


class Account(Struct, frozen=True, omit_defaults=True):
    id: str  # empty for one that is still to be created
    name: str
    active: bool = True
    fields: dict[str, str] = {}  # by the names of the local fields; only those that have a value
    external_id: str = ""


class RemoteGroup(Struct, frozen=True):
    id: str
    name: str


class Target(Protocol):
    """A read returns all that was asked for, or raises TargetError. Any call may raise it."""

    def close(self) -> None: ...
    def accounts(self) -> Iterable[Account]: ...
    def groups(self) -> Iterable[RemoteGroup]: ...

    def accounts_named(self, name: str) -> list[Account]:
        """Raises RefusedError if the target cannot look for this name."""

    def account(self, id_: str) -> Account | None:
        """None only if the target says that there is none."""

    def members(self, group: RemoteGroup) -> set[str] | None:
        """The members' account ids. None only if the target says that there is no such group."""

    def add_members(self, group: RemoteGroup, ids: Sequence[str]) -> None: ...

    def remove_members(self, group: RemoteGroup, ids: Sequence[str]) -> None:
        """One who is no member is no mistake."""


class OwningTarget(Target, Protocol):
    """One where syncd also keeps the accounts and groups. Its ids outlast a rename."""

    def create_account(self, wanted: Account) -> Account:
        """Never sends the request twice. Returns the account as the target has it."""

    def update_account(self, old: Account, wanted: Account) -> None: ...
    def create_group(self, name: str) -> RemoteGroup: ...
    def rename_group(self, group: RemoteGroup, name: str) -> None: ...


MEMBERS_A_REQUEST = 100
