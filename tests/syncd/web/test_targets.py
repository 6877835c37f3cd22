"""What status, explain, the history, doctor, the API and the console show of targets."""

import httpx
import pytest

from tests.servers.unified_cm import PASSWORD
from tests.site import END_USERS, SUPER_USERS
from tests.syncd.targets.test_unified_cm import DESK, NOT_KNOWN, Office, unified_cm  # noqa: F401
from tests.syncd.web.test_console import EXTRA


@pytest.fixture
def cm(unified_cm):  # noqa: F811
    return unified_cm


def target(site, code):
    return site.json("status", "--check", code=code)["targets"][0]


def delivery(site, login):
    (found,) = site.json("explain", login)["targets"]
    return found


def test_status_and_explain_follow_a_target(sqlite_site, company, cm, wait):
    office, site = Office(sqlite_site, company, cm), sqlite_site
    office.hire("dee")
    cm.group(DESK).members.append(cm.user("cy"))
    site.sync("--no-push")
    assert "never pushed" in site.run("status", "--check", code=1).out
    assert delivery(site, "ann")["state"] == "waiting"

    site.run("push", code=3)
    assert target(site, 1)["held"]["changes"] == [{"action": "remove", "name": "cy", "group": DESK}]
    assert delivery(site, "cy")["held"] == [f"remove from {DESK}"]
    site.run("approve", "--target", "phones", "--yes")
    found = target(site, 0)
    assert [(each["login"], each["keeps_access"]) for each in found["refused"]] == [("dee", False)]
    assert (found["accounts"], found["waiting_users"]) == (3, 0)
    assert f"dee: {NOT_KNOWN}" in site.run("status").out
    assert f"refused: {NOT_KNOWN}" in site.run("explain", "dee").out
    assert f"phones: delivered\n    account ann, in {DESK}, {END_USERS}" in site.run("explain", "ann").out

    site.run("deny", "ann", DESK)
    site.run("user", "add", "not-listed")
    assert target(site, 0)["waiting_users"] == 1
    assert delivery(site, "ann")["waiting"] == [f"remove from {DESK}"]
    assert site.json("explain", "not-listed")["targets"] == []
    wait(0.5)
    site.sync("--no-push")
    assert target(site, 1)["stale"]

    cm.password_file.write_text("wrong")
    site.run("push", code=4)
    assert "FAILING" in site.run("status", "--check", code=1).out
    cm.password_file.write_text(PASSWORD)
    cm.add_user("ann", DESK, is_application=True)  # so that the removal is refused
    site.run("push", code=None)
    assert target(site, 1)["refused_removals"] == 1

    site.configure(targets={})
    assert "NOT IN THE SETTINGS" in site.run("status", "--check").out


def test_pushes_read_well_and_leave_history_and_undo_alone(site, company, cm):
    office = Office(site, company, cm)
    cm.group(DESK).members.append(cm.user("cy"))
    office.sync(code=3)
    site.run("approve", "--target", "phones", "--yes", "--reason", "cy has moved")
    notes = [(run["outcome"], run["note"]) for run in site.json("runs", "--kind", "push")]
    assert notes == [
        ("done", "to the target phones: remove from a group (1)"),
        ("held", "to the target phones: add to a group (5), removals are held"),
    ]
    assert "the target phones: the first push" in site.run("runs", "--kind", "approve").out
    assert f"ann: added to {DESK} at the target phones" in site.run("audit", "--group", DESK).out
    assert {each["login"] for each in site.json("groups", DESK, "--since", "1h")} == {"ann", "bob"}

    cm.add_user("anne")
    office.rename("ann", "anne")
    office.sync()
    office.hire("ann", desk=True)
    office.sync()

    def delivered(login):
        return {(r["subject"], r["action"]) for r in site.json("audit", "--user", login, "--kind", "push")}

    newcomers = site.json("audit", "--kind", "push", "--limit", "1")[0]
    assert {("ann", "add"), ("anne", "add")} <= delivered("anne")
    assert newcomers not in site.json("audit", "--user", "anne") and newcomers in site.json(
        "audit", "--user", "ann"
    )
    assert delivered("bob") == {("bob", "add")}
    last_sync = site.json("runs", "--kind", "sync")[0]["id"]
    assert site.json("undo", "--yes")["undone"] == last_sync


def test_the_api_and_console_name_users_only_to_those_who_may_see_them(sqlite_site, company, cm, serve):
    office, site = Office(sqlite_site, company, cm), sqlite_site
    office.hire("deirdre")
    office.hire("cyril")
    cm.add_user("cyril", DESK)
    site.rules(EXTRA, "extra.yaml")
    office.sync(code=3)
    for login, group in (("boss", SUPER_USERS), ("blind", "Blind")):
        site.run("user", "add", login, "--rank", "1")
        site.run("grant", login, group)
    server = serve(site)

    def get(login, path):
        headers = {"authorization": f"Bearer {server.token(login)}"} if "api" in path else {}
        cookies = {"syncd_session": server.token(login, "session")}
        return httpx.get(server.url + path, headers=headers, cookies=cookies, timeout=60).raise_for_status()

    assert get("boss", "/api/v1/status").json()["targets"] == site.json("status")["targets"]
    assert get("boss", "/api/v1/explanations/cyril").json()["targets"] == [delivery(site, "cyril")]
    for path in ("/api/v1/status", "/console/"):
        whole, blind = get("boss", path).text, get("blind", path).text
        assert "deirdre" in whole and "cyril" in whole and "the first push would" in blind
        assert "deirdre" not in blind and "cyril" not in blind
    page = get("boss", "/console/user?login=cyril").text
    assert f"Held: remove from {DESK}" in page and f"added to {END_USERS}" in page
    assert "phones" not in get("blind", "/console/user?login=cyril").text
    assert f"added to {DESK}" in get("boss", "/console/audit?user=ann").text


def test_doctor_checks_a_target_and_writes_nothing(sqlite_site, company, cm):
    office, site = Office(sqlite_site, company, cm), sqlite_site

    def checks(code, status):
        found = site.json("doctor", code=code)["checks"]
        return [
            c["check"] for c in found if c["target"].startswith("target phones") and c["status"] == status
        ]

    assert checks(0, "ok") == ["connection", "certificate", "secret", "groups"]
    office.configure(groups=["No such *", DESK])
    assert checks(0, "warning") == ["groups"]
    cm.groups.clear()
    assert checks(1, "failed") == ["groups"]
    for wrong in ("wrong", ""):
        cm.password_file.write_text(wrong)
        assert checks(1, "failed") == ["secret"]
    cm.password_file.write_text(PASSWORD)
    del site.settings["targets"]["phones"]["ca_file"]
    site.configure()
    assert checks(1, "failed") == ["certificate"]
    cm.password_file.chmod(0o644)
    assert "chmod o-rw" in site.run("doctor", code=1).out
    assert cm.writes == [] and not (site.folder / "syncd.db").exists()
