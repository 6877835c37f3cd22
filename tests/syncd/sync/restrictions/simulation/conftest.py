from collections import Counter

import pytest

from tests.seeds import seed_of
from tests.syncd.sync.restrictions.simulation.installation import Clock
from tests.syncd.sync.restrictions.simulation.setups import setup_of


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr("syncd.directory.changes.references.REFERENCE_WAIT", 0)
    return Clock(monkeypatch)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Send the seeds that pick Samba to the one worker that starts it."""
    for item in items:
        if "simulation" in item.fixturenames and setup_of(seed_of(item)) == "Samba":
            item.add_marker(pytest.mark.xdist_group("samba"))


def pytest_terminal_summary(terminalreporter):
    """Say how often the lives met a hold, an approval and each undetectable case."""
    counts = Counter()
    for outcome in ("passed", "failed"):
        for report in terminalreporter.stats.get(outcome, ()):
            counts.update(dict(getattr(report, "user_properties", ())).get("simulation", {}))
    if counts:
        terminalreporter.section("what the simulated lives met")
        for name, count in sorted(counts.items()):
            terminalreporter.write_line(f"{count:6} {name}")
