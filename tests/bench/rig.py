"""The workload's directory on a running slapd, and a syncd that is pointed at it."""

import contextlib
import json
import os
import random
import subprocess
import sys
from pathlib import Path

import psycopg

from syncd_store import users
from syncd_store.db.database import store_file
from tests.bench import workload
from tests.bench.check import expected, mistakes
from tests.bench.measure import measure, require_none
from tests.servers.slapd import Slapd

SYNCD = Path(sys.executable).with_name("syncd")
# The guard still judges each change, but the benchmark's hundreds in an hour must not trip it.
ROOMY_GUARD = {"SYNCD_GUARD__MIN_COUNT": "10000", "SYNCD_GUARD__MAX_COUNT": "10000"}
CALLER = "bench"  # the local user who asks over HTTP


@contextlib.contextmanager
def served(folder):
    """Run slapd on the folder's LDIF, and point the folder's settings at it."""
    with contextlib.closing(Slapd(ldif=folder / "directory.ldif")) as server:
        write_settings(folder, server)
        yield server


def write_settings(folder, server):
    lines = ['mappings = "mappings"', "[store]", 'url = "sqlite:///syncd.db"', "[sources.corp]"]
    lines += [f"{key} = {json.dumps(value)}" for key, value in server.source_settings().items()]
    (folder / "syncd.toml").write_text("\n".join(lines) + "\n", encoding="utf-8")


class Company:
    """`everyone` follows each edit of the directory, so it is always what a store should hold."""

    def __init__(self, folder, server, everyone):
        self.folder, self.server, self.everyone = folder, server, everyone
        self._chance = random.Random(1)
        self._teams = sorted({team for person in everyone for team in person.teams})

    @classmethod
    @contextlib.contextmanager
    def serving(cls, folder, size, seed):
        folder.mkdir(parents=True, exist_ok=True)
        everyone = workload.people(size, seed)
        workload.write_ldif(folder / "directory.ldif", everyone)
        workload.write_rules(folder / "mappings")
        with served(folder) as server:
            yield cls(folder, server, everyone)

    def retitle(self):
        return self._change(self._new_title)

    def change_team(self):
        return self._change(self._new_team)

    def _change(self, edit):
        """Edit someone at random, in a way that the store must show."""
        while True:
            at = self._chance.randrange(len(self.everyone))
            before = self.everyone[at]
            after, write = edit(before)
            if expected(after) != expected(before):
                write()
                self.everyone[at] = after
                return after

    def _new_title(self, person):
        title = self._chance.choice(workload.TITLES)
        return person._replace(title=title), lambda: self.server.modify(person.dn, title=title)

    def _new_team(self, person):
        team = self._chance.choice(self._teams)
        write = self.server.remove_member if team in person.teams else self.server.add_member
        after = person._replace(teams=sorted({team}.symmetric_difference(person.teams)))
        return after, lambda: write(workload.group_dn(f"team{team}"), person.dn)


class Installation:
    def __init__(self, company, url, folder=None):
        self.company, self.url, self.folder = company, url, folder or company.folder
        self._command = [SYNCD, "--config", self.folder / "syncd.toml"]
        # A developer's own settings must not change the workload, or send it into a real store.
        self._environment = {k: v for k, v in os.environ.items() if not k.upper().startswith("SYNCD_")}
        self._environment["SYNCD_STORE__URL"] = url

    def empty(self):
        """So that the next sync creates the store."""
        if file := store_file(self.url):
            for each in file.parent.glob(f"{file.name}*"):
                each.unlink()
            return
        with psycopg.connect(self.url, autocommit=True) as connection:
            for statement in ("DROP SCHEMA public CASCADE", "CREATE SCHEMA public", "CHECKPOINT"):
                connection.execute(statement)

    def measure(self, *arguments, **settings):
        return measure([*self._command, *arguments], self._environment | settings)

    def run(self, *arguments):
        command = [*self._command, *arguments]
        return subprocess.run(
            command, env=self._environment | ROOMY_GUARD, capture_output=True, text=True, check=True
        ).stdout

    @contextlib.contextmanager
    def running(self, *arguments, log_name=None, **settings):
        environment = self._environment | ROOMY_GUARD | settings
        with (
            (self.company.folder / f"{log_name or arguments[0]}.log").open("w") as log,
            subprocess.Popen(
                [*self._command, *arguments], env=environment, stdout=log, stderr=log
            ) as process,
        ):
            try:
                yield process
            finally:
                process.terminate()

    def check(self):
        exported = json.loads(self.run("export", "--format", "json"))["users"]
        synced = [user for user in exported if user["login"] != CALLER]
        require_none(mistakes(self.company.everyone, {"users": synced}))


def is_stored(db, person):
    wanted, access = expected(person), users.get(db, person.login).access
    found = access.rank, sorted(access.groups), len(access.refused)
    return found == (wanted["rank"], wanted["groups"], len(wanted["refused"]))
