"""What the daemon costs on the standard workload: its delay, its idle processor time, and its memory.

Memory is the resident size, read after every 100 changes and compared with the first reading.
"""

import os
import signal
import time
from pathlib import Path

from syncd.sync.read.source_state import load_state
from syncd_store.db.database import Store
from tests.bench.measure import Wrong, measure, typical
from tests.bench.rig import is_stored
from tests.bench.syncs import checked_ldapsearch

POLL = 5.0  # the default
SAMPLES, IDLE_POLLS, WARM_UP = 5, 4, 100


def measure_daemon(syncd, changes):
    with Store(syncd.url) as store, syncd.running("run") as daemon:
        figures = _Trial(daemon, store, syncd.company).run(changes)
    syncd.check()
    return figures


class _Trial:
    def __init__(self, daemon, store, company):
        self._daemon, self._store, self._company = daemon, store, company

    def run(self, changes):
        self._next_poll()
        self._next_poll(at_once=True)
        started, used = time.monotonic(), processor_seconds(self._daemon)
        for _ in range(IDLE_POLLS):
            self._next_poll()
        idle = 100 * (processor_seconds(self._daemon) - used) / (time.monotonic() - started)

        retitle, change_team = self._company.retitle, self._company.change_team
        search, searches, delays = checked_ldapsearch(self._company), [], []
        for _ in range(SAMPLES):  # in turn, since a shared machine's speed drifts
            searches.append(measure(*search))
            delays += [self._delay(edit) for edit in (retitle, change_team)]

        mebibytes = []
        for number in range(1, changes + 1):
            person = retitle() if number % 4 else change_team()
            self._daemon.send_signal(signal.SIGUSR1)
            self._stored(person)
            if number % WARM_UP == 0:
                self._next_poll(at_once=True)  # at the commit, the plan is still in memory
                pages = int(Path(f"/proc/{self._daemon.pid}/statm").read_text().split()[1])
                mebibytes.append(pages * os.sysconf("SC_PAGE_SIZE") / 2**20)
        figures = {"delays": delays, "ldapsearch": typical(searches)["seconds"], "idle_percent": idle}
        return figures | {"changes": changes, "mebibytes": mebibytes}

    def _delay(self, edit):
        """From the server's answer to a write that has just missed an idle poll."""
        self._next_poll(at_once=True)
        person = edit()
        started = time.monotonic()
        self._stored(person)
        return time.monotonic() - started

    def _stored(self, person):
        self._until(lambda db: is_stored(db, person))

    def _next_poll(self, at_once=False):
        with self._store.reading() as db:
            last = load_state(db, "corp").read_at
        if at_once:
            self._daemon.send_signal(signal.SIGUSR1)
        self._until(lambda db: load_state(db, "corp").read_at != last)

    def _until(self, condition):
        until(self._daemon, self._store, condition)


def until(daemon, store, condition):
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline and daemon.poll() is None:
        with store.reading() as db:
            if condition(db):
                return
        time.sleep(0.01)
    raise Wrong("the daemon stopped following the directory: use --keep, and see run.log there")


def processor_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
