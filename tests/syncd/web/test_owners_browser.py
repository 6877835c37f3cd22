"""An owner's tasks, in Chromium."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from playwright.sync_api import expect

from tests.servers.chromium import accessibility_faults
from tests.syncd.web.test_console_browser import chromium, first_cells, fits_a_phone, follow, page, press
from tests.syncd.web.test_owners import PASSWORD, PAY, payroll, rows

__all__ = ["chromium", "page"]  # fixtures


def test_an_owner_reviews_their_group(page, tmp_path, serve):
    site, _ = payroll(tmp_path)
    site.run("user", "add", "lou", "--rank", 5, "--password", stdin=PASSWORD)
    site.run("grant", "lou", "Finance Leads")
    page.goto(serve(site).url)
    page.get_by_label("Login").fill("lou")
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Sign in")
    expect(page.get_by_role("navigation").get_by_role("link")).to_have_text(["Your groups"])
    fits_a_phone(page)
    assert accessibility_faults(page) == []
    follow(page, PAY)
    members = page.locator("#members")
    expect(members.get_by_role("row", name="sue")).to_contain_text("the rule 'approvers'")

    last_day = f"{datetime.now(UTC) + timedelta(days=45):%Y-%m-%d}"
    page.get_by_label("Logins").fill("kim, max")
    page.locator("#add").get_by_label("Or through").fill(last_day)
    page.get_by_label("Reason for the grant").fill("quarter end")
    press(page, "Add to the group")
    expect(members.get_by_role("row", name="kim")).to_contain_text("granted by lou: quarter end")
    press(page, "Revoke the grant of max")
    expect(page.get_by_role("status")).to_have_text("The grant was revoked.")

    with page.expect_download() as download:
        follow(page, "Export as CSV")
    exported = rows(Path(download.value.path()).read_text("utf-8"))
    assert [(row["login"], row["manager"], row["until"][:10]) for row in exported] == [
        ("kim", "", last_day),
        ("sue", "lea", ""),
    ]

    follow(page, "Deny sue")
    assert accessibility_faults(page) == []
    page.get_by_label("Reason for the deny").fill("under review")
    press(page, "Deny the group")
    expect(first_cells(members)).to_have_text(["kim"])
    expect(page.locator("#deny")).to_contain_text("denied by lou: under review")
    fits_a_phone(page)
    assert accessibility_faults(page) == []
    press(page, "Lift the deny of sue")
    expect(first_cells(members)).to_have_text(["kim", "sue"])
