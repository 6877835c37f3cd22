"""Refused edits cannot fill the audit trail, and never stand in the way of an allowed one."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx
from structlog.testing import capture_logs

from syncd.web.console.session import HOME
from syncd_store.db import tables
from tests.site import SUPER_USERS
from tests.syncd.web.test_api import ODD_GROUP, staffed
from tests.syncd.web.test_auditors import signed_in
from tests.syncd.web.test_oauth import PASSWORD


def refused_runs(site, login):
    return [run for run in site.rows("runs") if (run.actor, run.outcome) == (login, "refused")]


def test_200_refused_grants_on_two_servers(site, company, serve):
    servers = [serve(staffed(site, company)), serve(site)]
    bob = {"authorization": f"Bearer {servers[0].token('bob')}"}
    with httpx.Client(headers=bob, timeout=60) as http, ThreadPoolExecutor(4) as threads:

        def grant(number):
            url = f"{servers[number % 2].url}/api/v1/grants"
            return http.post(url, json={"login": "bob", "group": SUPER_USERS})

        answers = list(threads.map(grant, range(200)))
    assert Counter(answer.status_code for answer in answers) == {403: 30, 429: 170}
    assert all(0 < int(a.headers["retry-after"]) <= 900 for a in answers if a.status_code == 429)
    assert len(refused_runs(site, "bob")) == 31
    causes = [record["cause"] for record in site.json("audit", "--actor", "bob")]
    assert Counter(cause.partition(":")[0] for cause in causes) == {
        f"grant {SUPER_USERS}": 30,
        "throttling began": 1,
    }


def test_every_refusal_counts_but_allowed_edits_and_the_shell_go_on(sqlite_site, company, serve):
    site = staffed(sqlite_site, company).configure(web={"max_refusals": 2})
    site.run("user", "add", "lou", "--rank", 5, "--password", stdin=PASSWORD)
    site.run("grant", "lou", "Help_Desk")
    site.run("grant", "bob", ODD_GROUP)
    server = serve(site)
    http, form = signed_in(server, "lou")
    mistakes = [
        lambda: http.post("/api/v1/approvals", json={"fingerprints": {"corp": "x"}}),
        lambda: http.post(f"{HOME}user/grant?login=bob", data=form | {"group": SUPER_USERS}),
        lambda: http.post(f"{HOME}group/add", params={"name": SUPER_USERS}, data=form | {"logins": "bob"}),
        lambda: http.post(f"{HOME}users/new", data=form | {"login": "new", "rank": "1"}),
        lambda: http.post("/ssosp/token/revoke?user_id=bob", auth=("lou", PASSWORD)),
        lambda: http.post("/api/v1/users", json={"login": "bob"}),
        # The first is hidden from lou, and must not be told from the second.
        lambda: http.post("/api/v1/users/robot/disable"),
        lambda: http.post("/api/v1/users/nobody/disable"),
    ]
    with http:
        assert [mistake().status_code for mistake in (*mistakes[:2], mistakes[0])] == [403, 403, 429]
        with capture_logs() as logged:
            answers = [mistake() for mistake in mistakes]
        assert {(answer.status_code, "retry-after" in answer.headers) for answer in answers} == {(429, True)}
        assert "Edits that are allowed still work" in answers[1].text
        causes = [line["cause"] for line in logged if line["event"] == "refusal throttled"]
        assert len(causes) == len(mistakes) and SUPER_USERS in causes[1]
        assert len(refused_runs(site, "lou")) == 3

        assert http.delete("/api/v1/grants", params={"login": "bob", "group": ODD_GROUP}).status_code == 200
        assert http.post(f"{HOME}user/disable?login=bob", data=form).status_code == 303
        assert (site.members(ODD_GROUP), "bob" in site.active()) == (set(), False)
        for _ in range(3):
            assert "cannot grant" in site.run("grant", "cy", SUPER_USERS, "--as", "lou", code=1).err
        assert len(refused_runs(site, "lou")) == 6
        other = {"authorization": f"Bearer {server.token('ann')}"}
        assert http.post("/api/v1/users", json={"login": "bob"}, headers=other).status_code == 409

        with server.store.writing() as db:
            db.execute(tables.sign_in_failures.update().values(at=tables.sign_in_failures.c.at - 900))
        assert [mistakes[1]().status_code for _ in range(4)] == [403, 403, 429, 429]
        assert len(refused_runs(site, "lou")) == 9
