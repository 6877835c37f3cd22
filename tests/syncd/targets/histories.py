"""Random edits, pushed through a proxy that misbehaves at random, and what must be true afterwards."""

import random
import signal
import subprocess
import sys
import time
from collections import Counter

from tests.servers import scim_proxy as faults
from tests.syncd.targets.office import dn

LOGINS = ["ann", "bob", "cy", "di", "ed", "flo", "gus", "zoë", "o'neil", "王"]
KEYS = ["wiki", "chat", "other"]
ROUNDS, KILLS = 10, 2


class History:
    def __init__(self, office, seed, wait):
        self.office, self.wait, self.random = office, wait, random.Random(seed)
        self.luck = random.Random(-seed - 1)  # the proxy's own, so that the edits follow from the seed alone
        self.field, dialect = ["login", "email"][seed % 2], "aws" if seed % 3 == 2 else "standard"
        self.habits = faults.play_aws() if dialect == "aws" else [faults.page_size(4)]
        self.leavers, self.owners, self.serial, self.hiding, self.tally = [], {}, 0, False, Counter()
        office.configure(user_name=self.field, dialect=dialect)

    def run(self):
        office = self.office
        for _ in range(5):
            self.hire()
        self.settle()
        killed_in = self.random.sample(range(ROUNDS), KILLS)
        for number in range(ROUNDS):
            edits = [self.hire, self.fire, self.replace, self.come_back, self.rename, self.swap, self.regroup]
            edits += [self.regroup, self.lock_or_unlock, self.by_hand, self.rename_group, self.let_time_pass]
            for edit in self.random.choices(edits, k=3):
                edit()
            self.hiding = self.random.random() < 0.3
            if number in killed_in:
                self.kill_a_push()
            else:
                office.proxy.faults = [self.misbehave, *self.habits]
                assert office.site.sync(code=None).code in (0, 4)
            self.check_accounts()
        self.settle()
        # Nobody else wrote, so the guard must have seen every removal as the store's own.
        removals = [r for r in office.site.json("audit") if r["action"] in ("remove", "deactivate")]
        assert [r for r in removals if "drift" in r["cause"]] == []
        return self.tally

    def misbehave(self, request, forward):
        choices = {
            "drop before": faults.drop_before,
            "drop after": faults.drop_after,
            "429": faults.throttle(1),
        }
        choices |= {"cut page": faults.cut_page, "cut body": faults.cut_body, "502": faults.answer(502)}
        if self.luck.random() < 0.12:
            name = self.luck.choice(list(choices))
            self.tally[name] += 1
            return choices[name](request, forward)
        return faults.hide_members(request, forward) if self.hiding else forward(request)

    def kill_a_push(self):
        """With a request in flight, which the server may or may not carry out."""
        office, child = self.office, None
        self.replace()
        self.office.hire(f"new{self.tally['SIGKILL']}", mail=f"new{self.tally['SIGKILL']}@corp.example")
        office.site.sync("--no-push")
        left = self.luck.randint(1, 4)

        def kill(request, forward):
            nonlocal left
            left -= request.writes
            # The newcomer is always created and then added, so there is a last chance.
            if left > 0 and not any(operation["op"] == "add" for operation in request.operations):
                return forward(request)
            child.kill()
            return forward(request) if self.luck.random() < 0.7 else None

        office.proxy.faults = [kill, *self.habits]
        self.wait(0.001)  # past any Retry-After
        code = f"import time; clock = time.time; time.time = lambda: clock() + {self.ahead()}; "
        code += "from syncd.cli.main import main; main()"
        with office.proxy.turn:
            child = subprocess.Popen([sys.executable, "-c", code, "--config", office.site.config, "push"])
        assert child.wait(120) == -signal.SIGKILL
        with office.proxy.turn:
            self.tally["SIGKILL"] += 1

    def ahead(self):
        return time.time() - time.time_ns() / 1e9

    def settle(self):
        office = self.office
        office.proxy.faults = self.habits
        self.wait(0.001)
        office.sync()
        office.push()
        office.assert_settled()
        self.check_accounts()
        listed = [name for key, (name, _) in office.groups.items() if key != "other"]
        wanted = [user for user in office.site.users().values() if set(user["groups"]) & set(listed)]
        accounts = office.app.users()
        assert office.app.active() == set(map(self.name_of, wanted))
        for user in wanted:
            account, entry = accounts[self.name_of(user)], office.company.entries[user["dn"]]
            assert (account["externalId"], account.get("title")) == (entry["entryUUID"], entry.get("title"))
        expected = {
            name: {self.name_of(user) for user in wanted if name in user["groups"]} for name in listed
        }
        assert _not_empty(office.app.members()) == _not_empty(expected)
        assert len(office.app.all("Groups")) == len(office.app.groups())

    def check_accounts(self):
        """Nobody has two accounts, and none is deleted or changes hands."""
        accounts = self.office.app.all("Users")
        owners = {account["externalId"]: account["id"] for account in accounts}
        assert len(owners) == len(accounts) and self.owners.items() <= owners.items()
        self.owners = owners

    def name_of(self, user):
        return user["login"] if self.field == "login" else user["attributes"]["email"]

    def someone(self, present=True):
        entries = self.office.company.entries
        found = [login for login in LOGINS if (dn(login) in entries) == present]
        return self.random.choice(found) if found else None

    def some_groups(self):
        return self.random.sample(KEYS, self.random.randint(0, 3))

    def hire(self, login=None):
        if login := login or self.someone(present=False):
            self.office.hire(login, groups=self.some_groups() or ["wiki"], mail=_mail(login))

    def fire(self):
        if login := self.someone():
            self.leavers.append(self.office.fire(login))
        return login

    def replace(self):
        self.hire(self.fire())

    def come_back(self):
        if self.leavers and (login := self.someone(present=False)):
            self.office.company.add(dn(login), **self.leavers.pop() | {"uid": login, "mail": _mail(login)})

    def rename(self):
        if (old := self.someone()) and (new := self.someone(present=False)):
            self.office.rename(old, new, mail=_mail(new))

    def swap(self):
        if (one := self.someone()) != (other := self.someone()):
            self.office.rename(one, "spare")
            self.office.rename(other, one, mail=_mail(one))
            self.office.rename("spare", other, mail=_mail(other))

    def regroup(self):
        if login := self.someone():
            title = self.random.choice([None, "Clerk", '<"Chief">'])
            self.office.edit(login, businessCategory=self.some_groups(), title=title)

    def lock_or_unlock(self):
        if login := self.someone():
            self.office.edit(login, pwdAccountLockedTime=self.random.choice([None, "000001010000Z"]))

    def by_hand(self):
        if login := self.someone():
            self.office.site.sync("--no-push")
            command, group = self.random.choice(["grant", "deny"]), self.office.groups["chat"][0]
            self.office.site.run(command, login, group, "--for", "20m", code=None)

    def rename_group(self):
        self.office.site.sync("--no-push")  # which the store needs between two renames
        self.serial += 1
        self.office.rename_group("wiki", f"Wiki {self.serial}")

    def let_time_pass(self):
        self.wait(self.random.choice([0.4, 2, 31 * 24]))


def _mail(login):
    return f"user{LOGINS.index(login)}@corp.example"


def _not_empty(groups):
    return {name: members for name, members in groups.items() if members}
