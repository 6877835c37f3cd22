"""A SCIM 2.0 application (RFC 7644). It is sent POST and PATCH, and never PUT or DELETE."""

import json
from collections.abc import Iterator, Sequence
from urllib.parse import quote, urlencode

import msgspec

from syncd.settings.targets import ScimSettings
from syncd.targets.http import Http, Reply
from syncd.targets.kinds import scim_resources as resources
from syncd.targets.kinds.scim_pages import every_resource
from syncd.targets.kinds.scim_resources import DEPARTMENT, Json, lowered
from syncd.targets.model import Account, GroupGoneError, OwningTarget, RefusedError, RemoteGroup, TargetError
from syncd_store.model.names import fold_name

_MEDIA_TYPE = "application/scim+json"
_PATCH = "urn:ietf:params:scim:api:messages:2.0:PatchOp"


class _Refused(RefusedError):
    def __init__(self, message: str, status: int, scim_type: object) -> None:
        super().__init__(message)
        self.status, self.scim_type = status, scim_type


def connect(settings: ScimSettings) -> OwningTarget:
    return Scim(settings)


class Scim:
    def __init__(self, settings: ScimSettings) -> None:
        token, self._aws = settings.secret(), settings.dialect == "aws"
        headers = {"Authorization": f"Bearer {token}", "Accept": f"{_MEDIA_TYPE}, application/json"}
        self._http = Http(settings, headers, [token])

    def close(self) -> None:
        self._http.close()

    def accounts(self) -> list[Account]:
        return list(map(resources.read_account, self._list("Users")))

    def groups(self) -> list[RemoteGroup]:
        query = {} if self._aws else {"excludedAttributes": "members"}
        return list(map(resources.read_group, self._list("Groups", query)))

    def accounts_named(self, name: str) -> list[Account]:
        query, found = {"filter": f"userName eq {_literal(name)}"}, []
        for account in map(resources.read_account, self._list("Users", query, may_refuse=True)):
            if fold_name(account.name) != fold_name(name):
                raise RefusedError("it ignores the filter")
            found.append(account)
        return found

    def account(self, id_: str) -> Account | None:
        found = self._one("Users", id_)
        return None if found is None else resources.read_account(found)

    def members(self, group: RemoteGroup) -> set[str] | None:
        found = self._one("Groups", group.id)
        if found is None:
            return None
        if not self._aws:
            return resources.read_members(found)
        return set(
            map(resources.id_of, self._list("Users", {"filter": f"groups.value eq {_literal(group.id)}"}))
        )

    def create_account(self, wanted: Account) -> Account:
        values = resources.values_by_path(wanted, aws=self._aws)
        try:
            created = self._create("Users", resources.new_user(values, wanted.external_id))
        except _Refused as refusal:
            # The enterprise extension is optional, and a strict server refuses what it does not know.
            if refusal.status != 400 or not values.pop(DEPARTMENT, None):
                raise
            created = self._create("Users", resources.new_user(values, wanted.external_id))
        return resources.read_account(created)

    def update_account(self, old: Account, wanted: Account) -> None:
        before = resources.values_by_path(old, aws=False)
        # A deactivation goes alone, so that no field can have it refused.
        after = resources.values_by_path(wanted, aws=self._aws and wanted.active)
        try:
            self._patch("Users", old.id, resources.operations(before, after))
        except _Refused as refusal:
            if refusal.status != 400 or DEPARTMENT in before or not after.pop(DEPARTMENT, None):
                raise
            self._patch("Users", old.id, resources.operations(before, after))

    def create_group(self, name: str) -> RemoteGroup:
        return resources.read_group(
            self._create("Groups", {"schemas": [resources.GROUP], "displayName": name})
        )

    def rename_group(self, group: RemoteGroup, name: str) -> None:
        self._patch("Groups", group.id, [{"op": "replace", "path": "displayName", "value": name}])

    def add_members(self, group: RemoteGroup, ids: Sequence[str]) -> None:
        try:
            self._change_members(group, [_listing("add", ids)])
        except _Refused as refusal:
            # Some servers answer so when a member is added twice.
            if refusal.status not in (409, 500) or not (self.members(group) or set()).issuperset(ids):
                raise

    def remove_members(self, group: RemoteGroup, ids: Sequence[str]) -> None:
        # AWS wants a list of values, which some other servers take to mean everyone.
        by_filter = [{"op": "remove", "path": f"members[value eq {_literal(id_)}]"} for id_ in ids]
        try:
            self._change_members(group, [_listing("remove", ids)] if self._aws else by_filter)
        except _Refused as refusal:
            if len(ids) > 1 or not (refusal.scim_type == "noTarget" or refusal.status == 404):
                raise

    def _change_members(self, group: RemoteGroup, operations: list[Json]) -> None:
        try:
            self._patch("Groups", group.id, operations)
        except _Refused as refusal:
            if refusal.status == 404 and self._one("Groups", group.id) is None:
                raise GroupGoneError(f"the group '{group.name}' has disappeared") from None
            raise

    def _list(
        self, endpoint: str, query: dict[str, str] | None = None, may_refuse: bool = False
    ) -> Iterator[Json]:
        def get_page(position: dict[str, str]) -> Json:
            reply = self._http.request(
                "GET", f"/{endpoint}?{urlencode((query or {}) | position, quote_via=quote)}"
            )
            if may_refuse and reply.status != 200:
                raise self._refusal(reply)
            return self._read(reply, endpoint)

        return every_resource(get_page, endpoint.lower(), by_cursor=self._aws)

    def _one(self, endpoint: str, id_: str) -> Json | None:
        reply = self._http.request("GET", _path(endpoint, id_))
        if reply.status == 404:
            if "detail" not in lowered(_decoded(reply)):
                # A gateway that has lost the application answers 404 to everything, and then this raises.
                next(self._list(endpoint), None)
            return None
        found = self._read(reply, endpoint)
        if resources.id_of(found) != id_:
            raise resources.malformed(f"it answers with another of its {endpoint.lower()} than was asked for")
        return found

    def _read(self, reply: Reply, endpoint: str) -> Json:
        if reply.status not in (200, 201):
            advice = "; check the url" if reply.status == 404 else ""
            why = f"its {endpoint.lower()} cannot be read: {self._refusal(reply)}{advice}"
            raise TargetError(why, failed_at=reply.failed_at)
        if (document := _decoded(reply)) is None:
            raise resources.malformed("it is cut, or is no JSON object")
        return document

    def _create(self, endpoint: str, resource: Json) -> Json:
        return self._read(self._write("POST", f"/{endpoint}", resource), endpoint)

    def _patch(self, endpoint: str, id_: str, operations: list[Json]) -> None:
        if operations:
            self._write("PATCH", _path(endpoint, id_), {"schemas": [_PATCH], "Operations": operations})

    def _write(self, method: str, path: str, document: Json) -> Reply:
        body, headers = msgspec.json.encode(document), {"Content-Type": _MEDIA_TYPE}
        reply = self._http.request(method, path, body=body, headers=headers, repeatable=method != "POST")
        if not 200 <= reply.status < 300:
            raise self._refusal(reply)
        return reply

    def _refusal(self, reply: Reply) -> _Refused:
        error = lowered(_decoded(reply))
        detail = error.get("detail") or error.get("message")
        words = f": {self._http.quoted(detail)}" if isinstance(detail, str) else ""
        return _Refused(f"HTTP {reply.status}{words}", reply.status, error.get("scimtype"))


def _decoded(reply: Reply) -> Json | None:
    try:
        document = msgspec.json.decode(reply.body.removeprefix(b"\xef\xbb\xbf"))
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None
    return document if isinstance(document, dict) else None


def _path(endpoint: str, id_: str) -> str:
    return f"/{endpoint}/{quote(id_, safe='')}"


def _literal(text: str) -> str:
    """A filter's values are JSON (RFC 7644, section 3.4.2.2)."""
    return json.dumps(text, ensure_ascii=False)


def _listing(op: str, ids: Sequence[str]) -> Json:
    return {"op": op, "path": "members", "value": [{"value": id_} for id_ in ids]}
