"""The syncd command, except that while a file is locked, a run waits between its writes and its commit.

It also lists its polls and its watchdog's checks, which may leave no other trace, in files beside that one.
"""

import fcntl
import sys
import time
from pathlib import Path

from syncd.cli.main import main
from syncd.daemon.service import _Service
from syncd.daemon.source_thread import SourceThread
from syncd.sync import job


def listed(function, path):
    """When a call ends, the time at which it began joins the file."""

    def call(*arguments):
        began = time.monotonic()
        result = function(*arguments)
        with path.open("a") as file:
            file.write(f"{began}\n")
        return result

    return call


if __name__ == "__main__":
    gate, apply_plan = Path(sys.argv.pop(1)), job.apply_plan

    def apply_and_wait(*arguments):
        run = apply_plan(*arguments)
        with gate.open() as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                if run.id:
                    print("at the gate", file=sys.stderr, flush=True)
                    fcntl.flock(file, fcntl.LOCK_SH)
        return run

    job.apply_plan = apply_and_wait
    SourceThread._poll = listed(SourceThread._poll, gate.with_name("polls"))
    _Service._report = listed(_Service._report, gate.with_name("checks"))
    main()
