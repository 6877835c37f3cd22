"""Each write is confirmed, unconfirmed or refused, and nobody gains while they keep what they have lost."""

import json

import pytest

from syncd_store import deliveries
from syncd_store.errors import StoreError
from tests.servers.scim_habits import (
    changes_members,
    creates_group,
    creates_user,
    deletes_on_deactivation,
    hides_inactive_users,
    ignores_removals,
    shows_first_members,
    takes_no,
)
from tests.servers.scim_proxy import hide_members, refuse, when
from tests.syncd.targets.office import changes, refused
from tests.syncd.targets.reports import audited, explained, history, status


def outcomes(result):
    return dict(zip(changes(result), (change["outcome"] for change in result["changes"]), strict=True))


def test_a_leaver_whose_removal_is_ignored_is_not_activated_with_fewer_groups(office, wait):
    office.hire("ann", groups=["wiki", "chat"]).sync()
    office.proxy.faults = [ignores_removals]
    office.disable("ann")
    assert changes(office.sync(code=4)) == ["deactivate ann"]
    office.edit("ann", pwdAccountLockedTime=None, businessCategory=["wiki"])
    why = refused(office.sync(code=4))["ann"]
    assert "remove from App Chat: the target accepted" in why and "not activated" in why
    assert office.app.active() == set()
    assert (explained(office, "ann")["state"], status(office)["refused_removals"]) == ("refused", 1)
    assert not any(summary.startswith("removed") for summary in audited(office, "ann"))

    before = history(office)
    wait(0.1)
    assert refused(office.push(code=4)) == {"ann": why} and history(office) == before

    office.proxy.faults = []
    assert changes(office.push()) == ["remove ann App Chat", "update ann"]
    assert (office.app.active(), office.app.members()) == ({"ann"}, {"Wiki": {"ann"}, "App Chat": set()})


def test_a_held_removal_blocks_an_activation(office):
    office.app.add_group("App Chat", [office.app.add_user("ann")])
    office.hire("ann").sync(code=3)
    office.app.set("ann", "active", False)
    assert "not activated, because they are still in App Chat" in refused(office.push(code=3))["ann"]
    assert office.app.active() == set()
    assert explained(office, "ann")["held"] == ["remove from App Chat"]
    office.run("approve", "--target", "wiki", "--yes")
    assert (office.app.active(), office.app.members()) == ({"ann"}, {"Wiki": {"ann"}, "App Chat": set()})


@pytest.mark.parametrize("conflict", [False, True])
def test_a_held_removal_blocks_an_addition_only_if_the_groups_conflict(office, conflict):
    if conflict:
        conflicts = [{"name": "apart", "groups": ["Wiki", "App Chat"]}]
        office.site.rules(json.dumps({"conflicts": conflicts}), "conflicts.yaml")
    office.app.add_group("App Chat", [office.app.add_user("ann")])
    result = office.hire("ann").sync(code=3)
    assert changes(result["held"]) == ["remove ann App Chat"]
    assert ("not added" in refused(result).get("ann", "")) == conflict
    assert office.app.members() == {"Wiki": set() if conflict else {"ann"}, "App Chat": {"ann"}}
    office.run("approve", "--target", "wiki", "--yes")
    assert office.app.members() == {"Wiki": {"ann"}, "App Chat": set()}


def test_a_removal_that_no_list_can_confirm_is_reported_as_unconfirmed(office):
    office.proxy.faults = [shows_first_members(0), ignores_removals]
    office.hire("ann", groups=["wiki", "chat"]).sync()
    office.edit("ann", businessCategory=["wiki"])
    assert outcomes(office.sync()) == {"remove ann App Chat": "unconfirmed"}
    assert office.app.members()["App Chat"] == {"ann"}
    delivery = explained(office, "ann")
    assert (delivery["state"], delivery["unconfirmed_removals"]) == ("unconfirmed", ["App Chat"])
    assert status(office)["unconfirmed_users"] == 1
    assert audited(office, "ann")[-1] == "unconfirmed: asked to remove from App Chat"

    office.proxy.faults = [ignores_removals]  # the list now shows that she is still there
    assert "remove from App Chat" in refused(office.push(code=4))["ann"]


def return_to_a_target_that_began_to_hide(office):
    """Ann leaves, and is seen to stay in her groups. Then no members are shown, and she returns to one."""
    office.hire("ann", groups=["wiki", "chat"]).sync()
    office.proxy.faults = [ignores_removals]
    office.disable("ann")
    office.sync(code=4)
    office.proxy.faults = [hide_members, ignores_removals]
    office.edit("ann", pwdAccountLockedTime=None, businessCategory=["wiki"])
    return office.sync(code=4)


@pytest.mark.parametrize("others", [[], ["bob"]])
def test_a_removal_that_was_seen_to_fail_stays_refused_while_members_are_hidden(office, others):
    office.hire(*others, groups=["chat"])
    for result in (return_to_a_target_that_began_to_hide(office), office.push(code=4)):
        assert "kept them in it before" in refused(result)["ann"]
        assert changes(result["held"]) == ["assume removed ann App Chat"]
    assert "ann" not in office.app.active() and status(office)["refused_removals"] == 1
    assert not any("remove" in summary for summary in audited(office, "ann"))
    assert "App Chat" in explained(office, "ann")["groups"]

    office.proxy.faults = []
    result = office.push()
    assert outcomes(result)["remove ann App Chat"] == "confirmed" and not result["held"]
    assert "ann" in office.app.active() and office.app.members()["App Chat"] == set(others)


def test_an_approval_ends_a_failed_removal_that_no_list_can_confirm(office):
    return_to_a_target_that_began_to_hide(office)
    office.proxy.faults = [hide_members]
    assert "take as removed from App Chat" in office.site.run("push", code=4).out
    assert office.app.active() == set()
    result = office.run("approve", "--target", "wiki", "--yes")
    assert outcomes(result)["remove ann App Chat"] == "unconfirmed" and not result["held"]
    assert office.app.active() == {"ann"}
    office.site.run("status", "--check")


def test_a_removal_that_was_seen_to_fail_stays_refused_if_the_list_cannot_be_read(office):
    office.hire("ann", "bob", groups=["wiki", "chat"]).sync()
    office.proxy.faults = [ignores_removals]
    office.edit("ann", businessCategory=["wiki"])
    office.sync(code=4)
    reads_after_a_write = when(lambda r: not r.writes and office.proxy.writes, refuse(500, "broken"))
    office.proxy.faults = [reads_after_a_write, ignores_removals]
    assert changes(office.push(code=4)) == [] and status(office)["refused_removals"] == 1


@pytest.mark.parametrize("others", [[], ["bob"]])
def test_a_list_that_is_hidden_just_as_a_removal_is_ignored_confirms_nothing(office, others):
    office.hire("ann", *others, groups=["wiki", "chat"]).sync()
    office.proxy.faults = [hide_members, ignores_removals]
    office.edit("ann", businessCategory=["wiki"])
    assert outcomes(office.sync()) == {"remove ann App Chat": "unconfirmed"}
    office.push()
    assert explained(office, "ann")["unconfirmed_removals"] == ["App Chat"]


def test_the_removal_of_a_last_member_is_confirmed(office):
    office.hire("ann", groups=["wiki", "chat"]).sync()
    office.edit("ann", businessCategory=["wiki"])
    assert outcomes(office.sync()) == {"remove ann App Chat": "confirmed"}


def test_a_put_keeps_the_members_that_a_target_has_begun_to_hide(office):
    office.configure(update="put").hire("ann", "bob").sync()
    office.proxy.faults = [hide_members]
    office.disable("ann")
    office.sync()
    assert office.app.members() == {"Wiki": {"bob"}}


def test_an_unconfirmed_removal_is_repeated_quietly_while_the_account_is_active(office):
    office.proxy.faults = [hide_members]
    office.hire("ann", groups=["wiki", "chat"]).sync()
    office.edit("ann", businessCategory=["wiki"])
    office.sync()
    before = history(office)
    for _ in range(2):
        office.proxy.requests.clear()
        outcome = office.site.run("push")
        assert (outcome.out, outcome.err) == ("wiki: nothing to push.\n", "")
        assert [each.operations[0]["op"] for each in office.proxy.writes] == ["remove", "add"]
    assert history(office) == before
    office.site.run("status", "--check")
    office.disable("ann")
    office.sync()
    office.assert_settled()


@pytest.mark.parametrize(("habit", "unseen"), [(hide_members, 3), (shows_first_members(1), 2)])
def test_members_that_are_not_shown_are_unconfirmed_and_quiet(office, wait, habit, unseen):
    office.proxy.faults = [habit]
    result = office.hire("ann", "bob", "cy").sync()
    assert list(outcomes(result).values()).count("unconfirmed") == unseen
    assert result["refused"] == result["problems"] == []
    delivery = explained(office, "cy")
    assert (delivery["state"], delivery["unconfirmed_groups"]) == ("unconfirmed", ["Wiki"])
    assert "account cy, active, and its groups there are unknown" in office.site.run("explain", "cy").out
    assert office.site.json("status")["targets"][0]["unconfirmed_users"] == unseen

    wait(0.5)
    office.edit("cy", sn="Lee")
    assert changes(office.sync()) == ["update cy"] and len(office.proxy.writes) == 1

    before = history(office)
    outcome = office.site.run("push")
    assert (outcome.out, outcome.err) == ("wiki: nothing to push.\n", "")
    assert len(office.proxy.writes[-1].operations[0]["value"]) == unseen
    assert history(office) == before and office.app.members() == {"Wiki": {"ann", "bob", "cy"}}


@pytest.mark.parametrize("compares", [False, True])
@pytest.mark.parametrize("habit", [deletes_on_deactivation, hides_inactive_users])
def test_a_user_returns_whose_account_went_with_its_deactivation(office, habit, compares):
    office.proxy.faults = [habit]
    office.hire("ann", "bob").sync()
    old = office.ids()["ann"]
    office.disable("ann")
    assert changes(office.sync()) == ["deactivate ann", "remove ann Wiki"]
    assert office.app.active() == {"bob"}
    if compares:
        office.assert_settled()
    office.edit("ann", pwdAccountLockedTime=None)
    office.site.sync("--no-push")
    assert not (office.push() if compares else office.sync())["refused"]
    assert office.app.members()["Wiki"] == office.app.active() == {"ann", "bob"}
    assert (office.ids()["ann"] == old) == (habit is hides_inactive_users)
    assert explained(office, "ann")["state"] == "delivered"


def test_an_account_that_comes_out_of_hiding_does_not_bring_back_a_lost_group(office):
    office.hire("ann", groups=["wiki", "chat"]).sync()
    office.proxy.faults = [hides_inactive_users, ignores_removals]
    office.disable("ann")
    office.sync()
    office.proxy.faults = [hides_inactive_users]
    office.edit("ann", pwdAccountLockedTime=None, businessCategory=["wiki"])
    office.sync()
    assert (office.app.active(), office.app.members()) == ({"ann"}, {"Wiki": {"ann"}, "App Chat": set()})


def test_an_account_that_an_update_finds_inactive_is_not_left_so_as_delivered(office):
    office.hire("ann").sync()
    office.app.set("ann", "active", False)
    office.edit("ann", sn="Lee")
    assert office.sync()["compared"] and office.app.active() == {"ann"}


def test_a_group_that_cannot_be_created_is_not_delivered(office):
    office.hire("ann").sync()
    office.proxy.faults = [when(creates_group, refuse(403, "no more groups"))]
    office.edit("ann", businessCategory=["wiki", "chat"])
    problem = "create group 'App Chat': HTTP 403: no more groups"
    assert office.sync()["problems"] == status(office)["problems"] == [problem]
    delivery = explained(office, "ann")
    assert (delivery["state"], delivery["refused"], delivery["groups"]) == ("refused", problem, ["Wiki"])
    office.proxy.faults = []
    assert office.push()["problems"] == [] and explained(office, "ann")["state"] == "delivered"
    assert office.app.members() == {"Wiki": {"ann"}, "App Chat": {"ann"}}


def test_records_whose_transaction_is_rolled_back_get_a_run_that_exists(office, monkeypatch):
    record, failures = deliveries.record, [StoreError("the disk is full")]

    def fail_once(db, run_id, records):
        if records and failures:
            raise failures.pop()
        record(db, run_id, records)

    office.hire("ann").sync()
    office.hire("bob").site.sync("--no-push")
    monkeypatch.setattr(deliveries, "record", fail_once)
    assert "the disk is full" in office.site.run("push", code=None).err
    office.push()
    assert audited(office, "bob") == ["the account was created", "added to Wiki"]
    runs, records = history(office)
    pushes = {run.id for run in runs if run.kind == "push"}
    assert {each.run_id for each in records if each.kind == "delivery"} == pushes


def drift(result):
    return changes({"changes": [change for change in result["changes"] if change["drift"]]})


@pytest.mark.parametrize("command", ["sync", "push"])
def test_a_first_push_is_no_drift(office, command):
    office.hire("ann").site.sync("--no-push")
    assert drift(office.run("push", "--plan")) == []
    result = office.run(command)
    assert changes(result) and drift(result) == [] and status(office)["drift"] == 0


@pytest.mark.parametrize("answer", [400, 401])
@pytest.mark.parametrize("is_first", [False, True])
@pytest.mark.parametrize("write", [creates_user, creates_group, lambda r: changes_members(r, "add")])
def test_a_gain_that_had_to_wait_is_no_drift_but_its_later_loss_is(office, write, is_first, answer):
    if not is_first:
        office.hire("bob").sync()
    office.proxy.faults = [when(write, refuse(answer, "not now"))]
    office.hire("ann", groups=["chat"]).sync(code=None)
    office.push(code=None)
    office.proxy.faults = []
    result = office.push()
    assert "add ann App Chat" in changes(result) and drift(result) == []
    office.app.set("ann", "active", False)
    assert drift(office.push()) == ["update ann"]


def test_a_refused_detail_is_no_drift_when_it_gets_through(office, wait):
    office.proxy.faults = [takes_no("title")]
    office.hire("ann", title="Clerk").sync()
    office.proxy.faults = []
    wait(25)
    result = office.push()
    assert changes(result) == ["update ann"] and drift(result) == []
