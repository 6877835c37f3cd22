"""The forum of the manual, with the manual's own program behind a script that counts runs and can fail."""

import contextlib
import sqlite3

from tests.syncd.targets.kinds.history import LOGINS, Export
from tests.test_docs import blocks

PAGE = "docs/target-kinds.md"
[EXAMPLE] = blocks(PAGE, "python")
SCHEMA = """
CREATE TABLE users (login TEXT PRIMARY KEY);
CREATE TABLE teams (name TEXT PRIMARY KEY);
CREATE TABLE members (team TEXT, login TEXT, PRIMARY KEY (team, login));
"""
WRAPPER = """#!/bin/sh
verb=$2
real() { ./forum-groups forum.db "$verb"; }
echo "$verb" >> calls
. ./fault
real
"""
FAULTS = {
    "cut": "[ $verb = list ] && { real | head -c 40; exit 0; }",
    "silent": "[ $verb = list ] && exit 0",
    "blank": """[ $verb = list ] && { echo '{"accounts": [], "groups": {}}'; exit 0; }""",
    "hangs": "sleep 600",
    "fails after the write": "[ $verb = list ] || { real; exit 1; }",
    "refuses after the write": "[ $verb = list ] || { real; exit 3; }",
    "does nothing": "[ $verb = list ] || exit 0",
}


def write_program(path, text):
    path.write_text(text)
    path.chmod(0o755)


class Forum:
    def __init__(self, site):
        self.site, self.folder, self.people = site, site.folder, Export(site)
        self.db = sqlite3.connect(self.folder / "forum.db", isolation_level=None)
        self.db.executescript(f"PRAGMA synchronous = OFF; {SCHEMA}")
        self.add_accounts(*LOGINS)
        write_program(self.folder / "forum-groups", EXAMPLE)
        write_program(self.folder / "wrapper", WRAPPER)
        self.fault("")
        self._faults_to_come = []

    def close(self):
        self.db.close()

    def settings(self):
        return {"kind": "command", "command": ["./wrapper", "forum.db"]}

    def fault(self, lines):
        (self.folder / "fault").write_text(lines + "\n")

    def calls(self):
        """Return the verbs that were run since this was last asked."""
        verbs = (self.folder / "calls").read_text().split()
        (self.folder / "calls").write_text("")
        return verbs

    def add_accounts(self, *logins):
        self.db.executemany("INSERT INTO users VALUES (?)", [[login] for login in logins])

    def add_group(self, name):
        self.db.execute("INSERT INTO teams VALUES (?)", [name])

    def add_member(self, group, login):
        self.db.execute("INSERT INTO members VALUES (?, ?)", [group, login])

    def members(self):
        found = {}
        for group, login in self.db.execute("SELECT team, login FROM members"):
            found.setdefault(group, set()).add(login)
        return found

    def drift(self, random, group, login):
        if not self.db.execute("DELETE FROM members WHERE team = ? AND login = ?", [group, login]).rowcount:
            self.add_member(group, login)
        return True

    @contextlib.contextmanager
    def failing(self, random):
        self._faults_to_come = self._faults_to_come or random.sample(sorted(FAULTS), len(FAULTS))
        name, targets = self._faults_to_come.pop(), self.site.settings["targets"]
        print("fault:", name)
        self.fault(FAULTS[name])
        if name == "hangs":
            self.site.configure(targets={"there": targets["there"] | {"timeout": "300ms"}})
        yield
        self.site.configure(targets=targets)
        self.fault("")
