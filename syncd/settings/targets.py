"""The settings of each kind of target.

To add a kind, declare its class and name it in `AnyTarget`. Its `connect` goes in the module
of the kind's name in syncd/targets/kinds/. Kinds may share a key, and each gives it its own type and default.
"""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, GetPydanticSchema, create_model
from pydantic_core import core_schema

from syncd.settings.effects import NOTHING, PUSH
from syncd.settings.secrets import find_secret
from syncd.settings.target_command import CommandSettings
from syncd.settings.target_common import HttpTargetSettings, TargetSettings
from syncd.settings.target_ldap import LdapSettings
from syncd.settings.target_postgresql import PostgresqlSettings
from syncd.settings.target_scim import ScimSettings
from syncd.settings.values import (
    Count,
    Secret,
    SecretFile,
    Text,
)


class UnifiedCmSettings(HttpTargetSettings):
    kind: Annotated[Literal["unified-cm"], PUSH]
    user: Annotated[Text | None, NOTHING] = None
    password_file: Annotated[SecretFile | None, NOTHING] = None
    password: Annotated[Secret | None, NOTHING] = None
    axl_version: Annotated[Text, NOTHING] = Field("12.5", pattern=r"^[0-9]{1,3}\.[0-9]$")
    # AXL throttles writes, and its database is the one that carries the calls.
    parallel: Annotated[Count, NOTHING] = Field(1, ge=1, le=64)

    def secret(self) -> str:
        return find_secret("targets", self.name, "password", self.password, self.password_file)

    def mistakes(self) -> Iterator[tuple[str, str]]:
        yield from super().mistakes()
        if not self.user or ":" in self.user:
            yield "user", "should be the name of an application user with the AXL role"


AnyTarget = ScimSettings | UnifiedCmSettings | PostgresqlSettings | LdapSettings | CommandSettings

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
