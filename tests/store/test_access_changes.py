"""Which audit records count as a change of access."""

import pytest
from msgspec.structs import replace

from syncd_store.access_changes import changes_users_access, note_changes_access
from syncd_store.model.user import Access, Change, Manual, ManualDeny, ManualGrant, Refusal, Ruling, User

ANN = User(1, "ann", Ruling(), Access(5, ("Wiki",)), Manual(grants=(ManualGrant("Wiki", "bob", until=9),)))
LEAVER = User(2, "lee", Ruling(), Access(5, inactive="left"))


@pytest.mark.parametrize(
    ("before", "after", "counts"),
    [
        (None, ANN, True),
        (ANN, None, True),
        (ANN, replace(ANN, access=Access(4, ("Wiki",))), True),
        (ANN, replace(ANN, access=Access(5)), True),
        (LEAVER, replace(LEAVER, access=Access(5)), True),
        (ANN, replace(ANN, manual=Manual(grants=(ManualGrant("Wiki", "bob"),))), True),
        (ANN, replace(ANN, attributes={"title": "+Payroll, rank 5 -> 1"}), False),
        (ANN, replace(ANN, access=Access(5, ("Wiki",), (Refusal("Payroll", "denied by hand"),))), False),
        (ANN, replace(ANN, manual=replace(ANN.manual, denies=(ManualDeny("Other", "bob", until=9),))), False),
        (LEAVER, None, False),
    ],
)
def test_a_change_to_a_user(before, after, counts):
    assert changes_users_access(Change(before, after)) is counts


def test_other_records():
    role = '{"description": "old", "permissions": {}}'
    assert note_changes_access("role", "update", role, role.replace("{}", '{"Wiki": {"*": "read"}}'))
    assert not note_changes_access("role", "update", role, role.replace("old", "new"))
    for kind, action in (("delivery", "remove"), ("store", "restore"), ("a later kind", "create")):
        assert note_changes_access(kind, action, None, None)
    for kind, action in (("delivery", "refused"), ("user", "refuse"), ("source", "sync now")):
        assert not note_changes_access(kind, action, None, None)
