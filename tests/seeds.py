"""The one way that a random test gets its seeds, which also puts it in `make soak`.

    @pytest.mark.seeds(0, 1, 64)
    def test_a_random_history(site, seed):
        random = Random(seed)

An ordinary run uses the seeds in the marker. `--fresh-seeds=200` uses 200 new ones in their place, and
`--seeds=7,20-29` uses those. Either option leaves out the tests that are not random. A test with Hypothesis's
`@given` needs no marker.
"""

import secrets

import hypothesis
import pytest

_LOWEST_FRESH = 1_000_000
_ASKED_FOR = pytest.StashKey[list[int]]()


def fresh_seeds(count):
    """Return a range of seeds that starts at a random place."""
    first = _LOWEST_FRESH + secrets.randbelow(2**31)
    return range(first, first + count)


def is_fresh(seed):
    """Say whether chance picked the seed. Such a seed need not meet every case that a test wants."""
    return seed >= _LOWEST_FRESH


def seed_of(item):
    """Return the seed of a collected test, or None."""
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    return parameters.get("seed", parameters.get("hypothesis_seed"))


def list_of_seeds(text):
    """Turn "7,20-22" into [7, 20, 21, 22]."""
    seeds = []
    for part in text.split(","):
        first, _, last = part.partition("-")
        seeds += range(int(first), int(last or first) + 1)
    return seeds


def pytest_addoption(parser):
    parser.addoption("--fresh-seeds", type=int, metavar="N", help="run the random tests with N new seeds")
    parser.addoption("--seeds", type=list_of_seeds, metavar="7,20-29", help="run them with these seeds")


def pytest_configure(config):
    config.addinivalue_line("markers", "seeds(*always): a random test, and the seeds of an ordinary run")
    if hasattr(config, "workerinput"):
        config.stash[_ASKED_FOR] = config.workerinput["seeds"]
    else:
        config.stash[_ASKED_FOR] = [
            *(config.option.seeds or ()),
            *fresh_seeds(config.option.fresh_seeds or 0),
        ]


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    """Give every xdist worker the same fresh seeds, since they must all collect the same tests."""
    node.workerinput["seeds"] = node.config.stash[_ASKED_FOR]


def pytest_terminal_summary(terminalreporter, config):
    if count := config.option.fresh_seeds:
        fresh = config.stash[_ASKED_FOR][-count:]
        terminalreporter.write_line(f"To repeat this run: --seeds={fresh[0]}-{fresh[-1]}")


@pytest.hookimpl(trylast=True)  # so that the seed comes last in a test's id
def pytest_generate_tests(metafunc):
    asked_for = metafunc.config.stash[_ASKED_FOR]
    if marker := metafunc.definition.get_closest_marker("seeds"):
        if not marker.args:
            pytest.fail(f"{metafunc.definition.name}: name at least one seed in the marker", pytrace=False)
        metafunc.parametrize("seed", asked_for or marker.args)
    elif "seed" in metafunc.fixturenames:
        pytest.fail(f"{metafunc.definition.name}: take `seed` from @pytest.mark.seeds", pytrace=False)
    elif asked_for and hypothesis.is_hypothesis_test(metafunc.function):
        metafunc.parametrize("hypothesis_seed", asked_for)


def pytest_collection_modifyitems(config, items):
    if config.stash[_ASKED_FOR]:
        config.hook.pytest_deselected(items=[item for item in items if seed_of(item) is None])
        items[:] = [item for item in items if seed_of(item) is not None]


@pytest.fixture(autouse=True)
def hypothesis_seed():
    """Give every test a name that `pytest_generate_tests` can set to a seed for Hypothesis."""


def pytest_runtest_setup(item):
    if seed_of(item) is not None and hypothesis.is_hypothesis_test(item.obj):
        hypothesis.seed(seed_of(item))(item.obj)
