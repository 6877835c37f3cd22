"""Two domains of a forest, each a live server and a source, whose groups list each other's entries by DN."""

import json
from random import Random
from types import SimpleNamespace

import pytest

from tests.seeds import is_fresh
from tests.site import END_USERS, Site
from tests.syncd.sync.restrictions.hiding import hide

RULES = """\
groups: {Wiki: {}, Standard CCM End Users: {}}
rules:
  - {name: everyone, grant: Standard CCM End Users}
  - {name: writers, when: {member_of: writers}, grant: Wiki}
  - {name: barred, when: {member_of: barred}, deny: Standard CCM End Users}
"""


@pytest.fixture
def forest(sqlite_site, make_slapd):
    f = SimpleNamespace(root=make_slapd(), emea=make_slapd(base_dn="dc=emea,dc=corp,dc=example"))
    f.ann, f.rex = f.root.add_user("ann"), f.root.add_user("rex")
    f.eva, f.ezra = f.emea.add_user("eva"), f.emea.add_user("ezra")
    f.inner = f.root.add_group("inner", [f.rex])
    f.middle = f.emea.add_group("middle", [f.inner, f.ezra])
    f.barred = f.root.add_group("barred", [f.middle])
    f.writers = f.emea.add_group("writers", [f.ann, f.eva])
    f.site = sqlite_site.rules(RULES).source(f.root, "root").source(f.emea, "emea")
    f.site.sync()
    return f


def test_groups_nest_across_domains_both_ways_and_follow_changes(forest):
    f, site = forest, forest.site
    assert (site.members(END_USERS), site.members("Wiki")) == ({"ann", "eva"}, {"ann", "eva"})
    assert site.problems() == []
    assert site.json("explain", "rex")["directory_groups"][0]["chain"] == [f.inner, f.middle, f.barred]

    f.root.add_member(f.inner, f.eva)
    f.emea.remove_member(f.middle, f.ezra)
    f.emea.remove_member(f.writers, f.ann)
    site.sync()
    assert (site.members(END_USERS), site.members("Wiki")) == ({"ann", "ezra"}, {"eva"})
    f.root.remove_member(f.barred, f.middle)
    site.sync()
    assert site.members(END_USERS) == {"ann", "rex", "eva", "ezra"}


def test_a_deny_across_domains_lifts_only_on_evidence(forest, monkeypatch):
    monkeypatch.setattr("syncd.directory.changes.references.REFERENCE_WAIT", 0)
    f, site = forest, forest.site
    moved = f.root.move(f.inner, "elsewhere")  # the other domain learns of it later
    site.sync()
    assert site.members(END_USERS) == {"ann", "eva"}
    f.emea.modify(f.middle, member=[moved, f.ezra])
    site.sync()
    hide(f.root, "member", f.barred)
    site.sync("--full", code=3)
    assert site.members(END_USERS) == {"ann", "eva"}


def test_a_member_that_cannot_be_placed_is_reported_by_name_until_it_can(forest):
    f, site = forest, forest.site
    late, lost = f"uid=late,ou=people,{f.emea.base_dn}", "cn=ops,dc=apac,dc=corp,dc=example"
    f.root.modify(f.barred, member=[f.middle, late, lost])
    f.root.add_group("named by no rule", [lost])
    site.sync()
    assert [(dn, reason.split("'")[1]) for dn, reason in site.problems()] == [
        (f.barred, lost),
        (f.barred, late),
    ]
    f.emea.add_user("late")
    site.sync()
    assert len(site.problems()) == 1 and "late" not in site.members(END_USERS)


def test_a_dn_in_the_group_s_own_domain_names_nobody_of_another_source(sqlite_site, make_slapd):
    ours, theirs = make_slapd(), make_slapd()
    ours.add_user("ann")
    ours.add_group("barred")
    ours.add_group("writers", [theirs.add_user("stranger")])
    sqlite_site.rules(RULES).source(ours, "ours").source(theirs, "theirs").sync()
    assert sqlite_site.members("Wiki") == set()


@pytest.mark.seeds(1)
def test_random_changes_across_two_sources_end_as_a_fresh_sync(forest, tmp_path, seed):
    f, site, random = forest, forest.site, Random(seed)
    site.configure(guard={"enabled": False})
    servers = {f.inner: f.root, f.barred: f.root, f.middle: f.emea, f.writers: f.emea}
    people, states = [f.ann, f.rex, f.eva, f.ezra], set()
    for step in range(12):
        for _ in range(random.randint(1, 3)):
            group, member = random.choice(list(servers)), random.choice([*people, *people, *servers])
            listed = member.encode() in servers[group].values(group, "member")
            (servers[group].remove_member if listed else servers[group].add_member)(group, member)
        if step % 4 == 1:
            people.append(random.choice([f.root, f.emea]).add_user(f"n{step}"))
        site.sync()
        states.add(json.dumps(site.access()))
        if step % 3 == 2:
            fresh = Site(tmp_path / f"fresh{step}", f"sqlite:///{tmp_path / f'fresh{step}.db'}")
            fresh.rules(RULES).configure(sources=site.settings["sources"]).sync()
            assert site.access() == fresh.access()
    assert len(states) > 4 or is_fresh(seed)


@pytest.mark.parametrize("through", ["directly", "a group within the bases"])
def test_a_deny_reaches_a_group_outside_the_other_source_s_bases(sqlite_site, make_slapd, through):
    root, emea = make_slapd(), make_slapd(base_dn="dc=emea,dc=corp,dc=example")
    root.add_user("ann")
    eva, ezra = emea.add_user("eva"), emea.add_user("ezra")
    outside = emea.add_group("outside", [eva], ou="lab")
    inside = emea.add_group("inside", [outside])
    listed = outside if through == "directly" else inside
    root.add_group("barred", [listed])
    site = sqlite_site.rules(RULES).source(root, "root")
    site.source(emea, "emea", group_bases=[f"ou=groups,{emea.base_dn}"])
    assert f"'barred' lists '{listed}', which emea has not read" in site.sync(code=3).out
    assert site.members(END_USERS) == set()  # that group could hold anyone
    site.sync()
    assert site.members(END_USERS) == {"ann", "ezra"}
    emea.add_member(outside, ezra)
    site.sync()
    assert site.members(END_USERS) == {"ann"}


def test_a_joiner_waits_while_the_domain_that_may_deny_them_is_down(forest):
    f, site = forest, forest.site
    site.source(f.root, "root", attempts=1).sync()
    f.root.add_member(f.barred, f.emea.add_user("fay"))
    f.emea.add_user("gus")
    f.root.stop()
    site.sync(code=4)
    assert site.members(END_USERS) == {"ann", "eva"} and "root cannot be read" in site.run("status").out
    f.root.start()
    site.sync()
    assert site.members(END_USERS) == {"ann", "eva", "gus"}


@pytest.mark.parametrize("renamed", ["a user", "a group"])
def test_a_deny_stays_when_the_other_domain_learns_of_a_rename_first(forest, renamed):
    f, site = forest, forest.site
    f.root.add_member(f.barred, f.eva)
    site.source(f.emea, "emea", attempts=1).sync()
    if renamed == "a user":
        f.root.modify(f.barred, member=[f.middle, f.emea.move(f.eva, "elsewhere")])
    else:
        f.root.modify(f.barred, member=[f.emea.move(f.middle, "elsewhere"), f.eva])
    f.emea.stop()
    for _ in range(2):
        site.sync(code=4)
        assert site.members(END_USERS) == {"ann"}
    f.emea.start()
    site.sync()
    assert site.members(END_USERS) == {"ann"}


def test_a_leaver_whom_the_other_domain_still_lists_holds_up_nobody(forest):
    f, site = forest, forest.site
    f.root.add_member(f.barred, f.eva)
    site.sync()
    f.emea.delete(f.eva)
    for joiner in ("fay", "gus"):
        f.emea.add_user(joiner)
        site.sync()
    assert site.members(END_USERS) == {"ann", "fay", "gus"}


def test_doctor_warns_of_a_restricting_group_whose_members_it_cannot_find(sqlite_site, slapd):
    slapd.add_user("ann")
    dynamic = slapd.add_group("temps", objectClass="groupOfURLs", memberURL="ldap:///??sub?(uid=*)")
    slapd.add_group("barred", [dynamic, f"cn=hidden,ou=lab,{slapd.base_dn}"])
    checks = sqlite_site.rules(RULES).source(slapd).json("doctor")["checks"]
    warned = " ".join(
        c["message"] for c in checks if (c["check"], c["status"]) == ("restrictions", "warning")
    )
    assert "memberURL" in warned and "cn=hidden" in warned
