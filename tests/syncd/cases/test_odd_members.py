"""Memberships that a plain search of the groups does not show, or shows otherwise than Windows does."""

import pytest

from syncd.directory.evidence import server_non_users
from tests.company import BASE
from tests.site import END_USERS
from tests.syncd.cases.test_forest import RULES
from tests.syncd.sync.restrictions.hiding import hide, reveal

DISTRIBUTION = 2
MEMBER_OF = [
    "attributetype ( 1.2.840.113556.1.2.102 NAME 'memberOf' EQUALITY distinguishedNameMatch "
    "SYNTAX 1.3.6.1.4.1.1466.115.121.1.12 )"
]


@pytest.fixture
def site(sqlite_site):
    return sqlite_site.rules(RULES)


@pytest.mark.parametrize("where", ["slapd", "company"])
def test_a_denying_group_s_group_outside_the_bases_is_fetched(site, where, request):
    directory = request.getfixturevalue(where)
    ann, bob, cy = (directory.add_user(login) for login in ("ann", "bob", "cy"))
    deep = directory.add_group("deep", [bob], ou="lab")
    outer = directory.add_group("outer", [ann, deep], ou="lab")
    directory.add_group("writers", [directory.add_group("others", [cy], ou="lab")])
    barred = directory.add_group("barred", [outer])
    site.source(directory, group_bases=[f"ou=groups,{BASE}"]).sync()
    assert (site.members(END_USERS), site.members("Wiki")) == ({"cy"}, set())
    assert [reason.split("'")[1] for _, reason in site.problems()] == [f"cn=others,ou=lab,{BASE}"]

    directory.modify(deep, member=[cy])
    site.sync()
    assert site.members(END_USERS) == {"bob"}
    site.sync("--full")
    assert site.members(END_USERS) == {"bob"}
    if where == "slapd":
        hide(directory, None, deep)
        site.sync(code=3)
        assert site.members(END_USERS) == {"bob"} and deep in str(site.problems())
        reveal(directory, None)
    directory.modify(barred, member=[bob])
    site.sync()
    assert site.members(END_USERS) == {"ann", "cy"}
    assert len(site.rows("mirror_groups")) == 2


@pytest.mark.parametrize("sid", ["S-1-5-11", "S-1-1-0"])
def test_authenticated_users_and_everyone_match_everyone(site, samba_ou, sid):
    samba_ou.add_user("ann")
    samba_ou.add_group("barred")
    writers = samba_ou.add_group("writers", groupType=-2147483644)  # domain local
    site.source(samba_ou).sync()
    known = samba_ou.search(f"cn=ForeignSecurityPrincipals,{samba_ou.domain_dn}", f"(cn={sid})")
    samba_ou.add_member(writers, known[0] if known else f"<SID={sid}>")
    site.sync()
    samba_ou.add_user("bob")
    site.sync()
    assert (site.members("Wiki"), site.problems()) == ({"ann", "bob"}, [])
    samba_ou.modify(writers, member=None)
    site.sync()
    assert site.members("Wiki") == set()


def test_a_nested_distribution_group_counts_unless_the_dc_s_reading_is_asked_for(site, samba_ou):
    ann, bob = samba_ou.add_user("ann"), samba_ou.add_user("bob")
    news = samba_ou.add_group("news", [ann], groupType=DISTRIBUTION)
    writers = samba_ou.add_group("writers", [news, bob])
    samba_ou.add_group("barred")
    site.source(samba_ou).sync()
    assert site.members("Wiki") == {"ann", "bob"}
    assert "is a distribution group" in site.run("explain", "ann").out
    assert "distribution" not in site.run("explain", "bob").out
    assert "nested_distribution_groups = false" in site.run("doctor").out

    site.source(samba_ou, nested_distribution_groups=False).sync()
    by_the_dc = {
        login for login, dn in (("ann", ann), ("bob", bob)) if writers.lower() in samba_ou.token_groups(dn)
    }
    assert site.members("Wiki") == by_the_dc == {"bob"}
    assert "nested_distribution_groups" not in site.run("doctor").out


@pytest.mark.parametrize("where", ["make_slapd", "company"])
def test_a_membership_that_shows_only_in_member_of_counts(site, where, request):
    directory = request.getfixturevalue(where)
    directory = directory(global_config=MEMBER_OF) if where == "make_slapd" else directory
    barred, writers = (
        directory.add_group(name, objectClass="posixGroup", gidNumber=number)
        for number, name in enumerate(("barred", "writers"))
    )
    person = {"objectClass": ["inetOrgPerson", "extensibleObject"]}
    ann, bob, cy = (directory.add_user(login, memberOf=barred, **person) for login in ("ann", "bob", "cy"))
    directory.modify(ann, memberOf=writers)
    site.source(directory).sync()
    assert site.members("Wiki") == site.members(END_USERS) == {"ann"}
    directory.modify(ann, memberOf=[barred])
    directory.modify(bob, memberOf=[writers])
    site.sync()
    assert site.members("Wiki") == site.members(END_USERS) == {"bob"}

    if where == "company":
        for dn in (ann, bob, cy):
            directory.modify(dn, memberOf=None)
    else:
        hide(directory, "memberOf")
    site.sync(code=3)
    assert site.members(END_USERS) == {"bob"}


def test_a_membership_that_ends_with_no_stamp_is_gone_by_the_next_sweep(site, slapd):
    """As one with a time to live does. The entry is changed in a backup, which keeps its stamps."""
    ann, bob = slapd.add_user("ann"), slapd.add_user("bob")
    slapd.add_group("writers", [ann, bob])
    slapd.add_group("barred")
    for number in range(6):  # later changes, so that the group is not among those checked for a restore
        site.source(slapd, sweep="1h").sync()
        slapd.add_group(f"later{number}")
    site.sync()
    slapd.restore(slapd.backup().replace(f"member: {ann}\n", ""))
    site.sync()
    assert site.members("Wiki") == {"ann", "bob"}
    site.source(slapd, sweep="1ms").sync()
    assert site.members("Wiki") == {"bob"}


def test_a_manager_whose_login_is_a_stranger_s_is_no_manager(site, company):
    site.rules("rules: []").run("user", "add", "boss")
    company.add_user("ann", manager=company.add_user("boss"))
    site.source(company).sync()
    assert "manager" not in site.users()["ann"]["attributes"]
    assert site.sync().out == "No changes.\n"
    site.run("user", "delete", "boss")
    site.sync()
    assert site.users()["ann"]["attributes"]["manager"] == "boss"
    site.run("user", "convert", "boss")
    site.sync()
    assert site.users()["ann"]["attributes"]["manager"] == "boss"


def test_a_rule_on_token_groups_is_an_error(site):
    site.rules("rules: [{name: r, when: {attribute: {tokenGroups: x}}, rank_cap: 9}]")
    assert "never matches; use `member_of`" in site.run("check", code=2).err


def add_computer(samba, name):
    return samba.add(f"cn={name},{samba.base_dn}", objectClass="computer", sAMAccountName=f"{name}$")


@pytest.mark.parametrize("most_questions", [20, 0], ids=["one by one", "by OU"])
def test_contacts_and_computers_are_known_to_be_no_users(site, samba_ou, monkeypatch, most_questions):
    monkeypatch.setattr(server_non_users, "_MOST_SINGLE_QUESTIONS", most_questions)
    ann, outsider = samba_ou.add_user("ann", ou="staff"), samba_ou.add_user("out", ou="lab")
    contact = samba_ou.add(f"cn=Vendor\\, Big,{samba_ou.base_dn}", objectClass="contact")
    writers = samba_ou.add_group("writers", [ann, contact])
    samba_ou.add_group("barred", [add_computer(samba_ou, "kiosk")])
    desks = samba_ou.add_group("desks", [add_computer(samba_ou, "desk")])
    site.source(samba_ou, user_bases=[samba_ou.add_ou("staff")])
    assert site.json("sync")["problems"] == []
    assert "do not find" not in site.run("doctor").out

    for member in (add_computer(samba_ou, "laptop"), desks, samba_ou.add_user("bob", ou="staff")):
        samba_ou.add_member(writers, member)
        assert site.json("sync")["problems"] == []
    samba_ou.rename(contact, "Supplier")
    assert site.json("sync")["problems"] == site.json("sync", "--full")["problems"] == []
    assert (site.members("Wiki"), site.problems()) == ({"ann", "bob"}, [])

    samba_ou.add_member(writers, outsider)  # a user whom the source does not read is still worth a warning
    site.sync()
    assert [reason.split("'")[1] for _, reason in site.problems()] == [outsider.lower()]


@pytest.mark.parametrize("where", ["slapd", "company"])
def test_devices_and_machine_accounts_are_known_to_be_no_users(site, where, request):
    directory = request.getfixturevalue(where)
    printer = directory.add(f"cn=printer,{BASE}", objectClass="device", cn="printer")
    members = [directory.add_user("ann"), directory.add_user("pc$"), printer]
    directory.add_group("writers", members)
    directory.add_group("barred")
    site.rules("rules: []").source(directory).sync()
    assert site.rules(RULES).json("sync")["problems"] == site.problems() == []

    directory.delete(printer)
    site.sync("--full")
    assert [reason.split("'")[1] for _, reason in site.problems()] == [printer]
