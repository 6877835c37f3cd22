"""A release's store can be backed up as it is, and a backup of each format opens in today's code."""

import base64
import json
import shutil

import pytest

from syncd_store.backup.file import FORMAT
from tests.releases import dumps
from tests.releases.installation import Installation, sqlite_url
from tests.releases.pinned import HOME, recorded, restored
from tests.releases.steps import assert_answers, differences

# Each was taken from the SQLite store of the release that it names. Never write one again.
BACKUPS = {1: "0.1.0"}


def assert_same_access(site, release):
    steps = [
        (step, expected)
        for step, expected in recorded(release)["everything is there"]
        if "sql" in step or step.get("run", "").startswith(("export", "status", "report", "user add"))
    ]
    for step, expected in steps:
        if step.get("run", "").startswith("status"):
            for source in expected["body"]["sources"]:
                if "daemons" in source:
                    source["daemons"] = []  # a restore forgets the daemons that once ran
    assert_answers(site, steps)


def test_an_old_store_is_backed_up_unchanged_and_restored_over(release, store_url, tmp_path):
    file = tmp_path / "old.backup"
    url = sqlite_url(tmp_path) if store_url.startswith("sqlite") else store_url
    with restored(release, tmp_path, url) as site:
        before = dumps.dump(url, tmp_path)
        assert site.run(f"store backup {file}")[0] == 0
        assert dumps.dump(url, tmp_path) == before
        assert site.run(f"store restore {file} --yes")[0] == 0
        assert_same_access(site, release)
        assert site.rows("SELECT * FROM tokens") == []


def test_today_s_format_is_pinned():
    assert FORMAT in BACKUPS


@pytest.mark.parametrize("number", BACKUPS)
def test_a_pinned_backup_restores(number, store_url, tmp_path):
    release, file = HOME / BACKUPS[number], tmp_path / "pinned.backup"
    file.write_bytes(base64.b64decode((HOME / "backups" / f"format-{number}.base64").read_text()))
    shutil.copytree(release / "inputs", tmp_path, dirs_exist_ok=True)
    with Installation(tmp_path, store_url, **json.loads((release / "sqlite.json").read_text())) as site:
        assert site.run(f"store restore {file}")[0] == 0
        assert site.run("approve --yes --offline")[0] == 0
        users = json.loads(site.run("users --json")[1])
        audit = json.loads(site.run("audit --json")[1])
    old = {
        step.get("run"): found["body"]
        for step, found in recorded(release)["everything is there"]
        if "body" in found
    }
    assert [user["login"] for user in users] == [
        user["login"] for user in old["export --format json"]["users"]
    ]
    assert not list(differences(old["audit --json"], audit[-len(old["audit --json"]) :]))
