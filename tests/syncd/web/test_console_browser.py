"""The console in Chromium, with people who sign in by a bind to slapd."""

import csv
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from syncd.web.console import audit, sync_now
from tests.conftest import started
from tests.servers.chromium import Chromium, accessibility_faults
from tests.site import ADMINISTRATION, RULES, SUPER_USERS
from tests.syncd.daemon.running import Daemon
from tests.syncd.web.test_console import PAGES, Console

PASSWORD = "a sample password"
MARKUP = '<img src=x onerror="alert(1)"><b>Sam</b>'
AUDITORS = f"""\
roles:
  Reviewer:
    permissions:
      {ADMINISTRATION}: {{User Web Pages: read, Application User Web Pages: read}}
      Cisco Call Manager Serviceability: {{Audit Log Configuration: read}}
groups:
  Reviewers: {{min_rank: 10, roles: [Reviewer, Standard CCM Admin Users]}}
"""


@pytest.fixture(scope="module")
def chromium():
    with started(Chromium) as browser:
        yield browser


@pytest.fixture
def page(chromium, serve):
    """Asks for `serve` so as to close before the server does, as its icon may still be loading."""
    complaints = []  # a breach of the content security policy is one, and so is a file that fails to load
    with chromium.page() as page:
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        yield page
    assert complaints == []


@pytest.fixture
def server(sqlite_site, slapd, serve):
    slapd.add_group("admins", [slapd.add_user("grace", userPassword=PASSWORD)])
    contractor = slapd.add_user("sam", displayName=MARKUP, employeeType="Contract")
    slapd.add_group("helpdesk", [slapd.add_user("hana", userPassword=PASSWORD), contractor])
    sqlite_site.rules(RULES.replace("groups:\n", "groups:\n  Phones: {min_rank: 10}\n")).source(slapd).sync()
    return serve(sqlite_site.configure(guard={"max_count": 1, "min_count": 1}))


def sign_in_by_keyboard(page, server, login):
    page.goto(server.url)
    expect(page.get_by_label("Login")).to_be_focused()
    page.keyboard.type(login)
    page.keyboard.press("Tab")
    page.keyboard.type(f"{PASSWORD}\n")
    expect(page.get_by_role("heading", level=1)).to_have_text("Overview")


def press(page, name):
    page.get_by_role("button", name=name).click()


def test_the_help_desk_finds_a_user_and_grants_a_group(page, server):
    sign_in_by_keyboard(page, server, "hana")
    page.get_by_role("link", name="Users").click()
    page.get_by_label("Login, name, email or phone").fill("sam")
    press(page, "Find")
    expect(page.get_by_text("1 user")).to_be_visible()
    expect(page.get_by_role("cell", name=MARKUP)).to_be_visible()
    page.get_by_role("link", name="sam").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text(MARKUP)
    expect(page.locator("main img, main b")).to_have_count(0)
    expect(page.locator(".picture g.refused")).to_contain_text("Help_Desk: rank 7 is below")

    groups = page.get_by_role("combobox", name="Group")
    expect(groups.locator("option")).to_have_text(["Choose…", "Phones"])
    groups.select_option("Phones")
    page.get_by_label("Lasts").select_option("a day")
    page.get_by_label("Reason for the grant").fill("a new desk phone")
    press(page, "Grant")
    expect(page.locator("#history")).to_contain_text("a new desk phone")
    [grant] = server.site.users()["sam"]["manual_grants"]
    assert (grant["group"], grant["by"], bool(grant["until"])) == ("Phones", "hana", True)

    page.wait_for_load_state()
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    press(page, "Revoke Phones")
    expect(page.get_by_role("status")).to_have_text("The grant was revoked.")
    assert server.site.members("Phones") == set()

    page.get_by_role("link", name="Users", exact=True).click()
    page.get_by_role("link", name="Add a local user").click()
    page.get_by_label("Login", exact=True).fill("visitor")
    press(page, "Add user")
    expect(page.get_by_role("status")).to_have_text("The user was added.")
    assert "visitor" in server.site.active()
    press(page, "Sign out")
    expect(page.get_by_role("heading", level=1)).to_have_text("Sign in")


@pytest.fixture
def console(sqlite_site, serve):
    return Console(sqlite_site, serve, None)


def enter(page, server, login):
    page.context.add_cookies(
        [{"name": "syncd_session", "value": server.token(login, "session"), "url": server.url}]
    )
    page.goto(server.url)


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def first_cells(place):
    return place.locator("td:first-child")


def fits_a_phone(page):
    page.wait_for_load_state()
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.set_viewport_size({"width": 1280, "height": 720})


def test_the_person_on_call_approves_a_hold_in_parts(page, console):
    site, promoted = console.site, ["sam", "zoe"]
    members = "".join(f"member: uid={login},ou=people,dc=corp,dc=example\n" for login in promoted)
    console.ldif.write_text(console.ldif.read_text().replace("cn: admins\n", f"cn: admins\n{members}"))
    console.hold("farah|raj|tess")
    enter(page, console.server, "grace")
    expect(page.locator(".hold h2")).to_contain_text("3 users to deactivate")
    expect(page.locator(".chart rect.held")).to_have_count(1)
    fits_a_phone(page)
    press(page, "Review the hold")
    expect(page.locator("#summary h3").first).to_contain_text("privileged")
    expect(page.locator("#summary")).to_contain_text(f"{SUPER_USERS} (2): sam, zoe")
    expect(first_cells(page)).to_have_text([*promoted, "farah", "raj", "tess"])
    fits_a_phone(page)

    def confirm(logins, reason):
        expect(first_cells(page)).to_have_text(logins)
        page.get_by_label("Reason").fill(reason)
        fits_a_phone(page)
        press(page, "Apply these changes")
        expect(page.get_by_role("status")).to_contain_text("changes were applied")
        assert site.json("runs", "--actor", "grace")[0]["reason"] == reason

    page.get_by_label("Choose tess").check()
    press(page, "Approve these users")
    confirm(["tess"], "CHG-1")
    assert site.active() & {"farah", "raj", "tess"} == {"farah", "raj"}
    press(page, "Review the hold")
    page.get_by_label("deactivation (2)").check()
    press(page, "Approve these kinds")
    confirm(["farah", "raj"], "CHG-2")
    assert site.members(SUPER_USERS).isdisjoint(promoted) and "raj" not in site.active()
    press(page, "Review the hold")
    follow(page, "Approve everything…")
    confirm(promoted, "CHG-3")
    expect(page.locator(".hold")).to_have_count(0)
    assert site.members(SUPER_USERS).issuperset(promoted)


def test_the_help_desk_adds_several_users_to_a_group(page, console):
    enter(page, console.server, "hana")
    follow(page, "Groups")
    follow(page, "Phones")
    page.get_by_label("Login, name, email or phone").fill("(202) 555-0118")
    press(page, "Find")
    page.get_by_label("Choose sam").check()
    page.get_by_label("Or type logins").fill("mei, raj\nzoe")
    page.get_by_label("Reason for the grant").fill("new desks")
    fits_a_phone(page)
    press(page, "Add to the group")
    expect(page.get_by_role("status")).to_have_text("The group was granted to 4 users.")
    expect(first_cells(page.locator("#members"))).to_have_text(["mei", "raj", "sam", "zoe"])
    follow(page, "Groups")
    expect(page.get_by_role("row", name="Phones").get_by_role("link", name="4")).to_be_visible()
    fits_a_phone(page)


def test_a_lockout_is_cleared_and_a_password_changed(page, chromium, console):
    site, server = console.site, console.server
    site.run("user", "add", "lee", "--password", stdin=PASSWORD)
    with chromium.page() as lees:

        def change(old):
            for label, text in (("Login", "lee"), ("Current password", old), ("New password again", "new")):
                lees.get_by_label(label).fill(text)
            lees.get_by_label("New password", exact=True).fill("new")
            press(lees, "Change password")

        lees.goto(f"{server.url}/console/password")
        for _ in range(server.app.state.services.settings.web.max_failures_per_account):
            form = {
                "csrf": lees.locator("[name=csrf]").input_value(),
                "login": "LEE",
                "new": "x",
                "again": "x",
            }
            assert lees.request.post(lees.url, form=form).status == 401
        change(PASSWORD)
        expect(lees.get_by_role("alert")).to_contain_text("too many failed sign-ins")
        fits_a_phone(lees)

        enter(page, server, "grace")
        server.token("lee"), server.token("lee", "session")
        page.goto(f"{server.url}/console/user?login=lee")
        expect(page.get_by_text("Locked out until")).to_be_visible()
        fits_a_phone(page)
        press(page, "Unlock")
        expect(page.get_by_role("status")).to_have_text("The failed sign-ins were cleared.")
        page.get_by_role("row", name="Console").get_by_role("button", name="End").click()
        expect(first_cells(page.locator("#sign-ins"))).to_have_text(["Tokens of the client syncd"])
        press(page, "Sign out everywhere")
        expect(page.locator("#sign-ins")).to_contain_text("No session or token")

        change(PASSWORD)
        expect(lees.get_by_role("status")).to_contain_text("Your password was changed")
    page.reload()
    expect(page.locator("#sign-ins dd").first).to_contain_text("UTC")
    expect(page.locator("#history")).to_contain_text("password changed by its user")


def test_an_auditor_follows_the_counts_and_exports_the_log(page, console, monkeypatch):
    monkeypatch.setattr(audit, "EXPORT_BATCH", 7)
    site = console.site
    site.run("user", "add", "=1+1")
    console.ldif.write_text(console.ldif.read_text().replace("title: Head of IT", f"title: {'x' * 300}"))
    site.sync()
    enter(page, console.server, "grace")
    for label in ("active", "inactive", "refused grants", "problems"):
        figure = page.get_by_role("link", name=re.compile(rf"^\d+ {label}$"))
        count = int(figure.inner_text())
        figure.click()
        expect(first_cells(page)).to_have_count(count)
        fits_a_phone(page)
        follow(page, "Overview")

    follow(page, "Who can")
    page.get_by_label("Level").select_option("update")
    page.get_by_label("Application").select_option(ADMINISTRATION)
    page.get_by_label("Resource").fill("Phone Web Pages")
    press(page, "Find")
    allowed = site.json("who-can", "update", ADMINISTRATION, "Phone Web Pages")
    expect(first_cells(page)).to_have_text([user["login"] for user in allowed])
    fits_a_phone(page)

    def exported():
        with page.expect_download() as download:
            follow(page, "Export as CSV")
        return list(csv.DictReader(Path(download.value.path()).read_text("utf-8-sig").splitlines()))

    follow(page, "Audit")
    rows = exported()
    assert len(rows) == len({row["id"] for row in rows}) == len(site.rows("audit"))
    assert "'=1+1" in {row["subject"] for row in rows}
    page.get_by_label("From").fill(rows[-1]["at"][:10])
    page.get_by_label("To (UTC)").fill(rows[0]["at"][:10])
    press(page, "Filter")
    fits_a_phone(page)
    assert exported() == rows
    page.get_by_label("From").fill("")
    page.get_by_label("To (UTC)").fill("2001-01-01")
    press(page, "Filter")
    expect(page.get_by_text("No record matches")).to_be_visible()
    assert exported() == []


def test_an_auditor_finds_out_why_and_is_offered_no_edit(page, console):
    site = console.site
    site.rules(AUDITORS, "reviewers.yaml").sync()
    site.run("user", "add", "ivy", "--password", stdin=PASSWORD)
    site.run("grant", "ivy", "Reviewers")
    site.run("grant", "ben", "Phones", "--reason", "a new desk")
    console.ldif.write_text(console.ldif.read_text().replace("uid: ben\n", "uid: ben\nmobile: 555 0199\n"))
    console.hold("tess|raj")
    sign_in_by_keyboard(page, console.server, "ivy")

    follow(page, "Users")
    page.get_by_label("Department").fill("support")
    press(page, "Find")
    expect(first_cells(page)).to_have_text(["ada", "ben", "eve", "hana"])
    expect(page.get_by_role("row", name="ben")).to_contain_text(re.compile(r"ben\S*@\S+\s+Support"))
    expect(page.get_by_role("link", name="ben")).to_have_css("text-decoration-line", "underline")
    fits_a_phone(page)
    follow(page, "ben")
    expect(page.locator("#access").get_by_role("row", name="Help_Desk")).to_contain_text("helpdesk.yaml")
    expect(page.locator("#access").get_by_role("row", name="Phones")).to_contain_text("a new desk")

    follow(page, "Audit")
    page.get_by_label("User").fill("ben")
    press(page, "Filter")
    expect(first_cells(page)).to_have_count(3)
    page.get_by_label("Hide records that change no access").check()
    press(page, "Filter")
    expect(first_cells(page)).to_have_count(2)
    with page.expect_download() as download:
        follow(page, "Export as CSV")
    rows = list(csv.DictReader(Path(download.value.path()).read_text("utf-8-sig").splitlines()))
    assert [(row["action"], "a new desk" in row["cause"]) for row in rows] == [
        ("update", True),
        ("create", False),
    ]

    for path in sorted({*PAGES, "user?login=ivy", "hold?source=corp"} - {"users/new", "audit.csv"}):
        answer = page.request.get(f"{console.server.url}/console/{path}")
        assert re.findall(r'method="post" action="/console/(.*?)"', answer.text()) == ["sign-out"], path
        assert answer.ok and not re.search("/console/(users/new|approve)", answer.text()), path


def test_axe_finds_nothing_on_any_page(chromium, serve, console):
    site = console.site
    site.run("grant", "sam", "Phones", "--for", "1d")
    site.run("deny", "sam", "Doorway")
    console.hold("tess|raj")
    console.server.token("sam")
    (site.folder / "token").write_text("never sent")
    wiki = {"kind": "scim", "url": f"{console.server.url}/scim", "token_file": "token", "groups": ["Phones"]}
    server = serve(site.configure(targets={"wiki": wiki}))
    paths = {*PAGES, "hold?source=corp", "approve?source=corp", "password", "nothing"}
    # Each of these shows all that the plain page does, and more, or the same in fewer rows.
    paths -= {"audit.csv", "audit", "who-can", "group?name=Help_Desk", "role?name=Help+Desk"}
    paths |= {"audit?user=sam", "group?name=Phones&q=mei", "role?name=Standard+CCM+Admin+Users"}
    paths.add(f"who-can?application={ADMINISTRATION}&resource=User+Web+Pages")
    with chromium.page() as page:

        def faults_at(path):
            page.goto(f"{server.url}/console/{path}")
            return [f"/{path}: {fault}" for fault in accessibility_faults(page)]

        faults = faults_at("sign-in")
        enter(page, server, "grace")
        for path in sorted(paths):
            faults += faults_at(path)
        page.emulate_media(color_scheme="dark")
        page.set_viewport_size({"width": 375, "height": 700})
        faults += faults_at("user?login=sam")
    assert faults == []


def test_sync_now_finds_a_leaver_through_the_daemon(page, server, slapd, monkeypatch):
    monkeypatch.setattr(sync_now, "LONGEST_WAIT", 25)
    site = server.site.source(slapd, poll="1h", listen=False, sweep="1h").configure(guard={})
    daemon = Daemon(site)
    try:
        daemon.shows("in step")
        slapd.delete(site.users()["sam"]["dn"])
        enter(page, server, "hana")
        press(page, "Sync now")
        expect(page.get_by_role("status")).to_have_text("The daemon has synced the source.")
        assert "sam" not in site.active()
    finally:
        daemon.close()
