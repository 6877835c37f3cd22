"""Denies by hand, conflicts, and what each means for a delegate."""

import time

import pytest

from syncd import open_store
from syncd_store import users
from syncd_store.admin import accounts, denies, grants
from syncd_store.errors import Refused
from tests.site import END_USERS, RULES
from tests.store.admin.office import OPERATOR, acting, check_views, days_ago, everyone

MORE = """\
groups:
  Entry: {min_rank: 10}
  Approval: {min_rank: 10}
  Release: {min_rank: 10}
  Seniors: {min_rank: 8}
  Auditors: {min_rank: 10, roles: [Standard Audit Log Administration]}
rules:
  - {name: clerks, when: {attribute: {uid: [di, eve]}}, grant: [Entry]}
"""
CONFLICTS = """\
conflicts:
  - {name: payments, groups: [Entry, Approval]}
  - {name: releases, groups: [Approval, Release]}
  - {name: audit, groups: [Auditors, Seniors]}
"""
BOB, DAY = acting("bob"), 86400
on_sqlite = pytest.mark.parametrize("migrated_url", ["sqlite"], indirect=True)


@pytest.fixture(autouse=True)
def _defined(site):
    site.rules(MORE, "more.yaml").rules(CONFLICTS, "conflicts.yaml").sync()


def refused(store, words, action, *arguments, **options):
    before = everyone(store)
    with pytest.raises(Refused, match=words):
        action(store, *arguments, **options)
    assert everyone(store) == before


def test_a_deny_beats_the_rules_and_ends_on_time_with_no_sync(site, store):
    site.run("deny", "di", "entry", "--for", "8h", "--reason", "under review")
    site.sync()
    assert site.members("Entry") == {"eve"}
    assert "under review" in site.run("explain", "di").out
    assert "Entry denied by hand until" in site.json("audit", "--group", "Entry")[0]["cause"]
    assert "denied by hand" in site.run("grant", "di", "Entry", code=1).err
    assert "once a deny ends" in site.run("grant", "di", "Approval", code=1).err
    site.run("grant", "di", "Approval", "--for", "1h")
    check_views(store)
    site.run("revoke", "di", "Approval")
    assert site.json("deny", "di", "Entry", "--lift")["groups"] == ["Entry", END_USERS]
    assert "is not denied" in site.run("deny", "di", "Entry", "--lift", code=1).err

    with days_ago(1):
        denies.deny(store, OPERATOR, "di", "Entry", seconds=3600)
        grants.grant(store, OPERATOR, "di", "Approval", seconds=60)
    check_views(store)
    with open_store(site.url) as access:
        assert (access.members("Entry"), access.members("Approval")) == (["di", "eve"], [])
        assert access.report("di")["manual_denies"] == []
    (change,) = site.json("sync", "--detail")["changes"]
    assert "a manual deny expired" in change["cause"]
    check_views(store)


def test_a_new_conflict_reaches_a_membership_that_has_not_started(site, store):
    site.rules("conflicts: []", "conflicts.yaml").sync()
    site.run("grant", "di", "Approval")
    site.run("deny", "di", "Entry", "--for", "1h")
    assert site.rules(CONFLICTS, "conflicts.yaml").json("sync", "--detail")["changes"] == []
    with store.reading() as db:
        search = users.UserSearch(text="di", groups=("Entry", "Approval"))
        assert [users.count(db, search, time.time() + later) for later in (0, DAY)] == [1, 0]


@on_sqlite
def test_overlapping_conflicts_refuse_every_side_and_name_the_causes(site):
    error = site.run("grant", "di", "Approval", code=1).err
    assert "'payments' keeps it apart from Entry, granted by the rule 'clerks' (more.yaml:8" in error
    assert "would conflict with Entry" in site.run("explain", "di", "--group", "Approval").out
    site.run("grant", "di", "Release", "--reason", "cover")
    more = """
        rules: [{name: boss, when: {attribute: {uid: di}}, grant: [Approval]}]
        tests: [{name: t, user: {attributes: {uid: di}}, expect: {refused: [Approval, Entry]}}]
    """
    site.rules(more, "boss.yaml").run("check")
    assert (
        "refused Entry (conflicts with Approval (the conflict 'payments'))"
        in site.run("plan", "--detail").out
    )
    site.sync()
    assert site.users()["di"]["groups"] == [END_USERS]
    audit, payments, releases = site.json("conflicts")
    assert (audit["users"], [user["login"] for user in payments["users"]]) == ([], ["di"])
    approval, release = releases["users"][0]["grants"]
    assert "'boss'" in approval["by"][0]
    assert release["by"][0].endswith("by hand: cover")
    assert "Entry: granted by the rule 'clerks'" in site.run("conflicts").out
    assert site.json("deny", "di", "Approval")["groups"] == ["Entry", "Release", END_USERS]
    assert "A conflict refuses them" in site.run("deny", "di", "Approval", "--lift").out


@on_sqlite
def test_ending_a_conflict_is_giving_its_other_side(site, store):
    site.run("user", "rank", "di", 8)
    site.run("grant", "di", "Seniors")
    site.rules("rules: [{name: a, when: {attribute: {uid: di}}, grant: [Auditors]}]", "a.yaml").sync()
    refused(store, "Auditors", grants.revoke, BOB, "di", "Seniors")
    refused(store, "Auditors", denies.deny, BOB, "di", "Seniors", seconds=60)
    refused(store, "Auditors", accounts.set_rank, BOB, "di", 9)
    refused(store, "Auditors", accounts.set_rank, BOB, "di", None)
    assert "Seniors" in denies.deny(store, BOB, "di", "Auditors").access.groups


@on_sqlite
def test_lifting_or_shortening_a_deny_is_a_grant(site, store, company):
    denies.deny(store, OPERATOR, "di", "Auditors")  # not granted today, but it may be tomorrow
    refused(store, "Auditors", denies.lift, BOB, "di", "Auditors")
    refused(store, "Auditors", denies.deny, BOB, "di", "Auditors", seconds=1)
    company.delete(everyone(store)["di"].dn)
    site.sync()
    refused(store, "Auditors", accounts.delete, BOB, "di")
    assert accounts.make_local(store, OPERATOR, "di").manual.denies

    denies.deny(store, OPERATOR, "bob", "Release")
    refused(store, "is denied Release", denies.lift, BOB, "bob", "Release")
    refused(store, "is denied Release", grants.grant, BOB, "cy", "Release")
    denies.lift(store, acting("eve"), "bob", "Release")


@on_sqlite
def test_under_minimum_a_deny_can_give_a_right(site, store):
    limit = """
        roles: {No Audit: {permissions: {Cisco Call Manager Serviceability: {'*': none}}}}
        groups: {Limited: {min_rank: 10, roles: [No Audit]}}
    """
    site.rules(RULES + "overlap: minimum\n").rules(limit, "limit.yaml")
    site.configure(guard={"enabled": False}).sync()
    for group in ("Auditors", "Limited"):
        grants.grant(store, OPERATOR, "di", group)
    refused(store, "more than they have", denies.deny, BOB, "di", "Limited")


@on_sqlite
def test_one_person_cannot_take_both_sides_in_turn_or_through_two_accounts(store):
    eve = acting("eve")
    accounts.add_user(store, eve, "second", password="x")
    refused(store, "both sides", grants.grant, eve, "second", "Approval")
    accounts.add_user(store, OPERATOR, "approver", rank=10)
    grants.grant(store, eve, "approver", "Approval")
    refused(store, "both sides", accounts.set_password, eve, "approver", "x")
    accounts.set_password(store, BOB, "approver", "x")
    refused(store, "both sides", grants.grant, BOB, "bob", "Entry")
    denies.deny(store, eve, "eve", "Entry", seconds=600)
    refused(store, "both sides", grants.grant, eve, "eve", "Approval", seconds=60)


@on_sqlite
def test_a_deny_outlives_its_group(site):
    site.run("deny", "di", "Entry")
    site.rules("rules: []", "more.yaml").rules("conflicts: []", "conflicts.yaml").sync()
    site.rules(MORE, "more.yaml").sync()
    assert site.members("Entry") == {"eve"}
