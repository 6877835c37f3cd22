"""Each flow, as a stock client library runs it."""

import logging
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote_plus

import pytest
import requests
from oauthlib.oauth2 import BackendApplicationClient, InvalidGrantError, LegacyApplicationClient
from requests_oauthlib import OAuth2Session

from syncd_store.auth import tokens
from tests.site import SUPER_USERS, Site

PASSWORD = "correct hörse+%41"


@pytest.fixture(autouse=True)
def plain_http(monkeypatch):
    monkeypatch.setenv("OAUTHLIB_INSECURE_TRANSPORT", "1")  # for the client


def local_site(folder, url=None, **web):
    """With the end user lou, and the application users robot, which has AXL's rights, and idle."""
    site = Site(folder / "site", url or f"sqlite:///{folder / 'store.db'}").configure(web=web)
    site.run("user", "add", "lou", "--password", stdin=PASSWORD)
    for login in ("robot", "idle"):
        site.run("user", "add", login, "--application", "--rank", 1, "--password", stdin=PASSWORD)
    site.run("grant", "robot", SUPER_USERS)
    return site


def post(server, endpoint, auth=None, headers=None, **form):
    return requests.post(f"{server.url}/oauth/{endpoint}", form, auth=auth, headers=headers)


def by_password(server, login, password=PASSWORD, **more):
    return post(server, "token", grant_type="password", username=login, password=password, **more)


def refresh(server, token):
    return post(server, "token", grant_type="refresh_token", refresh_token=token["refresh_token"])


def introspect(server, secret):
    return post(server, "introspect", ("robot", PASSWORD), token=secret).json()


def refusal(answer):
    return answer.status_code, answer.json()["error"]


@pytest.fixture
def server(tmp_path, migrated_url, serve):
    return serve(local_site(tmp_path, migrated_url))


def test_a_directory_user_signs_in_refreshes_and_revokes(tmp_path, migrated_url, slapd, serve, caplog, capfd):
    slapd.add_user("ann", userPassword=PASSWORD)
    site = local_site(tmp_path, migrated_url).source(slapd)
    site.sync()
    server = serve(site)
    caplog.set_level(logging.DEBUG)
    session, url = OAuth2Session(client=LegacyApplicationClient("syncd")), f"{server.url}/oauth/token"
    with pytest.raises(InvalidGrantError):
        session.fetch_token(url, username="ann", password="wrong")
    assert site.rows("sign_ins") == []
    first = dict(session.fetch_token(url, username="ANN", password=PASSWORD))
    assert len(site.rows("sign_ins")) == 1
    second = session.refresh_token(url)
    claims = introspect(server, second["access_token"])
    assert (claims["active"], claims["username"], claims["client_id"]) == (True, "ann", "syncd")
    assert claims["exp"] - claims["iat"] == second["expires_in"] == 3600
    assert introspect(server, first["refresh_token"]) == {"active": False}

    secrets = [token[kind] for token in (first, second) for kind in ("access_token", "refresh_token")]
    stored = site.rows("tokens")
    assert sorted(row.hash for row in stored) == sorted(map(tokens.hash_of, secrets))
    assert len({row.expires_at // 1 for row in stored if row.kind == "refresh"}) == 1
    logged = [record.getMessage() for record in caplog.records if "requests_oauthlib" not in record.name]
    seen = repr([stored, logged, capfd.readouterr()])
    assert [secret for secret in [*secrets, PASSWORD] if secret in seen] == []

    target, headers, body = LegacyApplicationClient("syncd").prepare_token_revocation_request(
        f"{server.url}/oauth/revoke", second["refresh_token"]
    )
    assert requests.post(target, body, headers=headers).status_code == 200
    assert site.rows("tokens") == []


def test_client_credentials_are_for_application_users(server):
    url = f"{server.url}/oauth/token"
    for in_body in (None, True):
        session = OAuth2Session(client=BackendApplicationClient("robot"))
        token = session.fetch_token(url, client_secret=PASSWORD, include_client_id=in_body)
        assert "refresh_token" not in token
        own = session.post(f"{server.url}/oauth/introspect", {"token": token["access_token"]}).json()
        assert (own["username"], own["client_id"]) == ("robot", "robot")
    assert post(server, "token", ("robot", quote_plus(PASSWORD)), grant_type="client_credentials").ok
    for auth in (("lou", PASSWORD), ("robot", "wrong"), ("robot", ""), ("syncd", ""), None):
        answer = post(server, "token", auth, grant_type="client_credentials")
        assert refusal(answer) == (401, "invalid_client")
        assert answer.headers["www-authenticate"].startswith("Basic")
    assert refusal(by_password(server, "lou", auth=("robot", PASSWORD))) == (400, "unauthorized_client")

    assert refusal(post(server, "revoke", token=token["access_token"])) == (400, "unauthorized_client")
    assert post(server, "revoke", ("robot", PASSWORD), token=token["access_token"]).ok
    assert introspect(server, token["access_token"]) == {"active": False}
    assert post(server, "revoke", token="unknown").status_code == 200


def test_reuse_ends_the_family_and_no_other(server):
    first, other = (by_password(server, "lou").json() for _ in range(2))
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: refresh(server, first), range(4)))
    [second] = [answer.json() for answer in answers if answer.ok]
    assert refusal(refresh(server, second)) == (400, "invalid_grant")
    active = [introspect(server, token["access_token"])["active"] for token in (first, second, other)]
    assert active == [False, False, True]


def test_introspection_needs_the_right_and_tells_only_of_live_tokens(server):
    token = by_password(server, "lou").json()
    secret = token["access_token"]
    assert post(server, "introspect", token=secret, client_id="syncd").status_code == 401
    assert post(server, "introspect", ("idle", PASSWORD), token=secret).status_code == 403
    for bearer, status in ((secret, 403), (server.token("robot", "refresh"), 401)):
        headers = {"authorization": f"Bearer {bearer}"}
        assert post(server, "introspect", headers=headers, token=secret).status_code == status
    assert introspect(server, token["refresh_token"])["token_type"] == "refresh_token"
    with server.store.writing() as db:
        user_id = tokens.find(db, secret, time.time()).user_id
        tokens.issue(db, "expired", user_id, "access", "syncd", "family", time.time() - 2, 1)
    assert introspect(server, "expired") == {"active": False}
    assert introspect(server, server.token("lou", "session")) == {"active": False}
    assert refusal(refresh(server, {"refresh_token": secret})) == (400, "invalid_grant")


def test_whoever_turns_inactive_loses_every_token(tmp_path, migrated_url, slapd, serve):
    ann, _ = slapd.add_user("ann"), slapd.add_user("bob")
    site = local_site(tmp_path, migrated_url).source(slapd)
    site.sync()
    server = serve(site)
    for login in ("ann", "lou"):
        for kind in ("access", "refresh", "session"):
            server.token(login, kind)
    kept = server.token("bob")
    slapd.disable(ann)
    site.sync()
    assert len(site.rows("tokens")) == 4
    site.run("user", "disable", "lou")
    site.run("user", "enable", "lou")
    assert [row.hash for row in site.rows("tokens")] == [tokens.hash_of(kept)]


def test_a_deactivation_that_is_rolled_back_takes_no_token(server, monkeypatch):
    def fail(*_):
        raise OSError("the disk is full")

    secret = server.token("lou")
    monkeypatch.setattr("syncd_store.ledger._audit_rows", fail)
    server.site.run("user", "disable", "lou", code=4)
    assert introspect(server, secret)["active"]


def test_bad_requests(server):
    good = f"grant_type=password&username=lou&password={quote_plus(PASSWORD)}"
    for body, error in {
        "": "invalid_request",
        "grant_type=implicit": "unsupported_grant_type",
        "grant_type=password&username=lou&password=": "invalid_request",
        "grant_type=password&username=%00&password=%00": "invalid_grant",
        "grant_type=password&username=%ED%A0%80&password=x": "invalid_request",
        "grant_type=refresh_token&refresh_token=%00&client=x&user=x": "invalid_grant",
        f"{good}&username=robot": "invalid_request",
        f"{good}&scope=read": "invalid_scope",
        f"{good}&client_id=other": "invalid_client",
    }.items():
        assert requests.post(f"{server.url}/oauth/token", body).json()["error"] == error, body
    assert refusal(requests.post(f"{server.url}/oauth/token?{good}", good)) == (400, "invalid_request")
    assert server.site.rows("tokens") == []
