"""A new column or document fails here until someone has decided what erasing does with it."""

import ast
from importlib import import_module
from pathlib import Path

from sqlalchemy import LargeBinary, Text

import syncd
import syncd_store
from syncd.erase.documents import EDITS, LEFT_ALONE
from syncd_store.db import tables

# Each column that holds text or bytes, by what becomes of it.
REWRITTEN = {
    "users": "inactive",
    "user_versions": "document",
    "runs": "actor document",
    "audit": "subject subject_key cause before after",
    "state": "document",
    "mirror_users": "manager_key entry",
    "mirror_groups": "entry",
    "problems": "entry_id dn reason",
    "held_changes": "document",
    "vanished": "entry_id document",
    "target_links": "account_id document",
    "sign_in_failures": "key",
}
GONE_WITH_THE_USER_OR_ENTRY = {
    "users": "login login_key entry_id search_text",
    "credentials": "password_hash",
    "tokens": "hash kind client_id family",
    "mirror_users": "id digest key login links",
}
NAMES_NOBODY = {
    "users": "kind source",
    "memberships": "group_name",
    "sign_in_failures": "mark",
    "runs": "kind outcome",
    "audit": "kind action group_keys",
    "catalogues": "document",
    "state": "name",
    "mirror_users": "source",
    "mirror_groups": "source id digest",
    "problems": "source kind",
    "held_changes": "source",
    "guard_counts": "source kind",
    "vanished": "source",
    "target_links": "target",
}


def test_every_column_has_been_thought_of():
    lists = (REWRITTEN, GONE_WITH_THE_USER_OR_ENTRY, NAMES_NOBODY)
    listed = [f"{table}.{name}" for each in lists for table, names in each.items() for name in names.split()]
    columns = (column for table in tables.metadata.sorted_tables for column in table.c)
    assert sorted(listed) == sorted(str(c) for c in columns if isinstance(c.type, Text | LargeBinary))


def saved_names():
    """Yield the fixed start of the name in each call that saves a document."""
    for package in (syncd, syncd_store):
        root = Path(package.__file__).parent
        for file in root.rglob("*.py"):
            text, call = file.read_text(), "save" if file == root / "state.py" else "state.save"
            for node in ast.walk(ast.parse(text)) if f"{call}(" in text else ():
                if isinstance(node, ast.Call) and ast.unparse(node.func) == call:
                    module = import_module(".".join(file.relative_to(root.parent).with_suffix("").parts))
                    start = next(part for part in ast.walk(node.args[1]) if isinstance(part, ast.Name))
                    yield getattr(module, "PREFIX" if start.id == "seat" else start.id)


def test_every_document_has_been_thought_of():
    saved = set(saved_names())
    assert saved >= EDITS.keys()
    assert saved <= {*EDITS, *LEFT_ALONE}
