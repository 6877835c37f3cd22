"""A JSON Schema of one rule file, in the documented spelling. Only the loader checks across files."""

from typing import Any, get_args

from syncd_mappings.sections.attributes import DEFAULT_FIELDS
from syncd_mappings.spellings.formats import DateOrder, DecimalMark
from syncd_mappings.yaml_values import LOWEST_RANK

Schema = dict[str, Any]

# An editor takes 007 and true for a number and a flag, where the loader keeps the text.
_TEXT: Schema = {"type": ["string", "number", "boolean"], "minLength": 1}
_PROSE: Schema = {"type": ["string", "number", "boolean"]}
_RANKS = range(1, LOWEST_RANK + 1)
_RANK: Schema = {"enum": [*_RANKS, *map(str, _RANKS)]}
_FLAG: Schema = {"enum": [True, False, "true", "false", "yes", "no", "on", "off"]}
_DN: Schema = {"type": "string", "pattern": "="}
_ATTRIBUTE: Schema = {"type": "string", "pattern": "^[A-Za-z][A-Za-z0-9-]*$"}
_CONDITION: Schema = {"$ref": "#/definitions/condition"}


def rule_file_schema() -> Schema:
    sections = _keys(
        0,
        default_rank=_about("The rank of anyone whom no rule gives one. 1 is the highest.", _RANK),
        overlap=_about("Which level wins where a user's roles differ.", {"enum": ["maximum", "minimum"]}),
        formats=_about("How to read values that have two readings, such as 01/02/2030.", _formats()),
        ranks=_about("Names for ranks.", _named(_keys(0, name=_TEXT, description=_PROSE), 0, _RANK)),
        roles=_about("Permissions on the resources of applications.", _named(_role(), 0)),
        groups=_about("Access control groups, which hold roles.", _named(_group(), 0)),
        conflicts=_about(
            "Separation of duties: groups of which nobody may be in two.", _list(_conflict(), 0)
        ),
        attributes=_about("Local fields, and the directory attributes that fill them.", _fields()),
        rules=_about("Who gets what. Order never matters.", _list(_rule(), 0)),
        tests=_about("Sample people, and the result expected for each.", _list(_test(), 0)),
    )
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "syncd rule file",
        **sections,
        "type": ["object", "null"],  # a file may hold only comments
        "definitions": {"condition": _condition()},
    }


def _formats() -> Schema:
    return _keys(0, dates={"enum": list(get_args(DateOrder))}, decimal={"enum": list(get_args(DecimalMark))})


def _role() -> Schema:
    level = {"enum": ["none", "view", "update"]}
    limits = _keys(
        permissions=level, own_permissions=_FLAG, rank=level, own_rank=_FLAG, add_users=_FLAG, passwords=_FLAG
    )
    permissions = _named(_named({"enum": ["none", "read", "update"]}))
    return _keys(
        0,
        description=_PROSE,
        copy_from=_about("A role to start from.", _TEXT),
        permissions=_about('Application, then resource or "*", then level.', permissions),
        advanced=_about("Limits on administering users.", _keys(end_users=limits, application_users=limits)),
    )


def _group() -> Schema:
    return _keys(
        0,
        description=_PROSE,
        copy_from=_about("A group to start from.", _TEXT),
        min_rank=_about("The lowest rank that may be a member. Default: 1.", _RANK),
        roles=_some(_TEXT, 0),
        owners=_about("Access groups. Only their members can give this one by hand.", _some(_TEXT, 0)),
        renamed_from=_about("The group's former name. Grants and denies by hand follow.", _TEXT),
    )


def _conflict() -> Schema:
    groups = _about("Whoever is granted two is refused both.", _list(_TEXT, 2) | {"uniqueItems": True})
    return _keys(name=_TEXT, description=_PROSE, groups=groups) | {"required": ["name", "groups"]}


def _fields() -> Schema:
    attributes = _some(_ATTRIBUTE)
    fields = _named(attributes, 0, {"pattern": "^[A-Za-z][A-Za-z0-9_]*$"})
    return fields | {"properties": dict.fromkeys(DEFAULT_FIELDS, attributes)}


def _rule() -> Schema:
    effects = {
        "rank": _about("The best rank among the matching rules wins.", _RANK),
        "rank_cap": _about("Limits the rank that any rule gives.", _RANK),
        "grant": _about("Access control groups to join.", _some(_TEXT)),
        "deny": _about("Access control groups to keep out of. Beats every grant.", _some(_TEXT)),
        "disable": _about("Makes the user inactive, with this reason.", {"type": "string", "minLength": 1}),
    }
    needs = {"required": ["name"], "anyOf": [{"required": [effect]} for effect in effects]}
    temporary = _about("Deleting a group that its pattern matches causes no hold.", {"type": "boolean"})
    keys = _keys(1, name=_TEXT, description=_PROSE, when=_CONDITION, **effects, temporary_groups=temporary)
    return keys | needs


def _condition() -> Schema:
    values = _some(_TEXT)
    operators = _keys(
        1, **{"equals": values, "in": values, "glob": values, "regex": values, "present": _FLAG}
    )
    number = {"type": ["number", "string"], "pattern": "^[+-]?[.]?[0-9]+([., '][0-9]+)*$"}
    time = _about("A date, `today`, `now`, or such as `now-90d`.", _TEXT)
    operators["properties"] |= dict.fromkeys(("lt", "lte", "gt", "gte"), number) | {
        "before": time,
        "after": time,
    }
    groups = _some({"anyOf": [_TEXT, _keys(glob=values, regex=values) | {"maxProperties": 1}]})
    keys = {
        "member_of": _about(
            "A directory group's DN, name or pattern; of a list, any. Nesting counts.", groups
        ),
        "under": _about("A DN that the user's entry lies under.", _some(_DN)),
        "source": _about("The name of a source in the settings.", values),
        "attribute": _named({"anyOf": [values, operators]}, 1, _ATTRIBUTE),
        "all": _list(_CONDITION),
        "any": _list(_CONDITION),
        "not": _CONDITION,
    }
    return _about("Several keys must all hold.", _keys(1, **keys))


def _test() -> Schema:
    names = _some(_TEXT, 0)
    user = _keys(0, dn=_DN, source=_TEXT, attributes=_named(_some(_TEXT), 0, _ATTRIBUTE), member_of=names)
    expect = _keys(rank=_RANK, groups=names, refused=names, active=_FLAG)
    return _keys(name=_TEXT, date=_TEXT, user=user, expect=expect) | {"required": ["name", "expect"]}


def _keys(least: int = 1, /, **keys: Schema) -> Schema:
    return {"type": "object", "properties": keys, "additionalProperties": False, "minProperties": least}


def _named(value: Schema, least: int = 1, name: Schema | None = None) -> Schema:
    table = {"type": "object", "additionalProperties": value, "minProperties": least}
    return table | ({"propertyNames": name} if name else {})


def _list(item: Schema, least: int = 1) -> Schema:
    return {"type": "array", "items": item, "minItems": least}


def _some(item: Schema, least: int = 1) -> Schema:
    return {"anyOf": [item, _list(item, least)]}


def _about(description: str, schema: Schema) -> Schema:
    return {"description": description} | schema
