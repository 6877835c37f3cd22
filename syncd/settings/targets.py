"""The settings of each kind of target.

To add a kind, declare its class here and name it in `AnyTarget`. Its `connect(settings)` goes in the module
of the kind's name in syncd/targets/kinds/. Kinds may share a key, and each gives it its own type and default.
"""

import ipaddress
import re
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, get_args
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, GetPydanticSchema, create_model
from pydantic_core import core_schema

from syncd.settings.effects import ALWAYS, NOTHING, PUSH, Table
from syncd.settings.errors import SettingsError
from syncd.settings.secrets import find_secret
from syncd.settings.values import Duration, FilePath, Secret, SecretFile, TargetUrl, Text, Texts


class TargetSettings(Table):
    """The settings that every kind of target has."""

    owns_accounts: ClassVar[bool] = False  # if so, its `connect` returns an OwningTarget
    account_fields: ClassVar[tuple[str, ...]] = ()  # the details of a user that it is sent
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

    @property
    def location(self) -> str:
        """Say where the target is, with no secret. When this changes, its accounts are matched afresh."""
        raise NotImplementedError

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

    def mistakes(self) -> Iterator[tuple[str, str]]:
        url = urlsplit(self.url)
        if url.scheme == "http" and not self.insecure_plaintext and not _is_loopback(url.hostname or ""):
            yield "url", "would send the secret in clear; use https, or set insecure_plaintext"


class ScimSettings(HttpTargetSettings):
    owns_accounts = True
    account_fields = (
        *("first_name", "last_name", "display_name"),
        *("email", "phone", "mobile", "title", "department"),
    )
    secret_name = "token"
    secret_can_lock = False

    kind: Annotated[Literal["scim"], PUSH]
    token_file: Annotated[SecretFile | None, NOTHING] = None
    token: Annotated[Secret | None, NOTHING] = None
    dialect: Annotated[Literal["standard", "aws"], PUSH | ALWAYS] = "standard"

    def secret(self) -> str:
        token = find_secret("targets", self.name, "token", self.token, self.token_file).strip()
        if not re.fullmatch("[!-~]+", token):
            raise SettingsError(f"targets.{self.name}: the token should be one word of printable ASCII")
        return token


class UnifiedCmSettings(HttpTargetSettings):
    kind: Annotated[Literal["unified-cm"], PUSH]
    user: Annotated[Text | None, NOTHING] = None
    password_file: Annotated[SecretFile | None, NOTHING] = None
    password: Annotated[Secret | None, NOTHING] = None

    def secret(self) -> str:
        return find_secret("targets", self.name, "password", self.password, self.password_file)

    def mistakes(self) -> Iterator[tuple[str, str]]:
        yield from super().mistakes()
        if not self.user or ":" in self.user:
            yield "user", "should be the name of an application user with the AXL role"


AnyTarget = ScimSettings | UnifiedCmSettings

TARGET_KINDS: dict[str, type[TargetSettings]] = {
    get_args(each.model_fields["kind"].annotation)[0]: each for each in get_args(AnyTarget)
}


def kind_of(table: object) -> type[TargetSettings] | None:
    """Return the class for a target's table as it was written, or None if it names no known kind."""
    kind = table.get("kind") if isinstance(table, dict) else None
    return TARGET_KINDS.get(kind) if isinstance(kind, str) else None


def kinds_with_key(key: str) -> list[str]:
    return [name for name, kind in TARGET_KINDS.items() if key in kind.model_fields]


def _validate_target(table: object) -> BaseModel:
    if isinstance(table, TargetSettings):
        return table
    return (kind_of(table) or _unknown_kind()).model_validate(table)


def _unknown_kind() -> type[BaseModel]:
    """Build a model that refuses the `kind`, and also reports what would be a mistake in any kind."""
    fields: dict[str, Any] = {}
    for key in {key for kind in TARGET_KINDS.values() for key in kind.model_fields}:
        first, *others = (TARGET_KINDS[name].model_fields[key] for name in kinds_with_key(key))
        form = (first.rebuild_annotation(), first.is_required())
        kinds_agree = all((other.rebuild_annotation(), other.is_required()) == form for other in others)
        only_some_need_it = first.is_required() and len(kinds_with_key(key)) < len(TARGET_KINDS)
        if kinds_agree and not only_some_need_it:
            fields[key] = (first.annotation, first)
    fields["kind"] = (Literal[tuple(TARGET_KINDS)], ...)
    return create_model("UnknownKind", __config__=ConfigDict(hide_input_in_errors=True), **fields)


# pydantic's own unions would build every kind's validator at start-up, and put the kind in an error's place.
BY_KIND = GetPydanticSchema(lambda *_: core_schema.no_info_plain_validator_function(_validate_target))


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
