"""The console's lists over plain HTTP: what they fold away, find and hide, and how they write times."""

import csv
import html
import re

import httpx

from syncd.web.console import audit
from syncd.web.console.times import with_times
from syncd_store import history
from tests.site import END_USERS, SUPER_USERS
from tests.syncd.web.test_console import console, make_console, post  # noqa: F401

UNHELD_GROUP, UNHELD_ROLE = "Standard CCM Read Only", "Standard CCMADMIN Read Only"
FOLDING_PAGES = ("groups", "roles", "role?name=Standard+CCM+Admin+Users")


def test_what_nobody_holds_is_folded_away_and_tells_nothing_that_a_role_hides(console):  # noqa: F811
    site, grace = console.site, console.visitor("grace")
    for page, held, unheld in (("groups", SUPER_USERS, UNHELD_GROUP), ("roles", END_USERS, UNHELD_ROLE)):
        folded = grace.get(page).text
        assert (f">{held}<" in folded, f">{unheld}<" in folded) == (True, False)
        assert re.search(rf"Folded away: \d+ standard {page} that nobody holds", folded)
        show_all = re.search(f'href="/console/(.*?)">show all {page}', folded)[1]
        assert f">{unheld}<" in grace.get(show_all).text
        assert f">{unheld}<" in grace.get(f"{page}?q=read+only").text
    shown, _, folded = grace.get(FOLDING_PAGES[2]).text.partition("<details")
    assert SUPER_USERS in shown and UNHELD_GROUP in folded
    own, _, standard = grace.get("user?login=omar").text.partition("<optgroup")
    assert '<option value="Phones">' in own and f'<option value="{UNHELD_GROUP}">' in standard

    site.run("grant", "mei", "Blind")
    site.run("user", "add", "robot", "--application", "--rank", "1")
    for viewer, holder in (("hana", "robot"), ("mei", "omar")):
        client = console.visitor(viewer)
        before = [client.get(page).text for page in FOLDING_PAGES]
        site.run("grant", holder, UNHELD_GROUP)
        assert [client.get(page).text for page in FOLDING_PAGES] == before
        assert "nobody holds" not in "".join(before)
    assert f">{UNHELD_GROUP}<" in grace.get("groups").text


def test_the_audit_page_and_its_export_hide_what_changes_no_access(console, monkeypatch):  # noqa: F811
    for module, size in ((audit, "PAGE_SIZE"), (audit, "EXPORT_BATCH"), (history, "_SIFTED_AT_ONCE")):
        monkeypatch.setattr(module, size, 2)
    site, grace = console.site, console.visitor("grace")
    post(grace, "users/new", login="lee")
    post(grace, "user/grant?login=lee", group="Phones")
    for number in range(3):
        post(grace, "user/fields?login=lee", display_name=f"+Phones {number}")
    post(grace, "user/password?login=lee", password="open sesame")
    post(grace, "user/grant?login=lee", group=SUPER_USERS)
    post(grace, "user/rank?login=lee", rank="4")

    summaries, onward = [], ["audit?user=lee&access_only=1"]
    while onward:
        page = html.unescape(grace.get(onward[0]).text)
        summaries += re.findall(r'<span class="tag .*?</span> (.*)', page)
        onward = re.findall(r'href="/console/([^"]*)" rel="next"', page)
    assert summaries == ["rank 10 → 4", "+Phones", "rank 10"]
    export = grace.get(re.search(r'href="/console/(audit.csv.*?)"', page)[1]).text
    rows = csv.DictReader(export.splitlines())
    assert [row["summary"] for row in rows] == ["rank 10 -> 4", "'+Phones", "rank 10"]
    assert len(grace.get("audit.csv?user=lee").text.splitlines()) == 1 + len(
        site.json("audit", "--user", "lee")
    )


def test_a_grant_and_a_deny_end_on_a_day_and_times_have_one_format(console):  # noqa: F811
    grace = console.visitor("grace")
    post(grace, "user/grant?login=sam", group="Phones", until="2099-03-01", lasts="1h")
    post(grace, "user/deny?login=sam", group=END_USERS, until="2099-04-01")
    past = post(grace, "user/grant?login=sam", group="Doorway", until="2001-01-01")
    assert (past.status_code, "2001-01-01 23:59 UTC, which has passed" in past.text) == (422, True)
    sam = console.site.users()["sam"]
    [grant], [deny] = sam["manual_grants"], sam["manual_denies"]
    # A busy machine can put the end some seconds later.
    assert "2099-03-01T23:59:59Z" <= grant["until"] < "2099-03-02T00:01"
    assert "2099-04-01T23:59:59Z" <= deny["until"] < "2099-04-02T00:01"

    for page in ("", "user?login=sam", "audit", "group?name=Phones"):
        assert not re.search(r"\dT\d\d:\d\d", grace.get(page).text), page
    assert re.search(r"granted by hand until 2099-03-0. \d\d:\d\d UTC", grace.get("audit").text)
    assert f"granted by hand until {grant['until']}" in grace.get("audit.csv").text


def test_only_syncds_own_times_are_rewritten():
    assert with_times("HELD since 2030-01-02T03:04:05Z: why") == "HELD since 2030-01-02 03:04 UTC: why"
    for kept in ("ends changed to 2030-01-02T03:04:05Z", "a copy of 2030-01-02T03:04:05Z-nightly"):
        assert with_times(kept) == kept


def test_the_api_finds_a_department(console):  # noqa: F811
    bearer = {"authorization": f"Bearer {console.server.token('grace')}"}
    found = httpx.get(f"{console.server.url}/api/v1/users?q=finance", headers=bearer).json()["items"]
    assert [user["login"] for user in found] == ["farah", "raj", "tess"]
