"""The fields of the JSON and msgpack documents in a store."""

import json

import msgspec

from tests.releases.steps import key_paths

_JSON = {
    "user_versions": "SELECT '' AS name, document FROM user_versions",
    "catalogues": "SELECT '' AS name, document FROM catalogues",
    "held_changes": "SELECT '' AS name, document FROM held_changes",
    "runs": "SELECT '' AS name, document FROM runs",
    "state": "SELECT name, document FROM state",
    "vanished": "SELECT '' AS name, document FROM vanished",
    "target_links": "SELECT '' AS name, document FROM target_links",
    "audit": "SELECT kind AS name, after AS document FROM audit WHERE after IS NOT NULL",
}
# The inputs bring no LDAP cursor, and one cursor never has every field, so these are read off the classes.
_CURSOR_CLASSES = ("Cursor", "Second")


def json_fields(site):
    return {
        path
        for table, query in _JSON.items()
        for row in site.rows(query)
        for place in [f"{table}({row['name']})"]
        for path in (place, *key_paths(json.loads(row["document"]), place))
    }


def mirror_fields(site):
    """They are stored by position. Of a digest only the place counts, as each version makes its own."""
    return {
        f"{table}({row['id']})[{at}] = {'a digest' if isinstance(value, bytes) else value!r}"
        for table in ("mirror_users", "mirror_groups")
        for row in site.rows(f"SELECT id, entry FROM {table}")
        for at, value in enumerate(msgspec.msgpack.decode(row["entry"]))
    }


def cursor_fields():
    """Call after a sync, which imports the classes."""
    return {
        f"{kind.__name__}{f'[{at}]' if kind.__struct_config__.array_like else ''}.{name}"
        for kind in msgspec.Struct.__subclasses__()
        if kind.__name__ in _CURSOR_CLASSES
        for at, name in enumerate(kind.__struct_encode_fields__)
    }
