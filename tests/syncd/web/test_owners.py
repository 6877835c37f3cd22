"""What an owner sees and does in the console and the API, and the report of a group's members."""

import csv
import io
import re
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from sqlalchemy import event

from syncd.web.console import group, group_members
from syncd.web.console.session import HOME, csrf_token
from tests.company import Company
from tests.site import Site
from tests.store.admin.office import days_ago, dn, hire
from tests.syncd.web.test_api import Client
from tests.syncd.web.test_console import hidden, post
from tests.syncd.web.test_routes import FOR_ANY_USER, PUBLIC, REQUESTS, routes
from tests.syncd.web.test_single_sign_on import WEB, named

PAY = "Pay Approval"
PAGE = "group?name=Pay+Approval"
PASSWORD = "a long enough password"
RULES = """\
roles:
  Desk:
    permissions: {Cisco Call Manager Administration: {User Web Pages: update}}
    advanced: {end_users: {passwords: false}}
  Rankless:
    permissions: {Cisco Call Manager Administration: {User Web Pages: read}}
    advanced: {end_users: {rank: none}}
groups:
  Desk: {min_rank: 10, roles: [Desk, Standard CCM Admin Users]}
  Scripts: {min_rank: 10, roles: [Desk, Standard AXL Read Only API Access]}
  Rankless: {min_rank: 10, roles: [Rankless, Standard CCM Admin Users]}
  Finance Leads: {min_rank: 10}
  Pay Entry: {min_rank: 10}
  Pay Approval: {min_rank: 8, owners: [Finance Leads], description: May release payments}
  Wiki: {min_rank: 10}
conflicts:
  - {name: pay, groups: [Pay Entry, Pay Approval]}
rules:
  - {name: leads, when: {attribute: {title: Lead}}, rank: 5, grant: [Finance Leads]}
  - {name: desk, when: {attribute: {title: Desk}}, rank: 5, grant: [Desk]}
  - {name: clerks, when: {attribute: {title: [Clerk, Senior, Both]}}, rank: 8, grant: [Wiki]}
  - {name: approvers, when: {attribute: {title: [Senior, Both]}}, grant: [Pay Approval]}
  - {name: entry, when: {attribute: {title: Both}}, grant: [Pay Entry]}
"""
TITLES = {"lea": "Lead", "pat": "Desk", "kim": "Clerk", "max": "Clerk", "bo": "Both"}
TERMS = {"seconds": 3600, "reason": "quarter end"}
# None of these is an owner's business.
SECRETS = ("Pay Entry", "Wiki", "End Users", "clerks", "Senior", "ou=people", "pay.yaml", "on leave")
TARGET = {"kind": "scim", "url": "https://wiki.corp.example", "groups": ["Wiki", "Pay *"]}


def payroll(folder, url=None):
    """Lea owns Pay Approval, which a rule gives to sue and a conflict keeps from bo. Pat is the help desk."""
    company = hire(Company(folder / "company.ldif"))
    for login, title in TITLES.items():
        company.add_user(login, title=title)
    company.add_user("sue", title="Senior", displayName="=Sue()", manager=dn("lea"))
    site = Site(folder / "site", url or f"sqlite:///{folder / 'store.db'}").source(company)
    site.rules(RULES, "pay.yaml").configure(web=WEB, targets={"wiki": TARGET}).sync("--no-push")
    return site, company


class Office:
    def __init__(self, site, company, server, exits):
        self.site, self.company, self.server, self._exits = site, company, server, exits
        self.http = exits.enter_context(httpx.Client(base_url=server.url, timeout=60))

    def api(self, login):
        return Client(self.server, self.http, login)

    def console(self, login=None):
        client = httpx.Client(base_url=self.server.url + HOME, timeout=60)
        if login:
            client.cookies["syncd_session"] = self.server.token(login, "session")
        return self._exits.enter_context(client)

    def rules(self, text):
        self.site.rules(text, "pay.yaml").sync("--no-push")


@pytest.fixture
def make_office(tmp_path, serve):
    with ExitStack() as exits:

        def make(url=None):
            site, company = payroll(tmp_path, url)
            return Office(site, company, serve(site), exits)

        yield make


@pytest.fixture
def office(make_office):
    return make_office()


def edit(client, what, name=PAY, **form):
    return post(client, f"group/{what}?name={name}", **form)


def rows(answer):
    return list(csv.DictReader(io.StringIO(answer.removeprefix("\ufeff"))))


def leaked(*answers):
    return [secret for secret in SECRETS for answer in answers if secret in str(answer)]


def test_an_owner_reaches_only_these_routes_and_only_their_own_groups(office):
    own = {
        f"GET {HOME}": 303,
        f"GET {HOME}my-groups": 200,
        f"GET {HOME}group": 200,
        f"GET {HOME}group.csv": 200,
        f"POST {HOME}group/add": 422,
        f"POST {HOME}group/{{edit}}": 404,
        "GET /api/v1/groups": 200,
        "GET /api/v1/groups/{name}": 200,
        "GET /api/v1/memberships/{group}": 200,
    } | dict.fromkeys(FOR_ANY_USER, 200)
    access, session = office.server.token("lea"), office.server.token("lea", "session")
    headers = {"authorization": f"Bearer {access}", "cookie": f"syncd_session={session}"}

    def ask(route, name):
        method, path = re.sub(r"{\w+}", "sue", re.sub(r"{(name|group)}", name, route)).split(" ", 1)
        request = REQUESTS.get(route, {})
        if path.startswith(HOME):
            form = {"csrf": csrf_token(session)} if method == "POST" else None
            request = {"params": {"name": name, "login": "sue", "q": "k"}, "data": form}
        return office.http.request(method, path, headers=headers, **request)

    # The /ssosp routes take only an application's password.
    every = {route for route in routes(office.server.app) - PUBLIC if "/ssosp/" not in route}
    before, answers = office.site.users(), {route: ask(route, PAY) for route in every}
    assert {route: a.status_code for route, a in answers.items() if a.status_code != 403} == own
    del answers["GET /api/v1/me"]
    assert leaked(*(answer.text for answer in answers.values())) == []
    links = re.findall(rf'(?:href|action)="{HOME}([\w./-]*)', answers[f"GET {HOME}group"].text)
    assert {link.split("/")[0] for link in links} == {
        "",
        "static",
        "sign-out",
        "my-groups",
        "group",
        "group.csv",
    }

    for route in own.keys() - FOR_ANY_USER - {f"GET {HOME}", f"GET {HOME}my-groups", "GET /api/v1/groups"}:
        other, missing = ask(route, "Pay Entry"), ask(route, "Pay Entri")
        assert other.status_code == missing.status_code in (403, 404), route
        assert other.text.replace("Entry", "Entri") == missing.text
    assert office.site.users() == before


def test_an_owner_signs_in_until_they_own_nothing(office):
    site = office.site
    site.run("user", "add", "lou", "--rank", 5, "--password", stdin=PASSWORD)
    site.run("grant", "lou", "Finance Leads")
    site.run("grant", "lou", "Scripts")  # which opens the API, and not the console
    lou, right = office.console(), {"login": "lou", "password": PASSWORD}
    landed = lou.post("sign-in", data=hidden(lou.get("sign-in")) | right, follow_redirects=True)
    assert (landed.url.path, PAY in landed.text) == (f"{HOME}my-groups", True)
    assert leaked(landed.text, lou.get(f"{PAGE}&q=kim").text) == []
    assert [lou.get(page).status_code for page in ("users", "group?name=Wiki")] == [403, 403]
    assert edit(lou, "add", "Pay Entry", logins="kim").status_code == 403
    assert office.http.get(HOME, headers=named("lea")).headers["location"] == f"{HOME}my-groups"

    site.run("revoke", "lou", "Scripts")
    api = office.api("lou")
    form = {"grant_type": "password", "username": "lou", "password": PASSWORD}
    api.secret = office.http.post("/oauth/token", data=form).json()["access_token"]
    assert api.get("/me")["owns"] == [PAY]
    assert [(each["name"], each["member_count"]) for each in api.all("/groups")] == [(PAY, 1)]
    assert site.json("groups", "--as", "lou") == api.all("/groups")
    assert "Finance Leads" in site.run("groups").out.partition(PAY)[2].partition("\n")[0]
    assert "only the groups that they own" in site.run("members", "Wiki", "--as", "lou", code=1).err

    site.run("revoke", "lou", "Finance Leads")
    assert {lou.get(page).status_code for page in ("", "my-groups", PAGE)} == {403}
    assert edit(lou, "deny", login="sue").status_code == 403
    api.get(f"/memberships/{PAY}", code=403)
    api("POST", "/denies", {"login": "sue", "group": PAY}, code=403)
    site.run("groups", "--as", "lou", code=1)


def test_an_owner_s_edits_and_refusals_tell_only_of_their_own_group(office):
    lea, kim = office.api("lea"), {"login": "kim", "group": PAY}
    office.site.run("grant", "kim", "Wiki")
    office.site.run("grant", "max", "Pay Entry")
    office.site.run("user", "disable", "eve", "--reason", "on leave")
    granted = lea("POST", "/grants", kim | {"until": "2099-01-31T12:00:00Z", "reason": "audit"})
    assert (granted["groups"], granted["rank"], granted["attributes"]) == ([PAY], None, {})
    assert [each["until"][:16] for each in granted["manual_grants"]] == ["2099-01-31T12:00"]
    answers = [granted, lea("POST", "/denies", kim | {"until": "2099-01-31"})]
    answers += [lea("DELETE", path, **kim) for path in ("/denies", "/grants")]
    for path, body, code, words in (
        ("/grants", {"reason": "x"}, 403, "only for a time"),
        ("/grants", TERMS | {"login": "lea"}, 403, "to themselves"),
        ("/grants", TERMS | {"login": "nobody"}, 404, "no user"),
        ("/grants", TERMS | {"login": "di"}, 409, "the rank of di does not allow"),
        ("/grants", TERMS | {"login": "max"}, 409, "the conflict 'pay'"),
        ("/grants", TERMS | {"login": "eve"}, 409, "eve is inactive"),
        ("/grants", TERMS | {"until": "2099-01-31"}, 422, "either"),
        ("/grants", {"until": "2001-01-01"}, 422, "has passed"),
        ("/grants", {"until": "2h"}, 422, "is a duration"),
        ("/denies", {"until": "soon"}, 422, "until:"),
        ("/denies", {"login": "bo"}, 403, "another group"),
    ):
        answers.append(lea("POST", path, kim | body, code=code))
        assert words in answers[-1]["detail"]
    assert "has no grant" in lea("DELETE", "/grants", code=409, **kim)["detail"]
    assert "Pay Entry" in office.site.run("audit", "--user", "max", "--actor", "lea", "--json").out

    page = office.console("lea")
    assert edit(page, "add", logins="kim", lasts="1d").status_code == 403
    answers += [
        edit(page, "add", logins="max", lasts="1d", reason="x").text,
        edit(page, "deny", login="bo").text,
    ]
    for output in ((), ("--json",)):
        for command in (
            ("grant", "--for", "1d", "--reason", "x"),
            ("deny",),
            ("deny", "--lift"),
            ("revoke",),
        ):
            done = office.site.run(*command, "kim", PAY, "--as", "lea", *output)
            answers.append(done.out + done.err)
    assert leaked(*answers) == []
    assert office.site.members(PAY) == {"sue"}


def test_the_page_offers_only_what_is_allowed(office):
    def offered(login):
        text = office.console(login).get(PAGE).text
        return re.findall(r'aria-label="((?:Revoke|Deny|Lift).*?)"', text), "group/add" in text, text

    office.site.run("grant", "kim", "ann", PAY)
    for login in ("max", "lea"):
        office.site.run("deny", login, PAY)
    taking = ["Revoke the grant of kim", "Deny kim", "Deny sue"]  # ann outranks both
    assert offered("pat")[:2] == (taking, False)
    assert re.search(r"Ask someone who is in <a [^>]*>Finance Leads", offered("pat")[2])
    assert offered("lea")[:2] == (taking, False)
    assert "is denied Pay Approval by hand" in offered("lea")[2]
    office.site.run("deny", "lea", PAY, "--lift")
    assert offered("lea")[:2] == ([*taking, "Lift the deny of max"], True)

    office.site.run("grant", "di", "Rankless")
    edits, may_add, text = offered("di")
    assert (edits, may_add, "a rule" in text, "Rank<" in text) == ([], False, True, False)
    exported = office.console("di").get("group.csv", params={"name": PAY}).text
    assert "approvers" not in text + exported + str(office.api("di").all(f"/memberships/{PAY}"))


@pytest.mark.parametrize("way", ["api", "console"])
def test_a_help_desk_gets_round_no_owner_conflict_or_deny(office, way):
    site, api, page = office.site, office.api("pat"), office.console("pat")

    def attempt(words, code, call, path, **form):
        if way == "api":
            text = str(api(*call, code=code))
        else:
            answer = post(page, path, **form)
            assert answer.status_code == (code if code >= 400 else 303), answer.text
            text = answer.text
        assert words in text

    def grant(login, name, code, words=""):
        call = ("POST", "/grants", {"login": login, "group": name})
        attempt(words, code, call, f"group/add?name={name}", logins=login)

    grant("kim", PAY, 403, "ask its owners")
    assert post(page, "user/grant?login=kim", group=PAY).status_code == 403

    office.rules(RULES.replace(", owners: [Finance Leads]", ""))
    site.run("grant", "pat", "Pay Entry")
    own = {"email": "pat@corp.example"}
    call = ("POST", "/users", {"login": "temp", "rank": 8, "attributes": own})
    attempt("", 201, call, "users/new", login="temp", rank="8", **own)
    grant("temp", "Wiki", 200)
    grant("temp", PAY, 403, "both sides of the conflict")

    site.run("user", "add", "wes", "--field", "email=wes@corp.example")
    site.run("grant", "wes", "Wiki")
    site.run("deny", "pat", "Wiki")
    call = ("PATCH", "/users/wes", {"attributes": own})
    attempt("a group that they are denied", 403, call, "user/fields?login=wes", **own)
    assert (site.members(PAY), site.users()["wes"]["attributes"]) == ({"sue"}, {"email": "wes@corp.example"})


def test_the_report_says_why_since_and_until_now_and_in_the_past(make_office, migrated_url, monkeypatch):
    def day(ago):
        return f"{datetime.now(UTC) - timedelta(days=ago):%Y-%m-%d}"

    clock = time.time
    with monkeypatch.context() as past:
        past.setattr(time, "time", lambda: clock() - 10 * 86400)
        office = make_office(migrated_url)
    site, lea, page = office.site, office.api("lea"), office.console("lea")
    with days_ago(8):
        site.run("grant", "kim", "max", PAY, "--for", "4d", "--reason", "@cover", "--as", "lea")
    with days_ago(3):
        site.run("grant", "kim", "sue", PAY, "--for", "5d", "--reason", "again", "--as", "lea")
    # Today the rule that gave the group gives another, and a new one has taken over.
    swapped = RULES.replace("name: approvers", "name: seniors")
    office.rules(swapped + "  - {name: approvers, when: {attribute: {title: Senior}}, grant: [Wiki]}\n")

    def told(members):
        return [
            (m["login"], m["rules"], m["reason"], m["since"][:10], m["until"] and m["until"][:10])
            for m in members
        ]

    now, then = (lea.all(f"/memberships/{PAY}", limit=1, **at) for at in ({}, {"at": f"{day(6)}T12:00Z"}))
    assert told(now) == [("kim", [], "again", day(3), day(-2)), ("sue", ["seniors"], "again", day(10), None)]
    assert told(then) == [
        ("kim", [], "@cover", day(8), day(4)),
        ("max", [], "@cover", day(8), day(4)),
        ("sue", ["approvers"], None, day(10), None),
    ]
    assert site.json("members", PAY, "--as", "lea") == now
    assert "the rule 'seniors'; granted by lea: again" in site.run("members", PAY).out

    monkeypatch.setattr(group_members, "EXPORT_BATCH", 2)
    monkeypatch.setattr(group, "PAGE_SIZE", 2)
    exported = rows(page.get("group.csv", params={"name": PAY, "day": day(6)}).text)
    assert exported == rows(site.run("members", PAY, "--at", f"{day(6)}T12:00Z", "--format", "csv").out)
    assert [(row["name"], row["manager"], row["rules"], row["reason"]) for row in exported[1:]] == [
        ("", "", "", "'@cover"),
        ("'=Sue()", "lea", "approvers", ""),
    ]
    first = page.get(f"{PAGE}&day={day(6)}").text
    onward = re.search(r'href="/console/([^"]*)" rel="next"', first)[1].replace("&amp;", "&")
    assert ("max" in first, "approvers" in first, "approvers" in page.get(onward).text) == (True, False, True)
    assert 'method="post" action="/console/group' not in first
    assert "Nothing is known about" in page.get(f"{PAGE}&day={day(11)}").text
    assert page.get(f"{PAGE}&day=soon").status_code == 422
    assert page.get("group.csv", params={"name": PAY, "day": day(11)}).status_code == 404


def test_an_owner_s_past_follows_the_group_and_not_its_name(office):
    began = datetime.now(UTC).isoformat()
    renamed = RULES.replace(PAY, "Payments").replace("Payments: {", f"Payments: {{renamed_from: {PAY}, ")
    office.rules(
        renamed.replace("Pay Entry", "Typing").replace("Typing: {", "Typing: {renamed_from: Pay Entry, ")
    )
    office.rules(
        RULES.replace(PAY, "Payments")
        .replace("Pay Entry", "Typing")
        .replace("groups:\n", "groups:\n  Pay Entry: {min_rank: 10, owners: [Finance Leads]}\n")
    )
    lea = office.api("lea")
    [sue] = lea.all("/memberships/Payments", at=began)
    assert (sue["login"], sue["rules"]) == ("sue", ["approvers"])
    assert lea.all("/memberships/Payments")[0]["since"] == sue["since"]
    assert "did not exist yet" in lea.get("/memberships/Pay Entry", at=began, code=404)["detail"]


def test_the_number_of_queries_does_not_grow_with_the_group(office):
    def queries():
        seen = []
        listener = (office.server.store.engine, "before_cursor_execute", lambda *_: seen.append(1))
        event.listen(*listener)
        assert page.get(PAGE).is_success and page.get("group.csv", params={"name": PAY}).is_success
        event.remove(*listener)
        return len(seen)

    page = office.console("lea")
    few = queries()
    for number in range(30):
        office.company.add_user(f"new{number}", title="Senior")
    office.site.sync("--no-push")
    assert queries() == few
