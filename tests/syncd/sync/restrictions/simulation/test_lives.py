"""Seeded lives of a small company, in which faults and the operator's work meet ordinary edits."""

import shutil
from contextlib import ExitStack
from random import Random

import pytest

from tests.site import Site
from tests.syncd.sync.restrictions.simulation import faults, invariants, life, operations
from tests.syncd.sync.restrictions.simulation.setups import directories_of, setup_of
from tests.syncd.sync.restrictions.simulation.simulation import Simulation

STEPS = 15
EVERYTHING = operations.COMMANDS | operations.RULE_EDITS | life.WEIGHTS | faults.WEIGHTS


@pytest.fixture
def simulation(request, seed, clock, tmp_path, sqlite_template, make_slapd):
    """The seed picks the directories, the database and the guard's thresholds."""
    random = Random(seed)
    with ExitStack() as stack:
        if seed % 5 == 3:
            template = request.getfixturevalue("postgres_template")
            url = stack.enter_context(request.getfixturevalue("postgres").database(f"TEMPLATE {template}"))
        else:
            url = f"sqlite:///{shutil.copy(sqlite_template, tmp_path)}"
        guard = {"min_count": random.choice([2, 3, 5]), "max_promotions": random.choice([1, 2, 5])}
        site = Site(tmp_path / "site", url).configure(guard=guard, retention="3650d")
        directories = directories_of(setup_of(seed), request, clock, refint=random.random() < 0.5)
        yield Simulation(random, site, directories, clock)


@pytest.mark.seeds(
    0,
    1,
    2,
    3,
    4,
    5,
    6,
    1569875621,
    1569875694,
    1389777554,
    1389777633,
    1389777724,
    1993714567,
    201958428,
    201958554,
)
def test_the_invariants_hold_through_a_life(simulation, seed, record_property):
    sim = simulation
    try:
        begin(sim)
        for number in range(1, STEPS + 1):
            sim.begin_step(f"Step {number}")
            take_step(sim, EVERYTHING)
        mend_everything(sim)
    except Exception as failure:
        refint = ", ".join(f"{source.name} has refint={source.refint}" for source in sim.truth.sources)
        database = sim.site.url.partition(":")[0]
        failure.add_note(f"\nSeed {seed}, on {setup_of(seed)} ({refint}) and {database}\n\n{sim.report()}")
        raise
    finally:
        record_property("simulation", dict(sim.met + sim.excuses))


def begin(sim):
    sim.begin_step("At the start")
    life.found_company(sim)
    if sim.random.random() < 0.5:
        sim.tell(operations.rule_is_removed(sim) or "every rule is in")
    sim.sync(full=True)
    sim.require("The first sync", invariants.differences(sim.truth, sim.oracle, sim.access))


def take_step(sim, weights):
    """Let up to three events happen, and sync. An event that cannot happen now gives way to another."""
    random, order = sim.random, list(weights)
    wanted, happened, earliest = random.choice([1, 2, 3, 3]), 0, 0
    drawn = random.choices(order, list(weights.values()), k=wanted)
    spare = random.choices(order, list(weights.values()), k=12)
    for event in sorted(drawn, key=order.index) + spare:
        if happened == wanted:
            break
        if event in operations.COMMANDS and order.index(event) < earliest:
            continue
        if words := event(sim):
            happened, earliest = happened + 1, max(earliest, order.index(event))
            if words is not True:
                sim.tell(words)
    sim.sync(full=random.random() < 0.5)


def mend_everything(sim):
    sim.begin_step("At the end, everything is shown again, every list is corrected and every hold approved")
    operations.source_is_resumed(sim)
    sim.truth.hidings.clear()
    for group in sim.truth.groups():
        sim.truth.rewrite(group)
    sim.sync(full=True)
    for _ in range(3):  # accepting what has vanished may bring a threshold into play
        if sim.holds:
            assert operations.approve(sim), "a hold cannot be approved"
            sim.sync()
    assert not sim.holds, "approvals do not end the hold"
    sim.require("At the end", invariants.differences(sim.truth, sim.oracle, sim.access))
