"""What is done a batch at a time, to save memory, must come to the same as doing it whole."""

import json

import msgspec
import pytest
from msgspec.structs import replace

from syncd.cli.printing.output import print_json, print_table
from syncd.sync.guard.fingerprint import hold_fingerprint
from syncd.sync.policy import fingerprint
from syncd_store.db.bulk import to_json
from syncd_store.model.catalogue import standard_catalogue
from syncd_store.model.compact import compact_change
from syncd_store.model.user import Access, Change, Refusal, Ruling, User


def user(number, *groups, **attributes):
    ruling, access = Ruling(5, grants=(*groups, "Admins")), Access(5, groups, (Refusal("Admins", "rank"),))
    return User(
        number, f"u{number}", ruling, access, entry_id=f"{number}é" * (number % 2), attributes=attributes
    )


def decoded(change):
    return msgspec.json.decode(to_json(change), type=Change)


@pytest.mark.parametrize("count", [0, 1, 2001])
def test_json_with_iterators_inside_is_as_with_lists(capsys, count):
    def document(kind):
        rows = [{"n": n, "text": "a\nb\u202e"} for n in range(count)]
        return {"none": {}, "held": [{"changes": kind(rows), "kinds": []}, 1], "changes": kind(rows)}

    print_json(document(iter))
    assert capsys.readouterr().out == json.dumps(document(list), indent=2) + "\n"


def test_a_tables_last_row_can_set_a_columns_width(capsys):
    print_table(("A", "B"), ((("x" if n < 2000 else "widest"), n) for n in range(2001)))
    lines = capsys.readouterr().out.splitlines()
    assert lines == ["A       B", *(f"x       {n}" for n in range(2000)), "widest  2000"]


@pytest.mark.parametrize("count", [0, 1, 2001])
def test_a_holds_fingerprint_is_that_of_the_whole_document(count):
    changes = [Change(user(n, "Staff") if n % 3 else None, user(n)) for n in range(count)]
    effects = {
        c.user.entry_id or str(c.user.id): (
            c.before and (5, ("Staff",), True),
            (c.user.login, c.user.access, c.user.ruling),
        )
        for c in changes
    }
    for catalogue in (None, standard_catalogue()):
        whole = fingerprint(effects, catalogue and msgspec.json.encode(catalogue), ["a", "b"])
        assert hold_fingerprint(changes, catalogue, ["b", "a"]) == whole


def test_compact_changes_share_what_is_equal_and_are_stored_the_same():
    before = user(1, "Staff", title="Clerk", phone="1")
    joins = Change(before, user(1, "Staff", "Desk", title="Clerk", phone="1"), "why")
    reordered = Change(before, replace(before, attributes={"phone": "1", "title": "Clerk"}))
    changes = [joins, reordered, Change(None, before), Change(before, None, unproven=True)]
    compact = [compact_change(decoded(change)) for change in changes]
    assert to_json(compact) == to_json(changes)
    assert compact[0].after.attributes is compact[0].before.attributes
    assert compact[0].after.access.groups[0] is compact[2].after.access.groups[0]
