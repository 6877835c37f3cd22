"""The benchmark's own checks must be able to fail."""

import copy
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import pytest

from tests.bench import page, targets
from tests.bench.check import differences, mistakes
from tests.bench.delivery import mistakes_at_target, waits_of_leavers
from tests.bench.fast_scim import FastScim
from tests.bench.figures import Figures, describe_run
from tests.bench.measure import Wrong, measure, require_none, typical
from tests.bench.workload import Person

# A chief is rank 1, capped at 7. Team 103 is in department 3, which admits rank 7; department 2 needs 6.
CHIEF = Person("ann", "Chief", contractor=True, teams=[2, 3, 103])
RIGHT = {
    "login": "ann",
    "status": "active",
    "rank": 7,
    "groups": ["Everyone", "Access 3"],
    "refused": [{"group": "Access 2", "reason": "rank"}],
    "attributes": {"email": "ann@corp.example"},
}


def test_the_right_export_passes():
    assert list(mistakes([CHIEF], {"users": [RIGHT]})) == []


@pytest.mark.parametrize(
    "users",
    [
        [],
        [RIGHT, RIGHT],
        [RIGHT, RIGHT | {"login": "bob"}],
        [RIGHT | {"rank": 1}],
        [RIGHT | {"status": "inactive"}],
        [RIGHT | {"groups": ["Everyone", "Access 2", "Access 3"]}],
        [RIGHT | {"refused": []}],
        [RIGHT | {"attributes": {}}],
    ],
)
def test_each_kind_of_mistake_is_found(users):
    assert len(list(mistakes([CHIEF], {"users": users}))) == 1


@pytest.mark.parametrize("found", [{}, {"ann": {"team2"}}, {"ann": {"team1"}, "bob": set()}])
def test_a_peers_mistake_is_found(found):
    wanted = {"ann": {"team1"}}
    require_none(differences(wanted, wanted))
    with pytest.raises(Wrong, match="1 wrong"):
        require_none(differences(wanted, found))


ACCOUNT = {"active": True, "emails": [CHIEF.email], "groups": ["Everyone"]}


@pytest.mark.parametrize(
    ("accounts", "leavers"),
    [
        ({}, []),
        ({"ann": ACCOUNT, "bob": ACCOUNT}, []),
        ({"ann": ACCOUNT | {"active": False}}, []),
        ({"ann": ACCOUNT | {"emails": []}}, []),
        ({"ann": ACCOUNT | {"groups": []}}, []),
        ({"ann": ACCOUNT | {"groups": []}}, [CHIEF]),
        ({"ann": ACCOUNT | {"active": False}}, [CHIEF]),
    ],
)
def test_each_kind_of_mistake_at_a_target_is_found(accounts, leavers):
    require_none(mistakes_at_target({"ann": ACCOUNT}, [CHIEF], lambda _: ["Everyone"]))
    assert len(list(mistakes_at_target(accounts, [CHIEF], lambda _: ["Everyone"], leavers))) == 1


def test_a_leavers_wait_counts_only_in_the_midst_of_the_joiners():
    accounts = {"ann": {"created_at": 0, "deactivated_at": 12}, "bob": {"created_at": 10}}
    assert waits_of_leavers(accounts, {"ann": 9}) == [pytest.approx(30)]
    with pytest.raises(Wrong, match="after the last joiner"):
        waits_of_leavers(accounts, {"ann": 11})


def test_the_slow_target_delays_each_request_and_answers_them_together():
    with FastScim.running() as target, ThreadPoolExecutor(20) as pool:
        target.delay(0.3)
        started = time.time()
        list(pool.map(lambda n: target.ask("/Users", {"userName": f"u{n}", "active": True}), range(20)))
        waits = [account["created_at"] - started for account in target.accounts().values()]
        assert target.counts() == {"accounts": 20, "listed": 0, "writes": 20}
    assert 0.29 < min(waits) <= max(waits) < 3


def cost(seconds, mebibytes=100):
    return {"seconds": seconds, "mebibytes": mebibytes}


def pushes(users, first, unchanged):
    return {"users": users, "memberships": 6 * users, "first": first, "unchanged": unchanged}


def large(first, unchanged):
    return {"large": pushes(100_000, first, unchanged)}


HTTP = {"connections": 32, "health_rate": 10, "check_rate": 5, "rate_during_sync": 3}
HTTP |= {"checks_during_sync": 9, "errors_during_sync": 0, "authorize_rate": 4, "cerbos_rate": 2}
HTTP |= {"proxied_check_rate": 4, "proxied_authorize_rate": 4, "auth_request_rate": 4}
# Made-up figures that meet every target, most of them exactly.
ON_TARGET = {
    10_000: {"sqlite": {"first": cost(1, 40), "unchanged": cost(1, 1), "one_change": cost(1, 1)}},
    100_000: {
        "ldapsearch": cost(1),
        "sqlite": {"first": cost(8, 400), "unchanged": cost(4), "one_change": cost(1)},
        "postgresql": {"first": cost(12), "unchanged": cost(6), "one_change": cost(1.5)},
        "ldap2pg": {"first": cost(50)},
        "django-python3-ldap": {"first": cost(100)},
        "can": {"can_microseconds": 3, "select_microseconds": 1},
        "http sqlite": dict(HTTP),
        "http postgresql": dict(HTTP),
        "backup sqlite": {"backup": cost(1, 199), "restore": cost(1, 199)},
        "history sqlite": {"trim": {"mebibytes": 199, "longest_wait": 0.9}},
        "memory": {"peaks": {"`users`": 90, "`undo`": 400}, "worst": "`undo`"},
        "push": {"delays": [0.2, 1], "requests": [3, 5], "idle_percent": 0.9, "unchanged_writes": 0},
        "delivery": {
            "joiner": 0.35,
            "leavers": [3, 20],
            "small": pushes(10_000, cost(10), cost(1)),
            **large(cost(149, 399), cost(14.9, 399)),
        },
        "windows": {"windows": 1.1, "plain": 1},
        "daemon": {
            "delays": [0.1, 0.2, 5.5],
            "ldapsearch": 1,
            "idle_percent": 0.9,
            "changes": 200,
            "mebibytes": [100, 104],
        },
    },
}


@pytest.fixture
def figures(tmp_path):
    run = describe_run(ON_TARGET, ["sqlite"], ["syncs"])
    return Figures(tmp_path / "figures.json", [run], copy.deepcopy(ON_TARGET))


@pytest.mark.parametrize(
    ("users", "part", "change", "missed"),
    [
        (100_000, "sqlite", {"first": cost(8.1)}, "First sync"),
        (100_000, "sqlite", {"unchanged": cost(4.1)}, "Unchanged `sync --full`"),
        (100_000, "sqlite", {"one_change": cost(1.1)}, "`sync` after one change"),
        (100_000, "sqlite", {"unchanged": cost(4, 401)}, "Peak memory"),
        (100_000, "django-python3-ldap", {"first": cost(39)}, "First sync, against the faster peer"),
        (100_000, "postgresql", {"first": cost(12.1)}, "First sync, on PostgreSQL"),
        (10_000, "sqlite", {"first": cost(0.6, 40)}, "First sync, 10,000 to 100,000 users"),
        (10_000, "sqlite", {"first": cost(1, 33)}, "Peak memory, 10,000 to 100,000 users"),
        (100_000, "backup sqlite", {"backup": cost(1, 200)}, "Peak memory of `store backup`"),
        (100_000, "backup sqlite", {"restore": cost(1, 200)}, "Peak memory of `store restore`"),
        (
            100_000,
            "history sqlite",
            {"trim": {"mebibytes": 1, "longest_wait": 1}},
            "A sign-in's wait during `store trim`",
        ),
        (100_000, "memory", {"peaks": {"`undo`": 401}}, "Peak memory of any command: `undo`"),
        (100_000, "can", {"can_microseconds": 3.1}, "A warm `can`"),
        (100_000, "http sqlite", {"check_rate": 4.9}, "HTTP checks on 32 connections"),
        (100_000, "http sqlite", {"check_rate": 3.9, "health_rate": 1}, "`/check`"),
        (100_000, "http sqlite", {"authorize_rate": 3.9}, "`/authorize`"),
        (100_000, "http sqlite", {"proxied_check_rate": 3.9}, "`/check` with a proxy's headers"),
        (100_000, "http sqlite", {"proxied_authorize_rate": 3.9}, "`/authorize` with a proxy's headers"),
        (100_000, "http sqlite", {"auth_request_rate": 3.9}, "`/authorize` as nginx's `auth_request`"),
        (100_000, "http postgresql", {"check_rate": 2.9}, "`/check`, on PostgreSQL"),
        (100_000, "http postgresql", {"authorize_rate": 2.9}, "`/authorize`, on PostgreSQL"),
        (100_000, "http sqlite", {"errors_during_sync": 1}, "HTTP checks during a full sync"),
        (100_000, "push", {"delays": [1.1, 0.2]}, "A disabled account, from the store to a SCIM target"),
        (100_000, "push", {"requests": [6, 3]}, "Requests for a disabled account"),
        (100_000, "push", {"unchanged_writes": 1}, "An unchanged push"),
        (100_000, "push", {"idle_percent": 1}, "The idle daemon, with a target"),
        (100_000, "delivery", {"joiner": 0.36}, "A joiner, at a target that answers in 100 ms"),
        (100_000, "delivery", {"leavers": [21, 3]}, "A leaver's wait in the midst of 1,000 joiners"),
        (100_000, "delivery", large(cost(1, 400), cost(1)), "A first push: peak memory"),
        (100_000, "delivery", large(cost(1), cost(1, 400)), "An unchanged comparison: peak memory"),
        (100_000, "delivery", large(cost(151), cost(1)), "A first push, 10,000 to 100,000 users"),
        (100_000, "delivery", large(cost(1), cost(15.1)), "An unchanged comparison, 10,000 to 100,000 users"),
        (100_000, "windows", {"windows": 1.2}, "First sync, with Windows' four-byte lengths"),
        (100_000, "daemon", {"ldapsearch": 0.9}, "An edit, until it is in the store (median)"),
        (100_000, "daemon", {"delays": [5.6, 0.1, 0.1]}, "The daemon's worst delay, polling every 5 s"),
        (100_000, "daemon", {"idle_percent": 1}, "The idle daemon"),
        (100_000, "daemon", {"mebibytes": [100, 106, 100]}, "The daemon's memory over 200 changes"),
    ],
)
def test_each_target_can_be_missed(figures, users, part, change, missed):
    assert targets.passed(figures)
    figures.sizes[users][part] |= change
    assert [target.work for target in targets.judge(figures) if not target.met] == [missed]
    assert not targets.passed(figures)


@pytest.mark.parametrize("part", ON_TARGET[100_000])
def test_a_wrong_result_fails_the_run_and_writes_no_page(figures, part, tmp_path):
    figures.record(100_000, part, {"failed": "ann is missing"})
    assert not targets.passed(figures)
    assert f"FAILED: {part} at 100,000 users: ann is missing" in targets.summary(figures)
    with pytest.raises(SystemExit, match="ann is missing"):
        page.write(figures, tmp_path)


def test_the_page_is_written_from_saved_figures_and_keeps_its_prose(figures, tmp_path):
    shutil.copy(page.DOCS / "performance.md", tmp_path)
    page.write(figures, tmp_path)
    before = (tmp_path / "performance.md").read_text()
    figures.record(100_000, "ldap2pg", {"first": cost(20)})
    page.write(Figures.load(figures.path), tmp_path)

    after = (tmp_path / "performance.md").read_text()
    assert "## Method" in after
    assert "| A first push | 100,000 | 600,000 | 149.00 s | 399 MiB |" in after
    assert after == before.replace("50.00 s", "20.00 s").replace("6.25 | met", "2.50 | **missed**") != before
    chart = ElementTree.parse(tmp_path / "performance.svg")
    widths = [float(bar.get("width")) for bar in chart.findall("{*}rect")[1:]]
    assert widths == [4.5 * seconds for seconds in (1, 8, 12, 20, 100)]


def test_runs_come_to_their_median_time_and_highest_peak():
    assert typical([cost(9, 1), cost(1, 3), cost(2, 2)]) == cost(2, 3)


def test_the_peak_is_the_childs_own():
    assert measure(["true"])["mebibytes"] < 30
    assert measure([sys.executable, "-c", "b'x' * 2**26"])["mebibytes"] > 64
