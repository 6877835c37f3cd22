"""Writing a SCIM user, strictly: as a new resource, as PATCH operations, or into the resource for a PUT.

All three start from `changed_values`. For a new title and no more phone, that is
`{"title": "Chief", "phoneNumbers": None}`.

A new account also gets `name.formatted`, which then follows the names. A manager is sent as the id of their
account, so one who gets an account later is sent by the next comparison.
"""

from typing import Any, TypeVar

from syncd.settings.scim_paths import parse_scim_path
from syncd.settings.target_scim import ScimSettings
from syncd.targets.kinds.scim_resources import FULL_NAME, PHONE_TYPES, USER, lowered, path_of
from syncd.targets.model import Account
from syncd.targets.replies import Json

Container = TypeVar("Container", Json, list[Any])

_EMAIL_PATHS = {"work": 'emails[type eq "work"].value', "primary": "emails[primary eq true].value"}


def changed_values(old: Account | None, wanted: Account, settings: ScimSettings) -> Json:
    """Return the new value of each path that differs. None clears it."""
    values: Json = {}
    if old is None or old.name != wanted.name:
        values["userName"] = wanted.name
    if old is None or old.active != wanted.active:
        values["active"] = wanted.active
    if old is None:
        values["externalId"] = wanted.external_id
    # This comes before the display name, since Better Auth changes that along with it.
    has_full_name = old is None or old.has_full_name
    if has_full_name and _full_name(old) != _full_name(wanted):
        values[FULL_NAME] = _full_name(wanted)
    before = old.fields if old else {}
    for detail in wanted.fields | before:
        if before.get(detail) != wanted.fields.get(detail):
            values[path_of(detail)] = _value_of(detail, wanted, settings)
    if FULL_NAME in settings.attributes and before.get(FULL_NAME) == wanted.fields.get(FULL_NAME):
        values.pop(FULL_NAME, None)
    return values


def _full_name(account: Account | None) -> str | None:
    if account is None:
        return None
    field = account.fields.get
    return field("display_name") or " ".join(filter(None, (field("first_name"), field("last_name")))) or None


def _value_of(detail: str, account: Account, settings: ScimSettings) -> object:
    if detail in PHONE_TYPES:
        numbers = {type_: account.fields.get(name) for name, type_ in PHONE_TYPES.items()}
        return [{"value": number, "type": type_} for type_, number in numbers.items() if number] or None
    text = account.fields.get(detail)
    if text is None:
        return None
    if detail == "email":
        return [{"value": text, "type": "work", "primary": True}]
    if detail == "manager":
        return {"value": text}
    return settings.constants.get(detail, text)


def new_user(values: Json) -> Json:
    return with_values({"schemas": [USER]}, values)


def with_values(user: Json, values: Json) -> Json:
    """Put the values into a resource, and leave its other attributes as they are."""
    for text, value in values.items():
        path, holder = parse_scim_path(text), user
        if path.schema:
            holder = _inner(user, path.schema, {})
            schemas = _inner(user, "schemas", [])
            if path.schema not in schemas:
                schemas.append(path.schema)
        if path.type:
            holder = _item_of_type(_inner(holder, path.attribute, []), path.type)
        elif path.part:
            holder = _inner(holder, path.attribute, {})
        key = _spelling(holder, path.part or path.attribute)
        if value is None:
            holder.pop(key, None)
        else:
            holder[key] = value
    return user


def operations(old: Account, values: Json, settings: ScimSettings) -> list[Json]:
    """Turn changed values into PATCH operations. A path with a filter fails where it matches nothing."""
    found: list[Json] = []
    new_items: dict[tuple[str, str], Json] = {}
    for text, value in values.items():
        path = parse_scim_path(text)
        if value is None:
            can_be_empty = text not in ("emails", "phoneNumbers", path_of("manager"))
            if settings.clear_fields == "empty" and can_be_empty:
                found.append({"op": "replace", "path": text, "value": ""})
            else:
                found.append({"op": "remove", "path": text})
        elif text == "emails" and old.email and settings.update_email in _EMAIL_PATHS:
            address = value[0]["value"]
            found.append({"op": "replace", "path": _EMAIL_PATHS[settings.update_email], "value": address})
        elif path.type and not _has_item(old, text):
            new_items.setdefault((path.whole_attribute, path.type), {"type": path.type})[path.part] = value
        else:
            found.append({"op": "replace", "path": text, "value": value})
    return found + [{"op": "add", "path": name, "value": [item]} for (name, _), item in new_items.items()]


def _has_item(account: Account, text: str) -> bool:
    """Tell whether the account has the item of a list that the path leads into, such as a work address."""
    item = text.rpartition(".")[0]
    return any(detail.rpartition(".")[0] == item for detail in account.fields)


def _spelling(holder: Json, key: str) -> str:
    return next((each for each in holder if each.lower() == key.lower()), key)


def _inner(holder: Json, key: str, empty: Container) -> Container:
    """Return the object or list under the key, which is put there if it is missing."""
    key = _spelling(holder, key)
    if not isinstance(holder.get(key), type(empty)):
        holder[key] = empty
    inner: Container = holder[key]
    return inner


def _item_of_type(items: list[Json], type_: str) -> Json:
    for item in items:
        if str(lowered(item).get("type")).lower() == type_.lower():
            return item
    items.append({"type": type_})
    return items[-1]
