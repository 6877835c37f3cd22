"""Checking an edit to the rules away from the server: `check --mappings` and `plan --ignore-held`."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.site import RULES

PAGE = Path(__file__).parents[3] / "docs" / "rules.md"
BASE = (
    "default_rank: 10\ngroups:\n  A: {min_rank: 10}\n  B: {min_rank: 10}\nrules:\n  - {name: a, grant: [A]}\n"
)
WITHOUT_A = BASE.replace("grant: [A]", "deny: [A]")
B_FOR_HELPDESK = "  - {name: b, when: {member_of: helpdesk}, grant: [B]}\n"


def shell(folder, script):
    env = {name: value for name, value in os.environ.items() if not name.startswith("SYNCD_")}
    env["PATH"] = f"{Path(sys.executable).parent}:{env['PATH']}"
    return subprocess.run(["sh", "-c", script], cwd=folder, env=env, capture_output=True, text=True)


def propose(folder, text):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "rules.yaml").write_text(text)
    return folder


def test_check_needs_no_settings_but_does_not_pass_over_bad_ones(tmp_path):
    propose(tmp_path / "m", RULES)
    done = shell(tmp_path, "syncd check --mappings m --json")
    assert json.loads(done.stdout)["ok"] and "were not checked" in done.stderr
    assert shell(tmp_path, "syncd --config gone.toml check --mappings m").returncode == 2
    (tmp_path / "syncd.toml").write_text("[broken")
    assert shell(tmp_path, "syncd check --mappings m").returncode == 2


@pytest.fixture
def held(live):
    """Everyone's loss of the group A is held."""
    for file in (live.folder / "mappings").iterdir():
        file.unlink()
    propose(live.folder / "mappings", BASE)
    live.run("sync")
    with (live.folder / "syncd.toml").open("a") as settings:
        settings.write("\n[guard]\nmax_count = 1\n")
    propose(live.folder / "mappings", WITHOUT_A)
    live.run("sync", code=3)
    return live


def test_only_the_edit_is_shown(held, tmp_path):
    def shown(text, code):
        folder = propose(tmp_path / "proposed", text)
        plan = held.json("plan", "--mappings", folder, "--ignore-held", "--exit-code", code=code)
        changes = plan["changes"] + [change for hold in plan["held"] for change in hold["changes"]]
        return sorted((change["login"], change["granted"], change["revoked"]) for change in changes)

    before = held.snapshot()
    assert shown(WITHOUT_A + "# note\n", 0) == []
    assert shown(WITHOUT_A + B_FOR_HELPDESK, 1) == [("bob", ["B"], []), ("cy", ["B"], [])]
    assert ("bob", ["A"], []) in shown(BASE, 1)
    promotion = "  - {name: b, when: {member_of: helpdesk}, rank: 1}\n"
    assert {(login, *lost) for login, _, lost in shown(WITHOUT_A + promotion, 1)} == {("bob",), ("cy",)}
    assert held.snapshot() == before


def test_a_held_gain_is_shown_if_the_edit_gives_it_too(held, tmp_path):
    admins = BASE + "  - {name: all, rank: 1, grant: [Standard CCM Super Users]}\n"
    propose(held.folder / "mappings", admins)
    held.run("sync", code=3)
    again = "  - {name: b, when: {member_of: helpdesk}, grant: [Standard CCM Super Users]}\n"
    folder = propose(tmp_path / "proposed", admins + again)
    plan = held.json("plan", "--mappings", folder, "--ignore-held", "--exit-code", code=1)
    gains = {change["login"]: change["granted"] for hold in plan["held"] for change in hold["changes"]}
    assert gains == {"bob": ["Standard CCM Super Users"], "cy": ["Standard CCM Super Users"]}


def test_the_recipe_on_the_page_shows_who_would_gain(held, tmp_path):
    recipe = re.search(r"## Check a pull request.*?```sh\n(.*?)```", PAGE.read_text(), re.S)[1]
    job = propose(tmp_path / "job" / "mappings", WITHOUT_A + B_FOR_HELPDESK).parent
    shutil.copy(held.folder / "syncd.toml", job)
    held.run("store", "backup", job / "latest.backup")
    before = held.snapshot()
    done = shell(job, recipe)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "bob: +B" in done.stdout and "-A" not in done.stdout
    assert held.snapshot() == before
