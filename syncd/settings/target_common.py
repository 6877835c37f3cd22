"""The settings that kinds of target share."""

import ipaddress
from collections.abc import Iterator, Mapping
from enum import Enum, auto
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, ClassVar, NamedTuple
from urllib.parse import urlsplit

from pydantic import Field

from syncd.settings.effects import ALWAYS, NOTHING, PUSH, Table
from syncd.settings.values import (
    Count,
    Duration,
    FilePath,
    Rate,
    TargetUrl,
    Text,
    Texts,
)

if TYPE_CHECKING:
    from syncd_store.model.user import User

IN_CLEAR = "would send the secret in clear; use https, or set insecure_plaintext"
EXTERNAL_ID = "external_id"  # as a detail, which it is only when the setting of that name is given


class Details(NamedTuple):
    """The details that an account is sent, each under a name that its kind of target understands."""

    from_fields: Mapping[str, str] = MappingProxyType({})  # by detail: the user's field that it has
    constants: Mapping[str, str] = MappingProxyType({})
    initial: frozenset[str] = frozenset()  # only a new account is sent these
    required: frozenset[str] = frozenset()  # without a value, they get the user's name
    optional: frozenset[str] = frozenset()  # a new account can do without these
    forms: str = ""  # how they are sent. When this changes, refused ones are tried again


class Protection(Enum):
    """How the connection to a target is kept from eavesdroppers."""

    VERIFIED = auto()  # by TLS, with a certificate that is checked
    LOCAL = auto()  # It does not leave this machine.
    PLAINTEXT = auto()  # `insecure_plaintext` allows it to be unprotected.
    UNKNOWN = auto()  # syncd does not make the connection.


class TargetSettings(Table):
    """The settings that every kind of target has."""

    owns_accounts: ClassVar[bool] = False  # if so, its `connect` returns an AccountKeeper
    owns_groups: ClassVar[bool] = False  # if so, its `connect` returns a GroupKeeper
    creates_at_once: ClassVar[int] = 1  # accounts in one request. If more, it has `create_accounts`
    members_at_once: ClassVar[int] = 100
    may_hide_members: ClassVar[bool] = False  # if so, an empty list does not prove that a group is empty
    secret_name: ClassVar[str] = "password"  # what messages call its secret, and the key that holds it
    secret_can_lock: ClassVar[bool] = True  # trying a wrong one again could lock the account

    name: Annotated[str, NOTHING] = ""  # of its table; not a key
    kind: Annotated[str, PUSH]
    groups: Annotated[Texts, PUSH] = Field(min_length=1)
    ca_file: Annotated[FilePath | None, NOTHING] = None
    user_name: Annotated[Text, PUSH | ALWAYS] = "login"
    remove_strangers: Annotated[bool, PUSH | ALWAYS] = False
    compare: Annotated[Duration, NOTHING] = 3600.0
    retry: Annotated[Duration, NOTHING] = 60.0
    timeout: Annotated[Duration, NOTHING] = 30.0
    parallel: Annotated[Count, NOTHING] = Field(4, ge=1, le=64)
    rate: Annotated[Rate | None, NOTHING] = None  # requests a second

    @property
    def location(self) -> str:
        """Say where the target is, with no secret. When this changes, its accounts are matched afresh."""
        raise NotImplementedError

    @property
    def protection(self) -> Protection:
        return Protection.UNKNOWN

    @property
    def sends_groups(self) -> bool:
        """Tell whether the listed groups are kept there, or only decide who has an account."""
        return True

    @property
    def replaces_members(self) -> bool:
        """Tell whether a group's members can be changed only by sending all of them."""
        return False

    @property
    def naming_fields(self) -> set[str]:
        """These are the fields by which the target finds a person's account, or lets them into it."""
        fields = self.details().from_fields
        return {"email", self.user_name, fields.get(EXTERNAL_ID, "login")} - {"login"}

    def anchor(self, folder: Path) -> None:
        """Take note of the settings file's folder, if this kind has paths inside other values."""

    def account_name(self, user: "User") -> str | None:
        """Return the name of the user's account, if this kind does not take it from `user_name`."""
        return None

    def why_no_name(self) -> str:
        return f"they have no {self.user_name}, which is the account's name"

    def how_to_mark(self, external_id: str) -> str:
        """Say how an administrator shows that an account is the user's who has this id."""
        return f"set its externalId to {external_id}"

    def what_a_trial_writes(self, domain: str) -> str:
        """Say what `target test` writes there, or return "" if it leaves nothing changed at any time."""
        return ""

    def details(self) -> Details:
        return Details()

    def secret(self) -> str:
        """Read the token or password, if the kind has one. Each call reads it, to see a rotated one."""
        return ""

    def mistakes(self) -> Iterator[tuple[str, str]]:
        """Yield each key that is wrong in a way that its type cannot show, and why."""
        yield from ()


class HttpTargetSettings(TargetSettings):
    """The settings of a target that is reached over HTTP."""

    url: Annotated[TargetUrl, PUSH]  # with no final slash
    insecure_plaintext: Annotated[bool, NOTHING] = False

    @property
    def location(self) -> str:
        return self.url

    @property
    def protection(self) -> Protection:
        if self.url.startswith("https:"):
            return Protection.VERIFIED
        return Protection.PLAINTEXT if self.insecure_plaintext else Protection.LOCAL

    def mistakes(self) -> Iterator[tuple[str, str]]:
        if self._is_in_clear(self.url):
            yield "url", IN_CLEAR

    def _is_in_clear(self, url: str) -> bool:
        parts = urlsplit(url)
        return parts.scheme == "http" and not (self.insecure_plaintext or is_loopback(parts.hostname or ""))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
