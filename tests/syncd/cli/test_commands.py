import csv
import io
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

from syncd import __version__
from syncd.cli.main import run
from tests.site import ADMINISTRATION, END_USERS, RULES, SUPER_USERS, USER_PAGES


@pytest.fixture
def staffed(company):
    company.add_group("admins", [company.add_user("ann", cn="Ann Ämne", mail="ann@corp.example")])
    company.add_group("helpdesk", [company.add_user("bob"), company.add_user("cy", employeeType="Contract")])
    company.disable(company.add_user("di"))
    return company


@pytest.fixture
def synced(site, staffed):
    site.source(staffed).sync()
    return site


def test_plan_shows_the_changes_and_makes_none(sqlite_site, staffed):
    out = sqlite_site.source(staffed).run("plan").out
    assert out.startswith("Plan: 4 users to add, 5 memberships to grant, 3 definitions to edit.\n")
    assert f"  + {SUPER_USERS} (1): ann\n" in out
    assert "  ! refused Help_Desk (1): cy\n" in out
    assert not (sqlite_site.folder / "syncd.db").exists()


def test_users_can_be_searched(synced):
    def found(*arguments):
        return [user["login"] for user in synced.json("users", *arguments)]

    assert found() == ["ann", "bob", "cy", "di"]
    assert found("ÄMNE") == found("ann@") == found("--rank", 1) == ["ann"]
    assert found("%") == found("--source", "local") == []
    assert found("--group", "help_desk") == ["bob"]
    assert found("--status", "inactive") == ["di"]
    assert "the nearest is 'Help_Desk'" in synced.run("users", "--group", "Helpdesk", code=1).err


def test_the_catalogue_is_listed(synced):
    roles, groups = synced.json("roles"), synced.json("groups")
    assert (len(roles), sum(role["standard"] for role in roles)) == (38, 37)
    assert (len(groups), sum(group["standard"] for group in groups)) == (28, 27)
    assert synced.json("roles", "help desk")[0]["permissions"][ADMINISTRATION]["User Web Pages"] == "update"
    assert synced.json("groups", END_USERS)[0]["members"] == ["ann", "bob", "cy"]
    assert {r["rank"]: r["active_users"] for r in synced.json("ranks") if r["active_users"]} == {
        1: 1,
        5: 1,
        7: 1,
    }
    assert "Admits rank 5 or better" in synced.run("groups", "Help_Desk").out
    assert "Phone Web Pages" in synced.run("roles", "Help Desk").out
    for command, lines in (("roles --all", 39), ("groups --all", 29), ("ranks", 11), ("users", 5)):
        assert len(synced.run(*command.split()).out.splitlines()) == lines


def test_can_answers_by_exit_code(synced):
    assert synced.run("can", "BOB", "update", *USER_PAGES).out == "yes: bob has update from Help Desk\n"
    for login in ("cy", "di", "nobody"):
        assert synced.json("can", login, "read", *USER_PAGES, code=1)["allowed"] is False
    synced.run("can", "bob", "write", *USER_PAGES, code=2)
    assert (
        "the nearest is 'User Web Pages'"
        in synced.run("can", "bob", "read", ADMINISTRATION, "User Pages", code=1).err
    )


def test_the_overlap_policy_comes_from_the_rules(synced):
    rules = RULES.replace("[Help Desk, ", "[Help Desk, Standard CCMADMIN Read Only, ")
    synced.rules(rules).sync()
    synced.run("can", "bob", "update", *USER_PAGES)
    synced.rules(rules + "overlap: minimum\n").sync()
    synced.run("can", "bob", "update", *USER_PAGES, code=1)
    synced.run("can", "bob", "read", *USER_PAGES)


def test_the_report_says_where_each_privilege_comes_from(synced):
    privileges = {(p["application"], p["resource"]): p for p in synced.json("report", "bob")["privileges"]}
    assert privileges[USER_PAGES]["from"] == [
        {"role": "Help Desk", "level": "update", "groups": ["Help_Desk"]}
    ]
    assert "Refused  Help_Desk: rank 7 is below the group's minimum of 5" in synced.run("report", "cy").out
    assert "no user has the login 'zed'" in synced.run("report", "zed", code=1).err


def test_directory_text_stays_text(site, company):
    name = "=1+1 \x1b[2J\x9b\u202e[bold]'; --"
    company.add_user("ann", cn=name)
    site.source(company).sync()

    assert site.users()["ann"]["attributes"]["display_name"] == name
    for command in (["users"], ["report", "ann"], ["export"], ["export", "--format", "csv"]):
        assert not set("\x1b\x9b\u202e") & set(site.run(*command).out)
    assert "[bold]" in site.run("users").out
    (row,) = csv.DictReader(io.StringIO(site.run("export", "--format", "csv").out))
    assert row["display_name"].startswith("'=1+1")
    assert (row["login"], row["rank"], row["groups"]) == ("ann", "10", END_USERS)


def test_check_reports_every_mistake_and_strict_fails_on_warnings(sqlite_site):
    assert "No mistakes" in sqlite_site.run("check", "--strict").out
    sqlite_site.rules("attributes: {emails: mail}", "more.yaml").run("check")
    sqlite_site.run("check", "--strict", code=1)
    sqlite_site.rules("rules:\n- {name: a, rank: 11}\n- {name: b, grant: [Helpdesk]}", "more.yaml")
    first, second = sqlite_site.run("check", code=2).err.splitlines()
    assert "more.yaml:2: " in first and "more.yaml:3: " in second


def test_status_warns_of_a_source_that_left_the_settings(synced):
    assert "3 active users, 1 inactive" in synced.run("status").out
    synced.configure(sources={}).sync()
    assert "NOT IN THE SETTINGS" in synced.run("status").out
    assert synced.active() == {"ann", "bob", "cy"}


def test_the_demo_ignores_settings_and_shows_a_refusal(sqlite_site, tmp_path, monkeypatch):
    monkeypatch.setenv("SYNCD_STORE__URL", f"sqlite:///{tmp_path}/real.db")
    out = sqlite_site.run("demo", "--folder", tmp_path / "demo").out
    assert "rank 7 is below the group's minimum of 5" in out
    assert not (tmp_path / "real.db").exists()
    sqlite_site.run("demo", "--folder", tmp_path / "demo", code=2)


@pytest.mark.parametrize(
    ("arguments", "code"), [(("users",), 0), (("export",), 0), (("can", "cy", "read", *USER_PAGES), 1)]
)
def test_a_reader_that_leaves_early_does_not_change_the_exit_code(sqlite_site, staffed, arguments, code):
    sqlite_site.source(staffed).sync()
    reader, writer = os.pipe()
    os.close(reader)
    command = sqlite_site.spawn(*arguments, stdout=writer)
    os.close(writer)
    assert (command.communicate()[1], command.returncode) == ("", code)


def test_a_closed_standard_output_still_gives_the_exit_code(sqlite_site):
    command = sqlite_site.spawn("check", preexec_fn=lambda: os.close(1))
    assert (command.communicate()[1], command.returncode) == ("", 0)


def test_a_result_that_cannot_be_written_is_a_failure(sqlite_site):
    with Path("/dev/full").open("w") as full:
        command = sqlite_site.spawn("check", stdout=full)
    assert command.communicate()[1] == "error: cannot write the result: No space left on device\n"
    assert command.returncode == 4


def test_a_misplaced_config_option_is_explained(capsys):
    assert run(["status", "--config", "syncd.toml"]) == 2
    assert "syncd --config PATH status" in capsys.readouterr().err


def test_version(sqlite_site):
    assert sqlite_site.run("--version").out == f"syncd {__version__}\n"


def test_can_loads_nothing_heavy(sqlite_site, staffed):
    sqlite_site.source(staffed).sync()
    command = sqlite_site.command("can", "bob", "read", *USER_PAGES)
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *command[1:]], capture_output=True, text=True, check=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "sqlalchemy" in loaded
    assert not loaded & {"ldap3", "fastapi", "alembic", "yaml"}


def test_a_terminal_gets_a_progress_bar(sqlite_site, staffed):
    screen, terminal = pty.openpty()
    sync = sqlite_site.source(staffed).spawn("sync", stderr=terminal, env=os.environ | {"TERM": "xterm"})
    out, _ = sync.communicate()
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(terminal)
    assert b"Reading corp" in shown
    assert out.startswith("Run 1: ")
