"""A pytest plugin for one turn of the soak: it runs tests until the time is up, and reports them in a file.

The tests go in rounds, and the first round always runs whole. With `--seeds`, a round is every case of one
seed. Without, a round takes one more test from each file, so that even a short turn reaches every library.
"""

import json
import random
import time
from collections import defaultdict
from pathlib import Path

import pytest

from tests.seeds import seed_of

_report = {"collected": [], "ran": 0, "seeds": [], "failed": []}


def pytest_addoption(parser):
    parser.addoption("--turn-seconds", type=float, default=0)
    parser.addoption("--turn-report", type=Path)


def rounds_by_seed(items):
    rounds = defaultdict(list)
    for item in items:
        rounds[seed_of(item)].append(item)
    return [rounds[seed] for seed in sorted(rounds)]


def rounds_across_files(items):
    rounds, taken = defaultdict(list), defaultdict(int)
    for item in random.sample(items, len(items)):
        rounds[taken[item.path]].append(item)
        taken[item.path] += 1
    return list(rounds.values())


@pytest.hookimpl(tryfirst=True)
def pytest_runtestloop(session):
    options = session.config.option
    _report["collected"] = [item.nodeid for item in session.items]
    if options.collectonly or session.testsfailed or not session.items:
        return None
    rounds = rounds_by_seed(session.items) if options.seeds else rounds_across_files(session.items)
    items = [item for some in rounds for item in some]
    ends = time.monotonic() + options.turn_seconds
    for item, following in zip(items, [*items[1:], None], strict=True):
        _report["ran"] += 1
        if options.seeds and seed_of(item) not in _report["seeds"][-1:]:
            _report["seeds"].append(seed_of(item))
        # One failure is enough of a random test. A trial goes on, to show all that a version breaks.
        enough = time.monotonic() >= ends or (options.seeds and session.testsfailed)
        last = enough and _report["ran"] >= len(rounds[0])
        item.config.hook.pytest_runtest_protocol(item=item, nextitem=None if last else following)
        if last:
            break
    return True


def pytest_runtest_logreport(report):
    if report.failed and report.nodeid not in _report["failed"]:
        _report["failed"].append(report.nodeid)


def pytest_sessionfinish(session):
    session.config.option.turn_report.write_text(json.dumps(_report))
