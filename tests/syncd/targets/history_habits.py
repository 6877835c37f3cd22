"""The habits of real SCIM servers, as faults of the proxy. A history's seed draws a few of them."""

import re
from dataclasses import replace

from tests.servers import scim_proxy as faults
from tests.servers.scim_proxy import Reply

# A server has at most one habit from each row.
_ROWS = [
    ["hands over"],
    ["ignores removals"],
    ["shows no members", "shows two members"],
    ["refuses titles"],
    ["names by address"],
    ["refuses a tilde"],
    ["hides the inactive", "deletes the inactive"],
    ["throttles by 403"],
    ["only put", "aws"],
]
# PUT needs to read the account first, and AWS has its own way to show members.
_NEVER_TOGETHER = [
    ("only put", "hides the inactive"),
    ("aws", "shows no members"),
    ("aws", "shows two members"),
]
# The rest are given up at the end of a history, so that the server can be made equal to the store.
_LASTING = {"names by address", "refuses a tilde", "deletes the inactive", "only put", "aws"}


def draw(random):
    names = {random.choice(row) for row in _ROWS if random.random() < 0.4}
    return names - {second for first, second in _NEVER_TOGETHER if first in names}


def address_of(user):
    return (user.get("emails") or [{}])[0].get("value")


def members_of(group):
    return [member["value"] for member in group.get("members") or []]


def removed_by(operation):
    if operation["op"] != "remove":
        return []
    return re.findall('"(.*)"', operation["path"]) or [each["value"] for each in operation["value"]]


class ServerData:
    """The application's own data. As the last fault, it follows each write that gets there."""

    def __init__(self, app):
        self._app = app
        self.read()

    def read(self):
        self.users = {user["id"]: user for user in self._app.all("Users")}
        self.groups = {group["id"]: group for group in self._app.all("Groups")}

    def at(self, path):
        _, endpoint, id_ = path.split("/")
        return (self.users if endpoint == "Users" else self.groups).get(id_)

    def __call__(self, request, forward):
        reply = forward(request)
        if request.writes and reply.status < 300:
            table = self.users if request.path.startswith("/Users") else self.groups
            if request.method == "DELETE":
                del table[request.path.rpartition("/")[2]]
            else:
                found = self._app.call("GET", request.path) if request.method == "PATCH" else dict(reply.body)
                table[found["id"]] = found
        return reply


class Habits:
    def __init__(self, names, app, data):
        self.names, self._app, self._data = set(names), app, data
        self.is_ignoring = False  # a server that ignores removals does so only for a while
        self.is_hiding = False  # any server may hide its members for a while

    def __contains__(self, name):
        return name in self.names

    def give_up_the_passing_ones(self):
        self.names &= _LASTING
        self.is_hiding = False

    def settings(self):
        return {"dialect": "aws"} if "aws" in self else {"update": "put"} if "only put" in self else {}

    def faults(self):
        known = {
            "only put": self._take_only_put,
            "refuses titles": _refuse_titles,
            "refuses a tilde": _refuse_a_tilde,
            "hands over": self._hand_over,
            "ignores removals": self._ignore_removals,
            "shows no members": faults.hide_members,
            "shows two members": _show_two_members,
            "hides the inactive": self._hide_the_inactive,
            "deletes the inactive": self._delete_the_inactive,
            "names by address": self._name_by_address,
        }
        paging = faults.play_aws() if "aws" in self else [faults.page_size(4)]
        hiding = [faults.hide_members] if self.is_hiding else []
        return [*paging, *hiding, *(fault for name, fault in known.items() if name in self), self._data]

    def _take_only_put(self, request, forward):
        if request.method == "PATCH":
            return Reply(405, {"detail": "PATCH is not supported"})
        if request.method == "PUT" and request.path.startswith("/Groups/"):
            sent = members_of(request.body)
            kept = [id_ for id_ in members_of(self._data.at(request.path)) if id_ in sent]
            request = _with_members(request, kept + sent)  # in the order in which they joined
        return forward(request)

    def _hand_over(self, request, forward):
        if (request.method, request.path) == ("POST", "/Users"):
            for user in self._data.users.values():
                if address_of(user) and address_of(user) == address_of(request.body):
                    return Reply(201, dict(user))
        return forward(request)

    def _ignore_removals(self, request, forward):
        if self.is_ignoring and request.writes and request.path.startswith("/Groups/"):
            if request.method == "PUT":
                ids = members_of(self._data.at(request.path)) + members_of(request.body)
                return forward(_with_members(request, ids))
            if any(map(removed_by, request.operations)):
                return Reply(204)
        return forward(request)

    def _hide_the_inactive(self, request, forward):
        if request.lists and request.path == "/Users":
            asked = request.query.get("filter")
            only_active = f"({asked}) and active eq true" if asked else "active eq true"
            return forward(replace(request, query=request.query | {"filter": only_active}))
        is_read = not request.writes and request.path.startswith("/Users/")
        if is_read and not (self._data.at(request.path) or {}).get("active"):
            return Reply(404, {"detail": "no such user"})
        return forward(request)

    def _delete_the_inactive(self, request, forward):
        reply = forward(request)
        is_update = request.writes and request.path.startswith("/Users/")
        if is_update and (user := self._data.at(request.path)) and not user["active"]:
            for id_, group in self._data.groups.items():
                if user["id"] in members_of(group):
                    removal = {"op": "remove", "path": f'members[value eq "{user["id"]}"]'}
                    self._app.patch(f"/Groups/{id_}", removal)
                    self._data.groups[id_] = self._app.call("GET", f"/Groups/{id_}")
            forward(replace(request, method="DELETE", body=None))
        return reply

    def _name_by_address(self, request, forward):
        """The name and the address are one value, as in Open WebUI."""
        if not (request.body and request.path.startswith("/Users")):
            return forward(request)
        body = request.body
        if request.method == "PATCH":
            more = []
            for each in request.operations:
                if each["path"] == "userName":
                    more.append({"op": "replace", "path": "emails", "value": _emails(each["value"])})
                elif each["path"] == "emails":
                    more.append({"op": "replace", "path": "userName", "value": each["value"][0]["value"]})
            return forward(replace(request, body=body | {"Operations": request.operations + more}))
        old = request.method == "PUT" and self._data.at(request.path)
        name = body["userName"] if old and old["userName"] != body["userName"] else address_of(body)
        return forward(replace(request, body=body | {"userName": name, "emails": _emails(name)}))


def _emails(address):
    return [{"value": address, "type": "work", "primary": True}]


def _with_members(request, ids):
    return replace(request, body=request.body | {"members": [{"value": id_} for id_ in dict.fromkeys(ids)]})


def _values(request):
    """What a write sets, by attribute."""
    return {each["path"]: each.get("value") for each in request.operations} or request.body or {}


def _refuse_titles(request, forward):
    return (
        Reply(400, {"detail": "title is not supported"}) if "title" in _values(request) else forward(request)
    )


def _refuse_a_tilde(request, forward):
    values = _values(request)
    if any(re.search("~.*@", text or "") for text in (values.get("userName"), address_of(values))):
        return Reply(400, {"detail": "that is no address"})
    return forward(request)


@faults.edit
def _show_two_members(body):
    for resource in body.get("Resources", [body]):
        del resource.get("members", [])[2:]
