"""A random history with faults and SIGKILL, for any kind of target. It is judged in the target's own data.

`people` is the directory, with these methods: `hire(login, words)`, `regroup(login, words)`, `fire(login)`,
`disable(login)`, `rename(old, new)`, and optionally `move(login)`. Each word gives one group.

`target` is the system, with these:

- `settings()`: its table in the settings, without `groups`;
- `members()`: the logins that each group gives access to, as the system itself has it;
- `drift(random, group, login)`: put someone into a group there, or take them out, and say whether it did;
- `failing(random)`: a context in which its requests fail in some way;
- optionally `check(entitled)`, for what else must hold once all is delivered, and `add_group(name)` if syncd
  cannot create or rename groups there.
"""

import json
import random
import re
import signal
import subprocess
import sys
import time
from collections import Counter

from tests.company import BASE, Company

LOGINS = ["ann", "bob", "cy", "di", "zoë", "o'neil", 'a"b', "x,y", "semi;--", "100%s", "王"]
GROUPS = {"wiki": "Wiki", "chat": 'App "Chat", ü', "pay": "App Pay's", "other": "Unlisted"}
KILLED_AT_A_REQUEST = """
import os, signal
from syncd.cli.main import main
from syncd.targets.pace import Pace
wait, left = Pace.wait_for_turn, [None]
def counting(self, *, writes):
    left[0] = {writes} if left[0] is None and writes else left[0]
    if left[0] is not None:
        left[0] -= 1
        if left[0] < 0:
            os.kill(os.getpid(), signal.SIGKILL)
    wait(self, writes=writes)
Pace.wait_for_turn = counting
main()
"""


class Export:
    """The people of an LDIF file."""

    def __init__(self, site):
        self.company, self.dns, self._entries = Company(site.folder / "company.ldif"), {}, 0
        self.company.add_user("boss")  # who is in no listed group
        site.source(self.company)

    def hire(self, login, words):
        self._entries += 1
        dn = f"cn=person{self._entries},{BASE}"
        self.dns[login] = self.company.add(dn, objectClass="inetOrgPerson", uid=login, businessCategory=words)

    def regroup(self, login, words):
        self.company.modify(self.dns[login], businessCategory=words)

    def fire(self, login):
        self.company.delete(self.dns.pop(login))

    def disable(self, login):
        self.company.disable(self.dns[login])

    def rename(self, old, new):
        self.dns[new] = self.company.modify(self.dns.pop(old), uid=new)


def write_rules(site, names, former=None):
    groups = {name: {"min_rank": 10} for name in names.values()}
    if former:
        groups[names["pay"]]["renamed_from"] = former
    rules = [
        {"name": word, "when": {"attribute": {"businessCategory": word}}, "grant": [name]}
        for word, name in names.items()
    ]
    site.rules(json.dumps({"default_rank": 10, "groups": groups, "rules": rules}))


def configure(site, target, **keys):
    table = {"groups": ["Wiki", "App *"], **target.settings(), **keys}
    return site.configure(targets={"there": table}, guard={"enabled": False})


class History:
    def __init__(self, site, people, target, seed, wait, logins=LOGINS):
        self.site, self.people, self.target, self.wait = site, people, target, wait
        self.random, self.logins, self.staff = random.Random(seed), logins, []
        self.names, self.tally = dict(GROUPS), Counter()
        self.ever_given = set()  # pairs of word and login, since the target last agreed with the store
        configure(site, target)
        write_rules(site, self.names)
        for name in self.names.values() if hasattr(target, "add_group") else ():
            target.add_group(name)

    def run(self, rounds=8):
        for _ in range(4):
            self.hire()
        self.clean_sync()
        events = [self.kill_a_push, self.fail, self.fail, self.drift, self.clean_sync]
        events += self.random.choices([self.clean_sync, self.clean_sync, self.fail, self.drift], k=rounds - 5)
        edits = [self.hire, self.fire, self.replace, self.regroup, self.regroup, self.rename, self.swap]
        edits += [self.disable, self.deny, self.move, self.rename_group]
        for event in self.random.sample(events, len(events)):
            for edit in self.random.choices(edits, k=3):
                print(edit.__name__)
                if self.staff or edit == self.hire:
                    edit()
            print(event.__name__.upper())
            event()
        self.clean_sync()
        result = self.site.json("push")["targets"][0]
        assert not (result["changes"] or result["refused"] or result["problems"] or result["strangers"]), (
            result
        )
        return self.tally

    def words(self):
        return self.random.sample(sorted(GROUPS), self.random.randint(1, 3))

    def free_login(self):
        return self.random.choice([login for login in self.logins if login not in self.staff] or [None])

    def hire(self, login=None):
        if login := login or self.free_login():
            self.people.hire(login, self.words())
            self.staff.append(login)

    def fire(self):
        login = self.random.choice(self.staff)
        self.people.fire(login)
        self.staff.remove(login)
        return login

    def replace(self):
        self.hire(self.fire())

    def regroup(self):
        self.people.regroup(self.random.choice(self.staff), self.words())

    def disable(self):
        self.people.disable(self.random.choice(self.staff))

    def deny(self):
        self.site.run("deny", self.random.choice(self.staff), "Wiki", "--for", "3h", code=None)

    def move(self):
        if hasattr(self.people, "move"):
            self.people.move(self.random.choice(self.staff))

    def rename(self):
        if new := self.free_login():
            old = self.random.choice(self.staff)
            self.people.rename(old, new)
            self.staff[self.staff.index(old)] = new
            # The name changes in the directory before the push, and a member may follow it there.
            self.ever_given |= {(word, new) for word, login in self.ever_given if login == old}

    def swap(self):
        if len(self.staff) > 1:
            one, other = self.random.sample(self.staff, 2)
            for old, new in ((one, "spare"), (other, one), ("spare", other)):
                self.people.rename(old, new)
                self.ever_given |= {(word, new) for word, login in self.ever_given if login == old}

    def rename_group(self):
        if not hasattr(self.target, "add_group") and not self.tally["renamed a group"]:
            self.tally["renamed a group"] += 1
            self.names["pay"] = "App Päy; two"
            write_rules(self.site, self.names, GROUPS["pay"])

    def entitled(self):
        words = {name: word for word, name in (*GROUPS.items(), *self.names.items()) if word != "other"}
        users = self.site.users().items()
        return {(words[group], login) for login, user in users for group in user["groups"] if group in words}

    def delivered(self):
        words = {name: word for word, name in (*GROUPS.items(), *self.names.items())}
        return {(words[group], login) for group, some in self.target.members().items() for login in some}

    def step(self, *command, codes):
        outcome = self.site.run(*command, code=None)
        print(*command, f"\n{outcome.out}{outcome.err}")
        assert outcome.code in codes
        self.judge()
        return outcome

    def judge(self):
        self.ever_given |= self.entitled()
        # An account that gives up its name has the user's number after it, until it gets its new one.
        assert {(word, re.sub(r"~\d+$", "", login)) for word, login in self.delivered()} <= self.ever_given

    def clean_sync(self):
        self.wait(self.random.choice([0.05, 0.05, 2]))
        self.step("sync", codes=[0])
        assert self.delivered() == self.entitled(), self.delivered() ^ self.entitled()
        self.ever_given = self.entitled()
        if hasattr(self.target, "check"):
            self.target.check(self.ever_given)

    def fail(self):
        self.step("sync", "--no-push", codes=[0])
        with self.target.failing(self.random):
            self.tally["failed"] += self.step("push", codes=[0, 4]).code == 4

    def drift(self):
        self.clean_sync()
        known = sorted({login for _, login in self.entitled()})
        word = self.random.choice(["wiki", "chat"])
        if known and self.target.drift(self.random, self.names[word], login := self.random.choice(known)):
            self.ever_given.add((word, login))
            self.tally["drift"] += 1
        self.step("push", codes=[0])
        assert self.delivered() == self.entitled()

    def kill_a_push(self):
        self.hire()
        self.step("sync", "--no-push", codes=[0])
        code = KILLED_AT_A_REQUEST.format(writes=self.random.randint(1, 3))
        ahead = time.time() - time.time_ns() / 1e9
        code = f"import time; clock = time.time; time.time = lambda: clock() + {ahead}\n{code}"
        ended = subprocess.run(
            [sys.executable, "-c", code, "--config", self.site.config, "push"], check=False
        )
        self.tally["killed"] += ended.returncode == -signal.SIGKILL
        self.judge()
