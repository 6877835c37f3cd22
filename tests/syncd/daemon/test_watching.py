"""What the daemon tells systemd, the log, Prometheus and a webhook."""

import json
import re
import socket
import time

import pytest

from tests.servers.process import LOOPBACK
from tests.site import RULES
from tests.syncd.daemon.running import QUICK, polls, scrape, until


def test_the_watchdog_goes_on_through_a_slow_sync_and_stops_when_stuck(
    sqlite_site, people, make_proxy, start
):
    site, proxy = sqlite_site, make_proxy(people)
    for number in range(25):
        people.add_user(f"user{number}")
    # A page for each user makes the read outlast the time that a thread may stay still.
    proxy.fail_search(1, where=lambda request: time.sleep(0.15))
    site.source(proxy, page_size=1, connect_timeout="1s", read_timeout="1s", **QUICK)
    daemon = start(site, WATCHDOG_USEC="200000").shows("in step")
    proxy.heal()
    assert daemon.messages[0] == {"READY": "1"}
    assert daemon.told("WATCHDOG") > 10 and "stuck" not in daemon.log

    with daemon.gate_closed():
        people.add_member(people.helpdesk, people.cy)
        beats = daemon.shows("corp: STUCK").told("WATCHDOG")
        daemon.checks(8)
        assert daemon.told("WATCHDOG") == beats
    until(lambda: daemon.told("WATCHDOG") > beats)

    daemon.reload()
    daemon.stop()
    until(lambda: daemon.told("STOPPING"))
    states = [sorted(m) for m in daemon.messages if not m.keys() & {"STATUS", "WATCHDOG"}]
    assert states == [["READY"], ["MONOTONIC_USEC", "RELOADING"], ["READY"], ["STOPPING"]]


@pytest.mark.parametrize(
    ("journal", "line"),
    [(False, r"\d{4}-\d\d-\d\dT[\d:]{8}Z (info|warning|error) \w.*"), (True, r"<[346]>[a-z].*")],
    ids=["text", "journal"],
)
def test_logs_are_lines_without_secrets_and_a_reload_changes_their_format(
    postgres_site, postgres, people, port, start, journal, line
):
    site = postgres_site.configure(webhook={"after": "0s"}).source(people, **QUICK)
    nobody_listens = f"http://{LOOPBACK}:{port}/s3cr3t"
    daemon = start(site, journal=journal, SYNCD_WEBHOOK__URL=nobody_listens).shows("in step")
    postgres.cut_off(site.url)
    daemon.logged("leading", times=2).logged("recovered").logged("could not be told")
    site.rules("rules: [\n")
    daemon.reload()
    assert all(re.fullmatch(line, each) for each in daemon.log.splitlines())
    assert ("<3>failed" in daemon.log) == journal

    site.rules(RULES).configure(log={"format": "json"})
    daemon.reload()
    site.rules("default_rank: 9\n")  # not in the same reload, whose rules can apply before its format does
    daemon.reload()
    daemon.logged('"event": "synced"').stop()
    records = [json.loads(each) for each in re.findall(r"^(?:<\d>)?(\{.*)", daemon.log, re.MULTILINE)]
    synced = next(record for record in records if record["event"] == "synced")
    assert (synced["source"], synced["level"], synced["update"]) == ("corp", "info", 3)
    assert not re.search(f"s3cr3t|{people.password}|{postgres.password}", daemon.log)


def test_metrics_staleness_and_a_lasting_failure(site, people, port, hook, start):
    people.modify(people.ann, employeeType="Contract")
    people.modify(people.cy, title="x" * 5000)
    site.configure(metrics={"listen": f"{LOOPBACK}:{port}"}, webhook=hook.settings | {"after": "300ms"})
    daemon = start(site.source(people, stale_after="1s", **QUICK), "--log-format", "json").shows("in step")
    people.disable(people.bob)
    until(lambda: scrape(port)["syncd_changes_total", "deactivate", "corp"] == 1)
    polls(site, count=1)
    metrics = scrape(port)
    expected = {
        ("syncd_changes_total", "create", "corp"): 3,
        ("syncd_users", "corp", "active"): 2,
        ("syncd_users", "corp", "inactive"): 1,
        ("syncd_skipped_entries", "corp"): 1,
        ("syncd_sync_failures_total", "corp"): 0,
        ("syncd_leader", "corp"): 1,
        ("syncd_held", "corp"): 0,
        ("syncd_paused", "corp"): 0,
        ("syncd_store_up",): 1,
        ("syncd_reload_failed",): 0,
    }
    assert {key: metrics[key] for key in expected} == expected
    assert (
        metrics["syncd_refused_grants", "corp"] == sum(len(u["refused"]) for u in site.users().values()) > 0
    )
    assert metrics["syncd_sync_duration_seconds_count", "full", "corp"] >= 1

    people.stop()
    assert people.url in hook.heard("failing")["reason"]
    until(lambda: scrape(port)["syncd_stale", "corp"])
    assert scrape(port)["syncd_last_success_age_seconds", "corp"] >= 1
    until(lambda: scrape(port)["syncd_sync_failures_total", "corp"] > 1)
    assert "STALE" in site.run("status", "--check", code=1).out
    site.run("status")
    people.start()
    hook.heard("failing", "recovered")
    until(lambda: site.run("status", "--check", code=None).code == 0)
    assert json.loads(daemon.log.splitlines()[0])["event"] == "started"


def test_a_short_outage_is_not_told_to_the_webhook(sqlite_site, people, hook, start):
    site = sqlite_site.configure(webhook=hook.settings, guard={"max_count": 0}).source(people, **QUICK)
    daemon = start(site).shows("in step")
    people.stop()
    daemon.logged("retry_in")
    people.start()
    people.disable(people.bob)
    hook.heard("held")  # events keep their order, so nothing came before it


def test_a_metrics_address_in_use_is_named(sqlite_site, port, start):
    with socket.create_server((LOOPBACK, port)):
        daemon = start(sqlite_site.configure(metrics={"listen": f"{LOOPBACK}:{port}"}))
        assert daemon.process.wait(30) == 4
    assert "metrics.listen: cannot listen" in daemon.log
