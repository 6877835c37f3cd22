"""The benchmark's own checks must be able to fail."""

import sys

import pytest

from tests.bench.__main__ import report
from tests.bench.check import mistakes
from tests.bench.daemon import Costs, report_daemon
from tests.bench.measure import Cost, measure
from tests.bench.workload import Person

# A chief is rank 1, capped at 7. Team 103 is in department 3, which admits rank 7; department 2 needs 6.
CHIEF = Person("ann", "Chief", contractor=True, teams=[2, 3, 103])
RIGHT = {
    "login": "ann",
    "status": "active",
    "rank": 7,
    "groups": ["Everyone", "Access 03"],
    "refused": [{"group": "Access 02", "reason": "rank"}],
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
        [RIGHT | {"groups": ["Everyone", "Access 02", "Access 03"]}],
        [RIGHT | {"refused": []}],
        [RIGHT | {"attributes": {}}],
    ],
)
def test_each_kind_of_mistake_is_found(users):
    assert len(list(mistakes([CHIEF], {"users": users}))) == 1


@pytest.mark.parametrize(
    ("cost", "met"), [(Cost(12, 599), True), (Cost(12.1, 1), False), (Cost(1, 600), False)]
)
def test_a_missed_target_fails(cost, met):
    assert report("sync", cost, yardstick=1, ratio=12, judged=True) is met


@pytest.mark.parametrize(
    "miss", [{"delays": {"edit": [5.1, 5.1, 5.6]}}, {"idle_percent": 1}, {"mebibytes": [100, 106, 100]}]
)
def test_a_missed_target_of_the_daemon_fails(miss):
    good = Costs({"edit": [5.1, 5.5]}, 0.9, [100, 104])
    assert report_daemon(good, judged=True)
    assert not report_daemon(good._replace(**miss), judged=True)


def test_the_peak_is_the_childs_own():
    assert measure(["true"]).mebibytes < 30
    assert measure([sys.executable, "-c", "b'x' * 2**26"]).mebibytes > 64
