"""Groups in one OU of real directories, judged in the directories' own data."""

import json

import pytest

from syncd.directory.protocol.replies import LdapResult
from syncd.targets.kinds.ldap import Ldap
from syncd.targets.kinds.ldap_connection import WritingConnection
from tests.company import BASE, Company
from tests.seeds import is_fresh
from tests.syncd.targets.kinds.history import GROUPS, LOGINS, History, configure, write_rules
from tests.syncd.targets.kinds.managed_ou import SLAPD_ACCESS, ManagedOu
from tests.syncd.targets.office import changes, refused

CHAT = GROUPS["chat"]
MEMBER_OF = {"global_config": ["moduleload memberof"], "config": [*SLAPD_ACCESS, "overlay memberof"]}


@pytest.fixture
def site(sqlite_site):
    return sqlite_site


@pytest.fixture
def manage(site, monkeypatch):
    def manage(server):
        ou = ManagedOu(server, site, monkeypatch)
        write_rules(configure(site, ou), GROUPS)
        return ou

    return manage


@pytest.fixture(params=["make_slapd", "refint", "samba_ou", "ds389_ou"])
def any_ou(request, make_slapd, manage):
    if request.param.endswith("_ou"):
        return manage(request.getfixturevalue(request.param))
    return manage(make_slapd(config=SLAPD_ACCESS, refint=request.param == "refint"))


@pytest.fixture
def ou(make_slapd, manage):
    return manage(make_slapd(config=SLAPD_ACCESS))


@pytest.fixture
def run(site):
    return lambda *command, code=0: site.json(*command, code=code)["targets"][0]


def set_rules(site, *rules):
    groups = {name: {"min_rank": 10} for name in ("Wiki", "App Pay")}
    named = [{"name": f"rule {number}", **rule} for number, rule in enumerate(rules)]
    site.rules(json.dumps({"default_rank": 10, "groups": groups, "rules": named}))


WIKI = {"when": {"attribute": {"businessCategory": "wiki"}}, "grant": ["Wiki"]}


class DirectoryHistory(History):
    def judge(self):
        """Until a push gets through, a group may list a DN that is nobody's, and gives nobody access."""
        self.ever_given |= self.entitled()
        present = {(word, login) for word, login in self.delivered() if login in self.staff}
        assert present <= self.ever_given, present - self.ever_given


@pytest.mark.seeds(2)
def test_a_random_history_ends_equal_to_the_store(site, any_ou, wait, seed):
    tally = DirectoryHistory(site, any_ou, any_ou, seed, wait, [*LOGINS, "Groß"]).run()
    assert (tally["failed"] and tally["drift"]) or is_fresh(seed), tally


def test_joiners_moves_and_leavers_are_followed_without_reading_all_users(site, any_ou, run, monkeypatch):
    ou = any_ou
    ou.hire("ann", ["wiki", "chat"])
    ou.hire("bob", ["wiki"])
    assert [each["status"] for each in site.json("target", "test", "there", "--yes")["findings"]] == [
        "ok"
    ] * 4
    assert ou.groups() == {}
    run("sync")
    with monkeypatch.context() as patched:
        patched.delattr(Ldap, "accounts")
        ou.hire('x,"é"', ["wiki"])
        ou.move("ann")
        ou.rename("bob", "rob")
        result = run("sync")
        assert ou.members() == {"Wiki": {"ann", "rob", 'x,"é"'}, CHAT: {"ann"}}
        if ou.is_windows:
            assert len(changes(result)) == 1
        ou.fire("ann")
        run("sync")
        assert ou.members() == {"Wiki": {"rob", 'x,"é"'}, CHAT: set()}
    ou.fire("rob")
    ou.hire("rob", ["chat"])
    run("sync")
    assert ou.members() == {"Wiki": {'x,"é"'}, CHAT: {"rob"}}
    site.run("doctor")


def test_a_removal_that_a_moved_leaver_survives_is_never_confirmed(make_slapd, manage, run, monkeypatch):
    ou = manage(make_slapd(config=SLAPD_ACCESS, refint=True))
    ou.hire("ann", ["wiki"])
    run("sync")
    ou.fire("ann")
    with monkeypatch.context() as patched:
        patched.setattr(WritingConnection, "modify", lambda *_: LdapResult(0))
        for command in ("sync", "push", "push"):
            result = run(command, code=4)
            assert (changes(result), list(refused(result))) == ([], ["ann"])
    run("push")
    assert ou.members() == {"Wiki": set()}


def test_a_leaver_who_is_moved_out_of_sight_is_not_taken_for_removed(make_slapd, manage, run):
    hide = f'access to dn.subtree="ou=former1,{BASE}" by * none'
    ou = manage(make_slapd(config=[hide, *SLAPD_ACCESS], refint=True))
    for login in ("ann", "bob"):
        ou.hire(login, ["wiki"])
    run("sync")
    ou.fire("ann")

    assert "may still be a member as 'cn=ann,ou=former1" in refused(run("sync", "--full", code=4))["ann"]


def test_hidden_members_confirm_no_removal(make_slapd, manage, run):
    hide = f'access to dn.one="ou=managed,{BASE}" filter=(description=hide) attrs=member by * none'
    ou = manage(make_slapd(config=[hide, *SLAPD_ACCESS]))
    ou.hire("ann", ["wiki"])
    run("sync")
    ou.server.modify(ou.groups()["Wiki"], description="hide")
    ou.fire("ann")
    assert "hiding the members" in run("sync", code=4)["error"]


def test_a_group_that_is_there_keeps_its_classes_and_can_lose_its_last_member(ou, run):
    ou.hire("ann", ["wiki"])
    classes = {"objectClass": ["groupOfNames", "extensibleObject"], "gidNumber": 700}
    group = ou.server.add_group("Wiki", [ou.dns["ann"]], ou.ou, **classes)
    assert changes(run("sync")) == []
    ou.regroup("ann", ["other"])
    run("sync")
    assert (ou.server.values(group, "member"), ou.server.values(group, "gidNumber")) == ([b""], [b"700"])


def test_a_group_that_is_moved_out_is_not_written_again(ou, run):
    ou.hire("ann", ["wiki"])
    run("sync")
    moved = ou.server.move(ou.groups()["Wiki"], "elsewhere")
    before = ou.server.values(moved, "entryCSN")
    ou.hire("bob", ["wiki"])
    run("push")
    run("sync")
    assert (ou.members(), ou.server.values(moved, "entryCSN")) == ({"Wiki": {"ann", "bob"}}, before)


def test_a_cut_read_fails_and_writes_nothing(make_slapd, manage, run):
    limit = f'limits dn.exact="cn=writer,{BASE}" size=2 size.prtotal=2'
    ou = manage(make_slapd(config=[limit, *SLAPD_ACCESS]))
    for login in ("ann", "bob"):
        ou.hire(login, ["wiki"])
    assert "size limit" in run("sync", code=4)["error"]
    assert ou.groups() == {}


def test_a_windows_name_that_is_taken_or_forbidden_is_replaced(samba_ou, manage, run):
    ou = manage(samba_ou)
    samba_ou.add_group("Wiki")
    ou.hire("ann", ["wiki", "chat"])
    run("sync")
    names = {name: samba_ou.values(dn, "sAMAccountName")[0].decode() for name, dn in ou.groups().items()}
    assert names[CHAT] == "App _Chat__ ü"
    assert names["Wiki"].startswith("Wiki-")


def test_no_grant_keeps_itself_alive_by_nesting_or_memberof(site, make_slapd, manage, run):
    ou = manage(make_slapd(**MEMBER_OF))
    ou.hire("ann", ["wiki"])
    outer = ou.server.add_group("outer", [ou.dns["boss"]])
    in_any = {"when": {"attribute": {"memberOf": {"present": True}}}, "grant": ["Wiki"]}
    set_rules(site, WIKI, in_any, {"when": {"member_of": outer}, "grant": ["Wiki"]})
    run("sync")
    assert ou.server.values(ou.dns["ann"], "memberOf")
    assert (changes(run("sync")), site.problems()) == ([], [])
    ou.server.add_member(outer, ou.groups()["Wiki"])
    ou.regroup("ann", ["other"])
    site.run("sync", code=None)
    assert ou.members() == {"Wiki": {"boss"}}
    assert "which holds" in site.run("check", code=2).err


@pytest.mark.parametrize("how", ["dn", "name", "pattern", "nesting", "memberOf"])
def test_a_new_target_lifts_no_restriction_and_writes_nothing(site, make_slapd, manage, how):
    ou = manage(make_slapd(**MEMBER_OF))
    ou.hire("ann", ["wiki"])
    ou.hire("bob", ["wiki"])
    temps = ou.server.add_group("Temps", [ou.dns["ann"]], ou.ou)
    ou.server.add_group("Contractors", [temps])
    named = {"dn": temps, "name": "Temps", "pattern": {"glob": "Tem*"}, "nesting": "Contractors"}
    when = {"member_of": named[how]} if how in named else {"attribute": {"memberOf": temps}}
    set_rules(site, WIKI, {"when": when, "deny": ["Wiki"]})
    site.configure(targets={}).sync()
    configure(site, ou)
    assert "cn=temps" in site.run("check", code=2).err
    for command in ("sync", "push"):
        site.run(command, code=4)
    assert (site.members("Wiki"), ou.members()) == ({"bob"}, {"Temps": {"ann"}})

    if how in ("name", "pattern"):
        ou.server.move(temps, "groups")
        site.sync()
        assert ou.members() == {"Wiki": {"bob"}}


def test_an_export_s_managed_groups_are_not_read_and_check_knows_the_mistakes(site):
    company, managed = Company(site.folder / "company.ldif"), f"ou=managed,{BASE}"
    ann = company.add_user("ann")
    company.add(f"cn=Inner,{managed}", objectClass="groupOfNames", cn="Inner", member=ann)
    target = {"kind": "ldap", "url": "ldaps://127.0.0.1:1", "source": "corp", "base_dn": managed}
    target |= {"bind_dn": "cn=writer", "groups": ["Wiki"]}
    set_rules(site, {"when": {"member_of": "Inner"}, "grant": ["Wiki"]})
    site.source(company).configure(targets={"there": target}).sync("--no-push")
    assert site.members("Wiki") == set()

    set_rules(site, {"when": {"member_of": "Wiki"}, "grant": ["Wiki"]})
    assert "by its DN" in site.run("check", code=2).err
    set_rules(site, WIKI)
    for keys, words in (
        ({"source": "other"}, "should name one of the sources"),
        ({"user_name": "email"}, "has no use here"),
        ({"base_dn": ann.partition(",")[2]}, "holds users"),
    ):
        assert words in site.configure(targets={"there": target | keys}).run("check", code=2).err
    site.configure(targets={"there": target})
    assert "holds a base" in site.source(company, base_dn=managed).run("check", code=2).err
    site.source(company, user_filter=f"(memberOf=cn=Wiki,{managed})")
    assert "a filter of the source" in site.run("check", code=2).err


def test_members_that_come_in_ranges_are_all_read(site, ou, run, make_proxy):
    proxy = make_proxy(ou.server)
    proxy.cut_members(2)
    configure(site, ou, url=proxy.url, insecure_plaintext=True)
    for login in "abcde":
        ou.hire(login, ["wiki"])
    assert not any(change.get("unconfirmed") for change in run("sync")["changes"])
    ou.regroup("e", ["other"])
    run("sync")
    assert (ou.members(), changes(run("push"))) == ({"Wiki": set("abcd")}, [])


def test_a_newcomer_at_a_leaver_s_dn_is_not_added_while_the_store_is_behind(site, ou, run):
    site.source(ou.server, user_bases=[ou.staff_ou], login_attribute="sn", id_attribute="employeeNumber")
    ou.hire("ann", ["wiki"])
    for number, login in enumerate(ou.dns):
        ou.server.modify(ou.dns[login], employeeNumber=number)
    site.sync("--no-push")
    ou.fire("ann")
    ou.hire("ann", ["other"])
    ou.server.modify(ou.dns["ann"], employeeNumber=9)
    assert "another entry" in refused(run("push"))["ann"]
    assert ou.members() == {"Wiki": set()}
