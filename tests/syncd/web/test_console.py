"""The console over plain HTTP: forms, cookies, rights and errors."""

import asyncio
import html
import json
import re
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from importlib.resources import files
from pathlib import Path

import httpx
import pytest

from syncd.web.console import edits, group, hold, signing_in, sync_now, users
from syncd.web.console.session import csrf_token
from tests.site import END_USERS, SUPER_USERS

ROOT = Path(__file__).parents[3]
PAGES = [
    "",
    "users",
    "user?login=sam",
    "users/new",
    "groups",
    "roles",
    "role?name=Help+Desk",
    "ranks",
    "audit",
    "audit.csv",
    "group?name=Help_Desk",
    "my-groups",
    "problems",
    "refusals",
    "who-can",
]
POSTS = [
    "approve",
    "users/new",
    "user/disable?login=sam",
    "group/add?name=Phones",
    "group/deny?name=Phones",
    "sync",
    "sign-out",
]
AUDITORS = """\
groups:
  Trail: {min_rank: 10, roles: [Standard Audit Log Administration, Standard CCM Admin Users]}
"""
EXTRA = """\
groups:
  Phones: {min_rank: 10}
  Blind: {min_rank: 10, roles: [Blind, Standard CCM Admin Users]}
  Doorway: {min_rank: 10, roles: [Standard CCM Admin Users]}
roles:
  Blind:
    permissions: {Cisco Call Manager Administration: {User Web Pages: read}}
    advanced: {end_users: {permissions: none, rank: none}}
"""


class Console:
    """The sample company under the starter rules: grace is a super user, and hana is on the help desk."""

    def __init__(self, site, serve, clients):
        self.site, self.ldif, self._clients = site, site.folder / "company.ldif", clients
        self.ldif.write_text((ROOT / "syncd/demo/company.ldif").read_text())
        site.rules(EXTRA).configure(sources={"corp": {"ldif": str(self.ldif)}})
        site.configure(guard={"max_count": 1, "min_count": 1})
        for starter in files("syncd_mappings").joinpath("starter").iterdir():
            site.rules(starter.read_text(), starter.name)
        site.sync()
        self.server = serve(site)

    def visitor(self, login=None, kind="session"):
        client = self._clients.enter_context(httpx.Client(base_url=f"{self.server.url}/console/", timeout=60))
        if login:
            client.cookies["syncd_session"] = self.server.token(login, kind)
        return client

    def hold(self, logins):
        self.ldif.write_text(
            re.sub(rf"dn: uid=({logins}),.*?\n\n", "", self.ldif.read_text(), flags=re.DOTALL)
        )
        self.site.sync(code=None)


class InProcess(httpx.BaseTransport):
    """Calls the application with no socket, so that a request can be an https one."""

    def __init__(self, app):
        self._asgi = httpx.ASGITransport(app)

    def handle_request(self, request):
        async def exchange():
            answer = await self._asgi.handle_async_request(request)
            return httpx.Response(answer.status_code, headers=answer.headers, content=await answer.aread())

        return asyncio.run(exchange())


@pytest.fixture
def make_console(serve):
    with ExitStack() as clients:
        yield lambda site: Console(site, serve, clients)


@pytest.fixture
def console(make_console, sqlite_site):
    return make_console(sqlite_site)


def post(client, path, **form):
    return client.post(path, data={"csrf": csrf_token(client.cookies["syncd_session"])} | form)


def hidden(page):
    return dict(re.findall(r'type="hidden" name="(.*?)" value="(.*?)"', page.text))


def offered(client, login):
    return set(
        re.findall(r'action="/console/user/(\w+)', client.get("user", params={"login": login}).text)
    ) - {"sessions"}


def test_pages_need_a_session_and_the_console_role(console):
    for client in (console.visitor(), console.visitor("grace", "access")):
        assert {client.get(page).headers["location"].partition("?")[0] for page in PAGES} == {
            "/console/sign-in"
        }
    sam, grace = console.visitor("sam"), console.visitor("grace")
    assert {sam.get(page).status_code for page in PAGES} == {403}
    assert {post(sam, path).status_code for path in POSTS[:-1]} == {403}
    assert {grace.get(page).status_code for page in PAGES} == {200}

    console.site.run("grant", "sam", "Doorway")
    closed = {page for page in PAGES if sam.get(page).status_code == 403}
    assert closed == {
        "users",
        "user?login=sam",
        "users/new",
        "audit",
        "audit.csv",
        "problems",
        "refusals",
        "who-can",
    }
    assert "console" not in str(console.server.app.openapi()["paths"].keys())


def test_every_form_needs_its_own_sessions_token(console):
    routes = [
        route for part in (edits, group, hold, sync_now, users, signing_in) for route in part.router.routes
    ]
    assert sum("POST" in route.methods for route in routes) == len([*POSTS, "sign-in"])
    grace, before = console.visitor("grace"), console.site.snapshot()
    own, other = hidden(grace.get("")), hidden(console.visitor("omar").get(""))
    for path in POSTS:
        for form, origin in (({}, "same-origin"), (other, "same-origin"), (own, "same-site")):
            answer = grace.post(path, data=form | {"login": "new"}, headers={"sec-fetch-site": origin})
            assert (answer.status_code, "came from another site" in answer.text) == (403, True)
    assert console.site.snapshot() == before
    assert grace.post("user/disable?login=sam", data=own).status_code == 303


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_signing_in_and_out(console, scheme):
    post(console.visitor("grace"), "users/new", login="lee", password="open sesame")
    transport = InProcess(console.server.app)
    client = httpx.Client(base_url=f"{scheme}://console.test/console/", transport=transport)
    right = {"login": "lee", "password": "open sesame"}
    assert client.post("sign-in", data=right | {"csrf": csrf_token("")}).status_code == 403
    form = hidden(client.get("sign-in"))
    assert client.post("sign-in", data=right).status_code == 403
    assert client.post("sign-in", data=form | right | {"password": "wrong"}).status_code == 401
    assert "needs the role Standard CCM Admin Users" in client.post("sign-in", data=form | right).text
    console.site.run("grant", "lee", "Doorway")

    session, *flags = client.post("sign-in", data=form | right).headers["set-cookie"].split("; ")
    assert set(flags) == {"HttpOnly", "Path=/", "SameSite=lax", *(["Secure"] if scheme == "https" else [])}
    assert session.startswith("__Host-") == (scheme == "https")
    assert client.get("", headers={"cookie": session}).status_code == 200
    client.post("sign-out", data=hidden(client.get("")))
    assert client.get("", headers={"cookie": session}).status_code == 303


def test_only_allowed_edits_are_offered_and_others_are_refused(console):
    hana, grace = console.visitor("hana"), console.visitor("grace")
    assert offered(hana, "sam") == {"grant", "deny", "disable"}
    assert offered(hana, "hana") == {"disable"}
    assert offered(hana, "grace") == set()
    assert offered(grace, "sam") == {"grant", "deny", "rank", "disable"}
    assert 'name="password"' not in hana.get("users/new").text

    before = console.site.users()
    assert post(hana, "user/rank?login=sam", rank="5").status_code == 403
    assert post(hana, "user/grant?login=sam", group=SUPER_USERS).status_code == 403
    assert post(hana, "users/new", login="bot", kind="application").status_code == 403
    assert console.site.users() == before


def test_a_local_user_from_adding_to_deleting(console):
    grace, login = console.visitor("grace"), "../a&b"
    assert grace.get(post(grace, "users/new", login=login).next_request.url).status_code == 200

    def edit(name, **form):
        return post(grace, f"user/{name}?login=..%2Fa%26b", **form).status_code

    assert {edit("rank", rank="4"), edit("fields", email="a@b"), edit("password", password="x")} == {303}
    assert edit("disable") == 303
    assert offered(grace, login) == {"rank", "fields", "password", "enable", "delete"}
    assert (edit("enable"), edit("delete")) == (303, 422)
    user = console.site.users()[login]
    assert (user["status"], user["rank"], user["attributes"]) == ("active", 4, {"email": "a@b"})
    assert edit("delete", sure="on") == 303
    assert login not in console.site.users()


def test_what_a_role_hides_is_on_no_page(console):
    console.site.run("grant", "mei", "Blind")
    post(console.visitor("grace"), "users/new", login="robot", kind="application")
    console.hold("tess|raj")
    mei, grace = console.visitor("mei"), console.visitor("grace")
    for page in ("hold?source=corp", "users", "user?login=ada"):
        assert END_USERS in grace.get(page).text
        assert (mei.get(page).status_code, END_USERS in mei.get(page).text) == (200, False)
    assert ("robot" in grace.get("users").text, "robot" in mei.get("users").text) == (True, False)
    asked = (
        "users?group=Help_Desk",
        "users?rank=1",
        "user?login=robot",
        "refusals",
        "who-can",
        "approve?source=corp",
    )
    assert [mei.get(page).status_code for page in asked] == [403, 403, 404, 403, 403, 403]
    for page, login in (("group?name=Help_Desk", "hana"), ("hold?source=corp", "tess")):
        assert (login in grace.get(page).text, login in mei.get(page).text) == (True, False)

    console.site.run("grant", "robot", "sam", "Phones")
    for client, count in ((grace, 2), (console.visitor("hana"), 1)):
        assert f'#members">{count}</a>' in client.get("groups?q=Phones").text
        assert ("robot" in client.get("group?name=Phones").text) == (client is grace)


def test_a_hold_is_paged_and_only_the_one_shown_is_approved(make_console, site, monkeypatch):
    monkeypatch.setattr(hold, "HELD_PAGE_SIZE", 2)
    console = make_console(site)
    hana, grace = console.visitor("hana"), console.visitor("grace")
    console.hold("tess|raj")
    earlier = hidden(grace.get("approve?source=corp"))
    console.hold("farah")
    pages = [re.findall(r"login=(\w+)", grace.get(f"hold?source=corp&page={n}").text) for n in (0, 1)]
    assert len(pages[0]) == 2 and sorted(pages[0] + pages[1]) == ["farah", "raj", "tess"]

    shown = hidden(grace.get("approve?source=corp"))
    assert "/approve" not in hana.get("hold?source=corp").text
    assert grace.get("approve?source=corp&in_part=1&user:0=").status_code == 422
    assert grace.post("approve", data=shown | {"reason": " "}).status_code == 422
    assert post(hana, "approve", **{"hold:corp": shown["hold:corp"]}).status_code == 403
    assert grace.post("approve", data=earlier).status_code == 409
    assert "raj" in site.active()
    assert grace.post("approve", data=shown | {"user:1": "tess", "reason": "CHG-7"}).status_code == 303
    assert site.active() & {"raj", "tess"} == {"raj"} and site.json("runs")[0]["reason"] == "CHG-7"
    assert grace.get("?source=corp&page=1").headers["location"] == "/console/hold?source=corp&page=1"
    assert post(grace, "approve", **{"hold:corp": hidden(grace.get(""))["hold:corp"]}).status_code == 303
    assert "raj" not in site.active()


def test_what_has_vanished_is_shown_with_whom_it_restricts(console):
    console.site.rules(
        "rules: [{name: no phones, when: {member_of: sales}, deny: [Phones]}, {name: all, grant: [Phones]}]",
        "sales.yaml",
    ).sync(code=None)
    console.site.run("grant", "mei", "Blind")
    console.ldif.write_text(re.sub(r"dn: cn=sales,.*", "", console.ldif.read_text(), flags=re.DOTALL))
    console.site.sync(code=None)
    [missing] = console.site.json("status", code=None)["sources"][0]["held"]["vanished"]
    grace, mei, named = console.visitor("grace"), console.visitor("mei"), f": {missing['logins'][0]}"
    for page in ("", "hold?source=corp"):
        told = [re.search("users? waiting for .*", client.get(page).text)[0] for client in (grace, mei)]
        assert [named in line for line in told] == [True, False]
    confirmation = grace.get("approve?source=corp&kind:1=vanished")
    assert "lifts the restrictions" in confirmation.text
    assert grace.post("approve", data=hidden(confirmation) | {"reason": "gone"}).status_code == 303
    console.site.sync()
    [warning] = console.site.json("status")["warnings"]
    assert warning in html.unescape(grace.get("").text)


def test_the_pages_of_a_search_hold_everyone_once(console, monkeypatch):
    monkeypatch.setattr(users, "PAGE_SIZE", 5)
    grace, found, onward = console.visitor("grace"), [], ["users?status=active"]
    while onward:
        page = grace.get(html.unescape(onward[0])).text
        found += re.findall(r'user\?login=(\w+)"', page)
        onward = re.findall(r'href="/console/([^"]*)" rel="next"', page)
    assert found == sorted(console.site.active())


def test_an_auditor_who_may_not_read_users_is_not_shown_the_edit_in_the_directory(make_console, sqlite_site):
    rule = "rules:\n  - {name: room, when: {attribute: {roomNumber: vault}}, grant: [Phones]}\n"
    console = make_console(sqlite_site.rules(rule + AUDITORS, "rooms.yaml"))
    console.site.run("grant", "sam", "Trail")
    console.ldif.write_text(console.ldif.read_text().replace("uid: hana\n", "uid: hana\nroomNumber: vault\n"))
    console.site.sync()
    for page in ("audit", "audit.csv"):
        assert "vault" in console.visitor("grace").get(f"{page}?user=hana").text
        shown = console.visitor("sam").get(f"{page}?user=hana").text
        assert "now matches" in shown
        assert "vault" not in shown
    for login, is_shown in (("grace", True), ("sam", False)):
        bearer = {"authorization": f"Bearer {console.server.token(login)}"}
        records = httpx.get(f"{console.server.url}/api/v1/audit?user=hana", headers=bearer).text
        assert "now matches" in records and ("vault" in records) == is_shown


def test_definitions_name_the_file_in_force(console):
    grace = console.visitor("grace")
    assert "ranks.yaml:7" in grace.get("ranks").text
    assert "helpdesk.yaml:4" in grace.get("roles").text
    console.site.rules("\n" + EXTRA)
    assert "rules.yaml:2" in grace.get("groups?q=phones").text
    console.site.sync()
    assert "rules.yaml:3" in grace.get("groups?q=phones").text


def test_errors_are_pages(make_console, site):
    grace = make_console(site).visitor("grace")
    answers = {
        404: [
            *map(grace.get, ("nothing", "static/x", "user?login=nobody", "role?name=x", "users?group=x")),
            *map(grace.get, ("group?name=x", "hold?source=corp")),
            post(grace, "sync", source="x"),
            post(grace, "user/sessions?login=sam", session="x"),
            post(grace, "user/promote?login=sam"),
        ],
        422: [
            *map(
                grace.get,
                ("user", "users?q=%00", "audit?user=%00", f"audit?before={2**63}", "problems?page=-1"),
            ),
            *map(grace.get, ("audit?since=soon", "audit.csv?since=2026-02-02&until=2026-02-01")),
            post(grace, "group/add?name=Phones"),
            post(grace, "user/rank?login=sam", rank="9" * 5000),
            post(grace, "user/grant?login=sam", group="Phones", lasts="soon"),
            post(grace, "users/new", login="a\0"),
        ],
        400: [grace.post("approve", content="x", headers={"content-type": "multipart/form-data"})],
    }
    for status, some in answers.items():
        for answer in some:
            assert (answer.status_code, 'role="alert"' in answer.text) == (status, True), answer.url
    assert grace.get(f"audit?before={2**63 - 1}&run={2**63 - 1}").status_code == 200


def test_the_demo_serves_though_its_usual_port_is_busy(tmp_path):
    command = [sys.executable, "-m", "syncd", "demo", "--serve", "--json", "--folder", tmp_path]
    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(socket.create_server(("127.0.0.1", 8080)))
        demo = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        stack.callback(demo.terminate)
        printed = ""
        while not re.search(r'"password".*}', printed, re.DOTALL):
            printed += next(demo.stdout)
        told = json.loads(printed)
        assert ":8080/" not in told["url"]
        client = stack.enter_context(httpx.Client(base_url=told["url"], follow_redirects=True, timeout=60))
        form = hidden(client.get("")) | {"login": told["login"], "password": told["password"]}
        assert "Recent runs" in client.post("sign-in", data=form).text


def test_a_group_is_denied_and_the_deny_lifted(console):
    grace = console.visitor("grace")
    assert (
        post(grace, "user/deny?login=sam", group=END_USERS, lasts="8h", reason="a review").status_code == 303
    )
    assert "sam" not in console.site.members(END_USERS)
    page = grace.get("user?login=sam").text
    assert all(words in page for words in ("denied by grace", "a review", f"Lift the deny of {END_USERS}"))
    post(grace, "user/lift?login=sam", group=END_USERS)
    assert "sam" in console.site.members(END_USERS)
    console.site.rules("conflicts: [{name: apart, groups: [Phones, Blind]}]", "conflicts.yaml").sync()
    assert "(apart)" in grace.get("group?name=Phones").text
