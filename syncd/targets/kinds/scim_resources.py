"""SCIM's users and groups (RFC 7643), read leniently and written strictly. Only mapped fields are read."""

from typing import Any

from syncd.targets.model import Account, RemoteGroup, TargetError

Json = dict[str, Any]

USER = "urn:ietf:params:scim:schemas:core:2.0:User"
GROUP = "urn:ietf:params:scim:schemas:core:2.0:Group"
ENTERPRISE = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
DEPARTMENT = f"{ENTERPRISE}:department"

_LONGEST_ID = 500
_REQUIRED_BY_AWS = ("name.givenName", "name.familyName", "displayName")


def malformed(what: str) -> TargetError:
    return TargetError(f"its reply is not valid SCIM: {what}")


def lowered(value: object) -> Json:
    """Attribute names ignore case (RFC 7643, section 2.1)."""
    return {key.lower(): inner for key, inner in value.items()} if isinstance(value, dict) else {}


def id_of(resource: object, key: str = "id") -> str:
    value = lowered(resource).get(key)
    id_ = str(value) if type(value) in (str, int) else ""
    # An id goes into a path, where dots alone would lead somewhere else.
    if not (id_.strip(".") and id_.isprintable() and len(id_) <= _LONGEST_ID):
        raise malformed(f"a resource or member has no usable `{key}`")
    return id_


def read_account(resource: Json) -> Account:
    user = lowered(resource)
    name, phones = lowered(user.get("name")), _items(user.get("phonenumbers"))
    emails = _items(user.get("emails"))
    primary = [email for email in emails if _text(email.get("primary")).lower() == "true"]
    fields = {
        "first_name": name.get("givenname"),
        "last_name": name.get("familyname"),
        "display_name": user.get("displayname"),
        "email": _first(primary + _of_type(emails, "work") + emails),
        "phone": _first(_of_type(phones, "work")),
        "mobile": _first(_of_type(phones, "mobile")),
        "title": user.get("title"),
        "department": lowered(user.get(ENTERPRISE.lower())).get("department"),
    }
    if not (user_name := _text(user.get("username"))):
        raise malformed("a user has no `userName`")
    return Account(
        id_of(user),
        user_name,
        _text(user.get("active")).lower() not in ("false", "0"),
        {field: text for field, value in fields.items() if (text := _text(value))},
        _text(user.get("externalid")),
    )


def read_group(resource: Json) -> RemoteGroup:
    if not (name := _text(lowered(resource).get("displayname"))):
        raise malformed("a group has no `displayName`")
    return RemoteGroup(id_of(resource), name)


def read_members(resource: Json) -> set[str]:
    members = lowered(resource).get("members")
    if not isinstance(members, list | None):
        raise malformed("`members` is not a list")
    return {id_of(member, "value") for member in members or ()}


def values_by_path(account: Account, *, aws: bool) -> Json:
    """Only those that have a value. AWS takes one phone number, and no user without three names."""
    field = account.fields.get
    phones = {"work": field("phone"), "mobile": None if aws else field("mobile")}
    values = {
        "userName": account.name,
        "name.givenName": field("first_name"),
        "name.familyName": field("last_name"),
        "displayName": field("display_name"),
        "emails": field("email") and [{"value": field("email"), "type": "work", "primary": True}],
        "phoneNumbers": [{"value": number, "type": type_} for type_, number in phones.items() if number],
        "title": field("title"),
        DEPARTMENT: field("department"),
    }
    for path in _REQUIRED_BY_AWS if aws else ():
        values[path] = values[path] or account.name
    return {path: value for path, value in values.items() if value} | {"active": account.active}


def new_user(values: Json, external_id: str) -> Json:
    user: Json = {"schemas": [USER], "externalId": external_id}
    for path, value in values.items():
        if path == DEPARTMENT:
            user |= {"schemas": [USER, ENTERPRISE], ENTERPRISE: {"department": value}}
        elif path.startswith("name."):
            user.setdefault("name", {})[path.removeprefix("name.")] = value
        else:
            user[path] = value
    return user


def operations(old: Json, new: Json) -> list[Json]:
    """A list is replaced whole, because a filtered path fails where it matches nothing."""
    removals = [{"op": "remove", "path": path} for path in old if path not in new]
    changed = (path for path in new if new[path] != old.get(path))
    return removals + [{"op": "replace", "path": path, "value": new[path]} for path in changed]


def _text(value: object) -> str:
    """PostgreSQL cannot store a NUL."""
    return str(value).replace("\0", "\ufffd") if isinstance(value, str | int) else ""


def _items(value: object) -> list[Json]:
    return list(map(lowered, value)) if isinstance(value, list) else []


def _of_type(items: list[Json], type_: str) -> list[Json]:
    return [item for item in items if _text(item.get("type")).lower() == type_]


def _first(items: list[Json]) -> object:
    return items[0].get("value") if items else None
