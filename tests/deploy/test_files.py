"""What can be checked of deploy/ without a boot."""

import os
import subprocess

import pytest

from syncd_store.db import sqlite_files
from tests.conftest import available
from tests.servers.process import program, require_root, run
from tests.test_install import CHECKOUT

DEPLOY = CHECKOUT / "deploy"


@pytest.fixture
def promtool():
    return available(program, "promtool", "prometheus")


def test_the_alert_rules(promtool):
    run(promtool, "check", "rules", "--lint-fatal", DEPLOY / "alerts.yml")
    run(promtool, "test", "rules", CHECKOUT / "tests/deploy/alerts.yml")


def test_every_service_has_the_same_sandbox():
    texts = [unit.read_text() for unit in DEPLOY.glob("*.service")]
    [sandbox] = {text.partition("\nUser=syncd\n")[2].partition("\n\n")[0].strip() for text in texts}
    assert "ProtectSystem=strict" in sandbox


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--extra", "postgres"], "unknown argument: --extra"),
        (["--python=/no/python"], "no such program: /no/python"),
        (["missing.whl"], "no such file: missing.whl"),
    ],
)
def test_the_installer_refuses_bad_usage(arguments, message):
    # With a last argument that is always refused, a missed mistake still installs nothing here.
    done = subprocess.run([DEPLOY / "install.sh", *arguments, "--refused"], capture_output=True, text=True)
    assert done.returncode == 2
    assert message in done.stderr


@pytest.fixture
def state(tmp_path):
    available(require_root, "Giving files away")
    os.chown(tmp_path, 4242, 4343)
    return tmp_path


def test_what_root_creates_goes_to_the_folders_owner(state):
    sqlite_files.create_private(state / "new/deeper/syncd.db")
    found = [(path.name, path.stat()) for path in sorted(state.rglob("*"))]
    assert [(name, s.st_uid, s.st_gid, s.st_mode & 0o777) for name, s in found] == [
        ("new", 4242, 4343, 0o700),
        ("deeper", 4242, 4343, 0o700),
        ("syncd.db", 4242, 4343, 0o600),
    ]


def test_an_interrupted_root_leaves_no_store_of_its_own(state, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fchown", interrupt)
    with pytest.raises(KeyboardInterrupt):
        sqlite_files.create_private(state / "syncd.db")
    assert list(state.iterdir()) == []
