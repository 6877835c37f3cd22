"""The wall time, peak memory and processor time of a whole process."""

import os
import subprocess
import sys
import time


class Wrong(Exception):
    """What was measured gave a wrong result, so its time means nothing."""


def require_none(mistakes):
    if found := list(mistakes):
        raise Wrong(f"{len(found):,} wrong, such as: " + "; ".join(found[:5]))


def typical(costs):
    """The median time of some runs, and their highest peak."""
    seconds = sorted(cost["seconds"] for cost in costs)
    median = (seconds[len(seconds) // 2] + seconds[(len(seconds) - 1) // 2]) / 2
    return {"seconds": median, "mebibytes": max(cost["mebibytes"] for cost in costs)}


def measure(command, environment=None):
    # Linux starts a child's peak at its parent's, so the parent is a bare interpreter and not the benchmark.
    launcher = [sys.executable, "-I", "-S", __file__]
    done = subprocess.run([*launcher, *command], env=environment, capture_output=True, text=True)
    if done.returncode:
        raise subprocess.CalledProcessError(done.returncode, command, stderr=done.stderr)
    return dict(zip(("seconds", "mebibytes", "processor"), map(float, done.stdout.split()), strict=True))


if __name__ == "__main__":
    start = time.perf_counter()
    child = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    print(time.perf_counter() - start, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime)
    sys.exit(os.waitstatus_to_exitcode(status))
