import pytest

from syncd_store.model.catalogue import standard_document

ADMINISTRATION = "Cisco Call Manager Administration"
SERVICEABILITY = "Cisco Call Manager Serviceability"
AXL = "Cisco Call Manager AXL Database"
DOCUMENT = standard_document()


def test_the_whole_table_is_there():
    links = [role for group in DOCUMENT["groups"].values() for role in group["roles"]]
    assert (len(DOCUMENT["roles"]), len(DOCUMENT["groups"]), len(links)) == (37, 27, 48)
    assert set(links) <= set(DOCUMENT["roles"])


def test_every_role_gives_something_on_listed_resources():
    for role in DOCUMENT["roles"].values():
        assert role["permissions"]
        for application, levels in role["permissions"].items():
            assert set(levels) <= {"*", *DOCUMENT["applications"][application]}
            assert set(levels.values()) <= {"none", "read", "update"}


def test_the_minimum_policy_cannot_take_away_signing_in():
    levels = {
        given.get("Login", given.get("*"))
        for role in DOCUMENT["roles"].values()
        for application, given in role["permissions"].items()
        if "Login" in DOCUMENT["applications"][application]
    }
    assert levels == {"read", None}


def test_read_only_roles_update_nothing():
    roles = [role for name, role in DOCUMENT["roles"].items() if "Read Only" in name]
    assert len(roles) == 3
    assert not any("update" in given.values() for role in roles for given in role["permissions"].values())


@pytest.mark.parametrize(
    ("role", "application", "resource", "level"),
    [
        ("AXL API Access", AXL, "AXL Database API", "update"),
        ("AXL Read Only API Access", AXL, "AXL Database API", "read"),
        ("AXL API Users", AXL, "AXL Database API", None),
        ("CCM Admin Users", ADMINISTRATION, "User Web Pages", None),
        ("CCM Phone Management", ADMINISTRATION, "Phone Web Pages", "update"),
        ("CCM User Privilege Management", ADMINISTRATION, "Application User Web Pages", "update"),
        ("CCM User Privilege Management", ADMINISTRATION, "User Web Pages", None),
        ("CCMADMIN Administration", ADMINISTRATION, "User Web Pages", "update"),
        ("Audit Log Administration", SERVICEABILITY, "Audit Log Configuration", "update"),
        ("SERVICEABILITY", SERVICEABILITY, "Audit Trace", "read"),
        ("SERVICEABILITY Administration", SERVICEABILITY, "Audit Trace", "read"),
        ("SERVICEABILITY Read Only", SERVICEABILITY, "Audit Log Configuration", "none"),
    ],
)
def test_levels_and_their_exceptions(role, application, resource, level):
    given = DOCUMENT["roles"][f"Standard {role}"]["permissions"][application]
    assert given.get(resource, given.get("*")) == level


def test_a_caller_cannot_change_the_next_copy():
    standard_document()["roles"].clear()
    assert standard_document() == DOCUMENT
