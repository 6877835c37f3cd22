import pytest
from argon2.profiles import RFC_9106_LOW_MEMORY

from syncd_store.admin import accounts, grants
from syncd_store.auth import credentials
from syncd_store.errors import Forbidden, Refused
from tests.site import END_USERS, RULES, SUPER_USERS
from tests.store.admin.office import HELPDESK, OPERATOR, acting, check_views, dn, everyone, password_hash


def test_a_pin_outlives_syncs_and_stays_under_a_cap(site, store, company):
    accounts.set_rank(store, OPERATOR, "di", 2)
    assert accounts.set_rank(store, OPERATOR, "cy", 2).access.rank == 7
    company.modify(dn("di"), employeeType="Contract")
    company.modify(dn("cy"), employeeType="Staff")
    site.sync()
    assert [everyone(store)[login].access.rank for login in ("cy", "di")] == [2, 7]
    assert accounts.set_rank(store, OPERATOR, "cy", None).access.rank == 10


def test_a_disable_outlives_syncs_and_a_return(site, store, company):
    accounts.disable(store, OPERATOR, "bob", "on leave")
    entry = company.delete(dn("bob"))
    site.sync()
    company.add(dn("bob"), **entry)
    site.sync("--full")
    assert everyone(store)["bob"].access.inactive == "disabled by hand: on leave"
    check_views(store)
    assert accounts.enable(store, OPERATOR, "bob").access.groups == ("Help_Desk", END_USERS)
    company.disable(dn("bob"))
    site.sync()
    with pytest.raises(Refused, match="cannot be enabled by hand"):
        accounts.enable(store, OPERATOR, "bob")


def test_a_grant_follows_the_person_and_not_the_login(site, store, company):
    accounts.set_rank(store, OPERATOR, "di", 5)
    grants.grant(store, OPERATOR, "di", "help_desk")
    company.relocate(dn("di"), dn("diana"), uid="diana")
    site.sync()
    assert site.members("Help_Desk") == {"bob", "eve", "diana"}
    entry = company.delete(dn("diana"))
    site.sync()
    assert site.members("Help_Desk") == {"bob", "eve"}
    company.add(dn("diana"), **entry)
    site.sync()
    assert site.members("Help_Desk") == {"bob", "eve", "diana"}
    company.delete(dn("diana"))
    company.add_user("diana")
    site.sync()
    newcomer = everyone(store)["diana"]
    assert (newcomer.access.rank, newcomer.access.groups, newcomer.manual.grants) == (10, (END_USERS,), ())


def test_takeover_is_a_setting_and_takes_only_local_end_users(site, store, company):
    accounts.add_user(store, OPERATOR, "Fay", password="an old password")
    accounts.add_user(store, OPERATOR, "robot", application=True)
    accounts.make_local(store, OPERATOR, "bob")
    before = everyone(store)
    company.add_user("fay")
    company.add_user("robot")
    company.remove_member(HELPDESK, dn("bob"))
    site.sync()
    assert everyone(store) == before
    assert {place for place, _ in site.problems()} == {dn("fay"), dn("robot"), dn("bob")}
    site.source(company, takeover=True).sync()
    after = everyone(store)
    assert after["fay"].source == "corp"
    assert (after["robot"], after["bob"]) == (before["robot"], before["bob"])
    accounts.make_local(store, OPERATOR, "fay")
    assert password_hash(store, "fay") is None


def test_a_deleted_user_leaves_nothing_to_the_next_of_that_name(store):
    accounts.add_user(store, OPERATOR, "fay", rank=5, password="pässword one")
    grants.grant(store, OPERATOR, "fay", "Help_Desk")
    stored = password_hash(store, "fay")
    assert stored.startswith("$argon2id$")
    assert credentials.matches(stored, "pässword one")
    assert not credentials.matches(stored, "password one")
    accounts.delete(store, OPERATOR, "FAY")
    assert accounts.add_user(store, OPERATOR, "fay").access.groups == ()
    assert password_hash(store, "fay") is None


def test_a_user_converted_while_disabled_comes_back_whole(store):
    accounts.disable(store, OPERATOR, "bob")
    assert not accounts.make_local(store, OPERATOR, "bob").active
    assert accounts.enable(store, OPERATOR, "bob").access.groups == ("Help_Desk", END_USERS)


def test_a_delegate_cannot_shed_the_rules_by_converting_themselves(store):
    with pytest.raises(Forbidden, match="themselves"):
        accounts.make_local(store, acting("bob"), "bob")
    assert accounts.make_local(store, acting("bob"), "eve").source is None


def test_a_delegate_cannot_lift_a_pin_that_holds_down_a_higher_rank(site, store, company):
    accounts.set_rank(store, OPERATOR, "ann", 10)
    with pytest.raises(Forbidden, match="rank 1"):
        accounts.set_rank(store, acting("bob"), "ann", None)
    # Converted and deleted, or deleted while away, she would arrive again with no pin.
    with pytest.raises(Forbidden, match="rank 1"):
        accounts.make_local(store, acting("bob"), "ann")
    company.delete(dn("ann"))
    site.sync()
    with pytest.raises(Forbidden, match="rank 1"):
        accounts.delete(store, acting("bob"), "ann")


def test_a_deny_beats_a_grant_by_hand_until_it_ends(site, store, company):
    site.rules(RULES.replace("rank_cap: 7", "rank_cap: 1")).sync()
    accounts.set_rank(store, OPERATOR, "di", 1)
    grants.grant(store, OPERATOR, "di", SUPER_USERS)
    for employment, members in (("Contract", {"ann"}), ("Staff", {"ann", "di"})):
        company.modify(dn("di"), employeeType=employment)
        site.sync()
        assert site.members(SUPER_USERS) == members


def test_undo_leaves_edits_by_hand_alone(site, store, company):
    company.add_member(HELPDESK, dn("di"))
    site.sync()
    accounts.add_user(store, OPERATOR, "fay")
    accounts.disable(store, OPERATOR, "eve")
    grants.grant(store, OPERATOR, "di", "Help_Desk")
    before = everyone(store)
    site.run("undo", "--yes")
    after = everyone(store)
    assert (after["fay"], after["eve"], after["di"].manual) == (
        before["fay"],
        before["eve"],
        before["di"].manual,
    )
    assert (after["di"].access.rank, after["di"].access.groups) == (10, (END_USERS,))
    check_views(store)


def test_passwords_cost_at_least_what_rfc_9106_asks(real_hasher):
    least = RFC_9106_LOW_MEMORY
    assert real_hasher.type == least.type
    assert real_hasher.memory_cost >= least.memory_cost and real_hasher.time_cost >= least.time_cost
