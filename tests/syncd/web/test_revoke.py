import pytest
import requests

from tests.syncd.web.test_oauth import (
    PASSWORD,
    by_password,
    introspect,
    local_site,
    post,
    refresh,
)


@pytest.fixture
def server(tmp_path, migrated_url, serve):
    return serve(local_site(tmp_path, migrated_url))


def call(server, query, auth=("robot", PASSWORD), method="GET", **options):
    return requests.request(method, f"{server.url}/ssosp/token/revoke?{query}", auth=auth, **options)


def audited(server, login):
    return [(r["actor"], r["action"]) for r in server.site.json("audit", "--user", login)]


def test_the_call_revokes_and_shows_no_usable_token(server):
    for query, options in (("user_id=LOU", {}), ("", {"method": "POST", "data": {"user_id": "lou"}})):
        token = refresh(server, by_password(server, "lou").json()).json()
        secrets = [token["access_token"], token["refresh_token"], server.token("lou", "session")]
        hashes = [row.hash for row in server.site.rows("tokens")]
        answer = call(server, query, **options)
        revoked = answer.json()["revoked_tokens"]
        assert (revoked["status"], revoked["user_id"]) == ("success", "lou")
        assert sorted(t["kind"] for t in revoked["clientID_tokens"]) == [
            "access",
            "access",
            "refresh",
            "session",
        ]
        assert [secret for secret in secrets + hashes if secret in answer.text] == []
        assert server.site.rows("tokens") == []
    assert audited(server, "lou")[:2] == [("robot", "revoke tokens")] * 2


def test_the_call_is_refused(server):
    kept, session, access = server.token("lou"), server.token("robot", "session"), server.token("robot")
    for options in (
        {"auth": None},
        {"auth": ("robot", "wrong")},
        {"auth": ("robot", "")},
        {"auth": None, "cookies": dict.fromkeys(("syncd_session", "__Host-syncd_session"), session)},
        {"auth": None, "headers": {"authorization": f"Bearer {access}"}},
        {"auth": None, "headers": {"authorization": "Basic \xff!"}},
    ):
        answer = call(server, "user_id=lou", **options)
        assert (answer.status_code, answer.headers["www-authenticate"][:5]) == (401, "Basic")
    for login in ("lou", "nobody"):
        assert call(server, f"user_id={login}", ("idle", PASSWORD)).status_code == 403
    assert audited(server, "lou")[0] == ("idle", "refuse")
    assert call(server, "user_id=lou", headers={"sec-fetch-site": "cross-site"}).status_code == 403
    assert call(server, "user_id=nobody").status_code == 404
    for query in ("", "user_id=%00", "user_id=lou&client_id=", "user_id=lou&client_id=%00", "user_id=%FF"):
        assert call(server, query).status_code == 422
    assert introspect(server, kept)["active"]


def test_one_clients_tokens_by_call_and_by_command(server):
    site, kept = server.site, server.token("idle")
    for revoke in (
        lambda: call(server, "user_id=idle&client_id=idle").json(),
        lambda: site.json("tokens", "revoke", "idle", "--client-id", "idle"),
    ):
        post(server, "token", ("idle", PASSWORD), grant_type="client_credentials")
        assert [t["client_id"] for t in revoke()["revoked_tokens"]["clientID_tokens"]] == ["idle"]
    site.run("tokens", "revoke", "idle", "--as", "lou", code=1)
    site.run("tokens", "revoke", "nobody", code=1)
    assert introspect(server, kept)["active"]
    assert site.run("tokens", "revoke", "idle").out == "Revoked 1 token of idle.\n"
    assert "1 token revoked by hand" in site.run("audit", "--user", "idle").out
