"""The `groups:` and `ranks:` sections."""

from typing import Any

from syncd_mappings.dn import fold_value
from syncd_mappings.problems import Place, quote
from syncd_mappings.sections.copy_from import in_copy_order
from syncd_mappings.text import nearest
from syncd_mappings.yaml_tree import Node, Text
from syncd_mappings.yaml_values import YamlReader, by_folded

_KEYS = ("description", "copy_from", "min_rank", "roles", "renamed_from", "owners")


def add_groups(reader: YamlReader, sections: list[Node], catalogue: dict[str, Any]) -> dict[str, Place]:
    """Add the files' groups to the catalogue, which must have its roles already."""
    groups = catalogue["groups"]
    standard, roles = by_folded(groups), by_folded(catalogue["roles"])
    bodies, places, owners = {}, {}, {}
    for name, body in reader.definitions(sections, "groups", "group"):
        keys = reader.keys(body, f"group {quote(name.value)}", _KEYS, may_be_empty=True)
        group = standard.get(fold_value(name.value), name.value)
        places[group] = name.place
        if "owners" in keys:
            owners[group] = keys["owners"]
        if group in groups:
            _change_standard(reader, group, keys, groups[group])
            continue
        bodies[group] = keys
        if keys.keys().isdisjoint(("roles", "copy_from")) and (near := nearest(group, groups, 0.85)):
            reader.warn(
                name.place, f"{quote(group)} is a new group with no roles; did you mean {quote(near)}?"
            )
    defined = standard | by_folded(bodies)
    for group in owners.keys() - bodies.keys():
        _add_owners(reader, owners[group], defined, groups[group])
    for group, original in in_copy_order(reader, "group", bodies, defined):
        keys = bodies[group]
        copied: dict[str, Any] = groups[original] if original else {"min_rank": 1, "roles": []}
        own_roles = reader.all_known(
            reader.texts(keys.get("roles"), "`roles`", may_be_empty=True), "role", roles
        )
        groups[group] = {
            "standard": False,
            "description": reader.prose(keys.get("description"), "`description`"),
            "min_rank": reader.rank(keys.get("min_rank"), "`min_rank`") or copied["min_rank"],
            "roles": list(own_roles if "roles" in keys else copied["roles"]),
        }
        if group in owners:
            _add_owners(reader, owners[group], defined, groups[group])
        elif "owners" in copied:
            groups[group]["owners"] = copied["owners"]
    _add_former_names(reader, bodies, groups)
    return places


def _add_owners(reader: YamlReader, node: Node, defined: dict[str, str], group: dict[str, Any]) -> None:
    if owners := reader.all_known(reader.texts(node, "`owners`", may_be_empty=True), "group", defined):
        group["owners"] = list(owners)


def _add_former_names(reader: YamlReader, bodies: dict[str, dict[str, Node]], groups: dict[str, Any]) -> None:
    defined = by_folded(groups)
    claimed: dict[str, Place] = {}
    for group, keys in bodies.items():
        former = reader.text(keys.get("renamed_from"), "`renamed_from`")
        if former is None or group not in groups:
            continue
        key, name = fold_value(former.value), quote(former.value)
        if key in claimed:
            reader.error(former.place, f"only one group can be renamed from {name}; also at {claimed[key]}")
        elif key in defined and groups[defined[key]]["standard"]:
            reader.error(former.place, f"{name} is a standard group, which cannot be renamed")
        elif defined.get(key, group) != group:
            reader.warn(former.place, f"`renamed_from` does nothing while a group {name} is defined too")
        claimed.setdefault(key, former.place)
        groups[group]["renamed_from"] = former.value


def add_ranks(reader: YamlReader, sections: list[Node], catalogue: dict[str, Any]) -> dict[str, Place]:
    places: dict[str, Place] = {}
    for section in sections:
        for key, body in reader.pairs(section, "`ranks`", may_be_empty=True):
            rank = reader.rank(key, "a rank")
            keys = reader.keys(body, f"rank {key.value}", ("name", "description"), may_be_empty=True)
            name = reader.text(keys.get("name"), "`name`")
            description = reader.prose(keys.get("description"), "`description`")
            if rank and reader.is_new(Text(key.place, str(rank), True), "rank", places):
                catalogue["ranks"][rank] = {"name": name.value if name else "", "description": description}
    return places


def _change_standard(reader: YamlReader, name: str, keys: dict[str, Node], group: dict[str, Any]) -> None:
    group["min_rank"] = reader.rank(keys.get("min_rank"), "`min_rank`") or group["min_rank"]
    for key in keys.keys() - {"min_rank", "owners"}:
        message = (
            f"{quote(name)} is a standard group, so only `min_rank` and `owners` can be set, not `{key}`"
        )
        reader.error(keys[key].place, f"{message}; define a group of your own with `copy_from`")
