"""Random edits and mishaps, pushed to a server with random habits, and what must be true afterwards."""

import random
import signal
import subprocess
import sys
import time
from collections import Counter

from tests.servers import scim_proxy as faults
from tests.syncd.targets import history_habits
from tests.syncd.targets.history_habits import Habits, ServerData, address_of
from tests.syncd.targets.history_oracle import Entitled, Oracle, owner_of, word_of
from tests.syncd.targets.office import dn, refused

LOGINS = ["ann", "bob", "cy", "di", "ed", "flo", "gus", "zoë", "o'neil", "王"]
TWIN = "adm"  # the second login of someone, with the same address
KEYS = ["wiki", "chat", "other"]
ROUNDS = 10


class History:
    def __init__(self, office, seed, wait, postgres=None):
        self.office, self.site, self.wait, self.postgres = office, office.site, wait, postgres
        self.random = random.Random(seed)
        self.luck = random.Random(-seed - 1)  # the proxy's own, so that the edits follow from the seed alone
        self.field, self.parallel = self.random.choice(["login", "email"]), self.random.choice([1, 4])
        self.data = ServerData(office.app)
        self.habits = Habits(history_habits.draw(self.random), office.app, self.data)
        self.oracle = Oracle(self.data)
        self.drawn = set(self.habits.names)
        self.leavers, self.disabled, self.serial, self.tally = [], [], 0, Counter()
        self.stores, self.last_record = [], 0
        self.backup, self.may_rename_group = self.site.folder / "backup", True
        office.configure(user_name=self.field, parallel=self.parallel, **self.habits.settings())
        print("by", self.field, "with", self.parallel, "at a time:", sorted(self.drawn))

    def run(self):
        for _ in range(5):
            self.hire()
        self.step("sync")
        assert not [record for record in self.site.json("audit") if "drift" in record["cause"]]
        for event in self.draw_events():
            edits = [self.hire, self.fire, self.replace, self.come_back, self.rename, self.swap, self.regroup]
            edits += [self.regroup, self.lock_or_unlock, self.by_hand, self.rename_group, self.let_time_pass]
            edits += [self.regroup, self.share_an_address, self.add_a_local_namesake, self.enable]
            for edit in self.random.choices(edits, k=3):
                print(edit.__name__)
                edit()
                self.oracle.note_logins(self.office.company.entries.values())
            self.habits.is_ignoring = self.random.random() < 0.6
            # A PUT drops the members that are hidden, and AWS has its own way to show them.
            self.habits.is_hiding = self.random.random() < 0.3 and not self.drawn & {"only put", "aws"}
            print(event.__name__.upper())
            event()
            self.tally[event.__name__] += 1
        self.settle()
        if not (self.tally["restore"] or self.drawn & {"ignores removals", "only put"}):
            # Nobody else wrote, so the guard must have seen every removal as the store's own.
            removals = [r for r in self.site.json("audit") if r["action"] in ("remove", "deactivate")]
            assert [r for r in removals if "drift" in r["cause"]] == []
        return self.tally + self.oracle.tally

    def draw_events(self):
        events = [self.kill_a_push, self.change_in_mid_push, self.change_in_mid_push, self.approve]
        events += [self.change_the_leader if self.postgres else self.sync]
        events += [self.sync] * (ROUNDS - len(events) - 2)
        self.random.shuffle(events)
        restores = self.random.random() < 0.6
        first, second = sorted(self.random.sample(range(ROUNDS), 2))
        events.insert(first, self.back_up if restores else self.sync)
        events.insert(second, self.restore if restores else self.sync)
        return events

    def step(self, *command, through=(), codes=(0, 3, 4)):
        """Run a command, with these faults before the server's habits, and judge all that it did."""
        self.play(*through)
        self.oracle.note_logins(self.office.company.entries.values())
        outcome = self.site.run(*command, code=None)
        print(*command, f"\n{outcome.out}{outcome.err}")
        assert outcome.code in codes
        self.judge()

    def play(self, *first):
        self.office.proxy.requests.clear()
        self.office.proxy.faults = [self.oracle, *first, *self.habits.faults()]

    def judge(self):
        records = [r for r in self.site.json("audit", "--kind", "push") if r["id"] > self.last_record]
        self.last_record = max((record["id"] for record in records), default=self.last_record)
        held = self.held() if self.tally["restore"] or self.oracle.is_behind else []
        stores, self.stores = [*self.stores, self.entitled()], []
        self.oracle.judge(stores, records, held, may_delete="deletes the inactive" in self.habits)

    def held(self):
        hold = self.site.json("status", code=None)["targets"][0]["held"]
        return hold["changes"] if hold else []

    def entitled(self):
        """What the store gives, by the owner that the oracle knows an account by."""
        found, entries = {}, self.office.company.entries
        for login, user in self.site.users().items():
            if user["source"] is None or (user["dn"] in entries and user["status"] == "active"):
                owner = entries[user["dn"]]["entryUUID"] if user["source"] else login
                groups = set(map(word_of, user["groups"])) - {"Unlisted"}
                address = user["attributes"].get("email")
                name = login if self.field == "login" else address
                found[owner] = Entitled(login, name, address, groups)
        return found

    def misbehave(self, request, forward):
        choices = {"drop before": faults.drop_before, "drop after": faults.drop_after}
        choices |= {"cut page": faults.cut_page, "cut body": faults.cut_body}
        choices |= {"429": faults.throttle(1), "502": faults.answer(502)}
        if "throttles by 403" in self.habits:
            choices |= {f"403 for {n} s": faults.answer(403, Retry_After=n) for n in (5, 120)}
        if self.luck.random() < 0.1:
            return choices[self.luck.choice(list(choices))](request, forward)
        return forward(request)

    def sync(self):
        self.step("sync", through=[self.misbehave])
        self.wait(self.random.choice([0, 0.05]))

    def approve(self):
        self.step("sync")
        self.approve_what_is_held()

    def approve_what_is_held(self):
        if held := self.held():
            names = {step["name"] for step in held if step["action"] == "match"}
            self.oracle.unapproved -= {id_ for id_, u in self.data.users.items() if u["userName"] in names}
            if any(step["action"] == "assume removed" for step in held):
                self.tally["assumed removed"] += 1
                self.oracle.note_assumptions(held)
            self.stores.append(self.entitled())
            self.step("approve", "--target", "wiki", "--yes")

    def interrupting(self, interrupt):
        """Give the next push work, and return a fault that lets `interrupt` answer one of its writes."""
        self.replace()
        self.serial += 1
        self.office.hire(f"new{self.serial}", mail=f"new{self.serial}@corp.example")
        self.wait(0.05)  # past any Retry-After
        self.site.sync("--no-push")
        left = self.luck.randint(1, 4)

        def is_time(request):
            nonlocal left
            left -= request.writes
            # The newcomer is always created and then added, so there is a last chance.
            return left <= 0 or (request.writes and request.path.startswith("/Groups/"))

        return faults.when(is_time, interrupt, times=1)

    def kill_a_push(self):
        """With a request in flight, which the server may or may not carry out."""
        proxy, child = self.office.proxy, None

        def kill(request, forward):
            child.kill()
            proxy.faults = [faults.drop_before]  # whatever else was on its way
            return forward(request) if self.luck.random() < 0.7 else None

        self.play(self.interrupting(kill))
        ahead = time.time() - time.time_ns() / 1e9
        code = f"import time; clock = time.time; time.time = lambda: clock() + {ahead}; "
        code += "from syncd.cli.main import main; main()"
        with proxy.turn:
            child = subprocess.Popen([sys.executable, "-c", code, "--config", self.site.config, "push"])
        assert child.wait(120) == -signal.SIGKILL
        with proxy.turn:
            self.judge()

    def change_in_mid_push(self):
        changes = []

        def change(request, forward):
            changes.append(self.site.run(*command, code=None))
            return forward(request)

        fault = self.interrupting(change)
        self.stores.append(self.entitled())
        login = self.random.choice(sorted(u.login for u in self.stores[-1].values() if u.login != "boss"))
        command = self.random.choice(
            [("user", "disable", login), ("deny", login, "App Chat", "--for", "20m")]
        )
        self.disabled += [login] * ("disable" in command)
        self.step(self.random.choice(["sync", "push"]), through=[fault])
        assert [each.code for each in changes] == [0]

    def change_the_leader(self):
        """PostgreSQL frees the lock with the connection, so another process may be pushing from then on."""
        writes_before = []

        def cut_off(request, forward):
            self.postgres.cut_off(self.site.url)
            writes_before.append(len(self.office.proxy.writes))
            return forward(request)

        self.step("push", through=[self.interrupting(cut_off)], codes=range(1, 6))
        # Only those that were on their way already.
        assert len(self.office.proxy.writes) - writes_before[0] < self.parallel
        self.step("sync")

    def back_up(self):
        self.sync()
        self.site.run("store", "backup", self.backup)
        self.may_rename_group = False  # `renamed_from` reaches back one name only

    def restore(self):
        for _ in range(2):
            self.fire()
        self.wait(0.05)
        self.step("sync")
        self.site.run("store", "restore", self.backup, "--yes")
        self.last_record = max(record["id"] for record in self.site.json("audit"))
        self.oracle.note_restore()
        self.step("push")
        self.site.configure(guard={"max_count": 1})
        if self.site.sync("--no-push", code=None).code == 3:
            self.tally["held after the restore"] += 1
            self.step("sync")
            self.play()
            self.oracle.is_behind = False
            self.site.run("approve", "--yes", code=None)
        self.site.configure(guard={"enabled": False})
        self.oracle.is_behind, self.may_rename_group = False, True
        self.tally["restore"] += 1
        self.step("sync")

    def settle(self):
        office = self.office
        print("SETTLE")
        self.habits.give_up_the_passing_ones()
        if dn(TWIN) in office.company.entries:
            office.fire(TWIN)
        self.wait(25)  # past the memory of a refused title
        self.step("sync")
        self.approve_what_is_held()
        if self.tally["restore"]:
            self.clear_away_the_forgotten()
        self.step("push", codes=[0])
        result = office.push()
        assert not (result["changes"] or result["refused"] or result["problems"])
        # Only a removal that no list could confirm is repeated.
        assert not office.proxy.writes or self.site.json("status")["targets"][0]["unconfirmed_users"]
        self.judge()
        wanted = {owner: user for owner, user in self.entitled().items() if user.groups}
        accounts = {
            owner_of(user): user for user in sorted(self.data.users.values(), key=lambda u: u["active"])
        }
        # A restore may have taken away the local user who was to get one of the administrator's accounts.
        active = {
            o for o, user in accounts.items() if user["active"] and (o in wanted or "externalId" in user)
        }
        assert active == wanted.keys()
        titles = {entry.get("entryUUID"): entry.get("title") for entry in office.company.entries.values()}
        for owner, user in wanted.items():
            name = user.address if "names by address" in self.habits else user.name
            found = accounts[owner]["userName"], address_of(accounts[owner]), accounts[owner].get("title")
            assert found == (name, user.address, titles.get(owner))
        expected = {
            name: {accounts[owner]["userName"] for owner, u in wanted.items() if word_of(name) in u.groups}
            for name, _ in office.groups.values()
        }
        assert _not_empty(office.app.members()) == _not_empty(expected)
        assert len(self.data.groups) == len(office.app.groups())

    def clear_away_the_forgotten(self):
        """Do as a refusal advises, where the name is that of someone who came and went since the backup."""
        self.play()
        logins = refused(self.office.run("push", "--plan", code=None))
        entitled = self.entitled()
        names = {user.name for user in entitled.values() if user.login in logins}
        for user in list(self.data.users.values()):
            if user["userName"] in names and not user["active"] and owner_of(user) not in entitled:
                self.office.app.set(user["userName"], "userName", f"old-{user['userName']}")
        self.data.read()

    def someone(self, present=True):
        entries = self.office.company.entries
        found = [login for login in LOGINS if (dn(login) in entries) == present]
        return self.random.choice(found) if found else None

    def mail(self, login):
        """An address goes with its login, unless syncd could not tell that it is in the way."""
        if self.field == "login" and "names by address" in self.habits:
            self.serial += 1
            return f"user{LOGINS.index(login)}.{self.serial}@corp.example"
        return f"user{LOGINS.index(login)}@corp.example"

    def some_groups(self):
        return self.random.sample(KEYS, self.random.randint(0, 3))

    def hire(self, login=None):
        if login := login or self.someone(present=False):
            self.office.hire(login, groups=self.some_groups() or ["wiki"], mail=self.mail(login))

    def fire(self):
        if login := self.someone():
            self.leavers.append(self.office.fire(login))
        return login

    def replace(self):
        self.hire(self.fire())

    def come_back(self):
        if self.leavers and (login := self.someone(present=False)):
            self.office.company.add(
                dn(login), **self.leavers.pop() | {"uid": login, "mail": self.mail(login)}
            )

    def rename(self):
        if (old := self.someone()) and (new := self.someone(present=False)):
            self.office.rename(old, new, mail=self.mail(new))

    def swap(self):
        if (one := self.someone()) != (other := self.someone()):
            self.office.rename(one, "spare")
            self.office.rename(other, one, mail=self.mail(one))
            self.office.rename("spare", other, mail=self.mail(other))

    def regroup(self):
        if login := self.someone():
            title = self.random.choice([None, "Clerk", '<"Chief">'])
            self.office.edit(login, businessCategory=self.some_groups(), title=title)

    def lock_or_unlock(self):
        if login := self.someone():
            self.office.edit(login, pwdAccountLockedTime=self.random.choice([None, "000001010000Z"]))

    def by_hand(self):
        if login := self.someone():
            self.site.sync("--no-push")
            command, group = self.random.choice(["grant", "deny"]), self.office.groups["chat"][0]
            self.site.run(command, login, group, "--for", "20m", code=None)

    def enable(self):
        if self.disabled:
            self.site.run("user", "enable", self.disabled.pop(), code=None)

    def share_an_address(self):
        entries = self.office.company.entries
        if dn(TWIN) not in entries and (login := self.someone()):
            self.office.hire(TWIN, groups=["wiki", "chat"], mail=entries[dn(login)]["mail"])

    def add_a_local_namesake(self):
        """The server's administrator has an account, and someone gives its name to a local user."""
        self.serial += 1
        name = f"root{self.serial}@corp.example"
        self.oracle.unapproved.add(self.office.app.add_user(name, emails=[{"value": name, "primary": True}]))
        self.data.read()
        fields = [f"email={name}", "first_name=Ro", "last_name=Ot", "display_name=Root"]
        self.site.run("user", "add", name, *(f"--field={each}" for each in fields))
        self.site.run("grant", name, "App Chat")

    def rename_group(self):
        if not self.may_rename_group:
            return
        self.site.sync("--no-push")  # which the store needs between two renames
        self.serial += 1
        self.office.rename_group("wiki", f"Wiki {self.serial}")

    def let_time_pass(self):
        self.wait(hours := self.random.choice([0.4, 2, 31 * 24]))
        if hours > 30 * 24:  # when leavers are purged
            self.oracle.forgotten |= {entry["entryUUID"] for entry in self.leavers}


def _not_empty(groups):
    return {name: members for name, members in groups.items() if members}
