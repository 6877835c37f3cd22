"""Changes that move no stamp, or that take an entry out of sight."""

import time

import pytest

from syncd.directory.changes import feeds, references
from syncd.directory.server.collector import Collector
from tests.servers.directory import BASE_DN
from tests.site import END_USERS, SUPER_USERS
from tests.syncd.directory.changes.follower import DENY, staff


def never_had(site, login, group):
    """Whether no version of a user whose login starts so has had this as their first group."""
    versions = [row.document for row in site.rows("user_versions") if f'"login":"{login}' in row.document]
    return versions and not any(f'"groups":["{group}"' in document for document in versions)


def test_renames_moves_and_deletions_are_followed(follower, server):
    ann, _, groups = staff(server)
    inner = server.add_group("inner", [server.add_user("cy", "board")])
    server.add_member(groups["admins"], inner)
    if server.mends:  # or else each rename leaves the denying group behind, and is held
        follower.rules(DENY, "deny.yaml")
    follower.source(server).follow()

    name, _, people = server.rename(ann, "anna").partition(",")
    assert len(follower.catch_up(sweep=False).groups) == server.mends
    if server.moves_ous:
        people = server.rename(people, "staff")
        assert len(follower.catch_up(sweep=False).users) == 2
        people = server.move(people, server.outside)
        assert len(follower.catch_up().gone) == 2
        people = server.move(server.rename(people, "back"), server.base_dn)
        follower.catch_up(sweep=False)
    assert len(follower.active()) == 3

    server.delete(f"{name},{people}")
    server.delete(inner)
    follower.catch_up()
    assert follower.active() == {"bob", "cy"}
    assert "manager" not in follower.users()["bob"]["attributes"]
    if server.mends:
        assert follower.members(SUPER_USERS) == {"bob"}
        assert never_had(follower, "ann", END_USERS)


def test_a_user_who_stops_matching_the_filter_leaves_without_a_sweep(follower, samba_ou):
    ann, _, _ = staff(samba_ou)
    enabled = "(&(objectClass=user)(!(userAccountControl:1.2.840.113556.1.4.803:=2)))"
    follower.source(samba_ou, user_filter=enabled).follow()
    samba_ou.disable(ann)
    assert follower.catch_up(sweep=False).method == "delta"
    assert follower.active() == {"bob"}


def test_a_filter_on_member_of_is_followed(follower, samba_ou):
    ann, bob, groups = staff(samba_ou)
    follower.source(samba_ou, user_filter=f"(memberOf={groups['admins']})").follow()
    samba_ou.remove_member(samba_ou.add_member(groups["admins"], ann), bob)
    assert follower.catch_up(sweep=False).method == "sweep"
    assert follower.active() == {"ann"}


def test_a_rule_on_member_of_needs_a_full_read_when_a_group_changes(follower, samba_ou):
    ann, _, groups = staff(samba_ou)
    rule = f"rules: [{{name: m, when: {{attribute: {{memberOf: '{groups['admins']}'}}}}, rank: 2}}]"
    follower.rules(rule, "more.yaml").source(samba_ou).follow()
    samba_ou.modify(ann, title="Clerk")
    follower.catch_up(sweep=False)
    samba_ou.add_member(groups["admins"], ann)
    assert "memberof" in follower.reread(sweep=False)


def test_a_rule_on_another_reference_needs_a_full_read_after_a_rename(follower, slapd):
    ann = slapd.add_user("ann")
    follower.source(slapd, extra_attributes=["secretary"]).follow()
    slapd.rename(ann, "anna")
    assert "secretary" in follower.reread()


def test_dynamic_groups_follow_their_members_attributes(follower, make_slapd):
    dynlist = ["overlay dynlist", "dynlist-attrset groupOfURLs memberURL member"]
    slapd = make_slapd(global_config=["moduleload dynlist"], config=dynlist)
    ann, bob = slapd.add_user("ann", title="Chief"), slapd.add_user("bob")
    follower.source(slapd).follow()
    slapd.add_group(
        "admins", objectClass="groupOfURLs", memberURL=f"ldap:///{slapd.base_dn}??sub?(title=Chief)"
    )
    follower.catch_up()
    slapd.modify(bob, title="Chief")
    follower.catch_up()
    assert follower.members(SUPER_USERS) == {"ann", "bob"}

    follower.sync("--full")
    slapd.modify(ann, title=None)
    follower.catch_up()
    assert follower.members(SUPER_USERS) == {"bob"}


def test_a_delta_reads_every_range_of_a_group(follower, samba_ou, make_proxy):
    people = [samba_ou.add_user(f"user{number}") for number in range(6)]
    admins = samba_ou.add_group("admins", people[:5])
    proxy = make_proxy(samba_ou)
    proxy.cut_members(2)
    follower.source(proxy).follow()
    samba_ou.add_member(admins, people[5])
    follower.catch_up(sweep=False)
    assert len(follower.members(SUPER_USERS)) == 6


def test_a_hidden_id_is_not_taken_for_a_leaver(follower, make_slapd):
    slapd = make_slapd(config=["access to filter=(title=Hidden) attrs=entryUUID by * none"])
    _, bob, _ = staff(slapd)
    follower.source(slapd).follow()
    slapd.modify(bob, title="Hidden")
    assert follower.follow().complete
    assert "no id" in follower.reasons[-1]
    assert follower.active() == {"ann", "bob"}
    assert follower.follow().idle


def test_a_chosen_id_is_followed(follower, slapd):
    ann, bob = slapd.add_user("ann", employeeNumber=1), slapd.add_user("bob", employeeNumber=2)
    slapd.add_user("cy", employeeNumber=3, manager=ann)
    follower.source(slapd, id_attribute="employeeNumber").follow()
    ann = slapd.rename(ann, "anna")
    slapd.delete(bob)
    assert follower.catch_up().gone == {"2"}
    slapd.modify(ann, employeeNumber=3)
    assert follower.follow().complete


def test_writes_outside_the_base_cost_no_sweep(follower, slapd):
    stranger = slapd.add_user("stranger", "elsewhere")
    slapd.base_dn = slapd.add_ou("inside")
    staff(slapd)
    follower.source(slapd).follow()
    slapd.modify(stranger, title="Clerk")
    read = follower.catch_up()
    assert (read.method, read.idle) == ("delta", True)


@pytest.mark.parametrize("session_log", [1000, 0])
def test_several_bases_are_followed(follower, make_slapd, session_log):
    slapd = make_slapd(refint=True, session_log=session_log)
    ann, bob, _ = staff(slapd)
    bases = {
        "user_bases": [slapd.add_ou("people"), slapd.add_ou("guests")],
        "group_bases": [slapd.add_ou("groups")],
    }
    follower.source(slapd, **bases).follow()
    slapd.move(ann, "guests")
    slapd.delete(bob)
    follower.catch_up(sweep=False)
    assert follower.active() == {"ann"}


def test_389_loses_none_of_many_deletions(follower, ds389_ou):
    people = [ds389_ou.add_user(f"user{number}") for number in range(60)]
    follower.source(ds389_ou).follow()
    for dn in people[1:]:
        ds389_ou.delete(dn)
    assert len(follower.catch_up(sweep=False).gone) == 59


def once_after(monkeypatch, owner, name, action):
    """Let the directory change at an awkward moment: when this function has first returned."""
    original = getattr(owner, name)

    def then_act(*arguments):
        monkeypatch.setattr(owner, name, original)
        result = original(*arguments)
        action()
        return result

    monkeypatch.setattr(owner, name, then_act)


def test_a_rename_during_a_delta_lifts_no_deny(follower, samba_ou, monkeypatch):
    ann, _, groups = staff(samba_ou)
    follower.rules(DENY, "deny.yaml").source(samba_ou).follow()
    samba_ou.modify(groups["barred"], description="touched")
    once_after(monkeypatch, feeds, "changes", lambda: samba_ou.rename(ann, "anna"))
    follower.catch_up(sweep=False)
    assert never_had(follower, "ann", END_USERS)
    assert not never_had(follower, "bob", "Help_Desk")


def test_a_rename_during_a_full_read_lifts_no_deny(follower, samba_ou, monkeypatch):
    ann, _, _ = staff(samba_ou)
    once_after(monkeypatch, Collector, "_find", lambda: samba_ou.rename(ann, "anna"))
    follower.rules(DENY, "deny.yaml").source(samba_ou).follow()
    follower.assert_current()
    assert never_had(follower, "ann", END_USERS)


@pytest.mark.parametrize("options", [[], ["--full"]])
def test_a_read_waits_for_references_to_be_mended(follower, slapd, monkeypatch, options):
    ann, _, groups = staff(slapd)
    follower.rules(DENY, "deny.yaml").source(slapd).follow()
    anna = slapd.rename(ann, "anna")
    once_after(monkeypatch, time, "sleep", lambda: slapd.modify(groups["barred"], member=anna))
    follower.sync(*options)
    follower.assert_current()
    assert never_had(follower, "anna", END_USERS)


def test_references_mended_later_still_are_looked_at_again(follower, slapd, monkeypatch, wait):
    ann, _, groups = staff(slapd)
    follower.source(slapd).follow()
    monkeypatch.setattr(references, "REFERENCE_WAIT", 0)
    anna = slapd.rename(ann, "anna")
    follower.catch_up()
    slapd.modify(groups["barred"], member=anna)
    # As refint does, leave the server's list of changes without it.
    monkeypatch.setattr(feeds, "changes", lambda _, cursor: feeds.Changes(cursor))
    wait(hours=1)
    assert [group.dn for group in follower.follow().groups] == [groups["barred"]]
    assert "follow" not in follower.reads[-1].cursor


def test_a_sweep_that_is_cut_short_removes_nobody(follower, make_slapd, make_proxy):
    slapd = make_slapd(syncprov=False)
    ann, *_ = staff(slapd)
    slapd.add_user("cy")
    proxy = make_proxy(slapd)
    follower.source(proxy, page_size=1, attempts=1).follow()
    slapd.delete(ann)
    before = follower.snapshot()
    fault = proxy.fail_search(4, where=lambda search: search.cookie and search.attributes == ["entryuuid"])
    assert "size limit" in follower.follow(code=4).err
    assert (fault.struck, follower.snapshot()) == (1, before)
    assert follower.catch_up().gone


def test_a_present_phase_that_is_cut_short_removes_nobody(follower, make_slapd, make_proxy, monkeypatch):
    slapd = make_slapd(session_log=0)
    ann, *_ = staff(slapd)
    proxy = make_proxy(slapd)
    follower.source(proxy, attempts=1).follow()
    slapd.delete(ann)
    before = follower.snapshot()
    once_after(monkeypatch, feeds, "server_identity", lambda: proxy.drop_after(proxy.replies + 1))
    follower.follow(code=4)
    assert follower.snapshot() == before
    assert follower.catch_up().gone


def test_lost_read_access_is_held_by_the_next_sweep(follower, make_slapd):
    access = f"access to dn.children=ou=people,{BASE_DN} by group=cn=readers,ou=groups,{BASE_DN} read"
    slapd = make_slapd(syncprov=False, config=[access])
    staff(slapd)
    readers = slapd.add_group("readers", [slapd.bind_dn])
    follower.configure(guard={}).source(slapd).follow()
    slapd.remove_member(readers, slapd.bind_dn)
    follower.follow(code=3)
    assert follower.active() == {"ann", "bob"}
