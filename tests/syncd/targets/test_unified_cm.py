"""Pushing to a fake Unified CM, which checks each request against Cisco's schema."""

import json
import random
import re
import threading
import time

import pytest

from syncd.targets.http import LARGEST_REPLY
from tests.company import BASE
from tests.conftest import started
from tests.servers.unified_cm import BASIC, PASSWORD, USER, UnifiedCm, envelope, fault
from tests.site import END_USERS, RULES, Site

DESK, HELPDESK = "Help_Desk", f"cn=helpdesk,ou=groups,{BASE}"
NOT_KNOWN = "the target does not know this user yet"


def dn(login):
    return f"uid={login},ou=people,{BASE}"


@pytest.fixture
def unified_cm():
    with started(UnifiedCm) as server:
        yield server
    assert server.mistakes == []


class Office:
    """Ann and Bob are on the help desk, and Cy is not. Nothing is pushed yet."""

    def __init__(self, site, company, cm):
        self.site, self.company, self.cm = site, company, cm
        cm.add_group(DESK, min_rank=5)
        cm.add_group(END_USERS)
        company.add_group("helpdesk")
        company.add_group("admins")
        for login in ("ann", "bob", "cy"):
            self.hire(login, desk=login != "cy")
            cm.add_user(login)
        site.source(company)
        self.configure()

    def configure(self, **settings):
        self.site.configure(targets={"phones": self.cm.target_settings(groups=[DESK, END_USERS]) | settings})

    def hire(self, login, desk=False, **attributes):
        self.company.add_user(login, **attributes)
        if desk:
            self.company.add_member(HELPDESK, dn(login))

    def dismiss(self, login):
        self.company.remove_member(HELPDESK, dn(login))
        self.company.delete(dn(login))

    def rename(self, old, new):
        self.company.relocate(dn(old), dn(new), uid=new)

    def run(self, *command, code=0):
        self.cm.requests.clear()
        self.cm.writes.clear()
        return self.site.json(*command, code=code)["targets"][0]

    def sync(self, code=0):
        return self.run("sync", code=code)

    def push(self, code=0):
        return self.run("push", code=code)

    def groups_of(self, name):
        return {group.name for group in self.cm.groups if name in self.cm.members(group.name)}


@pytest.fixture
def new_office(tmp_path, sqlite_template, company, unified_cm):
    (tmp_path / "store.db").write_bytes(sqlite_template.read_bytes())
    return Office(Site(tmp_path / "site", f"sqlite:///{tmp_path / 'store.db'}"), company, unified_cm)


@pytest.fixture
def office(new_office):
    new_office.sync()
    return new_office


def refused(result):
    return {each["login"]: each["reason"] for each in result["refused"]}


def changes(result):
    return [(each["action"], each["name"], each["group"]) for each in result["changes"]]


def test_the_first_push_adds_and_holds_its_removals(site, company, unified_cm):
    office, cm = Office(site, company, unified_cm), unified_cm
    cm.add_group("Other").members.append(cm.user("cy"))
    cm.group(DESK).members += [cm.user("cy"), cm.user("ann")]
    cm.add_user("visitor", DESK)
    site.sync("--no-push")
    planned = office.run("push", "--plan")
    assert not cm.writes

    result = office.sync(code=3)
    assert changes(result) == changes(planned)
    assert changes(result["held"]) == [("remove", "cy", DESK)]
    assert result["strangers"] == {DESK: ["visitor"]}
    assert cm.writes == [(DESK, "add", ["bob"]), (END_USERS, "add", ["ann", "bob", "cy"])]

    office.run("approve", "--target", "phones", "--yes")
    assert cm.writes == [(DESK, "remove", ["cy"])]
    assert (cm.members(DESK), cm.members("Other")) == ({"ann", "bob", "visitor"}, {"cy"})


def test_an_unchanged_push_writes_nothing(office):
    runs = office.site.rows("runs")
    assert not office.sync()["changes"] and not office.cm.requests
    assert office.push()["compared"] and not office.cm.writes
    assert office.site.rows("runs") == runs


def test_a_delta_lists_nothing_and_removes_first(office):
    office.company.disable(dn("ann"))
    office.hire("di", desk=True)
    office.cm.add_user("di")
    office.sync()
    assert office.cm.writes == [
        (DESK, "remove", ["ann"]),
        (END_USERS, "remove", ["ann"]),
        (DESK, "add", ["di"]),
        (END_USERS, "add", ["di"]),
    ]
    assert set(office.cm.requests) == {"getUser", "getUserGroup", "updateUserGroup"}


def test_what_was_already_done_by_hand_is_not_sent(office):
    office.cm.group(DESK).members[:] = [office.cm.user("bob"), office.cm.user("cy")]
    office.company.modify(HELPDESK, member=[dn("bob"), dn("cy")])
    assert not office.sync()["refused"] and not office.cm.writes


def test_drift_is_mended(office):
    office.cm.group(DESK).members[:] = [office.cm.user("bob"), office.cm.user("cy")]
    assert [change["drift"] for change in office.push()["changes"]] == [True, True]
    assert office.cm.members(DESK) == {"ann", "bob"}


@pytest.mark.parametrize("qualified", [False, True])
def test_unknown_and_under_ranked_users_are_reported_and_tried_again(office, wait, qualified):
    cm = office.cm
    cm.qualified_faults = qualified
    for login in ("di", "ed", "flo", "gus"):
        office.hire(login, desk=True)
    cm.add_user("di"), cm.add_user("ed", rank=8), cm.add_user("flo")
    reasons = refused(office.sync())
    assert reasons.keys() == {"ed", "gus"} and reasons["gus"] == NOT_KNOWN
    assert re.search("Help_Desk: .*rank.*5003", reasons["ed"])
    assert cm.members(DESK) == {"ann", "bob", "di", "flo"} and office.groups_of("ed") == {END_USERS}

    cm.user("ed").rank = 5
    cm.add_user("gus")
    wait(0.1)
    result = office.sync()
    assert not result["refused"] and not result["compared"]
    assert office.groups_of("ed") == office.groups_of("gus") == {DESK, END_USERS}
    assert not any(change["drift"] for change in result["changes"])


def test_a_rename_before_unified_cm_follows_it(office, wait):
    office.rename("ann", "anna")
    assert refused(office.sync()) == {"anna": NOT_KNOWN}
    assert not office.groups_of("ann")
    office.cm.user("ann").name = "anna"
    wait(0.1)
    assert not office.sync()["refused"]
    assert office.groups_of("anna") == {DESK, END_USERS}


@pytest.mark.parametrize("compared_between", [False, True])
def test_a_rename_after_unified_cm_has_followed_it(office, compared_between):
    office.cm.user("ann").name = "anna"
    if compared_between:
        assert refused(office.push()) == {"ann": NOT_KNOWN} and not office.cm.writes
    office.rename("ann", "anna")
    assert not office.sync()["refused"] and not office.cm.writes
    office.company.disable(dn("anna"))
    office.sync()
    assert not office.groups_of("anna")


def test_a_rename_to_an_account_that_is_there_already(office):
    office.cm.add_user("anna")
    office.rename("ann", "anna")
    assert not office.sync()["refused"]
    assert (office.groups_of("ann"), office.groups_of("anna")) == (set(), {DESK, END_USERS})


@pytest.mark.parametrize("cause", ["directory", "setting"])
def test_new_names_for_everyone_are_held_until_unified_cm_follows(office, cause):
    logins = ("ann", "bob", "cy")
    office.site.configure(guard={"max_count": 2})
    for login in logins:
        if cause == "directory":
            office.rename(login, f"{login}@corp.example")
        else:
            office.company.modify(dn(login), mail=f"{login}@corp.example")
    if cause == "setting":
        office.sync()
        office.configure(user_name="email")
    assert office.sync(code=3)["held"] and not office.cm.writes
    keep = ("--keep", "--reason", "was there", "--yes")
    keeping = office.site.json("approve", "--target", office.push(code=3)["name"], *keep, code=3)
    assert not keeping["kept"] and {"old name" in each["reason"] for each in keeping["not_kept"]} == {True}
    for login in logins:
        office.cm.user(login).name += "@corp.example"
    assert not office.push()["refused"] and not office.cm.writes


@pytest.mark.parametrize("in_one_sync", [False, True])
def test_a_newcomer_under_a_leaver_s_login_gets_only_their_own_groups(office, in_one_sync):
    office.dismiss("ann")
    if not in_one_sync:
        office.sync()
        assert not office.groups_of("ann")
    office.hire("ann")
    assert not office.sync()["refused"]
    assert office.groups_of("ann") == {END_USERS}
    assert not office.push()["changes"]


def test_a_missing_group_is_reported_and_filled_once_it_is_there(new_office):
    office, cm = new_office, new_office.cm
    cm.groups.remove(cm.group(DESK))
    assert office.sync()["problems"] == ["it has no group 'Help_Desk'; create it there"]
    assert cm.members(END_USERS) == {"ann", "bob", "cy"}
    cm.add_group("HelpXDesk"), cm.add_group("help_desk")
    assert not office.push()["problems"]
    assert (cm.members("HelpXDesk"), cm.members("help_desk")) == (set(), {"ann", "bob"})


def test_a_group_that_was_deleted_there_keeps_no_leaver_in_the_others(office):
    office.cm.groups.remove(office.cm.group(DESK))
    office.dismiss("ann")
    office.sync()
    assert not office.groups_of("ann")
    assert office.push()["problems"] == ["it has no group 'Help_Desk'; create it there"]


def test_a_group_is_followed_through_a_rename_on_either_side(office):
    rules = RULES.replace("Help_Desk: {", "Support: {renamed_from: Help_Desk, ")
    office.site.rules(rules.replace("[Help_Desk]", "[Support]"))
    assert not office.sync()["problems"] and not office.cm.writes
    office.company.add_member(HELPDESK, dn("cy"))
    office.sync()
    assert office.cm.writes == [(DESK, "add", ["cy"])]
    office.cm.group(DESK).name = "First line"
    office.dismiss("ann")
    office.sync()
    assert office.cm.members("First line") == {"bob", "cy"}


def test_names_in_another_case(new_office):
    office, cm = new_office, new_office.cm
    cm.user("ann").name, cm.spell_member = "Ann", str.upper
    assert not office.sync()["refused"]
    assert not office.push()["strangers"] and not cm.writes
    cm.user("bob").name, cm.user("cy").name = "Bob", "Cy"
    office.company.modify(HELPDESK, member=[dn("bob"), dn("cy")])
    assert not office.sync()["refused"]
    assert cm.members(DESK) == {"Bob", "Cy"}
    for _ in range(2):
        result = office.push()
        assert not (result["refused"] or result["strangers"] or result["changes"])


def test_application_users_are_never_removed_or_added(new_office):
    office, cm = new_office, new_office.cm
    cm.group(DESK).members.append(cm.own_user)
    cm.add_user("recorder", DESK, is_application=True)
    cm.add_user("visitor", DESK)
    office.hire(USER.upper()), office.hire("recorder")
    office.configure(remove_strangers=True)
    result = office.sync(code=3)
    assert changes(result["held"]) == [("remove", "visitor", DESK)]
    assert refused(result).keys() == {USER.upper(), "recorder"}
    office.run("approve", "--target", "phones", "--yes")
    office.dismiss("recorder")
    office.sync()
    assert cm.members(DESK) == {USER, "recorder", "ann", "bob"}

    # Application users take the names of accounts that syncd knows, with the end user gone or still there.
    cm.delete_user(cm.user("ann")), cm.delete_user(cm.user("cy"))
    applications = [cm.add_user(name, DESK, is_application=True) for name in ("ann", "bob")]
    cm.add_user("cy", is_application=True)
    office.company.modify(HELPDESK, member=[dn("cy")])
    reasons = refused(office.sync(code=4))
    assert "application user" in reasons["ann"] and "application user" in reasons["bob"] and reasons["cy"]
    office.push(code=4)
    assert set(applications) <= set(cm.group(DESK).members) and "cy" not in cm.members(DESK)


@pytest.mark.parametrize("first_push", [False, True])
def test_names_stay_text(new_office, first_push):
    office, cm, group = new_office, new_office.cm, "R&D <Zürich> 100%"
    names = ['o\'neil&"co"', "</userId><userId>cy", "]]>&amp;", "zoë", "张伟", "{content}", "50%"]
    absent = ["%", "a_n", "bad\uffff"]
    office.site.rules(json.dumps({"groups": {group: {"min_rank": 10}}}), "more.yaml")
    office.site.rules(RULES.replace("[Help_Desk]", json.dumps([group])))
    cm.add_group(group)
    office.configure(groups=[group])
    if not first_push:
        office.sync()
    for number, name in enumerate(names + absent):
        office.hire(f"u{number}", desk=True, uid=name)
    for name in names:
        cm.add_user(name)
    assert refused(office.sync()).keys() == set(absent)
    assert cm.members(group) == {"ann", "bob", *names}
    office.company.modify(HELPDESK, member=[dn("ann")])
    office.site.configure(guard={"enabled": False})
    assert not office.sync()["refused"]
    assert cm.members(group) == {"ann"}


@pytest.mark.parametrize("wording", ["Suggestive Row Fetch", "Suggested row fetch"])
def test_lists_are_paged_within_the_8_mb_limit(new_office, wording):
    office, cm = new_office, new_office.cm
    cm.most_rows, cm.suggestion = 2, wording
    office.sync()
    assert cm.members(END_USERS) == {"ann", "bob", "cy"}
    assert cm.requests.count("listUser") == 4  # the fault, two pages and the empty one
    cm.most_rows = 0
    assert "too large" in office.push(code=4)["error"]


def test_a_large_group_is_filled_in_batches_and_not_read_for_each(new_office, monkeypatch):
    office, cm = new_office, new_office.cm
    monkeypatch.setattr("syncd.settings.targets.UnifiedCmSettings.members_at_once", 1)
    office.configure(groups=[END_USERS])
    office.sync()
    assert (len(cm.writes), cm.requests.count("getUserGroup")) == (3, 3)


def test_a_throttled_write_is_sent_again_after_several_seconds(office, pauses):
    office.cm.throttled_writes = 1
    office.dismiss("ann")
    office.sync()
    assert not office.groups_of("ann") and office.cm.requests.count("updateUserGroup") == 3
    assert pauses == [5]


OUT_OF_MEMORY = fault(-1, "Maximum AXL Memory Allocation Consumed. Please retry once requests have completed")


def test_a_read_that_meets_the_memory_fault_is_sent_again_after_several_seconds(office, pauses):
    replies = [OUT_OF_MEMORY]
    office.cm.tamper["getUserGroup"] = lambda *reply: replies.pop() if replies else reply
    office.dismiss("ann")
    assert not office.sync()["refused"] and not office.groups_of("ann")
    assert pauses == [5]


@pytest.mark.parametrize("reply", [(503, b"<html>Service unavailable"), OUT_OF_MEMORY], ids=["503", "memory"])
def test_a_lasting_throttle_ends_the_push_and_the_target_is_left_alone(
    office, pauses, wait, monkeypatch, reply
):
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now)
    office.cm.tamper["getUserGroup"] = lambda *_: reply
    office.dismiss("ann")
    result = office.sync(code=4)
    assert "busy" in result["error"] and not result["refused"]
    assert pauses == [5, 5, 5] and len(office.cm.requests) == 4
    office.cm.tamper.clear()
    wait(4 / 3600)
    assert "left alone" in office.sync(code=4)["error"] and not office.cm.requests
    wait(2 / 3600)
    assert not office.sync()["error"] and not office.groups_of("ann")


def test_an_empty_group_may_come_with_no_list(new_office):
    office, cm = new_office, new_office.cm
    cm.omits_empty_lists = True
    assert not office.sync()["refused"] and cm.members(DESK) == {"ann", "bob"}
    office.company.modify(HELPDESK, member=[dn("cy")])
    office.company.disable(dn("cy"))
    office.site.configure(guard={"enabled": False})
    assert not office.sync()["refused"] and not cm.members(DESK)
    assert not office.push()["changes"]
    assert not any(record["after"] for record in office.site.json("audit", "--kind", "push"))


def test_a_leaver_is_not_called_removed_from_a_group_that_has_stopped_showing_its_list(office):
    office.cm.tamper["getUserGroup"] = replacing(rb"<members>.*</members>", b"")
    office.dismiss("ann")
    assert "<members>" in office.sync(code=4)["error"]
    assert "<members>" in office.push(code=4)["error"]
    assert not [each for each in office.site.json("audit", "--kind", "push") if each["action"] == "remove"]


@pytest.mark.parametrize("is_joiner", [False, True])
def test_a_user_who_is_inactive_there_is_reported(office, is_joiner):
    login = "di" if is_joiner else "ann"
    if is_joiner:
        office.hire("di"), office.cm.add_user("di")
    office.cm.user(login).status = 2
    reasons = refused(office.sync() if is_joiner else office.push())
    assert reasons.keys() == {login} and "inactive there" in reasons[login]
    (delivery,) = office.site.json("explain", login)["targets"]
    assert (delivery["state"], delivery["refused"]) == ("refused", reasons[login])
    assert "inactive there" in office.site.run("explain", login).out

    office.cm.user(login).status = 1
    assert not office.push()["refused"]
    assert office.site.json("explain", login)["targets"][0]["state"] == "delivered"


def test_users_whom_it_lacks_back_off_up_to_compare_with_one_record_each(office, wait, monkeypatch):
    now, logins = time.time(), [f"u{number}" for number in range(200)]
    monkeypatch.setattr(time, "time", lambda: now)
    office.configure(retry="1m", compare="8m")
    for login in logins:
        office.hire(login)
    assert refused(office.sync()) == dict.fromkeys(logins, NOT_KNOWN)
    runs, asked_at = office.site.rows("runs"), []
    for minute in range(1, 25):
        wait(60.01 / 3600)
        office.sync()
        asked_at += [minute] * bool(office.cm.requests)
        assert len(office.cm.requests) < 10
    assert asked_at == [1, 3, 7, 15, 23]
    records = [each for each in office.site.json("audit", "--kind", "push") if each["action"] == "refused"]
    assert sorted(each["subject"] for each in records) == sorted(logins)
    assert office.site.rows("runs") == runs


def test_the_session_cookie_replaces_the_password(office):
    cm = office.cm
    cm.sessions, cm.credentials = set(), []
    office.dismiss("ann")
    office.sync()
    assert not office.groups_of("ann")
    assert cm.credentials == ["password"] + ["cookie"] * (len(cm.requests) - 1)


def test_an_expired_cookie_falls_back_to_the_password_once(office):
    cm = office.cm
    cm.sessions, cm.credentials = set(), []
    cm.on_arrival = lambda _: len(cm.credentials) == 2 and cm.sessions.clear()
    office.dismiss("ann")
    office.sync()
    assert not office.groups_of("ann")
    assert cm.credentials == ["password", "cookie", "cookie", "password"] + ["cookie"] * (
        len(cm.requests) - 3
    )


def test_cookies_that_never_work_are_given_up(office):
    cm = office.cm
    cm.sessions, cm.credentials = set(), []
    cm.on_arrival = lambda _: cm.sessions.clear()
    office.dismiss("ann")
    office.sync()
    assert not office.groups_of("ann") and cm.credentials.count("cookie") == 2


def test_a_password_that_is_refused_after_a_cookie_is_not_sent_again(office, monkeypatch):
    cm = office.cm
    cm.sessions, cm.credentials = set(), []

    def change_the_password(_):
        cm.sessions.clear()
        monkeypatch.setattr("tests.servers.unified_cm.BASIC", "another")

    cm.on_arrival = change_the_password
    assert "HTTP 401" in office.push(code=4)["error"]
    assert cm.credentials == ["password", "cookie", "password"]


def test_the_version_of_axl_is_a_setting(office):
    office.cm.versions = {"14.0", "15.0"}
    office.dismiss("ann")
    assert "set axl_version" in office.sync(code=4)["error"]
    office.configure(axl_version="15.0")
    assert not office.sync()["error"] and not office.groups_of("ann")


def test_four_requests_go_at_a_time(office):
    cm, logins, together = office.cm, [f"u{number}" for number in range(8)], threading.Barrier(4)
    office.configure(parallel=4)
    office.sync()
    for login in logins:
        office.hire(login, desk=True), cm.add_user(login)
    cm.sessions = set()
    cm.on_arrival = lambda operation: operation == "getUser" and together.wait(30)
    assert not office.sync()["refused"] and cm.requests.count("getUser") == 8
    assert sorted(cm.writes) == [(DESK, "add", logins), (END_USERS, "add", logins)]

    cm.on_arrival = lambda _: None
    office.site.configure(guard={"enabled": False})
    for login in logins:
        office.dismiss(login)
    assert not office.sync()["refused"] and not office.push()["changes"]
    assert (cm.members(DESK), cm.members(END_USERS)) == ({"ann", "bob"}, {"ann", "bob", "cy"})


@pytest.mark.parametrize(
    ("versions", "settings"), [({"12.5", "14.0"}, {}), ({"15.0"}, {"axl_version": "15.0"})]
)
def test_target_test_only_reads_and_finds_the_version(new_office, versions, settings):
    new_office.cm.versions = versions
    trial = new_office.site.json("target", "test", "phones", "--yes")
    assert trial["settings"] == settings and not trial["error"]
    assert [each["status"] for each in trial["findings"]] == ["setting" if settings else "ok", "limit"]
    assert new_office.cm.requests == ["listUserGroup"]


def test_target_test_says_what_cannot_work(new_office):
    site, cm = new_office.site, new_office.cm
    cm.versions = {"11.5"}
    assert "none of the versions" in site.run("target", "test", "phones", "--yes", code=1).out
    cm.password_file.write_text("wrong")
    cm.credentials.clear()
    assert "HTTP 401" in site.json("target", "test", "phones", "--yes", code=4)["error"]
    assert cm.credentials == ["password"]


def test_a_local_user_s_match_is_held(office):
    office.cm.add_user("operator")
    office.site.run("user", "add", "operator", "--rank", "5")
    office.site.run("grant", "operator", DESK)
    for run in (office.sync, office.push):
        assert changes(run(code=3)["held"]) == [("match", "operator", None)] and not office.cm.writes
    office.run("approve", "--target", "phones", "--yes")
    assert DESK in office.groups_of("operator")
    assert not office.push()["changes"]


@pytest.mark.parametrize("item", [b"<a/>", b' a=""'])
def test_a_reply_with_millions_of_tags_meets_a_stated_limit(office, item):
    office.cm.tamper["listUser"] = replacing(rb"</return>", item * 3_000_000 + b"</return>")
    assert "limit of 2,000,000 tags" in office.push(code=4)["error"] and not office.cm.writes


def test_a_write_whose_reply_is_lost_is_not_sent_again(office):
    office.cm.tamper["updateUserGroup"] = lambda *_: None
    office.company.add_member(HELPDESK, dn("cy"))
    assert "connection failed" in office.sync(code=4)["error"]
    assert office.cm.writes == [(DESK, "add", ["cy"])]
    assert not office.sync()["refused"] and not office.cm.writes


def replacing(pattern, replacement):
    return lambda status, body: (status, re.sub(pattern, replacement, body))


def test_a_bad_reply_is_never_an_empty_one(office):
    pages = []

    def first_page_again(*reply):
        pages.append(reply)
        return pages[0]

    reads = [
        ("listUser", first_page_again, "same rows twice"),
        ("listUser", replacing(rb"<userid>.*?</userid>", b""), "<userid>"),
        ("listUser", replacing(rb"(</?)user\b", rb"\1phone"), "something else"),
        ("listUserGroup", replacing(rb' uuid=".*?"', b""), "uuid"),
        ("getUserGroup", replacing(rb"<userId>ann", b"<userId>"), "<userId>"),
        ("getUserGroup", replacing(rb'uuid="\{.{8}', b'uuid="{00000000'), "gave another"),
        ("getUserGroup", lambda *_: (200, b" " * (LARGEST_REPLY + 1)), "larger than the limit"),
        ("getUserGroup", lambda *_: fault(-1, "Query request too large."), "too large"),
    ]
    for operation in ("listUser", "getUserGroup"):
        reads += [
            (operation, lambda status, body: (status, body[:-60]), "cut short"),
            (operation, replacing(rb"<return>.*</return>", b""), "<return>"),
            (operation, replacing(rb"\?>", b'?><!DOCTYPE e [<!ENTITY a "ann">]>'), "DOCTYPE"),
            (operation, replacing(rb"\?>", b' encoding="none"?>'), "not XML"),
            (operation, lambda *_: (200, envelope("")), "Response>"),
            (operation, lambda *_: (200, b"<html/>"), "not SOAP"),
            (operation, lambda _, body: (500, body), "HTTP 500"),
            (operation, lambda *_: (403, b""), "Standard AXL API Access"),
            (operation, lambda *_: (599, b""), "version 12.5"),
        ]
    links = office.site.rows("target_links")
    for operation, tamper, words in reads:
        office.cm.tamper = {operation: tamper}
        assert words in office.push(code=4)["error"]
        assert not office.cm.writes and office.site.rows("target_links") == links
    # An empty group may look like this too, so the fault is found only just before a write.
    office.cm.tamper = {"getUserGroup": replacing(rb"<members>.*</members>", b"")}
    assert "<members>" in office.push(code=4)["error"] and not office.cm.writes
    office.cm.tamper = {}
    assert not office.push()["changes"]


def test_the_password_is_in_no_output_and_not_in_the_store(office):
    site, cm, shown = office.site, office.cm, []
    office.company.add_member(HELPDESK, dn("cy"))
    for operation, code in (("updateUserGroup", 5003), ("getUserGroup", -1)):
        cm.tamper = {operation: lambda *_, code=code: fault(code, f"bad {PASSWORD} in Basic {BASIC}\x9b")}
        cm.user("cy").rank = 10
        shown += [site.sync(code=None), site.run("push", code=None), site.run("push", "--json", code=None)]
    cm.password_file.write_text("s3cret but wrong")
    shown.append(site.run("push", code=4))
    text = repr(shown) + repr([site.rows(name) for name in ("runs", "audit", "state", "target_links")])
    assert "bad *** in Basic ***" in text and "HTTP 401" in text
    assert "s3cret" not in text and BASIC not in text and not any("\x9b" in each.err for each in shown)


def test_an_untrusted_certificate_gets_no_request(office):
    del office.site.settings["targets"]["phones"]["ca_file"]
    office.site.configure()
    assert "not trusted" in office.push(code=4)["error"] and not office.cm.requests


def test_the_url_may_end_in_axl(office):
    office.configure(url=f"{office.cm.url}/axl/")
    assert office.push()["compared"] and not office.cm.writes


@pytest.mark.seeds(0)
def test_a_random_history_ends_equal_to_the_store(office, wait, seed):
    rng, cm, company = random.Random(seed), office.cm, office.company
    office.site.configure(guard={"enabled": False})
    cm.group(DESK).members.append(cm.own_user)
    cm.spell_member = rng.choice([str, str.upper])
    names = ["ann", "bob", "cy", "di", "ed", "zoë"]
    accounts = {company.entries[dn(name)]["entryUUID"]: cm.user(name) for name in names[:3]}

    def follow_the_directory():
        entries = {entry["entryUUID"]: entry["uid"] for entry in company.entries.values() if "uid" in entry}
        for id_ in accounts.keys() - entries.keys():
            cm.delete_user(accounts.pop(id_))
        for id_, name in entries.items():
            accounts[id_] = accounts.get(id_) or cm.add_user(name)
            accounts[id_].name = name

    def edit():
        name, other = rng.sample(names, 2)
        action = rng.choice(["leave", "rename", "desk", "lock", "drift", "follow"])
        entry = company.entries.get(dn(name))
        if not entry:
            office.hire(name, desk=rng.random() < 0.5)
        elif action == "leave" and sum(dn(each) in company.entries for each in names) > 2:
            office.dismiss(name)
        elif action == "rename" and dn(other) not in company.entries:
            office.rename(name, other)
        elif action == "desk":
            company.modify(HELPDESK, member=sorted({dn(name)} ^ set(company.entries[HELPDESK]["member"])))
        elif action == "lock":
            company.modify(dn(name), pwdAccountLockedTime=None if rng.random() < 0.5 else "000001010000Z")
        elif action == "drift" and (user := cm.user(name)):
            members = rng.choice(cm.groups).members
            members.remove(user) if user in members else members.append(user)
        elif action == "follow":
            follow_the_directory()

    for _ in range(15):
        for _ in range(rng.randint(1, 4)):
            edit()
        cm.tamper = {"updateUserGroup": lambda *_: None} if rng.random() < 0.2 else {}
        result = office.sync(code=None)
        assert not result["error"] or cm.tamper
        wait(rng.choice([0, 0.1, 0.1, 2]))
    cm.tamper = {}
    follow_the_directory()
    office.sync()
    assert not office.push()["refused"]
    assert cm.members(DESK) == office.site.members(DESK) | {USER}
    assert cm.members(END_USERS) == office.site.members(END_USERS)
    assert not office.push()["changes"]
