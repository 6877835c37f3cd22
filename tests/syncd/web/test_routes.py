"""Every route of the whole application turns away those with no credentials, or too few rights."""

import re

import httpx
import pytest
from fastapi.routing import iter_route_contexts

from syncd.web.console.session import HOME, csrf_token
from syncd_store.admin import accounts
from syncd_store.admin.action import Actor
from tests.syncd.web.test_api import QUESTION, staffed

PUBLIC = {
    "GET /healthz",
    "GET /readyz",
    "GET /api/v1/openapi.json",
    "POST /oauth/token",  # where credentials are given
    "POST /oauth/revoke",  # holding the token is the right to end it
    "GET /",
    f"GET {HOME}password",  # it asks for the old one
    f"POST {HOME}password",
    f"GET {HOME}sign-in",
    f"POST {HOME}sign-in",
    f"POST {HOME}sign-out",
    f"GET {HOME}static/{{name}}",
    f"GET {HOME}{{path}}",  # "there is no such page"
    f"POST {HOME}{{path}}",
}
# These need credentials, but no right.
FOR_ANY_USER = {"GET /api/v1/me"}
PASSWORD = "a long enough password"
GRANT = {"login": "ann", "group": "Help_Desk"}
# Requests that are valid, so that only the lack of rights can be what stops them.
REQUESTS = {
    "GET /api/v1/check": {"params": QUESTION | {"login": "ann"}},
    "GET /api/v1/authorize": {"params": QUESTION},
    "POST /api/v1/check": {"json": {"checks": [QUESTION | {"login": "ann"}]}},
    "POST /api/v1/users": {"json": {"login": "new"}},
    "PATCH /api/v1/users/{login}": {"json": {"attributes": {}}},
    "PUT /api/v1/users/{login}/rank": {"json": {"rank": 10}},
    "PUT /api/v1/users/{login}/password": {"json": {"password": PASSWORD}},
    "POST /api/v1/grants": {"json": GRANT},
    "DELETE /api/v1/grants": {"params": GRANT},
    "POST /api/v1/denies": {"json": GRANT},
    "DELETE /api/v1/denies": {"params": GRANT},
    "POST /api/v1/approvals": {"json": {"fingerprints": {"corp": "x"}}},
    "POST /oauth/introspect": {"data": {"token": "x"}},
    "GET /ssosp/token/revoke": {"params": {"user_id": "ann"}},
    "POST /ssosp/token/revoke": {"params": {"user_id": "ann"}},
    "POST /api/v1/sign-ins": {"json": {"login": "ann"}},
}


def routes(app):
    return {
        f"{method} {route.path_format}"
        for route in iter_route_contexts(app.routes)
        for method in route.methods or ["GET"]
        if method != "HEAD"
    }


def credentials(method, path, access, session):
    """Good ones, of the kind that the route takes."""
    if path.startswith("/ssosp/"):
        return {"auth": ("robot", PASSWORD)}
    if path.startswith(HOME):
        form = {"csrf": csrf_token(session)} if method == "POST" else None
        return {"headers": {"cookie": f"syncd_session={session}"}, "data": form}
    return {"headers": {"authorization": f"Bearer {access}"}}


@pytest.mark.parametrize("who", ["nobody", "someone with no rights"])
def test_every_route_is_guarded(site, company, serve, who):
    server = serve(staffed(site, company))
    accounts.set_password(server.store, Actor("test"), "robot", PASSWORD)
    found = routes(server.app)
    paths = server.app.openapi()["paths"]
    assert found >= PUBLIC | FOR_ANY_USER | REQUESTS.keys() | {
        f"{m.upper()} {path}" for path in paths for m in paths[path]
    }

    access, session = server.token("robot"), server.token("robot", "session")
    before, wrong = site.users(), {}
    with httpx.Client(base_url=server.url, timeout=60) as http:
        for route in sorted(found - PUBLIC):
            method, path = re.sub(r"{\w+}", "ann", route).split()
            request = REQUESTS.get(route, {})
            if who == "nobody":
                expected = (303, f"{HOME}sign-in") if path.startswith(HOME) else (401, "")
            else:
                request = request | credentials(method, path, access, session)
                expected = (200 if route in FOR_ANY_USER else 403, "")
            answer = http.request(method, path, **request)
            if (answer.status_code, answer.headers.get("location", "").partition("?")[0]) != expected or (
                answer.status_code == 403 and "robot" not in answer.text  # refused for some other cause
            ):
                wrong[route] = answer.status_code
    assert wrong == {}
    assert site.users() == before


def test_the_document_asks_for_a_token_on_every_api_route(sqlite_site, serve):
    document = httpx.get(f"{serve(sqlite_site).url}/api/v1/openapi.json", timeout=60).json()
    assert (
        document["components"]["securitySchemes"]["OAuth2"]["flows"]["password"]["tokenUrl"] == "/oauth/token"
    )
    operations = [
        o for path, each in document["paths"].items() if path.startswith("/api") for o in each.values()
    ]
    assert len(operations) > 20
    for operation in operations:
        assert operation["security"] == [{"OAuth2": []}]
        assert operation["responses"].keys() >= {"401", "403", "422", "503"}
