"""The `roles:` section."""

from collections.abc import Collection
from copy import deepcopy
from typing import Any

from syncd_mappings.dn import fold_value
from syncd_mappings.problems import Place, quote
from syncd_mappings.sections.copy_from import in_copy_order
from syncd_mappings.text import nearest
from syncd_mappings.yaml_tree import Node, Text
from syncd_mappings.yaml_values import MAX_NAME, YamlReader, by_folded

_KEYS = ("description", "copy_from", "permissions", "advanced")
# An advanced block only takes away: what it leaves unstated is allowed.
UNRESTRICTED = {
    "permissions": "update",
    "own_permissions": True,
    "rank": "update",
    "own_rank": True,
    "add_users": True,
    "passwords": True,
}


def add_roles(reader: YamlReader, sections: list[Node], catalogue: dict[str, Any]) -> dict[str, Place]:
    """Add the files' roles to the catalogue, with any new applications and resources."""
    roles = catalogue["roles"]
    standard = by_folded(roles)
    bodies, places = {}, {}
    for name, body in reader.definitions(sections, "roles", "role"):
        if fold_value(name.value) in standard:
            advice = "define a role of your own with `copy_from`"
            reader.error(
                name.place, f"{quote(name.value)} is a standard role and cannot be changed; {advice}"
            )
            continue
        bodies[name.value] = reader.keys(body, f"role {quote(name.value)}", _KEYS, may_be_empty=True)
        places[name.value] = name.place
    resources = _Resources(reader, catalogue["applications"])
    for role, original in in_copy_order(reader, "role", bodies, standard | by_folded(bodies)):
        keys, copied = bodies[role], deepcopy(roles[original]) if original else {}
        roles[role] = {
            "standard": False,
            "description": reader.prose(keys.get("description"), "`description`"),
            "permissions": _permissions(reader, keys.get("permissions"), copied, resources),
            "advanced": _advanced(reader, keys.get("advanced"), copied),
        }
    return places


class _Resources:
    """Gives applications and resources their canonical spelling, and adds new ones to the catalogue."""

    def __init__(self, reader: YamlReader, applications: dict[str, list[str]]) -> None:
        self._reader = reader
        self._applications = applications
        self._standard = {name: tuple(resources) for name, resources in applications.items()}
        self._names = by_folded(applications)
        self._resources = {name: by_folded(resources) for name, resources in applications.items()}

    def application(self, text: Text) -> str:
        name = self._names.setdefault(fold_value(text.value), text.value)
        if name not in self._applications:
            self._applications[name], self._resources[name] = [], {}
            self._check_new(text, "application", self._standard)
        return name

    def resource(self, application: str, text: Text) -> str:
        known, key = self._resources[application], fold_value(text.value)
        if key == "*":
            return key
        if key not in known:
            known[key] = text.value
            self._applications[application].append(text.value)
            self._check_new(text, "resource", self._standard.get(application, ()))
        return known[key]

    def _check_new(self, text: Text, kind: str, standard: Collection[str]) -> None:
        if len(text.value) > MAX_NAME:
            self._reader.error(text.place, f"the {kind}'s name may have at most {MAX_NAME} characters")
        elif "*" in text.value:
            self._reader.error(text.place, "* is valid only by itself, as every resource of one application")
        elif near := nearest(text.value, standard, 0.85):
            self._reader.warn(text.place, f"{quote(text.value)} is a new {kind}; did you mean {quote(near)}?")


def _permissions(
    reader: YamlReader, node: Node | None, copied: dict[str, Any], resources: _Resources
) -> dict[str, Any]:
    permissions: dict[str, Any] = copied.get("permissions", {})
    for name, body in reader.pairs(node, "`permissions`"):
        application = resources.application(name)
        own = {
            resources.resource(application, resource): reader.choice(
                level, f"the level of {quote(resource.value)}", ("none", "read", "update")
            )
            for resource, level in reader.pairs(body, f"application {quote(name.value)}")
        }
        # A role's own "*" covers every resource, so `"*": read` leaves no copied update behind.
        permissions[application] = own if "*" in own else permissions.get(application, {}) | own
    return permissions


def _advanced(reader: YamlReader, node: Node | None, copied: dict[str, Any]) -> dict[str, Any]:
    advanced: dict[str, Any] = copied.get("advanced", {})
    for users, body in reader.keys(node, "`advanced`", ("end_users", "application_users")).items():
        keys = reader.keys(body, f"`{users}`", UNRESTRICTED)
        block = advanced[users] = UNRESTRICTED | advanced.get(users, {})
        for key, value in keys.items():
            if key in ("permissions", "rank"):
                block[key] = reader.choice(value, f"`{key}`", ("none", "view", "update"))
            else:
                block[key] = reader.flag(value, f"`{key}`")
        for level, own in (("permissions", "own_permissions"), ("rank", "own_rank")):
            if block[level] in ("none", "view"):
                if own in keys and block[own]:
                    reader.error(keys[own].place, f"`{own}` can be true only where `{level}` is update")
                block[own] = False
    return advanced
