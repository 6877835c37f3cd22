"""Lockouts, sessions, one's own password and "sync now": who may, and what is refused."""

import re

import pytest

from syncd.sync.read.source_state import Pause, set_pause
from syncd.web.console import sync_now
from syncd_store import sync_requests
from syncd_store.db import locks
from tests.syncd.web.test_console import hidden, make_console, post  # noqa: F401


@pytest.fixture
def console(make_console, site):  # noqa: F811
    console = make_console(site.configure(web={"max_failures_per_account": 2}))
    site.run("user", "add", "lee", "--password", stdin="old")
    return console


def change(client, old, new="new", login="lee", **form):
    typed = {"login": login, "password": old, "new": new, "again": new}
    return client.post("password", data=hidden(client.get("password")) | typed | form).status_code


def test_unlocking_needs_the_right_to_set_passwords_and_a_reset_unlocks(console):
    site, lee, hana = console.site, console.visitor(), console.visitor("hana")
    assert [change(lee, old) for old in ("a", "b", "old")] == [401, 401, 429]
    page = hana.get("user?login=lee").text
    assert "Locked out" in page and "user/unlock" not in page
    assert post(hana, "user/unlock?login=lee").status_code == 403
    assert "set passwords" in site.run("user", "unlock", "lee", "--as", "hana", code=None).err
    assert change(lee, "old") == 429
    assert site.json("user", "unlock", "LEE", "--as", "grace")["login"] == "lee"
    assert [change(lee, old) for old in ("old", "a", "b", "new")] == [303, 401, 401, 429]
    site.run("user", "password", "lee", stdin="reset")
    assert change(lee, "reset") == 303
    noted = [row.action for row in site.rows("audit") if row.subject == "lee"]
    assert (noted.count("refuse"), noted.count("unlock"), noted.count("password")) == (2, 1, 3)


def test_changing_ones_password_ends_the_other_sessions(make_console, sqlite_site):  # noqa: F811
    console = make_console(sqlite_site)
    console.site.run("user", "add", "lee", "--password", stdin="old")
    console.site.run("grant", "lee", "Doorway")
    here, elsewhere = console.visitor("lee"), console.visitor("lee")
    copied = f"syncd_session={here.cookies['syncd_session']}"
    assert [change(here, "old", again="other"), change(here, "old", ""), change(here, "old", csrf="x")] == [
        422,
        422,
        403,
    ]
    assert elsewhere.get("").status_code == 200
    form = hidden(here.get("password")) | {"login": "lee", "password": "old", "new": "new", "again": "new"}
    renewed = here.post("password", data=form).headers["set-cookie"].split(";")[0]
    assert [here.get("", headers={"cookie": c}).status_code for c in (renewed, copied)] == [200, 303]
    assert elsewhere.get("").status_code == 303

    hana, grace = console.visitor("hana"), console.visitor("grace")
    [session] = re.findall(r'name="session" value="(\w+)"', grace.get("user?login=grace").text)
    assert post(hana, "user/sessions?login=grace").status_code == 403
    assert post(hana, "user/sessions?login=sam", session=session).status_code == 404
    assert grace.get("").status_code == 200


def test_sync_now_tells_what_happened(console, monkeypatch):
    monkeypatch.setattr(sync_now, "LONGEST_WAIT", 0)
    console.site.run("grant", "mei", "Blind")
    hana = console.visitor("hana")
    assert post(console.visitor("mei"), "sync", source="corp").status_code == 403
    answer = post(hana, "sync", source="corp")
    assert (answer.status_code, "no daemon is running" in answer.text) == (409, True)
    with console.server.store.connect() as db, locks.lock(db, sync_requests.lead_lock_name("corp")):
        page = hana.get(post(hana, "sync", source="corp").next_request.url).text
        assert "has not done it yet" in page and "has synced" not in page
        console.site.sync()
        assert "has not done it yet" not in hana.get("").text
        with console.server.store.writing() as other:
            set_pause(other, "corp", Pause(0, "grace", "a run was undone"))
        assert "is paused" in post(hana, "sync", source="corp").text


def test_several_are_granted_a_group_or_none_is(make_console, sqlite_site):  # noqa: F811
    site, hana = sqlite_site, make_console(sqlite_site).visitor("hana")
    answer = post(hana, "group/add?name=Phones", logins="sam, grace")
    assert (answer.status_code, "sam, grace</textarea>" in answer.text) == (403, True)
    assert site.run("grant", "sam", "nobody", "Phones", code=None).code != 0
    assert site.members("Phones") == set()
    assert [user["login"] for user in site.json("grant", "sam", "MEI", "Phones")] == ["sam", "mei"]
    assert site.json("grant", "raj", "Phones")["login"] == "raj"
    assert site.members("Phones") == {"sam", "mei", "raj"}
