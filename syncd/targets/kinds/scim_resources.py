"""Reading SCIM's users and groups (RFC 7643), leniently. Only the details that are sent are read."""

from collections.abc import Collection
from typing import TypedDict

from msgspec import Struct

from syncd.settings.scim_paths import CORE_USER, ScimPath, parse_scim_path
from syncd.settings.target_common import EXTERNAL_ID
from syncd.settings.target_scim import constant_text
from syncd.targets.model import Account, RemoteGroup, TargetError
from syncd.targets.replies import Json

USER = CORE_USER
GROUP = "urn:ietf:params:scim:schemas:core:2.0:Group"
ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
FULL_NAME = "name.formatted"
PHONE_TYPES = {"phone": "work", "mobile": "mobile"}

# The path of each detail that has a name of its own. Any other detail is named by its path.
_PATHS = {
    "first_name": "name.givenName",
    "last_name": "name.familyName",
    "display_name": "displayName",
    "email": "emails",
    "phone": "phoneNumbers",
    "mobile": "phoneNumbers",
    "title": "title",
    "department": f"{ENTERPRISE}:department",
    "manager": f"{ENTERPRISE}:manager",
    EXTERNAL_ID: "externalId",
}
_LONGEST_ID = 500
_LONGEST_VALUE = 4096  # the rest is not kept. It is longer than any value that the store has


class _Member(Struct, gc=False):
    value: str


class UsualGroup(TypedDict):
    """This is a group as most servers write it. Its members take far less memory than dicts would."""

    id: str
    members: list[_Member]


def malformed(what: str) -> TargetError:
    return TargetError(f"its reply is not valid SCIM: {what}")


def path_of(detail: str) -> str:
    return _PATHS.get(detail, detail)


def lowered(value: object) -> Json:
    """Return an object with its keys in lower case, since their case is free (RFC 7643, section 2.1)."""
    return {key.lower(): inner for key, inner in value.items()} if isinstance(value, dict) else {}


def id_of(resource: object, key: str = "id") -> str:
    value = resource[key] if isinstance(resource, dict) and key in resource else lowered(resource).get(key)
    return _usable_id(value, key)


def _usable_id(value: object, key: str) -> str:
    id_ = str(value) if type(value) in (str, int) else ""
    # An id goes into a path, where dots alone would lead somewhere else.
    if not (id_.strip(".") and len(id_) <= _LONGEST_ID and id_.isprintable()):
        raise malformed(f"a resource or member has no usable `{key}`")
    return id_


def read_account(resource: Json, details: Collection[str]) -> Account:
    user = lowered(resource)
    if not (user_name := _text(user.get("username"))):
        raise malformed("a user has no `userName`")
    return Account(
        id=id_of(user),
        name=user_name,
        active=_text(user.get("active")).lower() not in ("false", "0"),
        fields={detail: text for detail in details if (text := _read_detail(user, detail))},
        external_id=_text(user.get("externalid")),
        has_full_name=bool(lowered(user.get("name")).get("formatted")),
    )


def read_group(resource: Json) -> RemoteGroup:
    if not (name := _text(lowered(resource).get("displayname"))):
        raise malformed("a group has no `displayName`")
    return RemoteGroup(id_of(resource), name)


def read_members(resource: Json) -> set[str]:
    members = lowered(resource).get("members")
    if not isinstance(members, list | None):
        raise malformed("`members` is not a list")
    return set(map(_member_id, members or ()))


def _member_id(member: object) -> str:
    return _usable_id(member.value, "value") if isinstance(member, _Member) else id_of(member, "value")


def _read_detail(user: Json, detail: str) -> str:
    value = _value_at(user, parse_scim_path(path_of(detail)))
    if detail == "email":
        emails = _items(value)
        primary = [email for email in emails if _text(email.get("primary")).lower() == "true"]
        value = _first(primary + _of_type(emails, "work") + emails, "value")
    elif detail in PHONE_TYPES:
        value = _first(_of_type(_items(value), PHONE_TYPES[detail]), "value")
    elif detail == "manager" and isinstance(value, dict):
        value = lowered(value).get("value")
    elif detail not in _PATHS and value not in (None, [], {}):
        value = constant_text(value)
    return _text(value)


def _value_at(user: Json, path: ScimPath) -> object:
    holder = lowered(user.get(path.schema.lower())) if path.schema else user
    value = holder.get(path.attribute.lower())
    if path.type:
        return _first(_of_type(_items(value), path.type.lower()), path.part.lower())
    return lowered(value).get(path.part.lower()) if path.part else value


def _text(value: object) -> str:
    """Return a value as text that can be stored. PostgreSQL cannot store a NUL."""
    return str(value)[:_LONGEST_VALUE].replace("\0", "\ufffd") if isinstance(value, str | int) else ""


def _items(value: object) -> list[Json]:
    return list(map(lowered, value)) if isinstance(value, list) else []


def _of_type(items: list[Json], type_: str) -> list[Json]:
    return [item for item in items if _text(item.get("type")).lower() == type_]


def _first(items: list[Json], key: str) -> object:
    return items[0].get(key) if items else None
