"""What the daemon costs on the standard workload: its delay, its idle processor time, and its memory."""

import os
import random
import signal
import statistics
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

from store import users
from store.database import Store
from syncd.sync.sources import load_state
from tests.bench import workload
from tests.bench.check import expected

POLL = 5.0  # the default
SAMPLES, IDLE_POLLS, CHANGES, WARM_UP = 5, 6, 1000, 100
LATE_BY, IDLE_PERCENT, GROWTH_PERCENT = 0.5, 1, 5


class Costs(NamedTuple):
    delays: dict[str, list[float]]
    idle_percent: float
    mebibytes: list[float]  # resident, at every WARM_UP changes


def measure_daemon(syncd, environment, folder, server, everyone):
    """Edits the directory, and `everyone` to match."""
    # The guard still judges each change, but a thousand in an hour must not trip it.
    environment = environment | {"SYNCD_GUARD__MIN_COUNT": "10000", "SYNCD_GUARD__MAX_COUNT": "10000"}
    with (
        Store(f"sqlite:///{folder / 'syncd.db'}") as store,
        (folder / "daemon.log").open("w") as log,
        subprocess.Popen([*syncd, "run"], env=environment, stderr=log) as daemon,
    ):
        try:
            return _Trial(daemon, store, server, everyone).run()
        finally:
            daemon.terminate()


def report_daemon(costs, judged):
    growth = 100 * (max(costs.mebibytes) / costs.mebibytes[0] - 1)
    lines = [
        (
            f"{name:24}{statistics.median(delays):8.2f} s median, {max(delays):.2f} s worst of {len(delays)},"
            f" each made just after a poll of {POLL:g} s",
            f"{POLL + LATE_BY:g} s",
            max(delays) <= POLL + LATE_BY,
        )
        for name, delays in costs.delays.items()
    ]
    idle = f"{'idle daemon':24}{costs.idle_percent:8.2f} % of a core"
    lines.append((idle, f"{IDLE_PERCENT} %", costs.idle_percent < IDLE_PERCENT))
    memory = " ".join(f"{each:.0f}" for each in costs.mebibytes)
    memory = f"{f'{CHANGES:,} changes':24}{growth:8.2f} % more memory; MiB at each {WARM_UP}: {memory}"
    lines.append((memory, f"{GROWTH_PERCENT} %", growth <= GROWTH_PERCENT))
    for line, target, met in lines:
        print(line + (f" (target {target}: {'met' if met else 'MISSED'})" if judged else ""), flush=True)
    return not judged or all(met for _, _, met in lines)


class _Trial:
    def __init__(self, daemon, store, server, everyone):
        self._daemon, self._store, self._server, self._everyone = daemon, store, server, everyone
        self._chance = random.Random(1)
        self._teams = sorted({team for person in everyone for team in person.teams})

    def run(self):
        self._next_poll()
        self._next_poll()
        started, used = time.monotonic(), self._processor_seconds()
        for _ in range(IDLE_POLLS):
            self._next_poll()
        idle = 100 * (self._processor_seconds() - used) / (time.monotonic() - started)

        edits = {"a user's attribute": self._retitle, "a group membership": self._change_team}
        delays = {name: [self._delay(edit) for _ in range(SAMPLES)] for name, edit in edits.items()}

        mebibytes = []
        for number in range(1, CHANGES + 1):
            person = self._change(self._retitle if number % 4 else self._change_team)
            self._daemon.send_signal(signal.SIGUSR1)
            self._stored(person)
            if number % WARM_UP == 0:
                self._next_poll()  # at the commit, the plan is still in memory
                pages = int(Path(f"/proc/{self._daemon.pid}/statm").read_text().split()[1])
                mebibytes.append(pages * os.sysconf("SC_PAGE_SIZE") / 2**20)
        return Costs(delays, idle, mebibytes)

    def _delay(self, edit):
        """The worst case: a change that has just missed an idle poll."""
        self._next_poll()
        started = time.monotonic()
        self._stored(self._change(edit))
        return time.monotonic() - started

    def _change(self, edit):
        """Edit someone at random, in a way that the store must show."""
        while True:
            at = self._chance.randrange(len(self._everyone))
            before = self._everyone[at]
            after, write = edit(before)
            if expected(after) != expected(before):
                write()
                self._everyone[at] = after
                return after

    def _retitle(self, person):
        title = self._chance.choice(workload.TITLES)
        return person._replace(title=title), lambda: self._server.modify(person.dn, title=title)

    def _change_team(self, person):
        team = self._chance.choice(self._teams)
        write = self._server.remove_member if team in person.teams else self._server.add_member
        after = person._replace(teams=sorted({team}.symmetric_difference(person.teams)))
        return after, lambda: write(workload.group_dn(f"team{team}"), person.dn)

    def _stored(self, person):
        wanted = expected(person)

        def arrived(db):
            access = users.get(db, person.login).access
            found = access.rank, sorted(access.groups), len(access.refused)
            return found == (wanted["rank"], wanted["groups"], len(wanted["refused"]))

        self._until(arrived)

    def _next_poll(self):
        with self._store.reading() as db:
            last = load_state(db, "corp").read_at
        self._until(lambda db: load_state(db, "corp").read_at != last)

    def _until(self, condition):
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and self._daemon.poll() is None:
            with self._store.reading() as db:
                if condition(db):
                    return
            time.sleep(0.01)
        raise SystemExit("the daemon stopped following the directory: use --keep, and see daemon.log there")

    def _processor_seconds(self):
        fields = Path(f"/proc/{self._daemon.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
