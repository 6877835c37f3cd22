"""Accounts that go unused, on both databases."""

import time
from datetime import UTC, datetime

import pytest

from syncd import open_store
from tests.site import END_USERS
from tests.syncd.sync.staff import assert_held, holds

DAY = 86400
START = datetime(2031, 1, 1, 12, tzinfo=UTC).timestamp()
EVERYONE = {"ann", "bob", "cy"}


@pytest.fixture
def day(monkeypatch):
    """Stops the clock at noon UTC, and sets it to so many days later."""

    def go_to(days):
        monkeypatch.setattr(time, "time", lambda: START + days * DAY)

    go_to(0)
    return go_to


@pytest.fixture
def trio(site, company, day):
    for login in sorted(EVERYONE):
        company.add_user(login)
    site.configure(disable_unused_days=90, timezone="UTC").source(company).sync()
    return site


def sign_in(site, *logins):
    with open_store(site.url) as access:
        return [access.record_sign_in(login) for login in logins]


def active_after_sync(site):
    site.sync()
    return site.active()


def test_it_is_off_by_default(site, company, day):
    company.add_user("ann")
    site.source(company).sync()
    day(5000)
    assert active_after_sync(site) == {"ann"}


def test_the_silent_turn_inactive_until_enabled(trio, company, day):
    trio.run("user", "add", "local")
    trio.run("user", "add", "robot", "--application")
    day(50)
    company.add_user("late")
    trio.sync()
    sign_in(trio, "ann")
    day(89.5)
    assert len(active_after_sync(trio)) == 6

    day(91)
    assert active_after_sync(trio) == {"ann", "late", "robot"}
    record = trio.json("audit", "--user", "bob")[0]
    assert (record["action"], record["cause"]) == ("deactivate", "bob user is marked inactive")
    assert (record["after"]["reason"], record["after"]["groups"]) == ("no sign-in for 90 days", [])

    assert sign_in(trio, "bob") == [False]
    trio.configure(disable_unused_days=0).sync("--full", "--recheck")
    assert trio.active() == {"ann", "late", "robot"}
    assert trio.json("user", "enable", "bob")["groups"] == [END_USERS]
    day(180)
    assert active_after_sync(trio.configure(disable_unused_days=90)) == {"bob", "robot"}
    day(182)
    assert active_after_sync(trio) == {"robot"}


def test_it_waits_for_the_maintenance_time_in_its_zone(trio, day):
    trio.configure(maintenance_time="04:30", timezone="Asia/Tokyo")  # 19:30 UTC
    day(89.9)
    trio.sync()
    day(90 + 7.49 / 24)
    assert active_after_sync(trio) == EVERYONE
    day(90 + 7.51 / 24)
    assert active_after_sync(trio) == set()


def test_a_clock_that_was_once_ahead_does_not_stop_maintenance(trio, day):
    day(3000)
    trio.configure(disable_unused_days=9000).sync()
    day(91)
    assert active_after_sync(trio.configure(disable_unused_days=90)) == set()


def test_the_guard_holds_it_until_approved(trio, day):
    trio.configure(guard={"max_count": 1})
    day(91)
    assert assert_held(trio, "deactivation")["totals"]["deactivate"] == 3
    assert trio.active() == EVERYONE
    sign_in(trio, "ann")
    assert "no longer the same" in trio.run("approve", "--yes", code=1).err
    assert trio.active() == EVERYONE
    assert assert_held(trio, "deactivation")["totals"]["deactivate"] == 2
    trio.run("approve", "--yes")
    assert active_after_sync(trio) == {"ann"}
    assert trio.json("audit", "--user", "bob")[0]["cause"] == "bob user is marked inactive"


def test_local_users_are_held_too(site, day):
    for login in EVERYONE:
        site.run("user", "add", login)
    site.configure(disable_unused_days=90, guard={"max_count": 1}).sync()
    day(91)
    assert_held(site, "deactivation")
    site.run("approve", "--yes")
    assert site.active() == set()


@pytest.mark.parametrize("by", ["sign-ins", "switching it off"])
def test_a_hold_is_released(trio, day, by):
    day(91)
    trio.configure(guard={"max_count": 1}).sync(code=3)
    sign_in(trio, *EVERYONE) if by == "sign-ins" else trio.configure(disable_unused_days=0)
    assert active_after_sync(trio) == EVERYONE
    assert not holds(trio)


def test_undo_brings_them_back_and_starts_the_count_again(trio, day):
    day(91)
    assert active_after_sync(trio) == set()
    trio.run("undo", "--yes")
    assert trio.members(END_USERS) == EVERYONE
    trio.run("resume")
    day(180)
    assert active_after_sync(trio) == EVERYONE
    day(182)
    assert active_after_sync(trio) == set()


def test_the_directory_can_vouch_for_activity(site, slapd, day):
    def file_time(days):
        return str(int(START + days * DAY + 11_644_473_600) * 10_000_000)

    kept = {
        "ad": file_time(2),
        "ldap": "20310301000000Z",
        "several": ["20200101000000Z", "20310301000000.0Z"],
        "unreadable": "yesterday",
        "unix": str(int(START + 80 * DAY)),
        "zoneless": "20310301000000",
    }
    silent = {"ad-old": file_time(0.5), "ldap-old": "20310102130000+0200", "never": "0"}
    dns = {
        login: slapd.add_user(login, description=value)
        for login, value in (kept | silent | {"reported": "0", "returns": "0"}).items()
    }
    slapd.add_user("blank")
    site.configure(disable_unused_days=90, guard={"enabled": False})
    site.source(slapd, activity_attribute="Description").sync()
    day(91)
    sign_in(site, "reported")
    slapd.modify(dns["returns"], description=file_time(90))
    assert active_after_sync(site) == {*kept, "reported", "returns"}


def test_an_attribute_that_nobody_has_proves_no_silence(trio, company, day):
    trio.source(company, activity_attribute="lastLogonTimestmap").sync()
    day(91)
    assert active_after_sync(trio) == EVERYONE


def test_a_directory_that_cannot_be_read_proves_no_silence(trio, company, day, tmp_path):
    company.modify(next(dn for dn in company.entries if dn.startswith("uid=")), lastLogonTimestamp="0")
    trio.source(company, activity_attribute="lastLogonTimestamp").sync()
    other = type(company)(tmp_path / "other.ldif")
    other.add_user("di")
    trio.source(other, "other").sync()
    (tmp_path / "company.ldif").unlink()
    day(91)
    trio.sync(code=4)
    assert trio.active() == EVERYONE
