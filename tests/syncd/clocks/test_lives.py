"""Random lives of an installation whose clock is sometimes wrong.

A daemon's poller and one-off commands share a store. The oracle knows only the directory, the rules that were
read last and what was denied by hand, and judges each poll that is made with the right time.
"""

import json
from dataclasses import dataclass, field
from random import Random

import pytest

from syncd.daemon.configuration import Configuration
from syncd.daemon.health import Health
from syncd.daemon.heartbeat import Heartbeat
from syncd.daemon.poller import Poller
from syncd.settings import load_settings
from syncd.sync.read.sources import no_progress
from syncd_store.db.database import Store, reading
from tests.syncd.clocks.times import DAY, HOUR, START, written

LOGINS = ("ann", "bob", "cy", "di")
GROUPS = ("Wiki", "Chat", "Lab")
RULES = """\
default_rank: 10
groups: {Wiki: {min_rank: 10}, Chat: {min_rank: 10}, Lab: {min_rank: 10}}
rules:
  - {name: everyone, grant: [Wiki, Chat]}
  - {name: idle, when: {attribute: {lastLogin: {before: now-10d}}}, deny: [Chat]}
  - {name: trained, when: {attribute: {trainedAt: {before: now}}}, grant: [Lab]}
"""


@dataclass
class Person:
    signed_in: float
    trained: float
    ends: float
    denied_until: dict = field(default_factory=dict)

    def access(self, now, barred):
        if self.ends <= now:
            return None
        groups = {"Wiki"}
        if now - self.signed_in < 10 * DAY:
            groups.add("Chat")
        if self.trained <= now:
            groups.add("Lab")
        return groups - {barred} - {group for group, until in self.denied_until.items() if now < until}


class Life:
    def __init__(self, site, company, clock, random, db):
        self.site, self.company, self.clock, self.random = site, company, clock, random
        self.db = db
        self.now, self.error = START, 0
        self.people, self.dns = {}, {}
        self.barred_in_the_files = self.barred = None
        for login in LOGINS:
            self.people[login] = Person(
                START - random.randint(0, 12) * DAY, self.soon(), self.soon() + 9 * DAY
            )
            self.dns[login] = company.add_user(login)
            self.write(login)
        site.rules(RULES).configure(guard={"enabled": False}).source(company, full="1000d", sweep="1000d")
        self.restart()
        self.poll()

    def soon(self):
        return self.now + self.random.choice((1, 30, 200)) * HOUR

    def write(self, login):
        person = self.people[login]
        times = {"lastLogin": person.signed_in, "trainedAt": person.trained, "pwdEndTime": person.ends}
        self.company.modify(self.dns[login], **{name: written(at) for name, at in times.items()})

    def step_the_clock(self):
        self.error = 0 if self.error else self.random.choice((2 * HOUR, 30 * DAY, -2 * HOUR, -30 * DAY))
        self.clock.now = self.now + self.error

    def wait(self):
        self.now += self.random.choice((1, 1, 20, 70)) * HOUR
        self.clock.now = self.now + self.error

    def sign_in(self):
        login = self.random.choice(LOGINS)
        self.people[login].signed_in = self.now
        self.write(login)

    def deny(self):
        login, group = self.random.choice(LOGINS), self.random.choice(GROUPS)
        if self.error == 0:
            until = self.soon() + self.random.randint(1, 50) * 60
            self.site.run("deny", login, group, "--for", f"{int(until - self.now)}s")
            self.people[login].denied_until[group] = until

    def edit(self):
        group = self.barred_in_the_files = self.random.choice(GROUPS)
        self.site.rules(RULES + f"  - {{name: bar, deny: [{group}]}}\n")
        self.random.choice((self.sync, self.reload, self.restart, lambda: None))()

    def sync(self):
        self.site.sync()
        self.barred = self.barred_in_the_files

    def reload(self):
        self.configuration.reload()
        self.have_the_daemon_read()

    def restart(self):
        self.configuration = Configuration(load_settings(self.site.config))
        with reading(self.db):
            self.configuration.start(self.db)
        self.poller = Poller("corp", self.configuration, Health(), Heartbeat(), no_progress)
        self.have_the_daemon_read()

    def have_the_daemon_read(self):
        self.barred = self.barred_in_the_files
        if self.random.random() < 0.3:  # the daemon is slow to reach the store, and a sync overtakes it
            self.barred_in_the_files = self.random.choice(GROUPS)
            self.site.rules(RULES + f"  - {{name: bar, deny: [{self.barred_in_the_files}]}}\n")
            self.sync()
        self.configuration.take_turns(self.db)

    def poll(self):
        reads, _ = self.poller.sync(self.db, read=self.random.random() < 0.8 or not self.site.rows("users"))
        assert not reads.failures
        if self.error == 0 and reads.good:
            found = {
                login: set(groups) if status == "active" else None
                for login, (status, _, groups) in self.site.access().items()
            }
            assert found == {name: each.access(self.now, self.barred) for name, each in self.people.items()}

    def assert_that_each_record_has_a_change(self):
        versions = {row.id: without_reviews(row.document) for row in self.site.rows("user_versions")}
        for row in self.site.rows("audit"):
            if row.version_before and row.version_after:
                assert versions[row.version_before] != versions[row.version_after], row


def without_reviews(document):
    user = json.loads(document)
    user["ruling"].pop("review_at", None)
    return user


@pytest.mark.seeds(0)
def test_whatever_the_clock_has_said_access_is_right_once_it_is(site, company, clock, seed):
    random = Random(seed)
    with Store(site.url) as store, store.connect() as db:
        life = Life(site, company, clock, random, db)
        events = [life.step_the_clock] * 3 + [life.wait, life.sign_in, life.deny, life.edit, life.sync]
        for _ in range(40):
            event = random.choice(events)
            event()
            print(event.__name__, (life.now - START) / HOUR, life.error / HOUR)
            life.poll()
        life.assert_that_each_record_has_a_change()
