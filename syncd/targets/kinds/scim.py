"""A SCIM 2.0 application (RFC 7644). A push sends it POST, and PATCH or PUT. Only `target test` deletes."""

import json
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import TypeVar
from urllib.parse import quote, urlencode

import msgspec

from syncd.settings.target_scim import ScimSettings
from syncd.targets.http import FixedHeaders, Http, Reply, Signer
from syncd.targets.kinds import scim_resources as resources
from syncd.targets.kinds import scim_writes as writes
from syncd.targets.kinds.scim_pages import every_resource
from syncd.targets.kinds.scim_resources import FULL_NAME, PHONE_TYPES, lowered
from syncd.targets.model import (
    Account,
    GroupGoneError,
    Objection,
    RefusedError,
    RemoteGroup,
    TargetError,
)
from syncd.targets.oauth import OAuth
from syncd.targets.pace import Pace
from syncd.targets.replies import Json, json_object, words_in
from syncd_store.model.names import fold_name

T = TypeVar("T")

_MEDIA_TYPE = "application/scim+json"
_ACCEPT = {"Accept": f"{_MEDIA_TYPE}, application/json"}
_PATCH = "urn:ietf:params:scim:api:messages:2.0:PatchOp"
_OBJECTIONS = {404: Objection.NOT_FOUND, **dict.fromkeys((400, 405, 415, 422, 501), Objection.CONTENT)}
# The bytes that a list may have: so many, and so many more for each item.
_LIST_BYTES, _BYTES_AN_ITEM = 128 << 20, 32 << 10


class ScimRefusal(RefusedError):
    def __init__(self, message: str, reply: Reply, scim_type: object) -> None:
        super().__init__(message, _OBJECTIONS.get(reply.status, Objection.OTHER))
        self.status, self.failed_at, self.scim_type = reply.status, reply.failed_at, scim_type


class NoGroupsError(TargetError):
    """The server has no /Groups."""


def connect(settings: ScimSettings, pace: Pace) -> "Scim":
    return Scim(settings, pace)


class Scim:
    def __init__(self, settings: ScimSettings, pace: Pace) -> None:
        self._settings, self._aws = settings, settings.dialect == "aws"
        self._http = Http(settings, _signer(settings), pace)
        self._decoding = threading.Lock()  # so that only one large reply is in memory as objects
        details = settings.details()
        # The address tells whether the server names accounts by it. Both phone numbers are in one list.
        self._details = dict.fromkeys(["email", *details.from_fields, *details.constants])
        if self._details.keys() & PHONE_TYPES:
            self._details |= dict.fromkeys(PHONE_TYPES)

    def close(self) -> None:
        self._http.close()

    def accounts(self) -> Iterator[Account]:
        return map(self._read_account, self._list("Users"))

    def groups(self) -> list[RemoteGroup]:
        return list(map(resources.read_group, self._list("Groups", self._without_members())))

    def accounts_named(self, name: str) -> list[Account]:
        query, found = {"filter": f"userName eq {_literal(name)}"}, []
        for account in map(self._read_account, self._pages("Users", query)):
            if fold_name(account.name) != fold_name(name):
                raise RefusedError("it ignores the filter")
            found.append(account)
        return found

    def account(self, id_: str) -> Account | None:
        return self._one("Users", id_, self._read_account)

    def group(self, id_: str) -> RemoteGroup | None:
        return self._one("Groups", id_, resources.read_group)

    def members(self, group: RemoteGroup) -> set[str] | None:
        members = self._one("Groups", group.id, resources.read_members, resources.UsualGroup)
        if members is None or not self._aws:
            return members
        query = {"filter": f"groups.value eq {_literal(group.id)}"}
        return set(map(resources.id_of, self._list("Users", query)))

    def create_account(self, wanted: Account) -> Account:
        user = writes.new_user(writes.changed_values(None, wanted, self._settings))
        return self._read_account(self._create("Users", user))

    def update_account(self, old: Account, wanted: Account) -> None:
        values = writes.changed_values(old, wanted, self._settings)
        if not values:
            return
        if self._settings.update == "put":
            self._put("Users", old.id, values)
            return
        try:
            self._patch("Users", old.id, writes.operations(old, values, self._settings))
        except ScimRefusal as refusal:
            # A server that works out the full name by itself may refuse to be told it.
            is_only_a_copy = FULL_NAME in values and FULL_NAME not in self._details
            if refusal.objection is not Objection.CONTENT or not is_only_a_copy:
                raise
            del values[FULL_NAME]
            self._patch("Users", old.id, writes.operations(old, values, self._settings))

    def create_group(self, name: str, external_id: str) -> RemoteGroup:
        group = {"schemas": [resources.GROUP], "displayName": name}
        try:
            return resources.read_group(self._create("Groups", group | {"externalId": external_id}))
        except ScimRefusal as refusal:
            if refusal.objection is not Objection.CONTENT:
                raise
        return resources.read_group(self._create("Groups", group))

    def rename_group(self, group: RemoteGroup, name: str) -> None:
        if self._settings.renames_groups_by_put:
            self._put("Groups", group.id, {"displayName": name})
        else:
            self._patch("Groups", group.id, [{"op": "replace", "path": "displayName", "value": name}])

    def add_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        ids = [account.id for account in accounts]
        try:
            self._change_members(group, [{"op": "add", "path": "members", "value": _listing(ids)}])
        except ScimRefusal as refusal:
            # Some servers answer so when a member is added twice.
            if refusal.status not in (409, 500) or not (self.members(group) or set()).issuperset(ids):
                raise

    def remove_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        ids = [account.id for account in accounts]
        operations: list[Json]
        if self._settings.removes_by_list:  # Some servers take this form to mean everyone.
            operations = [{"op": "remove", "path": "members", "value": _listing(ids)}]
        else:
            operations = [{"op": "remove", "path": f"members[value eq {_literal(id_)}]"} for id_ in ids]
        try:
            self._change_members(group, operations)
        except ScimRefusal as refusal:
            is_no_member = refusal.scim_type == "noTarget" or refusal.status == 404
            if len(ids) > 1 or not is_no_member:
                raise

    def replace_members(self, group: RemoteGroup, ids: Collection[str]) -> None:
        self._put("Groups", group.id, {"members": _listing(sorted(ids))})

    def delete(self, endpoint: str, id_: str) -> None:
        self._write("DELETE", _path(endpoint, id_), None)

    def _read_account(self, resource: Json) -> Account:
        return resources.read_account(resource, self._details)

    def _without_members(self) -> dict[str, str]:
        return {} if self._aws else {"excludedAttributes": "members"}

    def _change_members(self, group: RemoteGroup, operations: list[Json]) -> None:
        try:
            self._patch("Groups", group.id, operations)
        except ScimRefusal as refusal:
            if refusal.status == 404 and self._one("Groups", group.id, resources.id_of) is None:
                raise GroupGoneError(f"the group '{group.name}' has disappeared") from None
            raise

    def _list(self, endpoint: str, query: dict[str, str] | None = None) -> Iterator[Json]:
        try:
            yield from self._pages(endpoint, query or {})
        except ScimRefusal as refusal:
            raise _unreadable(endpoint, refusal) from None

    def _pages(self, endpoint: str, query: dict[str, str]) -> Iterator[Json]:
        """Yield a whole list. Raise ScimRefusal if the server will not give it."""
        bytes_left = _LIST_BYTES

        def get_page(position: dict[str, str]) -> Json:
            nonlocal bytes_left
            path = f"/{endpoint}?{urlencode(query | position, quote_via=quote)}"
            reply = self._http.request("GET", path, headers=_ACCEPT)
            if reply.status != 200:
                raise self._refusal(reply)
            bytes_left -= len(reply.body)
            if bytes_left < 0:
                raise TargetError(
                    f"its list of {endpoint.lower()} is larger than the limit of {_LIST_BYTES >> 20} MiB "
                    f"and {_BYTES_AN_ITEM >> 10} KiB for each item"
                )
            return _document(reply)

        for resource in every_resource(get_page, endpoint.lower(), by_cursor=self._aws):
            bytes_left += _BYTES_AN_ITEM
            yield resource

    def _one(self, endpoint: str, id_: str, read: Callable[[Json], T], shape: type = object) -> T | None:
        reply = self._http.request("GET", _path(endpoint, id_), headers=_ACCEPT)
        if reply.status == 404:
            if "detail" not in lowered(json_object(reply.body)):
                # A gateway that has lost the application answers 404 to everything, and then this raises.
                next(self._list(endpoint), None)
            return None
        if reply.status != 200:
            raise _unreadable(endpoint, self._refusal(reply))
        with self._decoding:
            found = _document(reply, shape)
            if resources.id_of(found) != id_:
                what = endpoint.lower()
                raise resources.malformed(f"it answers with another of its {what} than was asked for")
            return read(found)

    def _create(self, endpoint: str, resource: Json) -> Json:
        return _document(self._write("POST", f"/{endpoint}", resource))

    def _patch(self, endpoint: str, id_: str, operations: list[Json]) -> None:
        # Or the server may answer with all of a large group (RFC 7644, section 3.5.2).
        query = urlencode(self._without_members()) if endpoint == "Groups" else ""
        path = _path(endpoint, id_) + (f"?{query}" if query else "")
        self._write("PATCH", path, {"schemas": [_PATCH], "Operations": operations})

    def _put(self, endpoint: str, id_: str, values: Json) -> None:
        """Send the resource back as the server has it but for these values, since a PUT replaces it all."""

        def document() -> Json:
            resource = self._one(endpoint, id_, dict)
            if resource is None:
                raise RefusedError("HTTP 404", Objection.NOT_FOUND)
            writable = {
                key: value for key, value in resource.items() if key.lower() not in ("meta", "groups")
            }
            return writes.with_values(writable, values)

        # A try whose reply was lost may have changed more than these values, which the next must not undo.
        self._write("PUT", _path(endpoint, id_), document(), lambda: msgspec.json.encode(document()))

    def _write(
        self, method: str, path: str, document: Json | None, body_again: Callable[[], bytes] | None = None
    ) -> Reply:
        body = None if document is None else msgspec.json.encode(document)
        headers = _ACCEPT | {"Content-Type": _MEDIA_TYPE}
        reply = self._http.request(
            method,
            path,
            body=body,
            headers=headers,
            writes=True,
            repeatable=method != "POST",
            body_again=body_again,
        )
        if not 200 <= reply.status < 300:
            raise self._refusal(reply)
        return reply

    def _refusal(self, reply: Reply) -> ScimRefusal:
        error = lowered(json_object(reply.body))
        detail = error.get("detail") or error.get("message") or error.get("errors") or error.get("error")
        words = self._http.quoted(words_in(detail))
        message = f"HTTP {reply.status}: {words}" if words else f"HTTP {reply.status}"
        return ScimRefusal(message, reply, error.get("scimtype"))


def _signer(settings: ScimSettings) -> Signer:
    if settings.oauth:
        return OAuth(settings, settings.oauth)
    token = settings.secret()
    return FixedHeaders({"Authorization": f"Bearer {token}"}, [token])


def _unreadable(endpoint: str, refusal: ScimRefusal) -> TargetError:
    why = f"its {endpoint.lower()} cannot be read: {refusal}"
    if endpoint == "Groups" and refusal.status in (404, 405, 501):
        return NoGroupsError(f"{why}; check the url, or set send_groups = false if it has no groups")
    advice = "; check the url" if refusal.status == 404 else ""
    return TargetError(why + advice, failed_at=refusal.failed_at)


def _document(reply: Reply, shape: type = object) -> Json:
    if (document := json_object(reply.body, shape)) is None:
        raise resources.malformed("it is cut, or is no JSON object")
    return document


def _path(endpoint: str, id_: str) -> str:
    return f"/{endpoint}/{quote(id_, safe='')}"


def _literal(text: str) -> str:
    """Quote a value for a filter, whose values are JSON (RFC 7644, section 3.4.2.2)."""
    return json.dumps(text, ensure_ascii=False)


def _listing(ids: Iterable[str]) -> list[Json]:
    return [{"value": id_} for id_ in ids]
