"""The examples of the "Manage User Access" chapter in Cisco's guide."""

from importlib.resources import files

import pytest

from tests.site import ADMINISTRATION, END_USERS, RULES, USER_PAGES


@pytest.fixture
def office(sqlite_site, company):
    company.add_user("di")
    return sqlite_site.source(company)


@pytest.mark.parametrize("rank", [3, 4])
def test_a_user_fits_the_groups_from_their_own_rank_to_10(office, rank):
    office.rules("groups:\n" + "".join(f"  G{n}: {{min_rank: {n}}}\n" for n in range(1, 11))).sync()
    office.run("user", "add", "fay", "--rank", rank)
    codes = [office.run("grant", "fay", f"G{n}", code=None).code for n in range(1, 11)]
    assert codes == [1] * (rank - 1) + [0] * (11 - rank)


def test_a_member_of_test_acg_has_its_role_only_at_ranks_1_to_3(office):
    office.rules(f"""
        roles: {{test_Role: {{permissions: {{{ADMINISTRATION}: {{User Web Pages: read}}}}}}}}
        groups: {{test_ACG: {{min_rank: 3, roles: [test_Role]}}}}
    """).sync()
    assert office.json("user", "add", "fay")["rank"] == 1  # with no hierarchy, everyone is
    office.run("grant", "fay", "test_ACG")
    office.run("can", "fay", "update", *USER_PAGES, code=1)
    for rank, code in ((3, 0), (4, 1), (2, 0)):
        office.run("user", "rank", "fay", rank)
        office.run("can", "fay", "read", *USER_PAGES, code=code)


@pytest.mark.parametrize(("policy", "code"), [("", 0), ("overlap: minimum", 1)])
def test_overlapping_groups(office, policy, code):
    office.rules(f"""
        {policy}
        roles:
          Reader: {{permissions: {{{ADMINISTRATION}: {{User Web Pages: read}}}}}}
          Writer: {{permissions: {{{ADMINISTRATION}: {{User Web Pages: update}}}}}}
        groups: {{Readers: {{roles: [Reader]}}, Writers: {{roles: [Writer]}}}}
    """).sync()
    for group in ("Readers", "Writers"):
        office.run("grant", "di", group)
    office.run("can", "di", "read", *USER_PAGES)
    office.run("can", "di", "update", *USER_PAGES, code=code)


def test_deleting_a_group_ends_its_memberships(office, company):
    company.add_group("admins")
    office.rules(RULES).rules("groups: {Night: {min_rank: 10}}", "night.yaml").sync()
    office.run("grant", "di", "Night")
    (office.folder / "mappings" / "night.yaml").unlink()
    office.sync()
    assert office.members("Night") == set()
    assert office.users()["di"]["manual_grants"] == []


def test_the_help_desk_flow_with_the_starter_rules(site, slapd):
    (site.folder / "mappings" / "rules.yaml").unlink()
    for starter in files("syncd_mappings").joinpath("starter").iterdir():
        site.rules(starter.read_text(), starter.name)
    ann, bob, _ = (slapd.add_user(login) for login in ("ann", "bob", "di"))
    slapd.add_ou("contractors")
    slapd.add_group("admins", [ann])
    helpdesk = slapd.add_group("helpdesk", [bob, ann])
    site.source(slapd).sync()

    def as_bob(*command, code=0):
        return site.run(*command, "--as", "bob", stdin="a password\n", code=code).err

    site.run("can", "bob", "update", ADMINISTRATION, "Phone Web Pages")
    as_bob("user", "add", "fay")
    as_bob("grant", "fay", END_USERS)
    assert site.access()["fay"] == ("active", 10, [END_USERS])
    assert "ranks" in as_bob("user", "rank", "fay", 5, code=1)
    assert "ranks" in as_bob("user", "add", "gil", "--rank", 5, code=1)
    assert "passwords" in as_bob("user", "password", "fay", code=1)
    assert "passwords" in as_bob("user", "add", "gil", "--password", code=1)
    assert "own groups" in as_bob("grant", "bob", END_USERS, code=1)
    actions = [record["action"] for record in site.json("audit", "--actor", "bob")]
    assert actions == ["refuse"] * 5 + ["update", "create"]

    site.run("user", "add", "robot", "--application", "--rank", 5, "--as", "ann")
    site.run("grant", "robot", "Help_Desk", "--as", "ann")
    site.run("user", "disable", "di", "--as", "robot")

    slapd.remove_member(helpdesk, bob)
    site.sync()
    assert "needs update" in as_bob("user", "add", "gil", code=1)
