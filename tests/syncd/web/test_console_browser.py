"""The console in Chromium, with people who sign in by a bind to slapd."""

import pytest
from playwright.sync_api import expect

from tests.conftest import started
from tests.servers.chromium import Chromium
from tests.site import RULES

PASSWORD = "a sample password"
MARKUP = '<img src=x onerror="alert(1)"><b>Sam</b>'


@pytest.fixture(scope="module")
def chromium():
    with started(Chromium) as browser:
        yield browser


@pytest.fixture
def page(chromium):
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
    page.get_by_label("Login, name or email").fill("sam")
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


def test_an_administrator_approves_a_hold(page, server, slapd):
    site = server.site
    leavers = [slapd.add_user(login) for login in ("tess", "raj")]
    site.sync()
    for leaver in leavers:
        slapd.delete(leaver)
    site.sync(code=None)

    sign_in_by_keyboard(page, server, "grace")
    expect(page.locator(".hold h2")).to_contain_text("2 users to deactivate")
    expect(page.locator(".chart rect.held")).to_have_count(1)
    assert {"tess", "raj"} <= site.active()
    press(page, "Approve")
    expect(page.get_by_role("status")).to_have_text("The held changes were applied.")
    expect(page.locator(".hold")).to_have_count(0)
    assert site.active() == {"grace", "hana", "sam"}
    assert [run["kind"] for run in site.json("runs", "--actor", "grace")] == ["approve"]
