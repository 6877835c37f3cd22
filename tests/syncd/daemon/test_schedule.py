"""What the daemon does, and when."""

import re
import time
from datetime import UTC, datetime

from syncd.daemon.outbox import Contents
from syncd.sync import job
from syncd.sync.read.source_state import load_state
from syncd_store import state
from syncd_store.db.database import Store
from tests.site import RULES
from tests.syncd.daemon.running import QUICK, polls, source_status, until, until_rank


def state_of(site):
    with site.reading() as db:
        return load_state(db, "corp")


def stored_outbox(site):
    with site.reading() as db:
        return state.load(db, "webhook corp", Contents) or Contents()


def actions(site, login):
    return [record["action"] for record in reversed(site.json("audit", "--user", login))]


def test_it_follows_changes_and_an_idle_poll_leaves_no_rows(new_site, people, start):
    site = new_site.source(people, **QUICK)
    daemon = start(site, WATCHDOG_USEC="").shows("corp: in step")
    assert {login: user["rank"] for login, user in site.users().items()} == {"ann": 5, "bob": 1, "cy": 10}
    people.remove_member(people.admins, people.bob)
    until_rank(site, "bob", 10)
    people.disable(people.ann)
    until(lambda: site.active() == {"bob", "cy"})
    before = site.snapshot(), site.rows("runs")
    polls(site)
    assert (site.snapshot(), site.rows("runs")) == before
    assert [run["actor"] for run in site.json("runs")] == ["syncd"] * 3
    daemon.stop()
    assert not daemon.told("WATCHDOG")


def test_the_schedule_is_remembered_across_restarts(sqlite_site, make_slapd, start):
    server = make_slapd(syncprov=False)
    server.add_user("ann")
    site = sqlite_site.source(server, **QUICK, sweep="1h", full="1h")
    site.sync()
    time.sleep(2.1)  # a new OU counts as moved, which calls for a sweep, until its stamp's second has closed
    site.sync()
    first = state_of(site)
    daemon = start(site).shows("in step")
    polls(site)
    daemon.stop()
    assert (state_of(site).full_at, state_of(site).swept_at) == (first.full_at, first.swept_at)

    # An interval that ran out while the daemon was down is due at its first poll.
    site.source(server, poll="1h", sweep="100ms", full="1h")
    start(site).shows("in step").stop()
    assert state_of(site).swept_at > first.swept_at and state_of(site).full_at == first.full_at
    site.source(server, poll="1h", sweep="1h", full="100ms")
    start(site).shows("in step").stop()
    assert state_of(site).full_at > first.full_at


def test_a_dead_and_a_silent_source_delay_no_other(postgres_site, people, make_slapd, make_proxy, start):
    site, dead, silent = postgres_site, make_slapd(), make_proxy(people)
    dead.stop()
    stall = silent.stall()
    site.source(dead, "dead", **QUICK).source(silent, "a-silent", read_timeout="1h", **QUICK)
    daemon = start(site.source(people, **QUICK)).shows("corp: in step").shows("dead: FAILING")
    until(lambda: stall.struck)
    people.add_member(people.helpdesk, people.cy)
    until_rank(site, "cy", 5)
    assert "a-silent: starting" in daemon.status


def test_an_outage_backs_off_while_the_clock_goes_on_and_ends_unaided(site, people, start):
    site.configure(retention="1s", keep_runs="1s").source(people, **QUICK)
    daemon = start(site).shows("in step")
    people.modify(people.ann, pwdEndTime=f"{datetime.fromtimestamp(time.time() + 3, UTC):%Y%m%d%H%M%SZ}")
    people.delete(people.cy)
    until(lambda: "cy" not in site.active())
    people.stop()
    daemon.shows("corp: FAILING")
    assert people.url in source_status(site)["error"]

    until(lambda: actions(site, "ann")[-1] == "deactivate", "the expiry")
    until(lambda: "cy" not in site.users(), "the purge")
    until(lambda: "failed" not in [run["outcome"] for run in site.json("runs")], "the trimming")
    assert actions(site, "cy") == ["create", "deactivate", "delete"]

    daemon.logged("retry_in", times=5)
    for failures, delay in enumerate(map(float, re.findall(r"retry_in=([\d.]+)", daemon.log))):
        assert 0.025 * 2**failures - 0.051 <= delay <= 0.05 * 2**failures + 0.051  # it is logged rounded
    people.start()
    people.add_user("di")
    until(lambda: site.active() == {"bob", "di"})
    assert source_status(site)["error"] is None
    daemon.logged("recovered")


def test_a_time_condition_turns_while_the_directory_is_down(sqlite_site, people, start):
    people.modify(people.cy, title=f"{datetime.fromtimestamp(time.time() + 3600, UTC):%Y%m%d%H%M%SZ}")
    rule = "  - {name: cover, when: {attribute: {title: {after: now}}}, rank: 3}\n"
    site = sqlite_site.rules(RULES + rule).source(people, **QUICK)
    daemon = start(site).shows("in step")
    until_rank(site, "cy", 3)
    people.stop()
    daemon.shows("corp: FAILING")
    daemon.set_clock_ahead(hours=2)
    until_rank(site, "cy", 10)


def test_expiry_and_purges_need_no_change_in_the_directory(sqlite_site, people, start):
    site = sqlite_site.configure(retention="500ms").source(people, **QUICK)
    start(site).shows("in step")
    people.modify(people.ann, pwdEndTime=f"{datetime.fromtimestamp(time.time() + 2, UTC):%Y%m%d%H%M%SZ}")
    people.delete(people.cy)
    until(lambda: actions(site, "ann")[-1] == "deactivate", "the expiry")
    until(lambda: actions(site, "cy") == ["create", "deactivate", "delete"], "the purge")


def test_a_refused_password_waits_for_a_signal_even_across_a_store_outage(
    postgres_site, postgres, people, make_proxy, hook, start
):
    site, proxy = postgres_site, make_proxy(people)
    site.configure(webhook=hook.settings | {"after": "500ms"}).source(proxy, poll="50ms").sync()
    people.password_file.write_text("not-the-password")
    before = proxy.connections
    daemon = start(site).shows("FAILING")
    assert "password" in hook.heard("failing")["reason"]
    # An event whose delivery is not saved yet may be sent again.
    until(lambda: (outbox := stored_outbox(site)).announced and not outbox.events)
    postgres.cut_off(site.url)
    daemon.logged("leading", times=2)
    site.rules(RULES.replace("rank: 5\n", "rank: 4\n"))
    daemon.polls(10)
    assert proxy.connections == before + 1
    daemon.reload()
    until(lambda: proxy.connections == before + 2)
    people.password_file.write_text(people.password)
    until_rank(site, "ann", 4)
    hook.heard("failing", "recovered")
    assert "not-the-password" not in daemon.log


def test_sigusr1_syncs_now_or_as_soon_as_it_is_the_daemons_turn(sqlite_site, people, start):
    site = sqlite_site.source(people, poll="1h", listen=False)
    daemon = start(site).shows("in step")
    people.add_member(people.helpdesk, people.cy)
    daemon.sync_now()
    until_rank(site, "cy", 5)
    with Store(site.url) as store, store.connect() as db, job.lock_sources(db, ["corp"]):
        people.remove_member(people.helpdesk, people.cy)
        daemon.sync_now()
        daemon.polls(1)
        assert site.users()["cy"]["rank"] == 5
    until_rank(site, "cy", 10)


def test_sigterm_in_mid_write_and_in_mid_read_loses_nothing(site, people, make_proxy, start):
    proxy = make_proxy(people)
    site.source(proxy, read_timeout="1h", **QUICK).sync()
    before = site.snapshot()
    writer = start(site, constants={}).shows("in step")
    with writer.gate_closed():
        people.add_member(people.helpdesk, people.cy)
        writer.logged("at the gate").stop()
    stall = proxy.stall(after=2)
    reader = start(site, constants={})
    until(lambda: stall.struck)
    reader.stop()
    assert site.snapshot() == before
    assert writer.told("STOPPING") == reader.told("STOPPING") == 1
    proxy.heal()
    site.sync()
    assert actions(site, "cy") == ["create", "update"]
