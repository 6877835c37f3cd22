"""The syncd command, except that while a file is locked, a run waits between its writes and its commit."""

import fcntl
import sys
from pathlib import Path

from syncd.cli.main import main
from syncd.sync import job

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
    main()
