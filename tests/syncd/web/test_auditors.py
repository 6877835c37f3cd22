"""The starter file's auditors read everything and change nothing."""

import re
from importlib.resources import files
from urllib.parse import urlencode

import httpx
import pytest
from structlog.testing import capture_logs

from syncd.web.console.session import HOME, csrf_token
from tests.site import END_USERS, Site
from tests.syncd.web.test_api import QUESTION
from tests.syncd.web.test_oauth import PASSWORD, local_site
from tests.syncd.web.test_routes import PUBLIC, REQUESTS, routes
from tests.syncd.web.test_single_sign_on import WEB, named, token_of

CONSOLE_EDITS = (
    *("grant", "revoke", "deny", "lift", "rank", "fields"),
    *("password", "unlock", "sessions", "disable", "enable", "delete"),
)


@pytest.fixture
def demo(tmp_path):
    """The demo, where raj is the auditor, with the local users ann and robot."""
    site = Site(tmp_path / "site", f"sqlite:///{tmp_path / 'store.db'}")
    site.run("demo", "--folder", tmp_path / "demo")
    site.url = f"sqlite:///{tmp_path / 'demo/syncd.db'}"
    site.configure(
        mappings=str(tmp_path / "demo/mappings"),
        store={"url": site.url},
        sources={"corp": {"ldif": str(files("syncd") / "demo/company.ldif")}},
        web={"max_refusals": 1000},
    )
    site.run("user", "add", "ann")
    site.run("user", "add", "robot", "--application")
    return site


def signed_in(server, login):
    session = server.token(login, "session")
    headers = {"authorization": f"Bearer {server.token(login)}", "cookie": f"syncd_session={session}"}
    return httpx.Client(base_url=server.url, headers=headers, timeout=60), {"csrf": csrf_token(session)}


def test_an_auditor_reads_what_a_super_user_does(demo, serve):
    assert demo.members("Auditors") == {"raj"}
    server = serve(demo)
    (raj, _), (grace, _) = signed_in(server, "raj"), signed_in(server, "grace")
    with raj, grace:
        for path in (
            *("users", "users/robot", "members/Help_Desk", "reports/grace", "explanations/ada"),
            *("groups", "roles", "ranks", "holds", "runs", "audit"),
        ):
            answer = raj.get(f"/api/v1/{path}")
            assert (answer.status_code, answer.json()) == (200, grace.get(f"/api/v1/{path}").json()), path
        assert raj.get("/api/v1/status").status_code == 200
        for page in (
            *("", "users", "user?login=grace", "user?login=robot", "groups", "group?name=Help_Desk", "roles"),
            *("ranks", "audit", "audit.csv", "problems", "refusals", f"who-can?{urlencode(QUESTION)}"),
        ):
            answer = raj.get(HOME + page)
            assert answer.status_code == 200, page
            forms = re.findall(r"<form[^>]*method=\"post\"[^>]*>", answer.text)
            assert all("sign-out" in form for form in forms), page


def test_an_auditor_changes_nothing_by_any_route(demo, serve):
    demo.run("user", "add", "ida", "--password", stdin=PASSWORD)
    demo.run("grant", "ida", "Auditors")
    server = serve(demo)
    before = demo.users()
    http, form = signed_in(server, "ida")
    form |= {"login": "new", "logins": "ann", "group": END_USERS, "rank": "10", "password": PASSWORD}
    form |= {"sure": "yes", "reason": "x", "source": "corp", "hold:corp": "x"}
    edits = {route for route in routes(server.app) - PUBLIC if not route.startswith("GET ")}
    edits.remove(f"POST {HOME}user/{{edit}}")
    edits |= {f"POST {HOME}user/{edit}" for edit in CONSOLE_EDITS} | {"GET /ssosp/token/revoke"}
    edits.remove(f"POST {HOME}group/{{edit}}")
    edits |= {f"POST {HOME}group/{edit}" for edit in ("revoke", "deny", "lift")}
    with http:
        for route in sorted(edits):
            method, path = re.sub(r"{\w+}", "ann", route).split()
            request = REQUESTS.get(route, {})
            if path.startswith(HOME):
                request = {"data": form, "params": {"login": "ann", "name": END_USERS}}
            elif path.startswith("/ssosp/"):
                request = request | {"auth": ("ida", PASSWORD)}
            answer = http.request(method, path, **request)
            assert answer.status_code == 403, route
            assert re.search("ida (may not|needs update)", answer.text), route
    for command in (("grant", "ann", END_USERS), ("user", "disable", "ann"), ("tokens", "revoke", "ann")):
        demo.run(*command, "--as", "ida", code=1)
    assert demo.users() == before
    assert {run.outcome for run in demo.rows("runs") if run.actor == "ida"} == {"refused"}


def test_standard_audit_users_alone_is_told_why_and_is_not_logged_as_signed_in(tmp_path, serve):
    site = local_site(tmp_path, **WEB, max_failures_per_account=1)
    site.run("user", "rank", "lou", 1)
    site.run("grant", "lou", "Standard Audit Users")
    with httpx.Client(base_url=serve(site).url + HOME, timeout=60) as http, capture_logs() as logged:
        form = token_of(http.get("sign-in")) | {"login": "lou", "password": PASSWORD}
        answers = [http.post("sign-in", data=form) for _ in range(2)] + [http.get("", headers=named("lou"))]
    for answer in answers:
        assert answer.status_code == 403
        assert "needs the role Standard CCM Admin Users. The right to read the audit trail" in answer.text
    assert [(line["event"], line["login"], line["by"]) for line in logged] == [
        ("sign-in not allowed", "lou", by) for by in ("password", "password", "proxy")
    ]
    assert site.rows("sign_ins") == site.rows("tokens") == []
