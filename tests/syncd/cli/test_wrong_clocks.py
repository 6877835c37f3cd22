"""History has true times, and answers sensibly although one run's clock was wrong."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from syncd_store.run_times import corrected_times
from tests.syncd.cli.test_auditing import HOUR, START, clock, hour, office, people

__all__ = ["clock", "office", "people"]


def writers(site, at):
    return [user["login"] for user in site.json("users", "--group", "Wiki", "--at", at)]


@pytest.mark.parametrize(("wrong_by", "counts_from"), [(30 * 24, 3), (-60 * 365 * 24, 1)])
def test_one_misdated_run_alters_no_answer_outside_its_neighbours(office, clock, wrong_by, counts_from):
    for hours, login in ((1, "ann"), (2 + wrong_by, "cy"), (3, "di")):
        clock.now = START + hours * HOUR
        office.run("grant", login, "Wiki")

    for now in (4, 40 * 24):
        clock.now = START + now * HOUR
        assert [run["at"] for run in office.json("runs")] == [hour(3), hour(2 + wrong_by), hour(1), hour(0)]
        assert writers(office, hour(0.5)) == ["bob"]
        assert writers(office, "now") == writers(office, hour(3)) == ["ann", "bob", "cy", "di"]
        spans = {row["login"]: row["since"] for row in office.json("groups", "Wiki", "--since", hour(0))}
        assert spans == {"bob": hour(0), "ann": hour(1), "cy": hour(counts_from), "di": hour(3)}
        assert {row["login"]: row["since"] for row in office.json("members", "Wiki")} == spans


def test_many_runs_in_the_future_do_not_outvote_the_clock(office, clock):
    clock.tick(30 * 24)
    for login in ("ann", "cy", "di"):
        office.run("grant", login, "Wiki")
    clock.now = START + 2 * HOUR
    assert writers(office, "now") == ["ann", "bob", "cy", "di"]

    office.run("revoke", "ann", "Wiki")
    assert writers(office, "now") == ["bob", "cy", "di"]
    assert writers(office, hour(1)) == ["bob"]


@given(st.lists(st.integers(0, 12).map(float), min_size=1, max_size=9))
def test_corrected_times_never_step_back_and_are_as_few_as_can_be(times):
    corrected = corrected_times(times, -math.inf, 12)
    result = [corrected.get(place, at) for place, at in enumerate(times)]
    assert result == sorted(result)
    subsets = ([at for place, at in enumerate(times) if mask >> place & 1] for mask in range(2 ** len(times)))
    assert len(times) - len(corrected) == max(len(some) for some in subsets if some == sorted(some))


@pytest.mark.parametrize("meanwhile", ["a trim", "a new id"])
def test_a_deny_that_a_fast_clock_ended_comes_back(office, company, people, clock, meanwhile):
    office.configure(retention="30d").run("deny", "bob", "Wiki", "--for", "2d")
    clock.tick(3 * 24)
    office.sync()
    if meanwhile == "a trim":
        clock.tick(900 * 24)
        office.run("store", "trim", "--before", "2y", "--yes")
    else:
        company.delete(people["bob"])
        company.add_user("bob", title="Writer")
        office.sync()
    assert office.members("Wiki") == {"bob"}

    clock.now = START + HOUR
    assert "in force again for bob" in office.sync().err
    assert office.members("Wiki") == set() == set(writers(office, "now"))
    clock.tick(2 * 24)
    assert office.members("Wiki") == {"bob"}
