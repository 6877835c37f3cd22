"""What a push sends, holds and reports, against a real SCIM server."""

import json
import threading

from syncd.settings import load_settings
from syncd.targets import schedule
from syncd.targets.memory import load_target
from syncd.targets.push import push
from syncd_store import users
from syncd_store.db.database import Store
from syncd_store.db.locks import lock
from syncd_store.output.records import timestamp
from tests.servers.scim_proxy import drop_after, drop_before, hide_members, refuse, when
from tests.syncd.targets.office import Office, changes, refused


def test_a_sync_delivers_the_listed_groups_and_then_only_differences(office):
    office.hire("ann", groups=["wiki", "chat", "other"]).hire("bob").hire("cy", groups=["other"])
    office.site.sync("--no-push")
    assert office.proxy.requests == []
    before = office.site.snapshot(), office.site.rows("state")
    planned = office.run("push", "--plan")
    assert office.proxy.writes == [] and (office.site.snapshot(), office.site.rows("state")) == before
    assert changes(office.sync()) == changes(planned)
    assert office.app.members() == {"Wiki": {"ann", "bob"}, "App Chat": {"ann"}}
    assert office.app.active() == {"ann", "bob"}

    assert office.sync()["changes"] == office.proxy.requests == []
    office.assert_settled()

    office.hire("di")
    office.edit("bob", businessCategory=["chat"])
    assert changes(office.sync()) == ["remove bob Wiki", "create di", "add bob App Chat", "add di Wiki"]
    assert not any(request.lists and "filter" not in request.query for request in office.proxy.requests)
    ids = office.ids()
    assert office.proxy.writes[0].operations == [
        {"op": "remove", "path": f'members[value eq "{ids["bob"]}"]'}
    ]
    assert office.proxy.writes[-1].operations == [
        {"op": "add", "path": "members", "value": [{"value": ids["di"]}]}
    ]

    office.disable("ann")
    assert changes(office.sync()) == ["deactivate ann", "remove ann App Chat", "remove ann Wiki"]
    assert len(office.proxy.requests) == 6  # each write, and its reading back
    assert (office.app.active(), office.ids()) == ({"bob", "di"}, ids)
    assert ("ann", "deactivate", "at the target wiki") in [
        (record["subject"], record["action"], record["cause"]) for record in office.site.json("audit")
    ]

    office.edit("ann", pwdAccountLockedTime=None)
    office.sync()
    assert office.app.members() == {"Wiki": {"ann", "di"}, "App Chat": {"ann", "bob"}}
    assert (office.app.active(), office.ids()) == ({"ann", "bob", "di"}, ids)


def test_a_group_is_created_with_its_first_member(office):
    office.hire("ann").sync()
    office.edit("ann", businessCategory=["wiki", "chat"])
    office.sync()
    assert office.app.members() == {"Wiki": {"ann"}, "App Chat": {"ann"}}


def test_what_the_store_s_guard_holds_is_not_pushed_and_what_it_passed_is_not_held_again(office):
    office.hire("ann", "bob", "cy").site.configure(guard={"max_count": 1})
    office.sync()
    office.disable("ann")
    office.disable("bob")
    office.sync(code=3)
    assert office.proxy.writes == []
    office.site.run("approve", "--yes")
    assert office.push()["held"] is None
    assert office.app.active() == {"cy"}


def test_a_first_push_that_would_remove_anyone_is_held(office):
    app = office.app
    app.add_group("Wiki", [app.add_user("ANN"), app.add_user("bob")])
    app.add_user("cy")
    office.hire("ann", "di").hire("bob", "cy", groups=[])
    office.site.sync("--no-push")
    assert "WOULD BE HELD" in office.site.run("push", "--plan").out
    held = office.sync(code=3)["held"]
    assert changes(held) == ["deactivate bob", "remove bob Wiki"] and "first push" in held["reason"]
    assert "syncd approve --target wiki" in office.site.run("push", code=3).out
    office.site.run("approve", "--target", "wiki", code=1)  # with nobody to ask
    assert app.members() == {"Wiki": {"ann", "bob", "di"}}

    app.add_members("Wiki", [office.ids()["cy"]])  # which the administrator has not been shown
    result = office.run("approve", "--target", "wiki", "--yes", "--reason", "ticket 7", code=3)
    assert (changes(result), changes(result["held"])) == (changes(held), ["deactivate cy", "remove cy Wiki"])
    office.run("approve", "--target", "wiki", "--yes")
    assert app.members()["Wiki"] == app.active() == {"ann", "di"}
    assert "ticket 7" in office.site.run("audit").out
    assert "Nothing is held" in office.site.run("approve", "--target", "wiki").out


def test_removals_in_bulk_that_the_store_does_not_explain_are_held_but_a_leaver_is_not(office):
    office.hire("ann", "bob", "cy", groups=["chat"]).hire("di", "ed").site.configure(guard={"max_count": 2})
    office.sync()
    office.configure(groups=["Wiki"])  # a slip that leaves three people with no listed group
    held = office.sync(code=3)["held"]
    assert (
        changes(held) == ["deactivate ann", "deactivate bob", "deactivate cy"]
        and "max_count" in held["reason"]
    )
    office.disable("di")
    office.sync(code=3)
    assert office.app.active() == {"ann", "bob", "cy", "ed"}
    office.run("approve", "--target", "wiki", "--yes")
    assert office.app.active() == {"ed"}
    assert office.app.members()["App Chat"] == {"ann", "bob", "cy"}  # it is no longer listed


def test_strangers_are_reported_and_removed_only_if_asked(office):
    app = office.app
    robot = app.add_user("robot")
    app.add_group("Wiki", [robot])
    app.add_group("Theirs", [robot, app.add_user("boss")])
    assert office.hire("ann").sync()["strangers"] == {"Wiki": ["robot"]}
    assert app.members()["Wiki"] == {"ann", "robot"}
    result = office.configure(remove_strangers=True).sync()
    assert (changes(result), result["strangers"]) == (["remove robot Wiki"], {})
    assert app.members() == {"Wiki": {"ann"}, "Theirs": {"robot", "boss"}}
    assert app.active() == {"ann", "robot", "boss"}


def test_drift_is_mended_on_schedule(office, wait):
    app = office.app
    office.hire("ann", "bob", "cy", title="Clerk").hire("di", groups=["chat"]).sync()
    app.set("ann", "title", "Queen")
    app.set("bob", "active", False)
    app.call("DELETE", f"/Users/{office.ids()['cy']}")
    app.add_members("Wiki", [office.ids()["di"]])
    app.call("DELETE", f"/Groups/{app.groups()['App Chat']['id']}")
    office.edit("ann", sn="Lee")  # reading this back must not make the other title acceptable
    assert changes(office.sync()) == ["update ann"]
    wait(1.1)
    result = office.sync()
    assert {c["name"] for c in result["changes"] if c["drift"]} == {"ann", "bob", "cy", "di"}
    assert app.users()["ann"]["title"] == "Clerk" and app.active() == {"ann", "bob", "cy", "di"}
    assert app.members()["App Chat"] == {"di"}
    assert app.members()["Wiki"] & app.active() == {"ann", "bob", "cy"}


def test_a_renamed_group_keeps_its_id_and_a_deleted_one_is_emptied(office):
    office.hire("ann", groups=["wiki", "chat"]).hire("bob", groups=["chat"]).sync()
    id_ = office.app.groups()["Wiki"]["id"]
    office.rename_group("wiki", "Docs")
    assert changes(office.sync()) == ["rename group Wiki Docs"]
    for name in ("Pages", "Notes"):  # while nothing is pushed
        office.rename_group("wiki", name)
        office.site.sync("--no-push")
    assert changes(office.sync()) == ["rename group Docs Notes"]
    office.app.add_group("Theirs")
    office.rename_group("wiki", "Theirs")
    assert office.sync()["problems"] == ["'Notes' is not renamed, as it has another group 'Theirs'"]
    office.rename_group("wiki", "Ours")
    del office.groups["chat"]
    office.write_rules()
    office.sync()
    assert office.app.members() == {"Ours": {"ann"}, "App Chat": set(), "Theirs": set()}
    assert (office.app.groups()["Ours"]["id"], office.app.active()) == (id_, {"ann"})


def test_a_timed_grant_and_a_timed_deny_end_with_no_sync(office, wait):
    office.hire("ann").sync()
    until = office.site.json("grant", "boss", "Wiki", "--for", "10m")["manual_grants"][0]["until"]
    office.site.run("deny", "ann", "Wiki", "--for", "20m")
    office.push()
    assert office.app.members()["Wiki"] == office.app.active() == {"boss"}
    with office.site.reading() as db:
        state, settings = load_target(db, "wiki"), load_settings(office.site.config)
        assert timestamp(schedule.next_push(db, settings.targets["wiki"], state, state.pushed_at)) == until
    for expected in (set(), {"ann"}):
        wait(0.2)
        with Store(office.site.url) as store, store.connect() as db:
            assert not push(db, settings, "wiki", actor="test").compared
        assert office.app.members()["Wiki"] == office.app.active() == expected


def test_one_refused_user_stops_no_other_and_is_tried_again(office, wait):
    def names(text):
        return lambda request: request.writes and text in json.dumps(request.body)

    cy = office.app.add_user("cy")
    office.proxy.faults = [
        when(names("bob"), refuse(500, "no licence")),
        when(names(cy), refuse(400, "banned")),
    ]
    result = office.hire("ann", "bob", "cy", "di").sync()
    assert refused(result) == {"bob": "create: HTTP 500: no licence", "cy": "add to Wiki: HTTP 400: banned"}
    assert office.app.members() == {"Wiki": {"ann", "di"}}
    assert "bob is not delivered: create: HTTP 500: no licence" in office.site.run("push").err
    assert [record["action"] for record in office.site.json("audit")].count("refused") == 2
    office.proxy.faults = []
    wait(0.02)
    result = office.sync()
    assert not result["compared"] and not result["refused"]
    assert office.app.members() == {"Wiki": {"ann", "bob", "cy", "di"}}


def test_one_whose_removal_is_refused_gains_nothing(office):
    office.hire("ann").hire("bob", groups=["chat"]).sync()
    office.proxy.faults = [when(lambda request: "remove" in json.dumps(request.body), refuse(403, "no"))]
    office.edit("ann", businessCategory=["chat"])
    for result in (office.sync(code=4), office.push(code=4)):
        assert refused(result) == {"ann": "remove from Wiki: HTTP 403: no"}
    assert office.app.members() == {"Wiki": {"ann"}, "App Chat": {"bob"}}


def test_a_target_that_hides_members_still_gets_its_removals(office):
    office.proxy.faults = [hide_members]
    assert not office.hire("ann", "bob", groups=["wiki", "chat"]).sync()["refused"]
    office.edit("ann", businessCategory=["chat"])
    office.sync()
    office.edit("bob", businessCategory=["wiki"])
    office.site.sync("--no-push")
    office.push()
    assert office.app.members() == {"Wiki": {"bob"}, "App Chat": {"ann"}}


def test_a_failed_read_changes_nothing_but_a_leaver_does_not_wait_for_it(office):
    office.hire("ann", "bob").sync()
    office.proxy.faults = [when(lambda request: request.lists, drop_before)]
    assert office.push(code=4)["error"] and office.proxy.writes == []
    office.disable("bob")
    office.sync(code=4)
    assert office.app.members()["Wiki"] == office.app.active() == {"ann"}
    office.proxy.faults = []
    office.assert_settled()


def test_a_creation_whose_reply_is_lost_is_not_repeated_even_after_a_rename(office):
    office.hire("ann").sync()
    office.proxy.faults = [when(lambda request: request.method == "POST", drop_after, times=1)]
    office.hire("bob").sync(code=4)
    assert len(office.proxy.writes) == 1
    office.rename("bob", "rob")
    office.sync()
    assert office.app.members()["Wiki"] == office.app.users().keys() == {"ann", "rob"}


def test_an_account_that_was_deleted_there_needs_no_deactivation(office):
    office.hire("ann", "bob").sync()
    office.app.call("DELETE", f"/Users/{office.ids()['bob']}")
    office.disable("bob")
    assert not office.sync()["refused"]
    office.assert_settled()


def test_a_dead_and_a_stalled_target_delay_neither_the_store_nor_a_live_one(office, make_scim_proxy):
    stalled, dead, delivered, seen = make_scim_proxy(), make_scim_proxy(), threading.Event(), []
    dead.faults = [drop_before]

    def announce(request, forward):
        reply = forward(request)
        delivered.set()
        return reply

    def stall(request, forward):
        seen.append(delivered.wait(25))
        with Store(office.site.url) as store, store.writing() as db:  # so no push holds the write lock
            seen.append(users.get(db, "ann").active)
        return forward(request)

    office.proxy.faults = [when(lambda request: request.method == "PATCH", announce)]
    stalled.faults = [when(lambda request: True, stall, times=1)]
    urls = {"dead": dead.url, "stalled": stalled.url, "live": office.proxy.url}
    office.hire("ann").site.configure(
        targets={name: office.target | {"url": url} for name, url in urls.items()}
    )
    results = office.site.json("sync", code=4)["targets"]
    assert [bool(result["error"]) for result in results] == [True, False, False] and seen == [True, True]
    assert office.app.members() == stalled.application.members() == {"Wiki": {"ann"}}


def test_only_one_process_pushes_to_a_target(site, make_scim_proxy):
    office = Office(site, make_scim_proxy()).hire("ann")
    with Store(site.url) as store, store.connect() as db, lock(db, "push wiki"):
        assert office.sync()["busy"] and office.proxy.requests == []
    office.sync()
    assert office.app.members() == {"Wiki": {"ann"}}


def test_another_url_is_a_first_push_again(office, make_scim_proxy):
    office.hire("ann").sync()
    other = make_scim_proxy()
    other.application.add_group("Wiki", [other.application.add_user("boss")])
    assert "first push" in office.configure(url=other.url).sync(code=3)["held"]["reason"]
    assert other.application.members() == {"Wiki": {"ann", "boss"}}


def test_a_group_that_is_deleted_while_a_removal_waits_is_made_again(office):
    office.hire("ann", "bob").sync()
    group = office.app.groups()["Wiki"]["id"]
    office.app.call("DELETE", f"/Groups/{group}")
    office.disable("bob")
    office.hire("cy").sync()
    assert office.app.members() == {"Wiki": {"ann", "cy"}}
    office.assert_settled()


def test_a_mistyped_group_deactivates_nobody(office):
    office.hire("ann").sync()
    assert "'Wikki' in `groups`" in office.configure(groups=["Wikki"]).sync(code=3)["held"]["reason"]
    assert office.app.users()["ann"]["active"]
    office.configure(groups=["Wiki"]).sync()
    office.assert_settled()
