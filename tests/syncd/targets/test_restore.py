"""A restored store gives no access until it has caught up with its sources."""

import pytest

from tests.company import Company
from tests.servers.scim_habits import changes_members
from tests.servers.scim_proxy import hide_members, refuse, when
from tests.syncd.targets.office import changes, dn
from tests.syncd.targets.reports import explained, status


def back_up(office):
    office.site.run("store", "backup", office.site.folder / "backup")


def restore(office):
    office.site.run("store", "restore", office.site.folder / "backup", "--yes")


def test_leavers_stay_inactive_after_a_restore_and_an_approval_ends_the_wait(office):
    leavers = [f"leaver{number}" for number in range(12)]
    office.hire("ann", *leavers).sync()
    back_up(office)
    for login in leavers:
        office.disable(login)
    office.sync()
    restore(office)
    office.site.configure(guard={"max_count": 5})
    office.site.run("grant", "boss", "Wiki")
    assert office.sync(code=3)["sources_behind"] == ["corp"] and office.proxy.writes == []
    assert office.run("push", "--plan")["changes"] == []
    delivery = explained(office, "leaver0")
    assert (delivery["state"], delivery["active"]) == ("waiting", False) and status(office)["gains_wait"]

    office.site.run("approve", "--yes")
    assert office.sync()["sources_behind"] == [] and not status(office)["gains_wait"]
    assert office.app.members()["Wiki"] == office.app.active() == {"ann", "boss"}


def test_gains_wait_for_every_source_even_if_it_has_no_change_but_removals_do_not(office):
    other = Company(office.site.folder / "other.ldif")
    other.add("uid=zed,dc=other", objectClass="inetOrgPerson", uid="zed", entryUUID="f" * 32)
    office.site.source(other, "other")
    office.hire("ann", "bob").sync()
    back_up(office)
    restore(office)
    office.site.run("grant", "boss", "Wiki")
    office.site.run("deny", "bob", "Wiki")
    result = office.push(code=3)
    assert changes(result) == ["deactivate bob", "remove bob Wiki"]
    assert result["sources_behind"] == ["corp", "other"]
    other.path.unlink()
    assert office.sync(code=None)["sources_behind"] == ["other"]
    assert office.app.active() == {"ann"}
    other.save()
    assert changes(office.sync()) == ["create boss", "add boss Wiki"]
    assert office.app.members()["Wiki"] == office.app.active() == {"ann", "boss"}


def test_members_since_the_backup_are_held_for_removal_but_older_strangers_are_not(office):
    office.app.add_group("Wiki", [office.app.add_user("robot")])
    office.hire("ann").sync()
    back_up(office)
    office.hire("bob", "cy").sync()
    office.fire("cy")
    restore(office)
    held = office.push(code=3)["held"]
    assert changes(held) == ["deactivate bob", "deactivate cy", "remove bob Wiki", "remove cy Wiki"]
    held = office.sync(code=3)["held"]
    assert (
        changes(held) == ["deactivate cy", "remove cy Wiki"] and "backup that was restored" in held["reason"]
    )
    assert office.proxy.writes == [] and status(office)["held"]["total"] == 2
    office.run("approve", "--target", "wiki", "--yes")
    assert office.app.members()["Wiki"] == office.app.active() == {"ann", "bob", "robot"}

    office.app.add_members("Wiki", [office.app.add_user("later")])
    assert office.push()["strangers"] == {"Wiki": ["later", "robot"]}


def test_where_no_members_are_sent_an_account_since_the_backup_is_held_for_deactivation(office):
    office.app.add_user("theirs", externalId="00000000-0000-4000-8000-00000000ffff")
    office.configure(send_groups=False).hire("ann").sync()
    back_up(office)
    office.hire("bob").sync()
    office.fire("bob")
    restore(office)
    assert changes(office.sync(code=3)["held"]) == ["deactivate bob"]
    office.run("approve", "--target", "wiki", "--yes")
    assert office.app.active() == {"ann", "theirs"}


@pytest.mark.parametrize("groups", [["other"], ["wiki"]])
def test_a_restored_user_is_not_given_the_account_of_a_later_holder_of_their_login(office, groups):
    office.hire("bob").sync()
    office.hire("ann", groups=groups).site.sync("--no-push")
    back_up(office)
    office.fire("ann")
    office.hire("ann").sync()
    ids = office.ids()
    restore(office)
    assert changes(office.push(code=3)["held"]) == ["deactivate ann", "remove ann Wiki"]
    assert changes(office.sync()) == []
    assert office.ids() == ids and office.app.members()["Wiki"] == office.app.active() == {"ann", "bob"}


@pytest.mark.parametrize("form", ["patch", "put", "one at a time"])
def test_a_hidden_membership_since_the_backup_is_removed_once_the_store_has_caught_up(office, form):
    def removes_several(request):
        return changes_members(request, "remove") and len(request.operations) > 1

    office.proxy.faults = [hide_members]
    if form == "one at a time":
        office.proxy.faults.append(when(removes_several, refuse(400, "no such member")))
    office.configure(update="put" if form == "put" else "patch")
    office.hire("ann", "bob").hire("cy", groups=["chat"]).sync()
    back_up(office)
    office.edit("ann", businessCategory=["wiki", "chat"])
    office.sync()
    office.edit("ann", businessCategory=["wiki"])
    restore(office)
    office.push(code=3)
    assert office.proxy.writes == []
    (problem,) = office.sync()["problems"]
    assert "does not show all members of App Chat, Wiki" in problem and status(office)["problems"] == [
        problem
    ]
    assert office.app.members() == {"Wiki": {"ann", "bob"}, "App Chat": {"cy"}}
    assert office.push()["problems"] == []
    assert not any(changes_members(request, "remove") for request in office.proxy.writes)


def forget_a_hidden_leaver(office):
    """Bob joins two groups after the backup, and leaves while the target hides members. Return his entry."""
    office.hire("ann", groups=["wiki", "chat"]).sync()
    back_up(office)
    office.hire("bob", groups=["wiki", "chat"]).sync()
    entry = office.fire("bob")
    office.app.set("bob", "active", False)
    office.proxy.faults = [hide_members]
    restore(office)
    office.sync()
    return entry


def test_a_member_since_the_backup_is_held_whenever_the_target_shows_them(office):
    forget_a_hidden_leaver(office)
    office.push()
    office.proxy.faults = []
    assert changes(office.push(code=3)["held"]) == ["remove bob App Chat", "remove bob Wiki"]
    office.run("approve", "--target", "wiki", "--yes")
    office.app.add_members("Wiki", [office.app.add_user("later")])
    assert office.push()["strangers"] == {"Wiki": ["later"]}


def test_a_returner_whom_a_restore_forgot_does_not_get_hidden_groups_back(office):
    entry = forget_a_hidden_leaver(office)
    office.company.add(dn("bob"), **entry | {"businessCategory": ["wiki"]})
    office.sync()
    assert office.app.active() == {"ann", "bob"}
    assert office.app.members() == {"Wiki": {"ann", "bob"}, "App Chat": {"ann"}}
