"""A daemon and commands whose clocks libfaketime puts wrong."""

import os
import time
from pathlib import Path

import pytest

from tests.servers.process import replace_text
from tests.site import END_USERS, RULES, SUPER_USERS
from tests.syncd.daemon.running import QUICK, polls, until
from tests.syncd.targets.test_unified_cm import DESK, Office, unified_cm  # noqa: F401

DENYING = RULES + f"  - {{name: no admins, when: {{member_of: admins}}, deny: [{SUPER_USERS}]}}\n"


class FakeClock:
    """Processes with `environment` follow this clock, even as they run."""

    def __init__(self, path):
        libraries = sorted(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
        if not libraries:
            (pytest.fail if os.environ.get("CI") else pytest.skip)("libfaketime is not installed")
        self._path = path
        self.environment = {
            "LD_PRELOAD": str(libraries[0]),
            "FAKETIME_TIMESTAMP_FILE": str(path),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
            "NO_FAKE_STAT": "1",
        }
        self.set("+0")

    def set(self, offset):
        replace_text(self._path, offset + "\n")

    def run(self, site, *arguments):
        process = site.spawn(*arguments, env=os.environ | self.environment)
        output = process.communicate(timeout=60)
        assert process.returncode == 0, output


@pytest.fixture
def fake(tmp_path):
    return FakeClock(tmp_path / "faketime")


@pytest.fixture
def staffed(sqlite_site, company):
    company.add_group("helpdesk", [company.add_user("ann")])
    company.add_group("admins", [company.add_user("bob")])
    return sqlite_site.source(company, **QUICK)


def stays_denied(site):
    until(lambda: not site.members(SUPER_USERS), "the deny")
    runs = site.rows("runs")
    polls(site)
    assert not site.members(SUPER_USERS) and site.rows("runs") == runs


def test_an_edit_counts_after_a_sync_with_a_fast_clock(staffed, fake, start):
    fake.set("+2h")
    fake.run(staffed, "sync")
    assert staffed.json("status")["sources"][0]["stale"]  # which also shows that the clock was fast
    daemon = start(staffed).shows("in step")
    staffed.rules("rules: [\n")
    daemon.reload()
    until(lambda: staffed.json("status")["reload_failure"], "the failed reload")
    staffed.rules(DENYING)
    daemon.reload()
    stays_denied(staffed)
    staffed.run("status", "--check")


def test_a_daemon_that_started_with_a_fast_clock_does_not_revert_an_edit(staffed, fake, start):
    fake.set("+2h")
    start(staffed, **fake.environment).shows("in step")
    assert staffed.json("status")["sources"][0]["stale"] and staffed.members(SUPER_USERS) == {"bob"}
    fake.set("+0")
    staffed.rules(DENYING).sync()
    stays_denied(staffed)


def test_an_edit_counts_that_is_synced_with_a_slow_clock(staffed, fake, start):
    start(staffed).shows("in step")
    fake.set("-2h")
    fake.run(staffed.rules(DENYING), "sync")
    stays_denied(staffed)


@pytest.fixture
def cm(unified_cm):  # noqa: F811
    return unified_cm


def test_a_deny_that_a_fast_clock_ended_comes_back_at_the_target(sqlite_site, company, cm, fake, start):
    site = sqlite_site
    Office(site, company, cm)
    start(site.source(company, **QUICK), **fake.environment)

    def desk_is(*logins):
        until(lambda: cm.members(DESK) == set(logins), f"{logins} on the desk")

    desk_is("ann", "bob")
    site.run("deny", "ann", DESK, "--for", "1h")
    desk_is("bob")
    fake.set("+2h")
    desk_is("ann", "bob")
    until(lambda: "ann" in site.members(DESK), "a sync to drop the deny")
    fake.set("+0")
    desk_is("bob")
    assert site.members(DESK) == {"bob"} and "ann" in site.members(END_USERS)


def test_runs_after_one_that_was_thirty_days_ahead_have_true_times(staffed, fake):
    staffed.sync()
    fake.set("+30d")
    fake.run(staffed, "user", "disable", "ann")
    staffed.run("user", "disable", "bob")

    last, ahead, _ = (run["at"] for run in staffed.json("runs"))
    assert last <= time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()) < ahead
    assert [user["status"] for user in staffed.json("users", "--at", "now")] == ["inactive", "inactive"]
