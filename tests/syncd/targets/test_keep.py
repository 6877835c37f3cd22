"""`approve --target --keep`, against a real SCIM server and a real PostgreSQL."""

import contextlib
import json
import time

import pytest

from syncd.cli.monitor import approve_undo
from tests.servers.scim_proxy import refuse, when
from tests.syncd.targets.kinds.cluster import Cluster
from tests.syncd.targets.kinds.history import GROUPS, configure, write_rules
from tests.syncd.targets.office import changes
from tests.syncd.targets.test_restore import back_up, restore

KEEP = ("approve", "--target", "wiki", "--keep", "--reason", "was there")


def kept(result):
    return [f"{each['login']} {each['group']}" for each in result["kept"]]


def not_kept(result):
    return {f"{e['action']} {e['name']} {e['group'] or ''}".strip(): e["reason"] for e in result["not_kept"]}


def already_there(office, *logins):
    office.app.add_group("Wiki", [office.app.add_user(login) for login in logins])
    return office.hire(*logins, groups=[])


def test_members_are_kept_with_no_write_to_the_target(office):
    already_there(office, "ann", "bob").sync(code=3)
    for command, code in (("push", 3), ("status", None)):
        assert "--keep" in office.site.run(command, code=code).out
    for wrong in (KEEP[:4], ("approve", *KEEP[3:]), (*KEEP[:3], "--for", "1d"), (*KEEP, "--json")):
        office.site.run(*wrong, code=2)
    before = office.site.snapshot()
    assert "by name alone (2): ann, bob" in office.site.run(*KEEP, code=1).out  # with nobody to ask
    assert office.site.snapshot() == before

    office.proxy.requests.clear()
    result = office.site.json(*KEEP, "--yes")
    assert (kept(result), result["not_kept"]) == (["ann Wiki", "bob Wiki"], [])
    assert not [c for c in result["targets"][0]["changes"] if c["action"] != "update"]
    assert office.app.members()["Wiki"] == office.app.active() == {"ann", "bob"}
    assert {(g["login"], g["reason"], g["run"]) for g in office.site.json("grants")} == {
        (login, "was there", result["run"]) for login in ("ann", "bob")
    }
    office.assert_settled()
    assert "Nothing is held" in office.site.run(*KEEP).out


def test_whoever_cannot_be_kept_stays_held(office):
    app, site = office.app, office.site
    logins = ("ann", "both", "denied", "gone", "off")
    ids = {login: app.add_user(login, active=login != "off") for login in (*logins, "robot", "local")}
    ids["other"] = app.add_user("other", emails=[{"value": "someone@else.example", "primary": True}])
    app.add_group("Wiki", ids.values())
    app.add_group("App Chat", [ids["both"]])
    office.hire(*logins, groups=[]).hire("other", groups=[], mail="other@corp.example").disable("gone")
    site.rules(json.dumps({"conflicts": [{"name": "apart", "groups": ["Wiki", "App Chat"]}]}), "more.yaml")
    office.configure(remove_strangers=True).site.sync("--no-push")
    site.run("deny", "denied", "Wiki")
    site.run("user", "add", "local")
    site.run("grant", "local", "Wiki")
    office.push(code=3)
    members = app.members()

    result = site.json(*KEEP, "--yes", code=3)

    assert kept(result) == ["ann Wiki"] and set(site.members("Wiki")) == {"ann", "local"}
    why = not_kept(result)
    for step, words in {
        "remove both Wiki": "conflict 'apart'",
        "remove both App Chat": "conflict 'apart'",
        "remove denied Wiki": "denied",
        "remove gone Wiki": "gone is inactive",
        "remove off Wiki": "inactive there",
        "remove other Wiki": "someone else's",
        "remove robot Wiki": "no user",
        "match local": "approval",
    }.items():
        assert words in why[step], step
    assert set(changes(result["targets"][0]["held"])) == why.keys()
    assert app.members() == members and "off" not in app.active()
    assert "Kept nobody" in site.run(*KEEP, code=3).out


def test_what_is_left_stays_held_even_within_the_guard_s_limits(office):
    logins = ("ann", "bob", "cy")
    office.hire(*logins, groups=["chat"]).hire("di").site.configure(guard={"max_count": 2})
    office.sync()
    office.app.add_members("Wiki", [office.ids()[login] for login in logins])
    office.site.run("deny", "cy", "Wiki")
    office.push(code=3)
    office.site.run(*KEEP, "--yes", code=3)
    assert changes(office.push(code=3)["held"]) == ["remove cy Wiki"]
    assert changes(office.run("approve", "--target", "wiki", "--yes")) == ["remove cy Wiki"]
    assert office.app.members()["Wiki"] == {"ann", "bob", "di"}


def test_a_timed_grant_ends_with_no_hold_even_if_no_push_got_through_meanwhile(office, monkeypatch):
    already_there(office, "ann", "bob").site.sync("--no-push")
    office.site.run("deny", "bob", "Wiki")
    office.push(code=3)
    office.proxy.faults.append(when(lambda _: True, refuse(500, "down")))
    office.site.run(*KEEP, "--yes", "--for", "1h", code=4)
    office.proxy.faults.clear()
    now = time.time
    monkeypatch.setattr(time, "time", lambda: now() + 7200)
    result = office.push(code=3)
    assert changes(result) == ["deactivate ann", "remove ann Wiki"]
    assert changes(result["held"]) == ["deactivate bob", "remove bob Wiki"]


@pytest.mark.parametrize("meanwhile", ["lift", "new member"])
def test_only_what_was_shown_is_kept(office, monkeypatch, meanwhile):
    already_there(office, "ann", "bob").site.sync("--no-push")
    office.site.run("deny", "bob", "Wiki")
    office.push(code=3)

    def while_asking(*_):
        if meanwhile == "lift":
            office.site.run("deny", "bob", "Wiki", "--lift")
        else:
            office.app.add_members("Wiki", [office.app.add_user("boss")])
            office.push(code=3)

    monkeypatch.setattr(approve_undo, "confirm", while_asking)
    assert "has changed" in office.site.run(*KEEP, code=1).err
    assert office.site.json("grants", "--kind", "grant") == []


def test_a_restored_store_keeps_nobody_until_it_has_caught_up(office):
    already_there(office, "ann").sync(code=3)
    back_up(office)
    restore(office)
    assert "restored" in office.site.run(*KEEP, "--yes", code=1).err
    office.sync(code=3)
    # Its name alone does not show that a later push did not give it the group for someone else.
    assert "after the restored backup" in " ".join(office.site.run(*KEEP, "--yes", code=None).out.split())
    assert office.site.json("grants") == []


def test_the_members_of_a_postgresql_role_are_kept(postgres, sqlite_site, monkeypatch):
    with contextlib.closing(Cluster(postgres, sqlite_site, monkeypatch)) as cluster:
        write_rules(configure(sqlite_site, cluster), GROUPS)
        cluster.run('SET ROLE keeper; CREATE ROLE "Wiki"; CREATE ROLE ann LOGIN IN ROLE "Wiki"')
        cluster.run('CREATE ROLE bob NOLOGIN IN ROLE "Wiki"; RESET ROLE')
        for login in ("ann", "bob"):
            cluster.people.hire(login, [])
        name = sqlite_site.json("sync", code=3)["targets"][0]["name"]
        result = sqlite_site.json("approve", "--target", name, *KEEP[3:], "--yes", code=3)
        assert (kept(result), list(not_kept(result))) == (["ann Wiki"], ["remove bob Wiki"])
        assert cluster.members() == {"Wiki": {"ann", "bob"}}
        assert cluster.new_roles() == {"ann": True, "bob": False, "Wiki": False}
        sqlite_site.run("revoke", "ann", "Wiki")
        sqlite_site.run("push", code=3)
        assert cluster.members() == {"Wiki": {"bob"}} and not cluster.new_roles()["ann"]
