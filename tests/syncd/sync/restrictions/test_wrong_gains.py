"""Two ordinary things at once give nobody access."""

import time
from datetime import UTC, datetime

import pytest

from tests.company import BASE, Company
from tests.site import END_USERS, RULES, SUPER_USERS
from tests.syncd.sync.restrictions.hiding import hide
from tests.syncd.sync.restrictions.office import ADMIN, BARRED, PLAIN, capped, held
from tests.syncd.sync.staff import LOGINS, dn, fill, group_dn

LOCK = "000001010000Z"
DENY = """\
groups: {Pay: {}}
rules: [{name: all, grant: Pay}, {name: no pay, when: {member_of: no-pay}, deny: Pay}]
"""


def in_days(days):
    return f"{datetime.fromtimestamp(time.time() + days * 86400, UTC):%Y%m%d%H%M%SZ}"


@pytest.mark.parametrize("others", [0, 1], ids=["the only holder", "all the holders"])
def test_an_export_that_is_rewritten_as_it_loses_a_column_promotes_nobody(sqlite_site, company, others):
    old, new = {"modifyTimestamp": "20260101000000Z"}, {"modifyTimestamp": "20260102000000Z"}
    people = [company.add_user("cora", employeeType="Contract", **old)]
    people += [company.add_user("sam", employeeType="Staff", **old) for _ in range(others)]
    company.add_user("robot", **old)
    company.add_group("admins", people)
    company.add_group("helpdesk")
    sqlite_site.source(company).sync()
    for person in people:
        company.modify(person, employeeType=None, **new)
    assert held(sqlite_site) == [("attribute", ["cora"])]
    assert sqlite_site.access()["cora"] == ("active", 7, [END_USERS])
    sqlite_site.run("approve", "--yes")
    sqlite_site.sync()
    assert "cora" in sqlite_site.members(SUPER_USERS)


def test_an_unconfirmed_absence_holds_up_nobody_else_and_is_quiet_when_it_promotes_nobody(
    sqlite_site, company
):
    cora, _ = (company.add_user(login, employeeType="Contract") for login in ("cora", "cleo"))
    admins = company.add_group("admins", [cora])
    company.add_group("helpdesk")
    sqlite_site.source(company).sync()
    company.modify(cora, employeeType=None)
    company.add_member(admins, company.add_user("joiner"))
    assert held(sqlite_site) == [("attribute", ["cora"])]
    assert sqlite_site.members(SUPER_USERS) == {"joiner"}
    company.remove_member(admins, cora)
    sqlite_site.sync()
    assert not sqlite_site.json("status")["warnings"]
    company.add_member(admins, cora)
    assert held(sqlite_site) == [("attribute", ["cora"])]


def test_a_server_that_is_rebuilt_as_it_hides_an_attribute_promotes_nobody(sqlite_site, company):
    def build(generation, **attributes):
        fill(company, generation)
        for login in LOGINS[:2]:
            company.modify(dn(login), **attributes)

    build(1, employeeType="Contract")
    sqlite_site.source(company).sync()
    build(2)
    sqlite_site.sync(code=3)
    sqlite_site.run("source", "rematch", "corp", "--yes")
    assert held(sqlite_site) == [("attribute", LOGINS[:2])]
    assert sqlite_site.members(SUPER_USERS) == set()


def test_each_reason_for_being_inactive_is_a_fact_of_its_own(o):
    hire = o.server.add_user("hire", pwdAccountLockedTime=LOCK, pwdStartTime=in_days(30))
    o.site.sync()
    hide(o.server, "pwdStartTime")
    o.site.sync("--full")
    o.server.enable(hire)
    assert held(o.site) == [("account state", ["hire"])]
    assert "the account starts on" in o.site.users()["hire"]["reason"]


def test_edits_by_hand_meet_what_is_unknown(o):
    hide(o.server, "employeeType")
    hide(o.server, "member", o.barred)
    o.server.add_user("j", employeeType="Contract")
    o.site.sync("--full", code=3)
    assert "employeeType" in o.site.run("user", "rank", "j", "1", code=1).err
    assert "employeeType" in o.site.run("grant", "j", SUPER_USERS, code=1).err
    assert "the rule 'barred', which may apply, because" in o.site.run("grant", "j", "Wiki", code=1).err
    assert o.site.access()["j"] == BARRED
    o.site.run("user", "rank", "j", "8")


def test_one_who_is_enabled_by_hand_gets_back_only_what_is_sure(o):
    o.site.run("user", "disable", "sam")
    hide(o.server, "employeeType")
    o.site.sync("--full", code=3)
    o.site.run("user", "enable", "sam")
    assert o.site.access()["sam"] == PLAIN
    assert held(o.site) == [("attribute", ["cleo", "cora", "sam"])]


@pytest.mark.parametrize("synced_between", [False, True])
def test_a_nested_group_that_is_made_anew_outside_goes_on_denying(renaming, synced_between):
    o = renaming
    o.server.delete(o.nested)
    if synced_between:
        assert held(o.site) == [("members", ["ned"])]
    o.server.add_group("nested", [o.ned], ou=o.teams)
    assert held(o.site) == [("members", ["ned"])]
    assert o.site.access() == o.before
    o.server.add_member(o.barred, o.nested)
    o.site.sync()
    o.server.remove_member(o.nested, o.ned)
    o.site.sync()
    assert o.site.access()["ned"] == PLAIN


@pytest.mark.parametrize("loser", ["one", "two"])
def test_a_group_that_two_sources_have_is_remembered_in_each(sqlite_site, tmp_path, loser):
    companies = {name: Company(tmp_path / f"{name}.ldif") for name in ("one", "two")}
    for name, company in companies.items():
        group = company.add_group("no-pay", [company.add_user(f"{name}-barred")])
        company.add_user(f"{name}-free")
        sqlite_site.source(company, name)
    sqlite_site.rules(DENY).sync()
    companies[loser].delete(group)
    assert held(sqlite_site) == [("group", [f"{loser}-barred"])]
    assert sqlite_site.members("Pay") == {"one-free", "two-free"}


@pytest.mark.parametrize("retired_first", [False, True])
def test_a_source_that_leaves_the_settings_goes_on_denying_the_others_users(
    sqlite_site, tmp_path, retired_first
):
    ours, theirs = Company(tmp_path / "ours.ldif"), Company(tmp_path / "theirs.ldif")
    ann = ours.add_user("ann")
    ours.add_group("unrelated")
    theirs.add("uid=tom,dc=other", objectClass="inetOrgPerson", uid="tom", entryUUID="t")
    theirs.add("cn=no-pay,dc=other", objectClass="groupOfNames", cn="no-pay", member=[ann], entryUUID="g")
    site = sqlite_site.rules(DENY).source(ours, "ours").source(theirs, "theirs")
    site.sync()
    site.configure(sources={}).source(ours, "ours")
    if retired_first:
        site.run("source", "retire", "theirs", "--yes")
    assert held(site) == [("group", ["ann"])]
    site.run("approve", "--yes")
    site.sync()
    assert "ann" in site.members("Pay")


def test_a_deny_in_doubt_follows_a_renamed_access_group(sqlite_site, slapd):
    rules = """\
        groups: {%s}
        rules: [{name: all, grant: [%s]}, {name: bans, when: {member_of: {glob: 'no-*'}}, deny: ['App {1}']}]
    """
    group = slapd.add_group("no-wiki", [slapd.add_user("ben")])
    slapd.add_user("ann")
    sqlite_site.rules(rules % ("App Wiki: {}", "App Wiki")).source(slapd).sync()
    hide(slapd, None, group)
    assert held(sqlite_site, "--full") == [("group", ["ben"])]
    sqlite_site.rules(rules % ("App Docs: {renamed_from: App Wiki}", "App Docs"))
    assert held(sqlite_site) == [("group", ["ben"])]
    assert sqlite_site.members("App Docs") == {"ann"}


def test_lifting_the_restriction_of_many_needs_their_promotion_approved_too(site, company):
    fill(company).modify(group_dn("admins"), member=[dn(login) for login in LOGINS[:15]])
    for login in LOGINS[:15]:
        company.modify(dn(login), employeeType="Contract")
    site.configure(guard={"max_promotions": 10}).source(company).sync()
    for login in LOGINS[:15]:
        company.modify(dn(login), employeeType=None)
    assert site.json("sync", code=3)["held"][0]["kinds"] == ["promotion"]
    for kind in ("vanished", "promotion"):
        assert (
            "they wait for: promotion, vanished" in site.run("approve", "--yes", "--kind", kind, code=1).err
        )
    assert site.members(SUPER_USERS) == set()
    site.run("approve", "--yes", "--kind", "vanished", "--kind", "promotion")
    site.sync()
    assert site.members(SUPER_USERS) == set(LOGINS[:15])


def test_a_hidden_end_date_disables_on_time(sqlite_site, slapd, wait):
    slapd.add_user("ann", description=in_days(2))
    slapd.add_user("bob")
    rule = "{name: ended, when: {attribute: {description: {before: now}}}, disable: the contract ended}"
    sqlite_site.rules(f"rules: [{rule}]").source(slapd, full="100000h").sync()
    hide(slapd, "description")
    sqlite_site.sync("--full")
    assert sqlite_site.active() == {"ann", "bob"}
    wait(hours=49)
    assert held(sqlite_site) == [("attribute", ["ann"])]
    assert sqlite_site.users()["ann"]["reason"] == "the contract ended"


@pytest.mark.parametrize("synced_between", [False, True])
def test_what_was_taken_by_hand_passes_to_the_next_holder_of_the_login(site, company, synced_between):
    company.add_group("admins")
    company.add_group("helpdesk")
    for login in ("x", "y", "z"):
        company.add_user(login)
    site.configure(guard={"enabled": False}).source(company).sync()
    site.run("user", "disable", "x")
    site.run("deny", "y", END_USERS)
    for login in ("x", "y"):
        company.delete(f"uid={login},ou=people,{BASE}")
    if synced_between:
        site.sync()
    for login in ("x", "y"):
        company.add_user(login)
    site.sync()
    site.sync("--full", "--recheck")
    assert (site.access()["x"], site.access()["y"]) == (("inactive", 10, []), ("active", 10, []))
    assert [reason.partition(",")[0] for _, reason in site.problems()] == [
        "it is disabled by hand",
        f"it is denied {END_USERS} by hand",
    ]
    site.run("user", "enable", "x")
    site.sync()
    assert "x" in site.active() and len(site.problems()) == 1


def test_a_disabling_by_hand_outlasts_the_approval_of_a_rebuilt_server(office, company):
    office.run("user", "disable", "u000")
    fill(company, generation=2)
    office.sync(code=3)
    office.run("approve", "--yes")
    assert office.active() == set(LOGINS[1:])


def test_an_approval_that_changed_no_user_is_what_an_undo_reverses(site, company):
    cora, leaver = company.add_user("cora", employeeType="Contract"), company.add_user("leaver")
    sam = company.add_user("sam", employeeType="Staff")
    company.add_group("admins")
    company.add_group("helpdesk")
    site.rules(RULES).source(company).sync()
    company.delete(leaver)
    for person in (cora, sam):
        company.modify(person, employeeType=None)
    site.sync()
    assert "`--kind vanished` accepts that" in site.run("approve", "--yes").out
    approval = site.json("approve", "--yes", "--kind", "vanished")["run"]["id"]
    assert not site.json("status")["warnings"]
    assert site.json("undo", "--yes")["undone"] == approval
    site.run("resume")
    site.sync()
    assert site.active() == {"cora", "sam"}
    assert "employeeType" in site.json("status")["warnings"][0]


def test_a_new_group_with_the_short_name_of_a_hidden_one_gives_nothing(o):
    o.server.add_group("admins", [o.bea], ou=o.teams)
    o.site.sync()
    hide(o.server, None, o.admins)
    o.site.sync("--full", code=3)
    assert o.site.access() == o.before


def test_approving_the_last_holder_by_name_lifts_nothing_for_the_others(o):
    hide(o.server, "employeeType", o.branch)
    o.server.add_member(o.admins, o.server.add_user("joiner", ou=o.branch, employeeType="Contract"))
    assert held(o.site, "--full") == [("attribute", ["cleo", "joiner"])]
    o.site.run("approve", "--yes", "--user", "cleo")
    assert held(o.site) == [("attribute", ["joiner"])]
    assert o.site.access() == o.before | {"cleo": ADMIN, "joiner": PLAIN}


def test_a_member_who_is_renamed_while_the_list_is_hidden_stays_a_member(o):
    hide(o.server, "member", o.barred)
    o.site.sync("--full", code=3)
    o.server.move(o.bea, o.branch)
    assert held(o.site) == [("members", ["bea", "ned"])]
    assert o.site.access()["cora"] == capped(7)
