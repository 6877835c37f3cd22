"""After a random life, an erased user leaves no trace, and everyone else's answers are as they were."""

import json
import re
import time
from random import Random

import pytest

from syncd.daemon.outbox import PREFIX, Contents, Event
from syncd_store import state
from syncd_store.db.database import Store
from tests.site import SUPER_USERS
from tests.syncd.erase.traces import assert_whole, traces
from tests.syncd.targets.office import dn

GROUPS = ("Wiki", "App Chat", "Unlisted")


class Life:
    """Each word that is zelda's alone has `zq` in it, and she shares the rest with others."""

    def __init__(self, office, random):
        self.office, self.site, self.random = office, office.site, random
        self.login, self.words = "zqelda", {"zqelda", "Zqélda", "zq@corp.example", "555 0199 777"}
        self.others = [f"user{number}" for number in range(5)]
        office.hire(*self.others, sn="Lee", title="Clerk")
        own = {"givenName": "Zqélda", "cn": "Zqélda Lee", "mail": "zq@corp.example"}
        office.hire(self.login, sn="Lee", title="Clerk", telephoneNumber="555 0199 777", **own)
        self.words.add(office.company.entries[dn(self.login)]["entryUUID"])
        self.team = office.company.add_group("team", [dn(self.login), dn("user0")])
        office.sync()
        self.site.run("user", "rank", self.login, 1)
        self.site.run("grant", self.login, SUPER_USERS)

    def reason(self):
        mention = self.random.choice(
            [self.login, self.login.upper(), "Zqélda Lee", "zq@corp.example", "555 0199 777"]
        )
        return (
            "--reason",
            f"{mention} asked in ticket {self.random.randrange(10**6)}, says user1's friend Bo Lee",
        )

    def rename(self):
        old, self.login = self.login, f"zq{self.random.randrange(10**6)}name"
        self.words.add(self.login)
        self.office.rename(old, self.login, mail=f"{self.login}@corp.example")
        self.office.sync()

    def manage(self):
        self.office.edit(self.random.choice(self.others), manager=dn(self.login))
        self.office.sync()

    def regroup(self):
        login = self.random.choice([self.login, *self.others])
        self.office.edit(login, businessCategory=self.random.sample(["wiki", "chat", "other"], 2))
        self.office.sync()

    def edit_another(self):
        verb, other = self.random.choice(["grant", "deny"]), self.random.choice(self.others)
        self.site.run(verb, other, self.random.choice(GROUPS), *self.reason(), "--as", self.login, code=None)

    def be_edited(self):
        self.site.run("grant", self.login, self.random.choice(GROUPS), *self.reason(), code=None)

    def disable_another(self):
        self.site.run("user", "disable", self.random.choice(self.others[3:]), *self.reason())

    def be_refused(self):
        self.site.run("user", "disable", self.login, "--as", "user2", code=1)

    def manage_a_local_user(self):
        self.site.run("user", "add", f"local{self.random.randrange(10**6)}", f"--field=manager={self.login}")

    def fail(self):
        event = Event(time.time(), "failing", "corp", 1, f"cannot read '{dn(self.login)}'")
        with Store(self.site.url) as store, store.writing() as db:
            state.save(db, PREFIX + "corp", Contents((event,)))

    def live(self):
        events = [self.rename, self.manage, self.regroup, self.edit_another, self.be_edited, self.fail]
        events += [self.disable_another, self.be_refused, self.manage_a_local_user]
        events += self.random.choices(events, k=4)
        for event in self.random.sample(events, len(events)):
            event()

    def leave(self):
        if self.random.random() < 0.5:
            self.office.company.remove_member(self.team, dn(self.login))
        self.office.fire(self.login)
        self.office.sync()
        if self.random.random() < 0.5:
            self.site.run("user", "delete", self.login)
        self.office.push()

    def hold_the_others(self):
        self.site.configure(guard={"min_count": 1, "max_count": 1})
        for login in self.others[:3]:
            self.office.disable(login)
        self.site.sync(code=3)

    def answers(self, times):
        """These are the answers about everyone else, with any of her names as one mark."""
        asked = [self.site.json("audit", "--user", login) for login in self.others]
        asked.append([each for each in self.site.json("grants") if each["user_id"] != self.user_id])
        for at in times:
            then = [(u["login"], u["rank"], u["groups"]) for u in self.site.json("users", "--at", at)]
            asked.append(sorted(then, key=lambda user: user[0].startswith(("zq", "erased"))))
        text = json.dumps(asked, ensure_ascii=False)
        hers = r"zqélda lee|555 0199 777|zq@corp\.example|zqelda|zq\d+name|erased-\d+"
        return re.sub(hers, "HER", text, flags=re.IGNORECASE).split("}, {")


def exactly_now():
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + 1))


@pytest.mark.seeds(0, 3)
def test_a_random_life_leaves_no_trace(any_office, seed, wait):
    site, life = any_office.site, Life(any_office, Random(seed))
    life.live()
    while_there = exactly_now()
    wait(0.01)
    life.user_id = next(row.id for row in site.rows("users") if row.login == life.login)
    life.leave()
    is_held, is_trimmed = seed % 2, seed % 4 >= 2
    if is_trimmed:
        wait(0.01)
        site.run("store", "trim", "--before", "5s", "--yes")
        while_there = exactly_now()
        wait(0.01)
    if is_held:
        life.hold_the_others()
    before, access, accounts = life.answers([while_there]), site.access(), any_office.app.users()
    access.pop(life.login, None)
    assert traces(site, life.words).keys() == life.words or is_trimmed

    site.run("user", "erase", life.random.choice(["zqelda", life.login]), "--yes")

    assert traces(site, life.words) == {}
    assert life.answers([while_there]) == before
    assert_whole(site)
    for arguments in ([], ["--full"]):
        site.sync(*arguments, code=3 if is_held else 0)
        assert site.access() == access
    any_office.assert_settled()
    assert any_office.app.users() == accounts
    if is_held:
        site.run("approve", "--yes")
        assert site.active().isdisjoint(life.others[:3])
    assert traces(site, life.words) == {}
    while site.run("undo", "--yes", code=None).code == 0:
        assert not [login for login in site.users() if login.startswith(("zq", "erased"))]
    assert traces(site, life.words) == {}
