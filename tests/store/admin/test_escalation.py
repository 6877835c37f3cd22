"""An administrator hands out only what they hold."""

import time

import pytest

from syncd_store.admin import accounts, grants, support
from syncd_store.errors import Forbidden, Refused
from tests.site import END_USERS, RULES, SUPER_USERS
from tests.store.admin.office import OPERATOR, acting, everyone, password_hash

ROLES = """\
roles:
  Passwords:
    permissions: {Cisco Call Manager Administration: {User Web Pages: update}}
    advanced: {end_users: {permissions: view, rank: view, add_users: false}}
  Others Only:
    permissions: {Cisco Call Manager Administration: {User Web Pages: update}}
    advanced: {end_users: {own_permissions: false}}
  Viewer:
    permissions: {Cisco Call Manager Administration: {User Web Pages: read}}
    advanced: {end_users: {rank: view}}
  Half Limited:
    permissions: {Cisco Call Manager Administration: {'*': update}}
    advanced: {end_users: {own_permissions: false}}
  Nothing:
    permissions: {Cisco Call Manager Administration: {User Web Pages: update}}
    advanced: {end_users: {permissions: none, rank: none, add_users: false, passwords: false}}
  Blind:
    permissions: {Cisco Call Manager Administration: {User Web Pages: update}}
    advanced: {end_users: {rank: none}}
groups:
  Passwords: {min_rank: 10, roles: [Passwords]}
  Others Only: {min_rank: 10, roles: [Others Only]}
  Viewer: {min_rank: 10, roles: [Viewer]}
  Half Limited: {min_rank: 10, roles: [Half Limited]}
  Nothing: {min_rank: 10, roles: [Nothing]}
  Blind: {min_rank: 10, roles: [Blind]}
  Payroll: {min_rank: 10}
  Seniors: {min_rank: 3}
rules:
  - {name: no payroll for bob, when: {attribute: {uid: bob}}, deny: [Payroll]}
"""
PAT = acting("pat")


@pytest.fixture
def migrated_url(tmp_path):
    """The decisions are pure, and the property test runs them on both databases."""
    return f"sqlite:///{tmp_path / 'store.db'}"


@pytest.fixture
def local(site, store):
    """Adds a local user of rank 1, as the operator."""
    site.rules(ROLES, "more.yaml").sync()

    def add(login, *groups, rank=1, seconds=None):
        accounts.add_user(store, OPERATOR, login, rank=rank)
        for group in groups:
            grants.grant(store, OPERATOR, login, group, seconds=seconds)

    return add


def refused(store, words, action, *arguments, **options):
    before = everyone(store)
    with pytest.raises(Refused, match=words):
        action(store, *arguments, **options)
    assert everyone(store) == before


def test_a_password_is_the_whole_account(store, local):
    local("pat", "Passwords")
    local("root", SUPER_USERS)
    local("joe", END_USERS, "Payroll", rank=10)
    refused(store, "rights that they lack", accounts.set_password, PAT, "root", "x")
    accounts.disable(store, OPERATOR, "root")
    accounts.set_rank(store, OPERATOR, "root", 9)
    refused(store, "rights that they lack", accounts.set_password, PAT, "root", "x")
    refused(store, "group that they are denied", accounts.set_password, acting("bob"), "joe", "x")
    assert password_hash(store, "root") is password_hash(store, "joe") is None
    for login in ("joe", "pat"):
        accounts.set_password(store, PAT, login, "x")
        assert password_hash(store, login)


def test_a_role_lends_no_more_than_its_level(site, store, local):
    local("pat", "Passwords", "Viewer")
    refused(store, "no role that lets them", grants.grant, PAT, "di", "Payroll")
    assert site.json("report", "pat")["advanced"] == {
        "end_users": {
            "level": "update",
            **{"permissions": "view", "own_permissions": False, "rank": "view", "own_rank": False},
            **{"add_users": False, "passwords": True},
        }
    }
    assert "end_users: permissions view, own_permissions no" in site.run("report", "pat").out


def test_an_account_of_one_s_own_making_gets_no_rights_in_either_order(site, store, local):
    local("pat", "Others Only")
    accounts.add_user(store, PAT, "first", password="x")
    refused(store, "pat set the password of first", grants.grant, PAT, "first", "Others Only")
    grants.grant(store, PAT, "first", "Payroll")

    accounts.add_user(store, PAT, "second")
    grants.grant(store, PAT, "second", "Others Only")
    refused(store, "get round their own limits", accounts.set_password, PAT, "second", "x")

    refused(store, "pat set the password of first", grants.grant, acting("ann"), "first", "Viewer")
    assert "pat set the password of first" in site.run("grant", "first", "Viewer").err
    site.run("revoke", "first", "Viewer")
    accounts.add_user(store, acting("eve"), "third", password="x")
    refused(store, "outranks them", accounts.set_rank, acting("ann"), "third", 1)
    accounts.set_password(store, acting("ann"), "first", "y")
    grants.grant(store, acting("ann"), "first", "Viewer")


def test_an_unlimited_administrator_cannot_leave_the_rules_through_another_account(store, local):
    accounts.add_user(store, acting("ann"), "second", rank=1, password="x")
    grants.grant(store, acting("ann"), "second", SUPER_USERS)
    accounts.add_user(store, acting("second"), "third", rank=1, password="x")
    grants.grant(store, acting("second"), "third", SUPER_USERS)
    refused(store, "from under the rules", accounts.make_local, acting("third"), "ann")


def test_no_group_or_rank_gives_rights_that_the_actor_lacks(store, local):
    local("pat", "Half Limited")
    accounts.add_user(store, PAT, "robot", application=True, rank=1)
    refused(store, "more than they have", grants.grant, PAT, "robot", SUPER_USERS)

    local("desk", "Help_Desk")  # the chapter's recipe, at rank 1
    local("colleague")
    for group in (SUPER_USERS, "Standard Audit Users", "Standard CCM Read Only"):
        refused(store, "more than they have", grants.grant, acting("desk"), "desk", group)
    grants.grant_many(store, acting("desk"), ["colleague"], "Help_Desk")

    local("dormant", SUPER_USERS)
    accounts.set_rank(store, acting("desk"), "dormant", 2)
    refused(store, "more than they have", accounts.set_rank, acting("desk"), "dormant", 1)


def test_under_minimum_revoking_a_limit_is_giving_a_right(site, store, local):
    site.rules(RULES + "overlap: minimum\n").configure(guard={"enabled": False}).sync()
    local("pat", "Others Only")
    local("limited", "Help_Desk", "Passwords")
    refused(store, "more than they have", grants.revoke, PAT, "limited", "Passwords")


def test_enabling_and_deleting_need_rights(store, local):
    local("pat", "Nothing")
    local("joe")
    accounts.disable(store, acting("ann"), "joe")
    refused(store, "no role that lets them", accounts.enable, PAT, "joe")
    refused(store, "no role that lets them", accounts.delete, PAT, "joe")


def test_the_end_of_a_support_account_is_final(store):
    support.create_support(store, "os:root", "tac", 1, [], None)
    accounts.disable(store, OPERATOR, "tac")
    refused(store, "final", accounts.enable, OPERATOR, "tac")
    assert password_hash(store, "tac") is None


def test_rights_cannot_outlast_the_actor_s_own(store, local):
    local("pat", "Help_Desk", seconds=3600)
    local("joe")
    local("peer", "Help_Desk")
    for login in ("pat", "joe"):
        refused(store, "must end by", grants.grant, PAT, login, "Help_Desk")
        refused(store, "must end by", grants.grant, PAT, login, "Help_Desk", seconds=7200)
    refused(store, "outlast theirs", accounts.set_password, PAT, "peer", "x")
    (grant,) = grants.grant(store, PAT, "joe", "Help_Desk", seconds=1800).manual.grants
    assert grant.until < time.time() + 3600
    grants.grant(store, PAT, "joe", "Payroll")


@pytest.mark.parametrize("how", ["delete", "disable"])
def test_a_delegate_cannot_revive_whom_the_directory_has_cut_off(site, store, company, how):
    getattr(company, how)(next(dn for dn in company.entries if dn.startswith("uid=di,")))
    site.sync()
    refused(store, "cannot make di local", accounts.make_local, acting("ann"), "di")
    accounts.make_local(store, OPERATOR, "di")


def test_a_refusal_does_not_show_a_hidden_rank(site, store, local):
    local("pat", "Blind")
    with pytest.raises(Refused) as refusal:
        grants.grant(store, PAT, "di", "Seniors")
    assert str(refusal.value) == "the rank of di does not allow that"
    assert "rank 10" in site.json("audit")[0]["cause"]


def test_several_are_granted_together_or_not_at_all(store, local):
    refused(store, "denied", grants.grant_many, OPERATOR, ["di", "bob"], "Payroll")
    with pytest.raises(Forbidden):
        grants.grant_many(store, acting("eve"), ["di", "ann"], "Payroll")
    assert [u.login for u in grants.grant_many(store, OPERATOR, ["di", "DI", "cy"], "Payroll")] == [
        "di",
        "cy",
    ]


def test_check_warns_of_limits_and_roles_that_do_nothing(site):
    def warnings(text):
        return " ".join(site.rules(text, "more.yaml").json("check")["warnings"])

    limits = "advanced: {end_users: {passwords: false}}"
    role = f"roles: {{R: {{copy_from: Help Desk, {limits}}}}}\n"
    assert warnings(role + "groups: {G: {roles: [R]}}") == ""
    assert "no effect in G, whose members also have the unlimited role 'Help Desk'" in warnings(
        role + "groups: {G: {roles: [R, Help Desk]}}"
    )
    assert "gives nothing on User Web Pages" in warnings(f"roles: {{R: {{{limits}}}}}")
    assert "add a block for application_users" in warnings(
        f"roles: {{R: {{copy_from: Standard CCMADMIN Administration, {limits}}}}}"
    )
    phones = "rules: [{name: p, grant: Standard CCM Phone Administration}]\n"
    assert warnings(phones) == ""
    assert "the roles of Standard CCM Phone Administration cancel each other" in warnings(
        phones + "overlap: minimum"
    )
