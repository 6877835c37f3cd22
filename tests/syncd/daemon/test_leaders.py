"""Several daemons on one PostgreSQL store."""

import pytest

from tests.servers.process import LOOPBACK
from tests.syncd.daemon.running import QUICK, polls, scrape, until, until_rank


@pytest.fixture
def pair(postgres_site, people, make_proxy, start):
    """A leader that reads through `leader.proxy`, and a standby that reads the server itself."""
    proxy = make_proxy(people)
    leader = start(postgres_site.source(proxy, read_timeout="1h", **QUICK)).logged("synced")
    leader.proxy = proxy
    return leader, start(postgres_site.source(people, **QUICK)).logged("standing by")


def assert_promoted_once(site):
    until_rank(site, "cy", 5)
    polls(site)
    records = [(r["subject"], r["action"]) for r in site.json("audit") if r["kind"] == "user"]
    assert sorted(records) == [("ann", "create"), ("bob", "create"), ("cy", "create"), ("cy", "update")]
    assert len([run for run in site.json("runs") if run["changes"]]) == 2
    assert not site.json("sync", "--full")["changed"]


def test_the_leader_is_killed_in_its_read(postgres_site, people, pair):
    leader, standby = pair
    stall = leader.proxy.stall()
    until(lambda: stall.struck)
    people.add_member(people.helpdesk, people.cy)
    assert "leading" not in standby.log
    leader.kill()
    assert_promoted_once(postgres_site)


def test_the_leader_is_killed_inside_its_write(postgres_site, people, pair):
    leader, standby = pair
    with leader.gate_closed():
        people.add_member(people.helpdesk, people.cy)
        leader.logged("at the gate")
        assert "leading" not in standby.log and postgres_site.users()["cy"]["rank"] == 10
        leader.kill()
    assert_promoted_once(postgres_site)


def test_a_leader_whose_connection_is_cut_cannot_commit(postgres_site, postgres, people, pair):
    leader, standby = pair
    with leader.gate_closed():
        people.add_member(people.helpdesk, people.cy)
        leader.logged("at the gate")
        postgres.cut_off(postgres_site.url)
        standby.logged("synced")
    leader.logged("standing by")
    assert "recovered" in leader.log
    assert leader.log.count("synced") == 1
    assert_promoted_once(postgres_site)


def test_it_recovers_from_a_restart_of_postgresql(postgres_site, postgres, people, port, start):
    site = postgres_site.configure(metrics={"listen": f"{LOOPBACK}:{port}"}).source(people, **QUICK)
    daemon = start(site).logged("synced")
    postgres.stop()
    people.add_member(people.helpdesk, people.cy)
    daemon.logged("retry_in", times=2)
    metrics = scrape(port)
    assert (metrics["syncd_store_up",], metrics["syncd_leader", "corp"]) == (0, 0)
    postgres.start()
    assert_promoted_once(site)
