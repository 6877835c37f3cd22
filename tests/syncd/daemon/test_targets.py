"""The daemon's pushes, to the fake Unified CM."""

import threading
import time

import pytest
from msgspec.structs import replace

from syncd.daemon.target_thread import _with_password_read
from syncd.settings import load_settings
from syncd.targets.memory import load_target, save_target
from syncd_store.db.database import Store
from tests.conftest import started
from tests.servers.process import LOOPBACK, replace_text
from tests.servers.unified_cm import PASSWORD, UnifiedCm
from tests.site import END_USERS
from tests.syncd.daemon.running import QUICK, scrape, until
from tests.syncd.targets.test_unified_cm import DESK, Office, unified_cm  # noqa: F401


@pytest.fixture
def cm(unified_cm):  # noqa: F811
    return unified_cm


def desk_is(cm, *logins):
    until(lambda: cm.members(DESK) == set(logins), f"{logins} on the desk")


def status_of(site):
    return site.json("status")["targets"][0]


def test_it_pushes_after_runs_and_expiries_and_reports(sqlite_site, company, cm, start, hook, port, wait):
    office, site = Office(sqlite_site, company, cm), sqlite_site
    cm.group(DESK).members.append(cm.user("cy"))
    office.hire("dee")
    office.configure(retry="200ms")
    site.source(company, **QUICK)
    site.configure(webhook=hook.settings | {"after": "0s"}, metrics={"listen": f"{LOOPBACK}:{port}"})
    daemon = start(site)

    held = hook.heard("held")  # so the first push waited for the first sync
    assert (held["source"], held["target"]) == (None, "phones") and "target phones is held" in held["text"]
    metrics = scrape(port)
    assert [metrics[f"syncd_target_{key}", "phones"] for key in ("held", "leader", "refused_users")] == [
        1
    ] * 3
    site.run("approve", "--target", "phones", "--yes")
    hook.heard("held", "released")
    cm.add_user("dee")
    until(lambda: "dee" in cm.members(END_USERS), "the retry")

    office.configure()
    daemon.reload()
    site.run("deny", "ann", DESK, "--for", "10m")
    desk_is(cm, "bob")
    site.source(company, poll="1h")  # so that no sync notices the deny's end
    daemon.reload()
    daemon.rests(2)
    wait(hours=0.2)
    daemon.set_clock_ahead(hours=0.2)
    desk_is(cm, "ann", "bob")

    replace_text(cm.password_file, "wrong")
    site.run("user", "disable", "bob")
    assert "401" in hook.heard("held", "released", "failing")["reason"]
    until(lambda: status_of(site)["daemons"][0]["password_refused"])
    assert status_of(site)["waiting_users"] == scrape(port)["syncd_target_failing", "phones"] == 1
    assert daemon.log.count("retry_in=1860") == 1
    replace_text(cm.password_file, PASSWORD)
    desk_is(cm, "ann")
    hook.heard("held", "released", "failing", "recovered")
    assert PASSWORD not in daemon.log

    office.configure(compare="300ms")
    daemon.reload()
    for _ in range(2):
        cm.group(DESK).members.clear()
        desk_is(cm, "ann")


def test_a_push_keeps_the_password_that_it_began_with(sqlite_site, company, cm):
    Office(sqlite_site, company, cm)
    settings = load_settings(sqlite_site.config)
    for_one_push = _with_password_read(settings, settings.targets["phones"])
    replace_text(cm.password_file, "wrong")
    assert for_one_push.targets["phones"].secret() == PASSWORD
    assert settings.targets["phones"].secret() == "wrong"


def test_a_stalled_target_delays_nothing(sqlite_site, company, cm, start, port):
    site, stalled, release = sqlite_site, threading.Event(), threading.Event()
    Office(site, company, cm)
    site.source(company, **QUICK).configure(metrics={"listen": f"{LOOPBACK}:{port}"})
    targets = site.settings["targets"]
    daemon = start(site.configure(targets={})).shows("in step")
    with started(UnifiedCm) as slow:
        slow.tamper["listUser"] = lambda *_: (stalled.set(), release.wait(120), None)[-1]
        slow_target = {"slow": slow.target_settings(groups=[DESK], timeout="1h")}
        try:
            site.configure(targets=targets | slow_target)
            daemon.reload()
            until(stalled.is_set)
            desk_is(cm, "ann", "bob")
            site.run("user", "disable", "bob")
            desk_is(cm, "ann")

            until(lambda: site.json("runs")[0]["kind"] == "push")
            daemon.rests(2)
            beats, asked = daemon.told("WATCHDOG"), len(cm.requests)
            with site.reading() as db:
                resting = load_target(db, "phones")
            daemon.polls(10)
            with site.reading() as db:
                assert load_target(db, "phones") == resting
            until(lambda: daemon.told("WATCHDOG") > beats, "the watchdog to be told")
            assert len(cm.requests) == asked

            site.configure(targets=slow_target)
            daemon.reload()
            until(lambda: "phones" not in daemon.status)
            daemon.logged("no longer pushing")
            assert (
                not {("syncd_target_leader", "phones"), ("syncd_target_held", "phones")} & scrape(port).keys()
            )
            daemon.stop()
        finally:
            release.set()
    assert [each["state"] for each in status_of(site)["daemons"]] == ["stopped"]


def test_it_leaves_a_target_alone_for_as_long_as_that_asks(sqlite_site, company, cm, start):
    Office(sqlite_site, company, cm).sync()
    site, not_before = sqlite_site, time.time() + 3600
    with Store(site.url) as store, store.writing() as db:
        save_target(db, "phones", replace(load_target(db, "phones"), not_before=not_before))
    site.run("user", "disable", "bob")
    cm.requests.clear()
    daemon = start(site.source(company, **QUICK)).logged(r"retry_in=3[56]\d\d")
    daemon.sync_now()
    daemon.logged(r"retry_in=3[56]\d\d", times=2)
    assert cm.requests == [] and "left alone" in site.run("status").out


def test_one_daemon_leads_and_another_takes_over_on_postgresql(postgres_site, postgres, company, cm, start):
    site = postgres_site
    Office(site, company, cm)
    leader = start(site.source(company, **QUICK)).shows("target phones: delivered")
    standby = start(site).shows("target phones: standing by")
    site.run("user", "disable", "bob")
    leader.logged("pushed", times=2)
    assert "pushed" not in standby.log
    assert [each["state"] for each in status_of(site)["daemons"]] == ["leading", "standing by"]

    leader.kill()
    site.run("user", "disable", "ann")
    desk_is(cm)
    standby.logged("pushed")
    postgres.cut_off(site.url)
    site.run("user", "enable", "bob")
    desk_is(cm, "bob")
    assert len(site.json("audit", "--user", "ann", "--kind", "push")) == 4


def test_a_leader_that_is_cut_off_in_mid_push_writes_no_more(postgres_site, postgres, company, cm, start):
    """The old leader is about to add ann to two groups. By the time it can go on, she is disabled again."""
    site, stalled, release = postgres_site, threading.Event(), threading.Event()
    Office(site, company, cm).configure(timeout="1h")
    site.sync("--no-push")
    site.run("user", "disable", "ann")
    leader = start(site.source(company, **QUICK)).shows("target phones: delivered")
    standby = start(site).shows("target phones: standing by")

    def stall_the_reading_before_a_write(operation):
        if operation == "getUserGroup" and not stalled.is_set():
            stalled.set()
            release.wait(120)

    cm.on_arrival = stall_the_reading_before_a_write
    try:
        site.run("user", "enable", "ann")
        until(stalled.is_set)
        cm.writes.clear()
        site.run("user", "disable", "ann")
        site.run("user", "disable", "bob")
        postgres.cut_off(site.url)
        standby.logged("pushed")
    finally:
        release.set()
    leader.shows("target phones: standing by")
    assert cm.writes == [(DESK, "remove", ["bob"]), (END_USERS, "remove", ["bob"])]
