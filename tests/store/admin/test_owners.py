"""Only its owners give an owned group, and an address counts as a password. All through the shell."""

import pytest

from tests.site import RULES
from tests.store.admin.office import dn

PAY = """\
roles:
  Desk:
    permissions: {Cisco Call Manager Administration: {User Web Pages: update}}
    advanced: {end_users: {passwords: false}}
groups:
  Desk: {min_rank: 10, roles: [Desk]}
  Finance Leads: {min_rank: 10}
  Pay Entry: {min_rank: 10}
  Pay Approval: {min_rank: 8, owners: [Finance Leads]}
  Wiki: {min_rank: 10}
conflicts:
  - {name: pay, groups: [Pay Entry, Pay Approval]}
rules:
  - {name: leads, when: {attribute: {title: Lead}}, rank: 5, grant: [Finance Leads]}
  - {name: desk, when: {attribute: {title: Desk}}, rank: 5, grant: [Desk]}
  - {name: clerks, when: {attribute: {title: [Clerk, Both]}}, rank: 8}
  - {name: approvers, when: {attribute: {title: [Junior, Both]}}, grant: [Pay Approval]}
  - {name: entry, when: {attribute: {title: Both}}, grant: [Pay Entry]}
"""
TITLES = {"lea": "Lead", "lou": "Lead", "pat": "Desk", "kim": "Clerk", "jun": "Junior", "bo": "Both"}
FOR_A_DAY = ("--for", "1d", "--reason", "quarter end")
TARGET = {"kind": "scim", "url": "https://wiki.corp.example", "groups": ["Wiki", "Pay *"]}


@pytest.fixture
def migrated_url(tmp_path):
    """The decisions are pure, and the property test runs them on both databases."""
    return f"sqlite:///{tmp_path / 'store.db'}"


@pytest.fixture
def pay(site, company):
    for login, title in TITLES.items():
        company.add_user(login, title=title)
    site.rules(PAY, "pay.yaml").sync()
    return site


def refused(site, words, *command):
    before = site.users()
    assert words in site.run(*command, code=1).err
    assert site.users() == before


def test_a_help_desk_gives_an_owned_group_by_no_route(pay, company):
    ask = "ask its owners, who are in Finance Leads"
    refused(pay, ask, "grant", "kim", "Pay Approval", *FOR_A_DAY, "--as", "pat")
    refused(pay, ask, "user", "rank", "jun", 8, "--as", "pat")
    refused(pay, ask, "deny", "bo", "Pay Entry", "--as", "pat")
    pay.run("grant", "kim", "Pay Approval")
    pay.run("deny", "kim", "Pay Approval", "--as", "pat")
    refused(pay, ask, "deny", "kim", "Pay Approval", "--lift", "--as", "pat")
    pay.run("deny", "kim", "Pay Approval", "--lift", "--as", "lea")
    refused(pay, ask, "user", "convert", "kim", "--as", "pat")
    pay.run("user", "disable", "kim", "--as", "pat")
    refused(pay, ask, "user", "enable", "kim", "--as", "pat")
    pay.run("revoke", "kim", "Pay Approval", "--as", "pat")

    company.disable(dn("jun"))
    company.disable(dn("bo"))
    pay.sync()  # the directory could enable them again, and would ask no owner
    refused(pay, ask, "user", "rank", "jun", 8, "--as", "pat")
    refused(pay, ask, "deny", "bo", "Pay Entry", "--as", "pat")


def test_an_owner_needs_no_role_and_has_a_say_in_nothing_else(pay):
    terms = "only for a time and with a reason"
    refused(pay, terms, "grant", "kim", "Pay Approval", "--for", "1d", "--as", "lea")
    refused(pay, terms, "grant", "kim", "Pay Approval", "--reason", "why not", "--as", "lea")
    refused(pay, "cannot give it to themselves", "grant", "lea", "Pay Approval", *FOR_A_DAY, "--as", "lea")
    refused(pay, "the rank of di does not", "grant", "di", "Pay Approval", *FOR_A_DAY, "--as", "lea")
    refused(pay, "the rank of ann does not", "grant", "ann", "Pay Approval", *FOR_A_DAY, "--as", "lea")
    refused(pay, "give bo another group", "deny", "bo", "Pay Approval", "--as", "lea")
    for command in (("grant", "kim", "Wiki"), ("grant", "kim", "Finance Leads"), ("user", "disable", "kim")):
        refused(pay, "needs update on User Web Pages", *command, "--as", "lea")

    pay.run(
        "grant", "kim", "lou", "Pay Approval", "--until", "2099-01-31", "--reason", "audit", "--as", "lea"
    )
    assert pay.members("Pay Approval") == {"kim", "lou"}
    assert pay.users()["kim"]["manual_grants"][0]["until"].startswith(("2099-01-31", "2099-02-01"))
    pay.run("revoke", "kim", "Pay Approval", "--as", "lou")
    pay.run("deny", "lou", "Pay Approval", "--as", "lou")
    refused(pay, "cannot give it to", "deny", "lou", "Pay Approval", "--lift", "--as", "lou")
    pay.run("grant", "kim", "Pay Entry")
    refused(pay, "the conflict 'pay'", "grant", "kim", "Pay Approval", *FOR_A_DAY, "--as", "lea")


def test_ownership_is_handed_out_only_by_who_holds_it(pay):
    refused(pay, "the ownership of Pay Approval", "grant", "kim", "Finance Leads", "--as", "pat")
    pay.run("grant", "kim", "Pay Approval", "--as", "ann")  # who has rank 1 and no limits
    pay.run("grant", "pat", "Finance Leads", "--for", "1h", "--as", "ann")
    refused(pay, "outlast their own", "grant", "kim", "Finance Leads", "--as", "pat")
    pay.run("grant", "kim", "Finance Leads", "--for", "30m", "--as", "pat")


def test_the_guard_counts_a_new_owner_as_a_promotion(site, company):
    for login, title in TITLES.items():
        company.add_user(login, title=title)
    site.rules(PAY.replace(", owners: [Finance Leads]", ""), "pay.yaml").sync()
    site.configure(guard={"max_promotions": 2})
    company.add_user("liz", title="Lead")
    site.sync()
    assert site.rules(PAY, "pay.yaml").json("sync", code=3)["held"][0]["kinds"] == ["promotion"]
    refused(site, "needs update", "grant", "kim", "Pay Approval", *FOR_A_DAY, "--as", "lea")
    site.run("approve", "--yes")
    site.run("grant", "kim", "Pay Approval", *FOR_A_DAY, "--as", "lea")

    renamed = PAY.replace("Finance Leads: {", "Leads: {renamed_from: Finance-Leads, ")
    site.rules(renamed.replace("Finance Leads", "Leads").replace("-Leads", " Leads"), "pay.yaml").sync()
    for login in ("kim", "jun", "pat"):
        company.modify(dn(login), title="Lead")
    assert site.json("sync", code=3)["held"][0]["kinds"] == ["promotion"]


def test_check_warns_of_a_conflict_s_group_that_a_help_desk_can_grant(pay):
    def warned():
        warnings = pay.json("check")["warnings"]
        return [each.partition(": ")[2].partition(" is in")[0] for each in warnings if "no `owners`" in each]

    assert warned() == ["Pay Entry"]
    pay.rules(PAY.replace("Pay Entry: {min_rank: 10}", "Pay Entry: {min_rank: 3}"), "pay.yaml")
    assert warned() == []
    pay.rules(PAY.replace("[Finance Leads]}\n  Wiki", "[Finance Lead]}\n  Wiki"), "pay.yaml")
    assert "did you mean 'Finance Leads'" in pay.run("check", code=2).err


def test_an_address_counts_as_a_password_once_there_is_a_target(pay):
    add = ("user", "add", "temp", "--rank", 8, "--field", "email=pat@corp.example", "--as", "pat")
    pay.run(*add)
    pay.run("grant", "temp", "Pay Approval", *FOR_A_DAY, "--as", "lea")
    pay.run("user", "delete", "temp")
    pay.configure(targets={"wiki": TARGET}).run(*add)
    pay.run("grant", "temp", "Wiki", "--as", "pat")
    grant = ("grant", "temp", "Pay Approval", *FOR_A_DAY, "--as", "lea")
    refused(pay, "pat set the email of temp", *grant)
    pay.run("user", "set", "temp", "email=pat@corp.example", "title=Temp", "--as", "ann")
    refused(pay, "pat set the email of temp", *grant)
    assert "pat set the email of temp" in pay.run("grant", "temp", "Pay Approval").err
    pay.run("user", "set", "temp", "email=pat@corp.example", "--as", "ann")
    pay.run(*grant)

    refused(pay, "cannot set the email", "user", "set", "temp", "email=desk@corp.example", "--as", "pat")
    pay.run("user", "set", "temp", "email=pat@corp.example", "title=Clerk", "--as", "pat")


@pytest.mark.parametrize("then", ["email=", "email=temp@corp.example"])
def test_whoever_set_an_address_is_remembered_after_it_is_gone(pay, company, then):
    company.add_user("lee", title="Desk")
    pay.configure(targets={"wiki": TARGET}).sync("--no-push")
    pay.run("user", "add", "temp", "--rank", 8, "--field", "email=pat@corp.example", "--as", "pat")
    pay.run("user", "set", "temp", then, "--as", "lee")
    pay.run("deny", "pat", "Wiki")
    refused(pay, "pat set the email of temp", "grant", "temp", "Wiki", "--as", "lee")
    grant = ("grant", "temp", "Pay Approval", *FOR_A_DAY, "--as", "lea")
    refused(pay, "set the email of temp", *grant)
    pay.run("user", "set", "temp", then)
    pay.run(*grant)


def test_an_undo_gives_no_owned_group_to_whoever_has_set_the_address_since(pay):
    pay.configure(targets={"wiki": TARGET})
    for login in ("temp", "joe"):
        pay.run("user", "add", login, "--rank", 8)
        pay.run("grant", login, "Pay Approval")
    without = PAY.replace("Pay Approval", "Pay Signing")
    pay.rules(without, "pay.yaml").sync("--no-push")
    pay.run("user", "set", "temp", "email=pat@corp.example", "--as", "pat")
    pay.run("undo", "--yes")
    assert pay.members("Pay Approval") == {"joe"}


def test_a_rule_edit_that_gives_an_account_s_holder_more_is_warned_of(pay):
    pay.configure(targets={"wiki": TARGET})
    pay.run("user", "add", "temp", "--field", "email=pat@corp.example", "--as", "pat")
    pay.run("grant", "temp", "Wiki", "--as", "pat")
    pay.rules(PAY.replace("Wiki: {min_rank: 10", "Wiki: {owners: [Finance Leads], min_rank: 10"), "pay.yaml")
    assert "pat set the email of temp, who now is in Wiki" in pay.run("plan").err


def test_no_source_takes_over_an_account_that_a_delegate_can_use(pay, company):
    pay.configure(targets={"wiki": TARGET}).source(company, takeover=True)
    pay.run("user", "add", "cfo", "--field", "email=pat@corp.example", "--as", "pat")
    entry = company.add_user("cfo", title=["Clerk", "Junior"])
    pay.sync("--no-push")
    assert "cfo" not in pay.members("Pay Approval")
    assert "set by a delegate" in dict(pay.problems())[entry]
    pay.run("user", "set", "cfo", "email=cfo@corp.example")
    pay.sync("--no-push")
    assert "cfo" in pay.members("Pay Approval")


def test_an_address_spreads_no_conflict_and_gets_round_no_deny(site, company):
    company.add_user("pat", title="Desk")
    site.rules(PAY.replace(", owners: [Finance Leads]", ""), "pay.yaml").rules(RULES).sync()
    site.configure(targets={"wiki": TARGET | {"user_name": "badge"}})
    site.run("grant", "pat", "Pay Entry")
    site.run("user", "add", "temp", "--rank", 8, "--field", "email=pat@corp.example", "--as", "pat")
    refused(site, "both sides of the conflict 'pay'", "grant", "temp", "Pay Approval", "--as", "pat")

    site.run("user", "add", "joe", "--rank", 8)
    site.run("grant", "joe", "Pay Approval")
    refused(site, "both sides of the conflict 'pay'", "user", "set", "joe", "badge=7", "--as", "pat")
    site.run("user", "add", "wes")
    site.run("grant", "wes", "Wiki")
    site.run("deny", "pat", "Wiki")
    refused(site, "a group that they are denied", "user", "set", "wes", "badge=7", "--as", "pat")
    site.run("user", "set", "wes", "title=Writer", "--as", "pat")
