"""Each route's result, on both databases."""

import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from sqlalchemy import event

from syncd_store import users
from syncd_store.auth import credentials, tokens
from syncd_store.db import tables
from syncd_store.db.loop_query import LoopQuery
from tests.site import ADMINISTRATION, END_USERS, RULES, SUPER_USERS, USER_PAGES

ODD_GROUP = "Sales/EMEA"
MORE_RULES = f"""\
roles:
  Blind Desk:
    permissions: {{{ADMINISTRATION}: {{User Web Pages: update}}}}
    advanced: {{end_users: {{permissions: none, rank: none}}}}
groups:
  Blind_Desk: {{min_rank: 5, roles: [Blind Desk]}}
  {ODD_GROUP}: {{min_rank: 10}}
"""
QUESTION = {"level": "update", "application": USER_PAGES[0], "resource": USER_PAGES[1]}


def staffed(site, company):
    """root is an administrator, ann on the help desk, cy refused it, and bob and a/rank have no rights."""
    company.add_group("admins", [company.add_user("root")])
    company.add_group("helpdesk", [company.add_user("ann"), company.add_user("cy", employeeType="Contract")])
    for login in ("bob", "a/rank"):
        company.add_user(login)
    site.configure(guard={"max_count": 2, "min_count": 1})
    site.rules(MORE_RULES, "more.yaml").source(company).sync()
    site.run("user", "add", "robot", "--application", "--rank", 5)
    return site


class Client:
    def __init__(self, server, http, login):
        self.server, self.http, self.secret = server, http, server.token(login)

    def of(self, login):
        return Client(self.server, self.http, login)

    def __call__(self, method, path, body=None, *, code=200, **params):
        headers = {"authorization": f"Bearer {self.secret}"}
        answer = self.http.request(method, f"/api/v1{path}", json=body, params=params, headers=headers)
        assert answer.status_code == code, answer.text
        return answer.json() if answer.content else None

    def get(self, path, **params):
        return self("GET", path, **params)

    def all(self, path, limit=2, **params):
        pages = [self.get(path, limit=limit, **params)]
        while pages[-1]["next"]:
            pages.append(self.get(path, limit=limit, cursor=pages[-1]["next"], **params))
        assert all(len(page["items"]) == limit for page in pages[:-1])
        return [item for page in pages for item in page["items"]]

    def logins(self, path="/users", **params):
        return [user["login"] for user in self.all(path, **params)]

    def can(self, login):
        return self.get("/check", login=login, **QUESTION)["allowed"]


@pytest.fixture
def root(site, company, serve):
    server = serve(staffed(site, company))
    with httpx.Client(base_url=server.url, timeout=60) as http:
        yield Client(server, http, "root")


def test_checks(root, site):
    logins = ["ANN", "cy", "nobody", "a/rank", "ann"]
    expected = [site.json("can", login, "update", *USER_PAGES, code=None) for login in logins]
    assert [each["allowed"] for each in expected] == [True, False, False, False, True]
    assert [root.get("/check", login=login, **QUESTION) for login in logins] == expected
    batch = [QUESTION | {"login": login} for login in logins]
    assert root("POST", "/check", {"checks": batch}) == {"results": expected}
    root("POST", "/check", {"checks": batch * 201}, code=422)
    assert "level" in root.get("/check", login="ann", **QUESTION | {"level": "none"}, code=422)["detail"]

    ann = root.of("ann")
    assert ann.can("ANN")
    assert ann("POST", "/check", {"checks": batch[:1]}) == {"results": expected[:1]}
    ann("POST", "/check", {"checks": batch[:2]}, code=403)


def test_a_warm_check_is_one_statement_yet_changes_count_at_once(root, site, monkeypatch):
    assert root.can("ann")
    statements, run_query = [], LoopQuery.rows

    async def count(query, **values):
        statements.append(values)
        return await run_query(query, **values)

    monkeypatch.setattr(LoopQuery, "rows", count)
    event.listen(root.server.store.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    assert root.can("ann")
    assert len(statements) == 1

    site.run("user", "disable", "ann")
    assert not root.can("ann")
    site.run("user", "rank", "root", 5)
    root.get("/check", login="ann", **QUESTION, code=403)
    with root.server.store.writing() as db:
        tokens.revoke(db, tokens.find(db, root.secret, time.time()))
    root.get("/check", login="root", **QUESTION, code=401)


def test_checks_that_share_a_trip_get_their_own_answers(root):
    forged, session = root.of("root"), root.of("root")
    forged.secret, session.secret = "forged", root.server.token("root", "session")
    cases = [(root, 200), (root.of("bob"), 403), (forged, 401), (session, 401)]

    def ask(number):
        (client, code), login = cases[number % 4], ("ann", "cy", f"u{number}")[number % 3]
        answer = client.get("/check", login=login, **QUESTION, code=code)
        assert answer.get("allowed") == (login == "ann" if code == 200 else None)

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(ask, range(96)))


def test_reads_agree_with_the_command_line(root, site):
    for name in ("users", "groups", "roles", "ranks", "runs", "audit"):
        assert root.all(f"/{name}", 20 if name in ("groups", "roles") else 1) == site.json(name), name
    assert root.get("/users/A/Rank") == root.get("/users/a%2Frank") == site.users()["a/rank"]
    assert root.get("/reports/cy") == site.json("report", "cy")
    assert root.get("/explanations/cy") == site.json("explain", "cy") | {"resource": None}
    why = root.get("/explanations/cy", group="help_desk", application=USER_PAGES[0], resource=USER_PAGES[1])
    assert why["asked"][0]["answer"].startswith("refused: rank 7")
    assert why["resource"]["allowed"] is False
    assert root.get("/groups/sales/emea")["name"] == ODD_GROUP
    assert root.get("/roles/help desk") == site.json("roles", "Help Desk")[0]
    status = root.get("/status")
    assert (status["ok"], status["sources"][0]["active_users"]) == (True, 5)

    assert root.logins("/members/help_desk") == root.logins(group="Help_Desk") == ["ann"]
    assert root.logins(q="RO") == ["robot", "root"]
    assert root.logins(rank=5, source="corp", status="active") == ["ann"]
    assert root.logins(kind="application") == ["robot"]
    assert [record["subject"] for record in root.all("/audit", user="cy", since="1h")] == ["cy"]
    assert root.all("/runs", until="1h") == []
    for kind in ("users", "reports", "explanations", "groups", "roles", "members"):
        root.get(f"/{kind}/missing", code=404)
    for bad in (
        {"cursor": "!"},
        {"cursor": "AA"},
        {"limit": 0},
        {"actr": "x"},
        {"since": "x"},
        {"user": "\0"},
    ):
        root.get("/audit", code=422, **bad)


def test_edits(root, site):
    new = {"login": "x/y", "rank": 5, "attributes": {"email": "x@corp.example"}}
    assert root("POST", "/users", new, code=201) == site.users()["x/y"]
    root("POST", "/users", new, code=409)
    assert "hunter2" not in root("POST", "/users", {"password": "hunter2"}, code=422)["detail"]
    edited = root("PATCH", "/users/x/y", {"attributes": {"email": "", "title": "Clerk"}})
    assert edited["attributes"] == {"title": "Clerk"}
    root("PUT", "/users/x/y/password", {"password": "a long enough password"}, code=204)
    with site.reading() as db:
        assert credentials.matches(credentials.load(db, users.get(db, "x/y").id), "a long enough password")

    grant = {"login": "x/y", "group": ODD_GROUP}
    root("POST", "/grants", grant | {"second": 60}, code=422)
    assert root("POST", "/grants", grant | {"seconds": 60})["manual_grants"][0]["until"]
    assert root.logins(f"/members/{ODD_GROUP}") == ["x/y"]
    assert root("DELETE", "/grants", **grant)["groups"] == []
    root("DELETE", "/grants", login="bob", group=END_USERS, code=409)

    root("PUT", "/users/a/rank/rank", {"rank": True}, code=422)
    assert root("PUT", "/users/a/rank/rank", {"rank": 6})["pinned_rank"] == 6
    assert root("PUT", "/users/a/rank/rank", {"rank": None})["rank"] == 10
    assert root("POST", "/users/bob/disable", {"reason": "leave"})["reason"] == "disabled by hand: leave"
    root("POST", "/sign-ins", {"login": "bob"}, code=404)
    assert root("POST", "/users/bob/enable")["status"] == "active"
    root("POST", "/sign-ins", {"login": "bob"}, code=204)
    with site.reading() as db:
        assert dict(db.execute(tables.sign_ins.select()).all())[users.get(db, "bob").id] > time.time() - 60
    assert root("POST", "/users/bob/make-local")["source"] is None
    root("DELETE", "/users/x/y", code=204)
    assert "x/y" not in site.users()
    run = site.json("runs")[0]
    assert (run["actor"], run["note"]) == ("root", "deleted by hand (through the API)")


def test_what_may_not_be_seen_stays_unseen(root, site):
    ann = root.of("ann")
    assert "robot" not in ann.logins()
    assert ann.logins(kind="application") == ann.logins(q="robot") == []
    assert ann.logins(rank=5) == ["ann"]
    for request in ("GET /users/{}", "GET /reports/{}", "GET /explanations/{}", "POST /users/{}/disable"):
        for login in ("robot", "nobody"):
            answer = ann(*request.format(login).split(), code=404)
            assert answer == {"detail": f"no user has the login '{login}'"}
    assert ann.get("/groups/Help_Desk")["member_count"] is ann.all("/ranks")[0]["active_users"] is None
    assert {run["kind"] for run in ann.all("/runs")} == {"sync"}
    ann.get("/runs", group=SUPER_USERS, code=403)
    ann.get("/audit", code=403)

    site.run("user", "rank", "bob", 5)
    site.run("grant", "bob", "Blind_Desk")
    blind = root.of("bob")
    for user in (blind.get("/users/cy"), *blind.all("/users"), blind("POST", "/users/cy/disable")):
        assert user["rank"] is user["groups"] is user["refused"] is user["manual_grants"] is None
    for path in ("/reports/cy", "/explanations/cy", "/members/Help_Desk", "/holds/corp/changes"):
        blind.get(path, code=403)
    blind.get("/users", rank=1, code=403)
    blind.get("/users", group=SUPER_USERS, code=403)
    assert "1" not in blind("POST", "/users/root/disable", code=403)["detail"]


@pytest.mark.parametrize("cause", ["the directory", "the rules"])
def test_approving_a_hold(root, site, company, cause):
    if cause == "the rules":
        site.rules(RULES.replace("    grant: [Standard CCM End Users]", f"    grant: [{ODD_GROUP}]"))
    else:
        for login in ("bob", "cy", "a/rank"):
            company.delete(next(dn for dn in company.entries if dn.startswith(f"uid={login},")))
    site.sync(code=3)
    (hold,) = root.all("/holds")
    assert hold == site.json("status", code=None)["sources"][0]["held"]
    changes = root.all("/holds/corp/changes")
    losers = {change["login"] for change in changes if END_USERS in change["revoked"]}
    assert losers >= {"bob", "cy", "a/rank"} and len(changes) == len(losers)

    shown = {"fingerprints": {"corp": hold["fingerprint"]}}
    root.of("ann")("POST", "/approvals", shown, code=403)
    assert [site.json("audit")[0][key] for key in ("actor", "subject", "action")] == ["ann", "corp", "refuse"]
    root("POST", "/approvals", {"fingerprints": {"corp": "another"}}, code=409)
    assert losers <= site.members(END_USERS)
    run = root("POST", "/approvals", shown)
    assert (run["kind"], run["actor"]) == ("approve", "root")
    assert not losers & site.members(END_USERS)
    assert root.all("/holds") == []
    root.get("/holds/corp/changes", code=404)


def test_a_hold_is_approved_in_part_and_not_once_its_rules_are_fixed(root, site):
    rules = (site.folder / "mappings" / "rules.yaml").read_text()
    site.rules(rules.replace("    grant: [Standard CCM End Users]", "    rank: 10")).sync(code=3)

    def shown():
        return {"fingerprints": {"corp": root.all("/holds")[0]["fingerprint"]}}

    run = root("POST", "/approvals", shown() | {"users": ["bob"], "kinds": ["loss"], "reason": "CHG-7"})
    assert (run["reason"], run["totals"]["update"]) == ("CHG-7", 1)
    members = site.members(END_USERS)
    assert "bob" not in members and "cy" in members
    for on_disk in (rules, "rules: ["):
        site.rules(on_disk)
        root("POST", "/approvals", shown(), code=409)
    assert site.members(END_USERS) == members


def test_without_the_store_only_health_answers(root, site, request):
    assert root.can("ann")
    assert root.http.get("/readyz").json() == {"status": "ok"}
    if path := root.server.store.path:
        path.unlink()
    else:
        name = site.url.rpartition("/")[2]
        postgres = request.getfixturevalue("postgres")
        postgres.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        postgres.execute(
            f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'"
        )
    assert [root.http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
    root.get("/check", login="ann", **QUESTION, code=503)


def test_a_deny_counts_at_once_and_can_be_lifted(root):
    user = root("POST", "/denies", {"login": "ann", "group": "Help_Desk", "seconds": 60, "reason": "why"})
    assert [(deny["by"], deny["reason"]) for deny in user["manual_denies"]] == [("root", "why")]
    assert not root.can("ann")
    assert root("DELETE", "/denies", login="ann", group="Help_Desk")["manual_denies"] == []
    assert root.can("ann")
    root("DELETE", "/denies", login="ann", group="Help_Desk", code=409)


def test_a_login_clash_is_explained_only_to_those_who_may_see_end_users(site, company, root):
    for login, ou in (("twin", "paris"), ("twin", "rome"), ("robot", "people")):
        company.add_user(login, ou=ou)
    keeper = f"""\
        roles: {{Keeper: {{permissions: {{{ADMINISTRATION}: {{Application User Web Pages: read}}}}}}}}
        groups: {{Keepers: {{min_rank: 10, roles: [Keeper]}}}}
    """
    site.rules(keeper, "keeper.yaml").sync()
    site.run("grant", "bob", "Keepers")
    assert "ou=rome" in str(root.get("/explanations/twin", code=404))
    assert "login clash" in root.get("/explanations/robot")["notes"][0]
    bob = root.of("bob")
    assert "clash" not in str(bob.get("/explanations/twin", code=404))
    assert bob.get("/explanations/robot")["notes"] == []
