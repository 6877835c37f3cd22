"""Patterns, comparisons, `disable` and conflicts, from the directory to the store."""

import time
from datetime import UTC, datetime

import pytest

from tests.company import BASE
from tests.syncd.sync.restrictions.hiding import hide, reveal

GROUPS = """\
default_rank: 8
groups: {App Wiki: {min_rank: 8}, App Mail: {min_rank: 8}, Enter: {min_rank: 8}, Approve: {min_rank: 8}}
"""
APPS = f"{{name: apps, when: {{member_of: {{glob: 'cn=app-*,ou=groups,{BASE}'}}}}, grant: ['App {{1}}']}}"
WIKI = "{name: all, grant: [App Wiki]}"
OUTSIDERS = "{name: outsiders, when: {member_of: [{glob: 'ext-*'}]}, rank_cap: 9}"
CONFLICT = "conflicts: [{name: pay, groups: [Enter, Approve]}]\n"


def rules(site, *some, more=""):
    return site.rules(f"{GROUPS}{more}rules: [{', '.join(some)}]\n")


def test_a_new_group_that_matches_takes_effect_with_the_next_delta(sqlite_site, slapd):
    ann, bob = slapd.add_user("ann"), slapd.add_user("bob")
    slapd.add_group("app-wiki", [slapd.add_group("team", [ann])])
    site = rules(sqlite_site, APPS).source(slapd)
    assert not site.json("sync")["warnings"]
    slapd.add_group("APP-Mail", [bob])
    stray = slapd.add_group("app-zoo", [bob])
    site.sync()
    assert (site.members("App Wiki"), site.members("App Mail")) == ({"ann"}, {"bob"})
    assert [(dn, "no group 'App zoo'" in why) for dn, why in site.problems()] == [(stray, True)]
    assert "apps: App Wiki" in site.run("explain", "ann").out and site.json("check")["rules"] == 1
    slapd.delete(stray)
    site.sync()
    assert not site.problems()


def test_a_group_that_leaves_a_restricting_pattern_goes_on_restricting(sqlite_site, company):
    ann, bob, _ = (company.add_user(login) for login in ("ann", "bob", "cy"))
    group, other = company.add_group("ext-a", [ann]), company.add_group("ext-b", [bob])
    site = rules(sqlite_site, WIKI, OUTSIDERS).source(company)
    site.sync()
    group = company.relocate(group, f"cn=ext-c,ou=groups,{BASE}", cn="ext-c")
    site.sync()

    group = company.relocate(group, f"cn=partners,ou=groups,{BASE}", cn="partners")
    company.add_member(group, company.add_user("dee"))
    company.add_user("eve")
    assert group in site.sync(code=3).out
    assert site.members("App Wiki") == {"cy", "eve"}
    rules(site, WIKI, OUTSIDERS.replace("[{glob", "[partners, {glob")).sync()
    assert site.members("App Wiki") == {"cy", "eve"}

    company.delete(other)
    site.sync(code=3)
    assert "bob" not in site.members("App Wiki")
    site.run("approve", "--yes")
    site.sync()
    assert "bob" in site.members("App Wiki")


def test_a_restricting_group_that_was_emptied_first_may_go(sqlite_site, company):
    ann = company.add_user("ann")
    group = company.add_group("ext-a", [ann])
    site = rules(sqlite_site, WIKI, OUTSIDERS).source(company)
    site.sync()
    company.remove_member(group, ann)
    site.sync()
    company.delete(group)
    assert "no directory group matches 'ext-*'" in "".join(site.json("sync")["warnings"])
    assert site.members("App Wiki") == {"ann"}


@pytest.mark.parametrize(
    ("effect", "when", "hidden"),
    [
        ("rank_cap: 9", "{attribute: {title: {regex: '[0-9]+'}}}", "title"),
        ("deny: [Approve]", "{attribute: {title: {lt: 12}}}", "title"),
        ("disable: too new", "{attribute: {description: {after: now}}}", "description"),
        ("grant: [Enter]", "{attribute: {title: 5}}", "title"),
        ("deny: [Approve]", "{member_of: {regex: 'ext-.*'}}", "member"),
    ],
)
def test_what_a_new_restriction_rests_on_does_not_lift_it_by_vanishing(
    sqlite_site, slapd, effect, when, hidden
):
    values = {"title": "5", "description": "2999-01-01"}
    group = slapd.add_group("ext-a", [slapd.add_user("ann", **values)])
    slapd.add_user("bob")
    some = "{name: all, grant: [Approve]}", f"{{name: r, when: {when}, {effect}}}"
    site = rules(sqlite_site, *some, more=CONFLICT).source(slapd)
    site.sync()
    assert site.members("Approve") == {"bob"}
    hide(slapd, hidden)
    slapd.add_member(group, slapd.add_user("cy", **values))
    for _ in range(2):
        site.sync("--full", code=3)
        assert site.members("Approve") == {"bob"}
    reveal(slapd, None)
    slapd.add_user("dee")
    site.sync("--full")
    assert site.members("Approve") == {"bob", "dee"}


@pytest.mark.parametrize(
    "some",
    [
        ["{name: r, when: %s, grant: [Enter]}"],
        ["{name: r, when: %s, deny: [Enter]}", "{name: s, when: {attribute: {uid: ann}}, grant: [Enter]}"],
    ],
)
def test_an_unparsable_value_is_reported_and_ends_no_conflict(sqlite_site, company, some):
    company.add_user("ann", grade="twelve")
    company.add_user("bob")
    some = [rule.replace("%s", "{attribute: {grade: {gte: 12}}}") for rule in some]
    site = rules(sqlite_site, "{name: all, grant: [Approve]}", *some, more=CONFLICT).source(company)
    site.sync()
    assert (site.members("Approve"), site.members("Enter")) == ({"bob"}, set())
    assert any("grade is 'twelve', not a number" in why for _, why in site.problems())
    assert "cannot be parsed" in site.run("explain", "ann").out


def test_under_minimum_an_unparsable_value_neither_gives_nor_lifts(sqlite_site, company):
    company.add_user("ann", grade="?", title="Boss")
    company.add_user("bob", grade="?")
    sqlite_site.source(company).rules("""
        overlap: minimum
        roles: {Edit: {permissions: {Wiki: {Pages: update}}}, Look: {permissions: {Wiki: {Pages: read}}}}
        groups: {Editors: {roles: [Edit]}, Lookers: {roles: [Look]}}
        rules:
          - {name: bosses, when: {attribute: {title: Boss}}, grant: [Editors]}
          - {name: juniors, when: {attribute: {grade: {lt: 5}}}, grant: [Lookers]}
    """).sync()
    assert (sqlite_site.members("Editors"), sqlite_site.members("Lookers")) == ({"ann"}, {"ann"})


def test_a_time_condition_turns_with_no_change_in_the_directory(site, slapd, monkeypatch):
    now, day = time.time(), 86400

    def on_day(number):
        monkeypatch.setattr(time, "time", lambda: now + number * day)

    start = f"{datetime.fromtimestamp(now + 400 * day, UTC):%Y%m%d%H%M%SZ}"
    slapd.add_user("ann", description=start)
    slapd.add_user("bob")
    starts = "{name: new, when: {attribute: {description: {after: now}}}, disable: has not started}"
    ends = "{name: old, when: {attribute: {description: {before: now-1h}}}, deny: [App Wiki]}"
    rules(site, WIKI, starts, ends).source(slapd, full="100000h", attempts=1).sync()
    on_day(399.99)
    site.sync()
    assert site.users()["ann"]["reason"] == "has not started"
    on_day(400.01)
    assert "The rule 'new' no longer disables them" in site.sync().out
    assert site.members("App Wiki") == {"ann", "bob"}
    on_day(400.1)
    site.sync()
    assert site.members("App Wiki") == {"bob"}


def test_check_warns_when_a_pattern_can_make_an_administrator(sqlite_site):
    sqlite_site.rules(f"groups: {{App Root: {{copy_from: Standard CCM Super Users}}}}\nrules: [{APPS}]")
    assert "can grant App Root" in "".join(sqlite_site.json("check")["warnings"])


def test_a_column_of_empty_values_lifts_nothing(sqlite_site, company):
    people = [company.add_user(login, employeeType="service") for login in ("ann", "bob")]
    rule = "{name: r, when: {attribute: {employeeType: service}}, disable: a robot}"
    site = rules(sqlite_site, rule).source(company)
    site.sync()
    for dn, blank in zip(people, ("", " "), strict=True):
        company.modify(dn, employeeType=blank)
    site.sync(code=3)
    assert site.active() == set()


def test_a_deny_by_pattern_follows_a_renamed_access_group(sqlite_site, company):
    company.add_group("block-wiki", [company.add_user("ann")])
    company.add_user("bob")
    blocks = "{name: blocks, when: {member_of: {glob: 'block-*'}}, deny: ['App {1}']}"
    site = rules(sqlite_site, WIKI, blocks).source(company)
    site.sync()
    renamed = GROUPS.replace("App Wiki: {", "Docs: {renamed_from: App Wiki, ")
    site.rules(f"{renamed}rules: [{{name: all, grant: [Docs]}}, {blocks}]").sync()
    assert site.members("Docs") == {"bob"}


def test_mistyped_restrictions_do_not_pass_in_silence(sqlite_site, company):
    company.add_group("ext-a", [company.add_user("ann", hireDate="2999-01-01")])
    site = rules(sqlite_site, WIKI, OUTSIDERS.replace("ext-", "extt-")).source(company)
    assert "no directory group matches 'extt-*'" in site.sync(code=2).err
    rules(site, "{name: r, when: {attribute: {hireDat: {after: now}}}, disable: too new}")
    assert "no user has the attribute hiredat" in "".join(site.json("plan")["warnings"])
