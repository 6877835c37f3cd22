"""Habits of real SCIM applications, as faults for `ScimProxy`. A standard server has none of them."""

import json
from dataclasses import replace

from tests.servers.scim_proxy import Reply, answer, edit, refuse, when


def creates_user(request):
    return (request.method, request.path) == ("POST", "/Users")


def creates_group(request):
    return (request.method, request.path) == ("POST", "/Groups")


def changes_members(request, op):
    return request.path.startswith("/Groups/") and any(each["op"] == op for each in request.operations)


def values_set(request):
    """What a PATCH of a user sets, by path."""
    operations = request.operations if request.path.startswith("/Users/") else []
    return {each["path"]: each.get("value") for each in operations}


def deactivates(request):
    return values_set(request).get("active") is False


def address_of(user):
    return (user.get("emails") or [{}])[0].get("value")


def _all_users(request, forward):
    listing = replace(request, method="GET", path="/Users", query={"count": 1000}, body=None)
    return forward(listing).body.get("Resources", [])


def hands_over_by_address(request, forward):
    """A creation is answered with the account that already has the address."""
    if creates_user(request) and (address := address_of(request.body)):
        for user in _all_users(request, forward):
            if address_of(user) == address:
                return Reply(201, user)
    return forward(request)


ignores_removals = when(lambda request: changes_members(request, "remove"), answer(204))


def shows_first_members(count):
    @edit
    def shorten(body):
        for resource in body.get("Resources", [body]):
            if "members" in resource:
                del resource["members"][count:]

    return shorten


def names_by_address(request, forward):
    """As in Open WebUI, the name and the address are one value, so a new name overwrites the address."""
    if creates_user(request):
        request = replace(request, body=request.body | {"userName": address_of(request.body)})
    elif name := values_set(request).get("userName"):
        overwrite = {"op": "replace", "path": "emails", "value": [{"value": name, "primary": True}]}
        request = replace(request, body=request.body | {"Operations": [*request.operations, overwrite]})
    return forward(request)


def takes_no(attribute):
    """A write that has the attribute is refused whole."""
    return when(
        lambda request: attribute in values_set(request) or attribute in (request.body or {}),
        refuse(400, f"{attribute} is not supported"),
    )


# As in Better Auth, where a name has to be an address too.
refuses_tildes = when(lambda request: "~" in json.dumps(request.body), refuse(400, "not a valid address"))


def deletes_on_deactivation(request, forward):
    return forward(replace(request, method="DELETE", body=None) if deactivates(request) else request)


def hides_inactive_users(request, forward):
    """An inactive account is in no list and cannot be read. It keeps its name, and takes a PATCH."""
    if request.writes:
        return forward(request)
    hidden = {user["id"] for user in _all_users(request, forward) if user.get("active") is False}
    if request.path.removeprefix("/Users/") in hidden:
        return Reply(404, {"status": "404", "detail": "no such user"})
    reply = forward(request)
    if request.path == "/Users":  # which must fit on one page
        shown = [user for user in reply.body.get("Resources", []) if user["id"] not in hidden]
        reply.body |= {"Resources": shown, "totalResults": len(shown), "itemsPerPage": len(shown)}
    elif "members" in reply.body:
        reply.body["members"] = [each for each in reply.body["members"] if each["value"] not in hidden]
    return reply
