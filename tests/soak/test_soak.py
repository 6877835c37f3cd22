"""Random tests get the seeds that are asked for, and a failure in the soak can be replayed."""

import shlex
import subprocess
import time
import tomllib

import pytest

from tests.soak.__main__ import ROOT, Job, Turns, find_random_tests, take_turn
from tests.soak.versions import lowest_pins

SAMPLE = """\
import pytest
from hypothesis import given, settings, strategies

def test_not_random():
    pass

@pytest.mark.seeds(0)
def test_history(seed):
    assert seed % 5 != 3

@settings(derandomize=True, database=None, max_examples=5)
@given(strategies.binary(min_size=8))
def test_property(value):
    print("drew", value)
"""


@pytest.fixture
def sample(tmp_path):
    path = tmp_path / "test_sample.py"
    path.write_text(SAMPLE)
    return path


def test_a_new_random_test_is_soaked_and_its_failure_can_be_replayed(sample, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("PYTEST_PLUGINS", "tests.seeds")
    monkeypatch.setattr("tests.soak.__main__.ROOT", tmp_path)
    history, hypothesis = find_random_tests([], tmp_path)
    assert (history.name, hypothesis.name) == (
        "test_sample.py::test_history",
        "test_sample.py::test_property",
    )

    Turns([history], time.monotonic() + 600, 1, tmp_path).work()
    [failure] = history.failures
    replay = subprocess.run(
        shlex.split(failure.splitlines()[0]), cwd=tmp_path, capture_output=True, text=True
    )
    assert "1 failed" in replay.stdout


def test_hypothesis_draws_by_the_seed(sample, tmp_path):
    job = Job("property")
    take_turn(job, ["-p", "tests.seeds", "-s", f"{sample}::test_property", "--seeds=1,2"], 600, tmp_path)
    [log] = tmp_path.glob("*.log")
    drawn = [line.partition("drew")[2] for line in log.read_text().splitlines() if "drew" in line]
    assert (job.ran, job.failures, len(drawn)) == (2, [], 10)
    assert drawn[:5] != drawn[5:]


def test_every_library_that_users_install_has_a_lower_bound():
    project = {"dependencies": ["a>=1.2,<2"], "optional-dependencies": {"x": ["b[c]==3"], "dev": ["d"]}}
    assert lowest_pins(project) == ["a==1.2", "b[c]==3"]
    with pytest.raises(ValueError, match="a<2 has no lower bound"):
        lowest_pins(project | {"dependencies": ["a<2"]})
    assert lowest_pins(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"])
