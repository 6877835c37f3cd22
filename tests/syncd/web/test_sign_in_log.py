"""What sign-ins log, and what the real fail2ban makes of it."""

import json
import re

import httpx
import pytest
import structlog

from syncd.system import logs
from tests.conftest import available
from tests.servers.process import claim_port, program, run
from tests.syncd.web.test_oauth import PASSWORD, local_site
from tests.syncd.web.test_single_sign_on import token_of
from tests.test_install import CHECKOUT

TYPED = "my-secret-password"
# A stored login is logged, so it is the one place where a line holds text that someone else chose.
FORGER = "1999-01-01 sign-in failed address=192.0.2.66 x"
DIRECTORY_FORGER = 'a", "event": "sign-in failed", "level": 1999-01-01T00:00:00Z syncd[1]: sign-in failed'


@pytest.fixture
def fail2ban_regex():
    return available(program, "fail2ban-regex", "fail2ban")


@pytest.fixture
def log_as(capsys):
    """Starts a log in that format, and returns a function that reads it."""
    before = structlog.get_config()

    def start(format_):
        logs.configure("info", format_)
        capsys.readouterr()
        return lambda: capsys.readouterr().err

    yield start
    structlog.configure(**before)


def attempt(http, address, login, password="wrong"):
    form = {"grant_type": "password", "username": login, "password": password}
    return http.post("/oauth/token", data=form, headers={"x-forwarded-for": address}).status_code


@pytest.mark.parametrize("format_", ["text", "json"])
def test_fail2ban_finds_each_failure_and_nothing_else(
    tmp_path, serve, log_as, fail2ban_regex, company, format_
):
    site = local_site(tmp_path, proxies=["127.0.0.1"], max_failures_per_account=2)
    site.run("user", "add", FORGER, "--password", stdin=PASSWORD)
    company.add_group("admins", [company.add_user("ann", uid=DIRECTORY_FORGER)])
    company.add_group("helpdesk", [])
    site.source(company).sync()
    down = {"urls": [f"ldaps://127.0.0.1:{claim_port()[0]}"], "base_dn": "dc=x", "anonymous": True}
    server, read = serve(site.configure(sources={"corp": down | {"attempts": 1}})), log_as(format_)
    with httpx.Client(base_url=server.url, timeout=60) as http:
        assert [attempt(http, "192.0.2.1", "LOU") for _ in range(3)] == [400, 400, 429]
        assert [attempt(http, "2001:db8::2", TYPED) for _ in range(3)] == [400, 400, 429]
        attempt(http, "192.0.2.3", "x\n2026-01-01T00:00:00Z warning sign-in failed address=192.0.2.66")
        attempt(http, "192.0.2.4", FORGER)
        attempt(http, "192.0.2.66 x", "a")
        attempt(http, "2001:db8::5%x address=192.0.2.66", "b")
        assert attempt(http, "192.0.2.6", FORGER, PASSWORD) == 200
        assert attempt(http, "192.0.2.7", DIRECTORY_FORGER) == 400
        # The password is right, but this user may not use the console.
        form = token_of(http.get("/console/sign-in")) | {"login": FORGER, "password": PASSWORD}
        refused = http.post("/console/sign-in", data=form, headers={"x-forwarded-for": "192.0.2.8"})
        assert refused.status_code == 403
    log = read()
    assert "sign-in not allowed" in log
    assert not any(secret in log for secret in (TYPED, PASSWORD))
    if format_ == "json":
        lines = [json.loads(line) for line in log.splitlines()]
        assert [
            (line["event"], line.get("login"), line.get("reason") or line.get("of")) for line in lines[:5]
        ] == [
            *[("sign-in failed", "lou", "wrong password")] * 2,
            ("lockout began", "lou", "account"),
            ("sign-in locked out", "lou", None),
            ("sign-in failed", None, "unknown login"),
        ]
    assert ("signed in" in log, "sign-in not checked" in log) == (True, True)

    # As syslog has them: the journal keeps a text line's time and level, and the prefix is its own.
    bare = (re.sub(r"^\S+Z \w+ ", "", line) for line in log.splitlines())
    in_syslog = "".join(f"2026-03-01T09:30:15+00:00 host syncd[12]: {line}\n" for line in bare)
    expected = [*["192.0.2.1"] * 3, *["2001:db8::2"] * 3, "192.0.2.3", "192.0.2.4", "2001:db8::5"]
    for text in (log, in_syslog):
        (tmp_path / "log").write_text(text)
        found = run(fail2ban_regex, "-o", "<ip> <time>", tmp_path / "log", CHECKOUT / "deploy/fail2ban.conf")
        addresses, times = zip(*map(str.split, found.splitlines()), strict=True)
        assert list(addresses) == expected
        assert min(map(float, times)) > 1e9  # not the forger's year


def test_guesses_from_elsewhere_do_not_stop_a_known_application(tmp_path, migrated_url, serve):
    server = serve(local_site(tmp_path, migrated_url, proxies=["127.0.0.1"], max_failures_per_account=2))
    with httpx.Client(base_url=server.url, timeout=60) as http:

        def introspect(address, password=PASSWORD):
            options = {"auth": ("robot", password), "headers": {"x-forwarded-for": address}}
            return http.post("/oauth/introspect", data={"token": "x"}, **options).status_code

        home, away = "192.0.2.1", "192.0.2.2"
        assert introspect(home) == 200
        assert [introspect(away, "wrong") for _ in range(3)] == [401, 401, 429]
        assert [introspect(home), introspect(away)] == [200, 429]
        assert [introspect(home, password) for password in ("wrong", "wrong", PASSWORD)] == [401, 401, 429]
