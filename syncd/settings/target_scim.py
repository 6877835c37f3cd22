"""The settings of a SCIM target."""

import json
import re
from collections.abc import Iterator
from typing import Annotated, Literal, get_args

from pydantic import Field, JsonValue

from syncd.settings.effects import ALWAYS, NOTHING, PUSH, Table
from syncd.settings.errors import SettingsError
from syncd.settings.scim_paths import parse_scim_path
from syncd.settings.secrets import find_secret
from syncd.settings.target_common import EXTERNAL_ID, IN_CLEAR, Details, HttpTargetSettings
from syncd.settings.values import (
    AS_LIST,
    FieldName,
    Secret,
    SecretFile,
    Text,
    TokenUrl,
)

ScimField = Literal[
    "first_name", "last_name", "display_name", "email", "phone", "mobile", "title", "department", "manager"
]
ScimFields = Annotated[list[ScimField], AS_LIST]
Method = Literal["patch", "put"]

_ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:user"
# By path in lower case, what to use in place of `attributes` or `constants`.
_SET_OTHERWISE = {
    **dict.fromkeys(("id", "schemas", "meta", "active", "groups", "password"), ""),
    "username": "user_name",
    "externalid": "external_id",
}
_PATHS_OF_FIELDS = {
    "name.givenname": "first_name",
    "name.familyname": "last_name",
    "displayname": "display_name",
    "emails": "email",
    "phonenumbers": "phone",
    "title": "title",
    f"{_ENTERPRISE}:department": "department",
    f"{_ENTERPRISE}:manager": "manager",
}


class OAuthSettings(Table):
    """The client credentials with which syncd gets its tokens (RFC 6749, section 4.4)."""

    token_url: Annotated[TokenUrl, NOTHING]
    client_id: Annotated[Text, NOTHING]
    secret_file: Annotated[SecretFile | None, NOTHING] = None
    secret: Annotated[Secret | None, NOTHING] = None
    scope: Annotated[Text | None, NOTHING] = None
    grant_type: Annotated[Text, NOTHING] = "client_credentials"
    parameters: Annotated[dict[Text, Text], NOTHING] = Field({})
    send_secret: Annotated[Literal["header", "body"], NOTHING] = "header"


class ScimSettings(HttpTargetSettings):
    owns_accounts = True
    owns_groups = True
    may_hide_members = True
    secret_name = "token"
    secret_can_lock = False

    kind: Annotated[Literal["scim"], PUSH]
    token_file: Annotated[SecretFile | None, NOTHING] = None
    token: Annotated[Secret | None, NOTHING] = None
    oauth: Annotated[OAuthSettings | None, NOTHING] = None
    dialect: Annotated[Literal["standard", "aws"], PUSH | ALWAYS] = "standard"
    fields: Annotated[ScimFields, PUSH] = Field([each for each in get_args(ScimField) if each != "manager"])
    initial_fields: Annotated[ScimFields, PUSH] = Field([])
    required_fields: Annotated[list[Literal["first_name", "last_name", "display_name"]], AS_LIST, PUSH] = (
        Field([])
    )
    attributes: Annotated[dict[str, FieldName], PUSH] = Field({})
    constants: Annotated[dict[str, JsonValue], PUSH] = Field({})
    external_id: Annotated[FieldName | None, PUSH] = None
    send_groups: Annotated[bool, PUSH] = True
    update: Annotated[Method, PUSH] = "patch"
    update_email: Annotated[Literal["list", "work", "primary"], PUSH] = "list"
    clear_fields: Annotated[Literal["remove", "empty"], PUSH] = "remove"
    update_groups: Annotated[Method | None, PUSH] = None  # by default, as `update`
    rename_groups: Annotated[Method | None, PUSH] = None  # by default, as `update_groups`
    remove_members: Annotated[Literal["filter", "list"] | None, PUSH] = None  # by default, as the dialect has

    @property
    def sends_groups(self) -> bool:
        return self.send_groups

    @property
    def replaces_members(self) -> bool:
        return (self.update_groups or self.update) == "put"

    @property
    def renames_groups_by_put(self) -> bool:
        return (self.rename_groups or self.update_groups or self.update) == "put"

    @property
    def removes_by_list(self) -> bool:
        return self.remove_members == "list" if self.remove_members else self.dialect == "aws"

    def what_a_trial_writes(self, domain: str) -> str:
        return (
            f"This creates a few accounts and a group at {self.location}, changes them, and deletes them. "
            f"Their names start with syncd-test-, and their addresses end in @{domain}."
        )

    def details(self) -> Details:
        required = set(self.required_fields)
        from_fields: dict[str, str] = {name: name for name in (*self.fields, *self.initial_fields, *required)}
        if self.dialect == "aws":  # It takes one phone number, and no user without three names.
            required = {"first_name", "last_name", "display_name"}
            from_fields.pop("mobile", None)
            from_fields |= {name: name for name in required}
        initial = frozenset(from_fields.keys() - set(self.fields))
        from_fields |= self.attributes
        if self.external_id:
            from_fields[EXTERNAL_ID] = self.external_id
        forms = (self.update, self.update_email, self.clear_fields, self.renames_groups_by_put)
        return Details(
            from_fields=from_fields,
            constants={path: constant_text(value) for path, value in self.constants.items()},
            initial=initial,
            required=frozenset(required),
            optional=frozenset(("phone", "mobile", "title", "department", "manager", *self.attributes)),
            forms="" if forms == ("patch", "list", "remove", False) else repr(forms),
        )

    def secret(self) -> str:
        if oauth := self.oauth:
            return find_secret("targets", self.name, "secret", oauth.secret, oauth.secret_file, ("oauth",))
        token = find_secret("targets", self.name, "token", self.token, self.token_file).strip()
        if not re.fullmatch("[!-~]+", token):
            raise SettingsError(f"targets.{self.name}: the token should be one word of printable ASCII")
        return token

    def mistakes(self) -> Iterator[tuple[str, str]]:
        yield from super().mistakes()
        if self.oauth and self.token_file:
            yield "oauth", "cannot go with token_file: keep one of them"
        if self.oauth and self._is_in_clear(self.oauth.token_url):
            yield "oauth", f"its token_url {IN_CLEAR}"
        for name in set(self.fields).intersection(self.initial_fields):
            yield "initial_fields", f"{name} is in `fields` too, which keeps it up to date: keep one of them"
        for key, paths in (("attributes", self.attributes), ("constants", self.constants)):
            for path in paths:
                if why := self._why_not_settable(path):
                    yield key, why
        for path in self.attributes.keys() & self.constants.keys():
            yield "constants", f"{path} is in `attributes` too: keep one of them"

    def _why_not_settable(self, text: str) -> str:
        try:
            path = parse_scim_path(text)
        except ValueError as error:
            return str(error)
        attribute = path.whole_attribute.lower()
        if attribute in _SET_OTHERWISE:
            advice = f": use `{_SET_OTHERWISE[attribute]}`" if _SET_OTHERWISE[attribute] else ""
            return f"{text} cannot be set here{advice}"
        field = _PATHS_OF_FIELDS.get(attribute) or _PATHS_OF_FIELDS.get(f"{attribute}.{path.part.lower()}")
        sent = {*self.fields, *self.initial_fields}
        if field in sent or (field == "phone" and "mobile" in sent):
            return f"{text} already gets the field {field}: take that out of `fields` first"
        return ""


def constant_text(value: object) -> str:
    """Return a value as it is compared and remembered: text as it is, and anything else as JSON."""
    return value if isinstance(value, str) else json.dumps(value, sort_keys=True, ensure_ascii=False)
