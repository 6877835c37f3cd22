"""`make soak`: every random test with fresh seeds, and the suite on other versions of Python and libraries.

Each core takes one job at a time. The version trials go first, and share a third of the time. Random tests
then take turns, and the next turn always goes to the one that has had the least time.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
import threading
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from tests.seeds import fresh_seeds
from tests.soak.versions import lowest_pins, newer_pythons

ROOT = Path(__file__).parents[2]
TRIALS_SHARE = 1 / 3
SHORTEST_TURN, LONGEST_TURN = 5, 120  # seconds
SEEDS_A_TURN = 500
HUNG_AFTER = 1800  # seconds past the end of a turn
# These build environments of their own, so they would not use a trial's versions.
NOT_IN_TRIALS = ["--ignore=tests/deploy", "--ignore=tests/test_install.py"]
# Twisted runs a test server, and needs versions of these that go with the lowest cryptography.
FOLLOW_THE_PINS = ["pyOpenSSL", "service-identity"]


@dataclass
class Job:
    """One random test with all its cases, or one version trial."""

    name: str
    python: str = sys.executable
    seconds: float = 0
    ran: int = 0
    seeds: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # each says how to see it again


def run_logged(job, command, log, seconds=0):
    """Run a command with its output in the log, and return whether it succeeded."""
    started = time.monotonic()
    with log.open("a") as output:
        try:
            return not subprocess.run(
                command,
                cwd=ROOT,
                env=os.environ | {"CI": "true"},  # so that a missing server fails
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                timeout=seconds + HUNG_AFTER,
            ).returncode
        except subprocess.TimeoutExpired:
            output.write("\nThe soak ended this command, which seemed to hang.\n")
            return False
        finally:
            job.seconds += time.monotonic() - started


def new_log(logs, job):
    handle, path = tempfile.mkstemp(".log", job.name.rpartition(":")[2][:60] + "-", logs)
    os.close(handle)
    return Path(path)


def take_turn(job, arguments, seconds, logs):
    """Run pytest for about that long, add any failures to the job, and return the turn's report."""
    log = new_log(logs, job)
    report_file = log.with_suffix(".json")
    pytest = [job.python, "-m", "pytest"]
    plugin = ["-q", "-p", "tests.soak.turn", f"--turn-seconds={seconds}", f"--turn-report={report_file}"]
    # Apart from other runs, since pytest deletes the temporary folders of all but the latest three.
    with tempfile.TemporaryDirectory(prefix="soak-", ignore_cleanup_errors=True) as scratch:
        passed = run_logged(job, [*pytest, *plugin, f"--basetemp={scratch}", *arguments], log, seconds)
    report = json.loads(report_file.read_text()) if report_file.exists() else {}
    job.ran += report.get("ran", 0)
    if not passed:
        seeds = report.get("seeds")
        options = [f"--seeds={seeds[0]}-{seeds[-1]}"] if seeds else []
        replays = [[test, *options] for test in report.get("failed", ())] or [arguments]
        job.failures += [f"{shlex.join([*pytest, *replay])}\n      output: {log}" for replay in replays]
    return report


def try_versions(name, python, pins, seconds, logs):
    """Install syncd in an environment of its own, and run as much of the suite there as the time allows."""
    venv = Path(sys.prefix) / "soak" / name
    job, log = Job(name, str(venv / "bin" / "python")), logs / f"{name}-install.log"
    steps = [["make", f"PYTHON={python}", f"VENV={venv}", "test-tools"]]
    if pins:
        # On top of the test tools, some of which ask for later versions than syncd does.
        steps.append([job.python, "-m", "pip", "install", "--quiet", *pins, *FOLLOW_THE_PINS])
    for step in steps:
        if not run_logged(job, step, log):
            job.failures.append(f"{shlex.join(step)}\n      output: {log}")
            break
    else:
        take_turn(job, NOT_IN_TRIALS, seconds - job.seconds, logs)
    print_progress(job, f"{job.ran} tests")
    return job


def print_progress(job, what):
    lines = [f"{'FAILED' if job.failures else 'ok':6} {job.name}: {what}"]
    print("\n    ".join([*lines, *job.failures]), flush=True)


class Turns:
    """Hands the random tests to the cores, until the time is up and each test has had a turn."""

    def __init__(self, jobs, ends, cores, logs):
        self._waiting, self._ends, self._cores, self._logs = list(jobs), ends, cores, logs
        self._lock = threading.Lock()

    def work(self):
        while turn := self._next():
            job, seconds = turn
            seeds = fresh_seeds(SEEDS_A_TURN)
            report = take_turn(job, [job.name, f"--seeds={seeds[0]}-{seeds[-1]}"], seconds, self._logs)
            used = report.get("seeds")
            job.seeds.append(f"{used[0]}-{used[-1]}" if used else "none")
            print_progress(job, f"seeds {job.seeds[-1]}")
            if not job.failures:
                with self._lock:
                    self._waiting.append(job)

    def _next(self):
        with self._lock:
            left = self._ends - time.monotonic()
            untried = [job for job in self._waiting if not job.seeds]
            if not untried and (left < SHORTEST_TURN or not self._waiting):
                return None
            job = min(untried or self._waiting, key=lambda each: each.seconds)
            # Half of an even share, which leaves room for start-up and for tests whose one seed takes longer.
            share = left * self._cores / len(untried or self._waiting) / 2
            self._waiting.remove(job)
            return job, min(max(share, SHORTEST_TURN), LONGEST_TURN, max(left, 0))


def find_random_tests(selection, logs):
    finder = Job("collection")
    report = take_turn(finder, ["--collect-only", "--fresh-seeds=1", *selection], 0, logs)
    if finder.failures:
        sys.exit(f"The random tests could not be listed: {finder.failures[0]}")
    return [Job(name) for name in dict.fromkeys(test.partition("[")[0] for test in report["collected"])]


def version_trials():
    """Return each trial's name, interpreter and pinned libraries."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    newer = [(name, python, []) for name, python in newer_pythons().items()]
    return [("lowest", sys.executable, lowest_pins(project)), *newer]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--only", choices=["seeds", "versions"], help="run only one of the two parts")
    parser.add_argument("paths", nargs="*", help="take the random tests from these files or folders only")
    options = parser.parse_args()
    cores, ends = len(os.sched_getaffinity(0)), time.monotonic() + options.minutes * 60
    logs = Path(tempfile.mkdtemp(prefix="syncd-soak-"))

    tests = [] if options.only == "versions" else find_random_tests(options.paths, logs)
    trials = [] if options.only == "seeds" else version_trials()
    names = ", ".join(name for name, _, _ in trials) or "none"
    print(f"{len(tests)} random tests on {cores} cores. Version trials: {names}. Logs: {logs}", flush=True)

    for_trials = options.minutes * 60 * (TRIALS_SHARE if tests else 1)
    turns = Turns(tests, ends, cores, logs)
    with ThreadPoolExecutor(cores) as pool:
        trying = [
            pool.submit(try_versions, *trial, for_trials * min(1, cores / len(trials)), logs)
            for trial in trials
        ]
        for worker in [pool.submit(turns.work) for _ in range(cores)]:
            worker.result()
    jobs = [each.result() for each in trying] + tests

    print("\nSeconds   Cases")
    for job in jobs:
        seeds = f" --seeds={','.join(job.seeds)}" if job.seeds else ""
        print(f"{job.seconds:7.0f} {job.ran:7}  {job.name}{seeds}")
    failures = [failure for job in jobs for failure in job.failures]
    print("\n    ".join(["\nFAILED. To replay:", *failures]) if failures else "\nNothing failed.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
