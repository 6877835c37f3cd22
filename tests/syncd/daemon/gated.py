"""The syncd command, except that while a file is locked, a run waits between its writes and its commit.

It also lists its polls, its targets' rests and its watchdog's checks, which may leave no other trace, in
files beside that one. Another file there says how far ahead its clock is.
"""

import fcntl
import json
import mmap
import pkgutil
import socket
import sys
import time
from pathlib import Path
from types import SimpleNamespace

from syncd.cli.main import main
from syncd.daemon.service import _Service
from syncd.daemon.source_thread import SourceThread
from syncd.daemon.target_thread import TargetThread
from syncd.sync import job
from syncd.system import systemd


def listed(function, path):
    """When a call ends, the time at which it began joins the file."""

    def call(*arguments):
        began = time.monotonic()
        result = function(*arguments)
        with path.open("a") as file:
            file.write(f"{began}\n")
        return result

    return call


class PatientSocket(socket.socket):
    """The kernel may queue only ten messages, and none must be dropped while the test is stalled."""

    def settimeout(self, _):
        pass


def follow_the_clock(path):
    with path.open("r+b") as file:
        ahead, clock = memoryview(mmap.mmap(file.fileno(), 0)).cast("d"), time.time
    time.time = lambda: clock() + ahead[0]


def set_constants(constants):
    for name, value in constants.items():
        pkgutil.resolve_name(name)  # so that a renamed one is an error
        module, _, constant = name.partition(":")
        setattr(sys.modules[module], constant, value)


if __name__ == "__main__":
    gate, apply_plan = Path(sys.argv.pop(1)), job.apply_plan
    set_constants(json.loads(sys.argv.pop(1)))
    follow_the_clock(gate.with_name("clock"))
    systemd.socket = SimpleNamespace(**vars(socket) | {"socket": PatientSocket})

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
    TargetThread._rest = listed(TargetThread._rest, gate.with_name("rests"))
    _Service._report = listed(_Service._report, gate.with_name("checks"))
    main()
