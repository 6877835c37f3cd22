"""A hold waits only if approving it would change someone's access, and blocks nothing but that change."""

import pytest

from tests.company import BASE
from tests.site import END_USERS, SUPER_USERS
from tests.syncd.sync.restrictions.hiding import hide
from tests.syncd.sync.restrictions.office import BARRED, PLAIN, held, staff
from tests.syncd.sync.restrictions.test_wrong_gains import LOCK, in_days
from tests.syncd.sync.staff import ADMINS, HELP_DESK, LOGINS, assert_held, dn, group_dn, remove

CONFLICT = """\
default_rank: 10
groups: {Enter: {min_rank: 10}, Approve: {min_rank: 10}}
conflicts: [{name: pay, groups: [Enter, Approve]}]
rules:
  - {name: enter, when: {member_of: pay-enter}, grant: Enter}
  - {name: approve, when: {member_of: pay-approve}, grant: Approve}
"""
DEALS = """\
groups: {Research: {}}
rules:
  - {name: all, grant: Research}
  - {name: deals, when: {member_of: {glob: 'deal-*'}}, deny: Research%s}
"""


@pytest.fixture
def no_refint(sqlite_site, slapd, monkeypatch):
    monkeypatch.setattr("syncd.directory.changes.references.REFERENCE_WAIT", 0)
    return staff(sqlite_site, slapd)


def test_a_leaver_under_an_old_dn_holds_up_nobody(no_refint):
    o = no_refint
    moved = o.server.move(o.server.disable(o.bea), "disabled")
    o.server.add_user("joiner")
    o.site.sync()
    assert o.site.access()["joiner"] == PLAIN
    ((group, reason),) = o.site.problems()
    assert group == o.barred and o.bea in reason and "syncd remembers who that is" in reason
    o.server.enable(moved)
    o.site.sync()
    assert o.site.access()["bea"] == BARRED
    o.server.remove_member(o.barred, o.bea)
    o.site.sync()
    assert o.site.access()["bea"] == PLAIN and not o.site.problems()


def test_an_old_dn_in_a_list_delays_no_loss_and_gives_nothing_back(no_refint):
    o = no_refint
    conflict = "conflicts: [{name: pay, groups: [Enter, Approve]}]\n"
    groups = "groups:\n  Enter: {min_rank: 5}\n  Approve: {min_rank: 5}\n"
    o.server.add_member(o.admins, o.ned)
    o.site.rules(conflict + o.rules.replace("groups:\n", groups, 1)).sync()
    moved = o.server.move(o.server.disable(o.ned), "disabled")
    o.site.sync()
    o.server.remove_member(o.admins, o.sam)
    o.server.enable(moved)
    o.site.sync()
    assert o.site.members(SUPER_USERS) == set()


def test_a_short_name_that_stops_being_unique_goes_on_meaning_the_known_group(o):
    o.server.add_group("admins", [o.bea], ou="lists")
    o.server.delete(o.cora)
    assert f"It goes on meaning {o.admins}" in o.site.sync().err
    assert o.site.access() == o.before | {"cora": ("inactive", 7, [])}
    assert "It goes on meaning" in o.site.json("status")["warnings"][0]


@pytest.mark.parametrize("what", ["ou", "group"])
def test_deleting_something_empty_is_a_warning(o, what):
    o.server.delete(o.abe)
    o.server.modify(o.barred, member=[o.server.bind_dn])
    o.site.sync()
    o.server.delete(o.agency if what == "ou" else o.barred)
    o.server.add_user("joiner")
    o.site.sync("--full")
    assert o.site.access()["joiner"] == PLAIN
    (warning,) = o.site.json("status")["warnings"]
    assert (o.agency if what == "ou" else o.barred) in warning
    checks = o.site.json("doctor", code=None)["checks"]
    assert ("warning", warning) in [(check["status"], check["message"]) for check in checks]


def test_an_empty_group_that_may_be_hidden_still_holds_back_a_promotion(sqlite_site, slapd):
    admins, temps = slapd.add_group("admins"), slapd.add_group("temps")
    slapd.add_user("ann")
    rules = "{name: a, when: {member_of: admins}, rank: 1}, {name: t, when: {member_of: temps}, rank_cap: 7}"
    sqlite_site.rules(f"default_rank: 10\nrules: [{rules}]").source(slapd).sync()
    hide(slapd, None, temps)
    sqlite_site.sync("--full")
    temp = slapd.add_user("temp")
    for group in (admins, temps):
        slapd.add_member(group, temp)
    assert held(sqlite_site) == [("group", ["temp"])]
    assert sqlite_site.access()["temp"][1] == 10


def test_temporary_groups_come_and_go_unless_they_all_go_at_once(sqlite_site, company):
    deals = [company.add_group(f"deal-{at}", [company.add_user(f"u{at}")]) for at in range(4)]
    site = sqlite_site.rules(DEALS % "").source(company)
    site.sync()
    company.delete(deals.pop())
    assert "`temporary_groups: true`" in site.sync(code=3).out
    site.rules(DEALS % ", temporary_groups: true").sync()
    company.delete(deals.pop())
    site.sync()
    assert site.members("Research") == {"u2", "u3"} and not site.json("status")["warnings"]

    for deal in deals:
        company.delete(deal)
    site.sync(code=3)
    company.add_group("deal-9")
    assert held(site) == [("group", ["u0"]), ("group", ["u1"])]


def test_temporary_groups_needs_a_pattern(sqlite_site):
    sqlite_site.rules("rules: [{name: r, when: {member_of: x}, rank_cap: 7, temporary_groups: true}]")
    assert "rules.yaml:1: `temporary_groups` needs a `member_of`" in sqlite_site.run("check", code=2).err


@pytest.mark.parametrize("would_gain", [False, True])
def test_a_group_made_anew_is_held_only_for_someone_who_would_gain(sqlite_site, company, would_gain):
    ann, bob, cy = (company.add_user(login) for login in ("ann", "bob", "cy"))
    enter = company.add_group("pay-enter", [ann, bob])
    company.add_group("pay-approve", [bob] if would_gain else [])
    sqlite_site.rules(CONFLICT).source(company).sync()
    company.delete(enter)
    company.add_group("pay-enter", [ann, cy])
    if would_gain:
        assert held(sqlite_site) == [("members", ["bob"])]
    else:
        sqlite_site.sync()
    assert (sqlite_site.members("Enter"), sqlite_site.members("Approve")) == ({"ann", "cy"}, set())


@pytest.mark.parametrize("waits_for", ["pwdStartTime", "pwdAccountLockedTime"])
def test_those_who_were_never_active_are_joiners(office, company, wait, waits_for):
    value = in_days(1) if waits_for == "pwdStartTime" else LOCK
    interns = [company.add_user(f"intern{at}", **{waits_for: value}) for at in range(30)]
    company.add_user("locked", pwdAccountLockedTime=LOCK)
    office.sync()
    assert office.active() == set(LOGINS)
    wait(hours=25)
    if waits_for == "pwdAccountLockedTime":
        for intern in interns:
            company.modify(intern, pwdAccountLockedTime=None)
    office.sync()
    assert len(office.active()) == len(LOGINS) + 30


def test_a_disabled_account_does_not_wait_for_held_departures(office, company):
    remove(company, LOGINS[-30:])
    assert_held(office, "deactivation")
    company.disable(dn(ADMINS[0]))
    assert_held(office, "deactivation")
    assert office.active() == set(LOGINS) - {ADMINS[0]}
    office.run("approve", "--yes", "--kind", "deactivation")
    assert office.active() == set(LOGINS[:-30]) - {ADMINS[0]}


@pytest.mark.parametrize("kind", ["deactivation", "loss"])
def test_taking_access_from_those_in_doubt_can_be_approved_by_itself(office, company, kind):
    contractors = HELP_DESK[:25]
    company.modify(group_dn("admins"), member=[dn(login) for login in ADMINS + contractors])
    company.add_group("wiki", [dn(login) for login in contractors])
    for login in contractors:
        company.modify(dn(login), employeeType="Contract")
    more = "groups: {Wiki: {min_rank: 10}}\nrules: [{name: wiki, when: {member_of: wiki}, grant: Wiki}]"
    office.rules(more, "wiki.yaml").sync(code=None)
    office.run("approve", "--yes")
    for login in contractors:
        company.modify(
            dn(login), employeeType=None, pwdAccountLockedTime=LOCK if kind == "deactivation" else None
        )
    company.modify(f"cn=wiki,ou=groups,{BASE}", member=[])
    office.sync(code=3)
    office.run("approve", "--yes", "--kind", kind)
    expected = ("inactive", 7, []) if kind == "deactivation" else ("active", 7, [END_USERS])
    assert office.access()[contractors[0]] == expected
    office.sync(code=0 if kind == "deactivation" else 3)
    assert office.members(SUPER_USERS) == set(ADMINS)


def test_a_hold_says_who_keeps_what_and_what_to_do(office, company):
    company.delete(group_dn("helpdesk"))
    reason = office.json("sync", code=3)["held"][0]["reasons"][0]
    assert reason.startswith("40 users keep Help_Desk, although the directory group 'helpdesk', named at ")
    assert reason.endswith("Restore it, or let the bind account read it; approve if it was meant to go")


def test_a_threshold_names_the_edit_in_the_directory(office, company):
    team = company.add_group("support", [dn(login) for login in HELP_DESK])
    company.modify(group_dn("helpdesk"), member=[team])
    office.sync()
    company.modify(group_dn("helpdesk"), member=[dn(ADMINS[0])])
    (reason,) = assert_held(office, "loss")["reasons"]
    assert reason.startswith("40 users would lose Help_Desk, because cn=support")
    assert "was taken out of cn=helpdesk" in reason
