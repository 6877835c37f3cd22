"""Random lives of a store, whose reader must end up with each record once and in order.

The oracle reads the audit table with plain SQL after each step, and numbers the rows in the order in which
they first appear. It knows nothing of ids but that they name rows.
"""

from random import Random

import pytest

from syncd.cli.monitor import audit_lines
from syncd_store.db.database import store_file
from tests.releases.installation import connected
from tests.syncd.backup.stores import backed_up, unused
from tests.syncd.stream.reading import stream
from tests.syncd.targets.conftest import make_scim_proxy, pauses  # noqa: F401
from tests.syncd.targets.office import Office

ROWS = "SELECT id, run_id, kind, subject, action, cause FROM audit ORDER BY id"
KEYS = ("id", "run", "kind", "subject", "action", "cause")
SILENT_RUNS = "SELECT kind, outcome FROM runs WHERE id NOT IN (SELECT run_id FROM audit)"


class Life:
    def __init__(self, office, random):
        self.office, self.site, self.random = office, office.site, random
        self.logins, self.backups, self.copy = [], [], []
        self.seen = {}  # every row that there has ever been, by id
        self.owed = []  # the rows that the reader must get, in order
        self.site.configure(guard={"max_count": 1})
        self.hire()
        self.back_up()
        self.observe()

    def observe(self):
        with connected(self.site.url) as db:
            rows = [tuple(row) for row in db.execute(ROWS).fetchall()]
            silent = db.execute(SILENT_RUNS).fetchall()
        assert [(kind, outcome) for kind, outcome in silent if outcome not in ("held", "failed")] == []
        for row in rows:
            if row[0] not in self.seen:
                self.owed.append(row)
            assert self.seen.setdefault(row[0], row) == row, "an id was used again"
        # What a restore replaced before it was read cannot come any more, unless another brings it back.
        self.standing = set(rows)

    def read(self, limit=None):
        """Start the reader again, from its cursor file."""
        limit = limit or self.random.choice([1, 3, 1000])
        records = stream(self.site, "--cursor-file", self.site.folder / "place", "--limit", limit)
        due = [row for row in self.owed if row in self.standing][:limit]
        assert [tuple(record[key] for key in KEYS) for record in records] == due
        if due:
            del self.owed[: self.owed.index(due[-1]) + 1]
        self.copy += records

    def hire(self):
        self.logins += [f"u{len(self.logins)}", f"u{len(self.logins) + 1}"]
        self.office.hire(*self.logins[-2:])
        self.site.sync(code=None)

    def hold_and_approve(self):
        group = self.random.choice(["chat", "other"])
        for login in self.logins:
            self.office.edit(login, businessCategory=[group])
        self.site.sync(code=None)
        self.site.run("approve", "--yes", code=None)

    def edit_by_hand(self):
        verb = self.random.choice(["grant", "deny", "revoke"])
        self.site.run(verb, self.random.choice(self.logins), "App Chat", code=None)

    def be_refused(self):
        self.site.run("grant", "boss", "Standard CCM Super Users", code=1)

    def push(self):
        self.site.run("push", code=None)

    def undo(self):
        self.site.run("undo", "--yes", code=None)
        self.site.run("resume", code=None)

    def back_up(self):
        self.backups.append(backed_up(self.site, f"{len(self.backups)}.backup"))

    def restore(self):
        unused(self.site).run("store", "restore", self.random.choice(self.backups), "--yes")

    def lose_the_store(self):
        if path := store_file(self.site.url):
            for each in path.parent.glob(f"{path.name}*"):
                each.unlink()
        else:
            with connected(self.site.url) as db:
                db.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        if self.random.random() < 0.5:  # something starts on the empty store before anyone restores it
            self.site.run("user", "add", "early")
        self.restore()


@pytest.mark.seeds(0)
def test_a_reader_gets_each_record_once(site, seed, make_scim_proxy, pauses, monkeypatch):  # noqa: F811
    monkeypatch.setattr(audit_lines, "_PAGE", 7)
    random = Random(seed)
    life = Life(Office(site, make_scim_proxy()), random)
    steps = [life.hire, life.hold_and_approve, life.edit_by_hand, life.edit_by_hand, life.be_refused]
    steps += [life.push, life.undo, life.back_up, life.restore, life.lose_the_store, life.lose_the_store]
    random.shuffle(steps)
    for step in steps:
        print(step.__name__)
        step()
        life.observe()
        if random.random() < 0.7:
            life.read()
    life.read(10_000)
    ids = [record["id"] for record in life.copy]
    assert ids == sorted(set(ids)) and ids[-1] < 2**53
    assert "restore" in {record["action"] for record in life.copy}
