"""A proxy's header, the routes about the caller, and coming back to a link. See test_nginx.py too."""

import json
import re
from urllib.parse import unquote, urlencode

import httpx
import pytest

from syncd.settings import SettingsError, load_settings
from tests.syncd.web.test_api import QUESTION, staffed
from tests.syncd.web.test_oauth import PASSWORD, local_site

HEADER = "X-Forwarded-User"
WEB = {"proxies": ["127.0.0.1"], "user_header": HEADER}


def named(*logins):
    return [(HEADER, login if isinstance(login, bytes) else login.encode()) for login in logins]


def token_of(page):
    return {"csrf": re.search(r'name="csrf" value="(.*?)"', page.text)[1]}


@pytest.fixture
def server(site, company, serve):
    return serve(staffed(site, company).configure(web=WEB))


@pytest.fixture
def http(server):
    with httpx.Client(base_url=server.url, timeout=60) as client:
        yield client


def test_whom_the_header_signs_in_and_where(server, http):
    me = http.get("/api/v1/me", headers=named("ANN")).json()
    assert (me["login"], me["rank"], me["kind"], "Help Desk" in me["roles"]) == ("ann", 5, "end", True)
    assert me.keys() == {"login", "kind", "source", "rank", "groups", "roles", "owns", "attributes"}
    [recorded] = server.site.rows("sign_ins")
    assert http.get("/console/", headers=named("ann")).status_code == 200
    assert server.site.rows("sign_ins") == [recorded]

    # Good credentials of another kind do not make up for a name that is refused.
    server.site.run("user", "disable", "ann")
    root = [
        ("authorization", f"Bearer {server.token('root')}"),
        ("cookie", f"syncd_session={server.token('root', 'session')}"),
    ]
    for path in ("/api/v1/me", "/console/"):
        for names in (
            ["ann"],
            ["nobody"],
            ["robot"],
            ["root", "root"],
            ["", "root"],
            ["bob, root"],
            [b"\xff"],
        ):
            assert http.get(path, headers=root + named(*names)).status_code == 403, (path, names)
        assert http.get(path, headers=root + named("")).status_code == 200
    assert http.get("/api/v1/me", headers=root + named("bob")).json()["login"] == "bob"

    assert http.get("/api/v1/me", headers=root[1:]).status_code == 401
    for route in (
        "GET /api/v1/users",
        "POST /api/v1/users/bob/disable",
        "GET /ssosp/token/revoke?user_id=bob",
    ):
        assert http.request(*route.split(), headers=named("root")).status_code == 401


def test_a_name_may_differ_from_the_login_only_in_case(sqlite_site, company, serve):
    same = {"kass": ["KASS", "Kass"], "zoë li": ["ZOË LI"], "straße": ["STRAßE"], "οδος": ["ΟΔΟΣ"]}
    others = [
        *("\u212aass", "\uff4bass", "kaß", "ka\u017fs", "KA\u1e9e", "strasse", "STRASSE", "zoe\u0308 li"),
        *("zoë\xa0li", "zoë\u2003li", "zoë  li", "kass\xa0", "ka\u200bss", "ka\xadss", "\ufeffkass"),
    ]
    company.add_group("admins", [company.add_user(login) for login in same])
    company.add_group("helpdesk", [])
    sqlite_site.source(company).configure(web=WEB).sync()
    server = serve(sqlite_site)
    allowed = {"/api/v1/me": 200, f"/api/v1/authorize?{urlencode(QUESTION)}": 204, "/console/ranks": 200}
    with httpx.Client(base_url=server.url, timeout=60) as http:
        for path in allowed:
            for name in others:
                assert http.get(path, headers=named(name)).status_code == 403, (path, ascii(name))
        assert sqlite_site.rows("sign_ins") == []
        assert "\\u212aass" in http.get("/api/v1/me", headers=named(others[0])).json()["detail"]
        for login, spellings in same.items():
            for name in (login, *spellings):
                assert {path: http.get(path, headers=named(name)).status_code for path in allowed} == allowed
                assert http.get("/api/v1/me", headers=named(name)).json()["login"] == login


def test_a_form_is_tied_to_the_browser_and_the_user(sqlite_site, company, serve):
    server = serve(staffed(sqlite_site, company).configure(web=WEB))
    url, root = f"{server.url}/console/", named("root")
    with httpx.Client(base_url=url, timeout=60) as http:
        own, anns = (token_of(http.get("", headers=named(login))) for login in ("root", "ann"))
        for form in ({}, anns, token_of(httpx.get(url, headers=root, timeout=60))):
            assert http.post("user/disable?login=bob", data=form, headers=root).status_code == 403
        assert (
            httpx.post(f"{url}user/disable?login=bob", data=own, headers=root, timeout=60).status_code == 403
        )
        assert "bob" in sqlite_site.active()
        assert http.post("user/disable?login=bob", data=own, headers=root).status_code == 303


def test_authorize_answers_about_the_caller_in_safe_headers(sqlite_site, company, serve):
    login, groups = "zoë 100%, 李", ["Wiki,Admins", "Équipe: 50% + 电话"]
    company.add_group("helpdesk", [company.add_user("ann")])
    company.add_group("admins", [])
    sqlite_site.rules(json.dumps({"groups": {name: {"min_rank": 10} for name in groups}}), "odd.yaml")
    sqlite_site.source(company).configure(web=WEB).sync()
    sqlite_site.run("user", "add", login, "--rank", 4)
    for group in ("Help_Desk", *groups):
        sqlite_site.run("grant", login, group)
    server = serve(sqlite_site)

    def ask(headers, **changed):
        return httpx.get(
            f"{server.url}/api/v1/authorize", params=QUESTION | changed, headers=headers, timeout=60
        )

    for headers in (named(login), {"authorization": f"Bearer {server.token(login)}"}):
        answer = ask(headers)
        assert (answer.status_code, answer.headers["x-syncd-rank"]) == (204, "4")
        assert all(value.isascii() for _, value in answer.headers.raw)
        assert unquote(answer.headers["x-syncd-login"]) == login
        assert {*map(unquote, answer.headers["x-syncd-groups"].split(","))} == {"Help_Desk", *groups}
        refused = ask(headers, resource="Role Web Pages")
        assert (refused.status_code, "x-syncd-login" in refused.headers) == (403, False)
    for patterns, expected in (
        (["wiki,admins"], {groups[0]}),
        (["help?desk", "ÉQUIPE*", ""], {"Help_Desk", groups[1]}),
        (["Help", "[H]elp_Desk", ".*"], {""}),
    ):
        assert {
            *map(unquote, ask(named(login), group=patterns).headers["x-syncd-groups"].split(","))
        } == expected
    without = ask(named(login), group="")
    assert (without.status_code, "x-syncd-groups" in without.headers) == (204, False)
    assert ask(named(login), group="*", resource="Role Web Pages").status_code == 403
    too_much = ({"group": ["a"] * 21}, {"group": "a" * 201})
    for mistake in ({"level": "none"}, {"resource": ""}, {"login": "ann"}, *too_much):
        assert [ask(headers, **mistake).status_code for headers in (named(login), {})] == [422, 401]


def test_signing_in_leads_only_into_the_console_and_the_header_is_off_by_default(tmp_path, serve):
    server = serve(local_site(tmp_path, proxies=["127.0.0.1"]))
    with httpx.Client(base_url=f"{server.url}/console/", timeout=60) as http:
        link = "/console/user?login=..%2Fa%26b+%C3%A9"
        sign_in = http.get(server.url + link, headers=named("lou")).next_request.url
        form = token_of(http.get(sign_in)) | {"login": "robot", "password": PASSWORD}
        assert http.post(sign_in, data=form).headers["location"] == link
        for target in (
            *("https://other.example/", "//other.example", "/\\other.example", "javascript:alert(1)"),
            *("../wiki", "a/../../wiki", "a/%2e%2e/%2e%2e/wiki", "a\\..\\..", "users?\r\nset-cookie: a=b"),
        ):
            assert http.post("sign-in", params={"next": target}, data=form).headers["location"] == "/console/"


@pytest.mark.parametrize(
    ("web", "message"),
    [
        ({"user_header": HEADER}, "web.user_header: is believed only from a proxy"),
        (WEB | {"proxies": ["::/0"]}, "web.proxies: holds every address"),
        (WEB | {"user_header": "Remote_User"}, "web.user_header: should be a header name"),
        ({"keep_alive": 75}, "web.keep_alive: "),
        *(
            ({"base_path": path}, "web.base_path: should be")
            for path in ("a", "//a", "/a/..", "/a;b", "/a\n")
        ),
    ],
)
def test_mistakes_in_the_settings(sqlite_site, web, message):
    with pytest.raises(SettingsError, match=message):
        load_settings(sqlite_site.configure(web=web).config)


def test_the_document_is_true_of_the_oauth_routes(tmp_path, serve):
    import schemathesis

    server = serve(local_site(tmp_path))
    document = schemathesis.openapi.from_url(f"{server.url}/api/v1/openapi.json")

    def call(path, status=200, login="robot", **form):
        answer = httpx.post(server.url + path, data=form, auth=login and (login, PASSWORD), timeout=60)
        operation = document[path]["POST"]
        [body] = operation.definition.raw["requestBody"]["content"].values()
        assert form.keys() <= body["schema"]["properties"].keys()
        assert (answer.status_code, str(status) in operation.definition.raw["responses"]) == (status, True)
        operation.validate_response(answer)
        return answer

    own = call("/oauth/token", grant_type="client_credentials").json()["access_token"]
    call("/oauth/token", login=None, grant_type="password", username="lou", password=PASSWORD)
    call("/oauth/token", 400, grant_type="other")
    for path in ("/oauth/introspect", "/oauth/revoke", "/oauth/introspect"):
        call(path, token=own)
    call("/oauth/introspect", 403, login="idle", token=own)
    call("/ssosp/token/revoke", user_id="lou")
    call("/ssosp/token/revoke", 404, user_id="nobody")
