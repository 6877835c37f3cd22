"""Trimming changes no answer about the span that is kept. The oracle is the store before each trim."""

import random
from datetime import UTC, datetime

import pytest

from syncd_store import by_hand, history, history_start, state, target_links
from syncd_store.db.database import Store
from syncd_store.errors import NotFound
from syncd_store.group_history import memberships
from syncd_store.history import Filter
from syncd_store.members import Members
from syncd_store.past import Past, Present
from syncd_store.trim.start import trim
from syncd_store.users import UserSearch
from tests.seeds import is_fresh
from tests.syncd.cli.test_auditing import HOUR, START, opened, wiki_rules

GROUPS = ("Wiki", "Docs", "Pay", "Help_Desk")
LOGINS = ("ann", "bob", "cy", "di", "bob2", "cy2", "temp")


class Life:
    def __init__(self, site, company, people, clock, dice):
        self.site, self.company, self.people, self.clock, self.dice = site, company, people, clock, dice
        self.names, self.steps = ["Wiki", "Docs"], 0

    def step(self):
        dice = self.dice
        self.steps += 1
        self.clock.now = START + self.steps * HOUR
        if dice.random() < 0.05:
            self.clock.now += dice.choice([-1, 1]) * 30 * 24 * HOUR
        dice.choice([self.by_hand] * 4 + [self.entry] * 3 + [self.rules, self.undo])()
        self.clock.now = START + (self.steps + 0.9) * HOUR

    def by_hand(self):
        dice = self.dice
        login = dice.choice([*self.site.users(), "temp"])
        with self.site.reading() as db:
            group = dice.choice([state.catalogue(db).group_name("Wiki") or "Docs"] * 2 + ["Pay"])
        lasts = dice.choice([(), (), ("--for", "45m"), ("--for", "2h"), ("--for", "555m")])
        grant = ("grant", login, group, "--reason", f"ticket {self.steps}", *lasts)
        commands = [
            *(grant, grant, grant, ("deny", login, group, *lasts), ("deny", login, group, "--lift")),
            *(("revoke", login, group), ("user", "delete", login), ("user", "add", "temp")),
            *(("user", "disable", login), ("user", "enable", login)),
            ("user", "rank", login, dice.choice([4, 8, "--unpin"])),
        ]
        self.site.run(*dice.choice(commands), code=None)

    def entry(self):
        dice, company = self.dice, self.company
        name = dice.choice(["bob", "cy", "ann"])
        dn = self.people[name]
        if dn not in company.entries:
            company.add_user(name, title="Writer")
        elif name != "ann" and dice.random() < 0.3:
            company.delete(dn)
        elif name != "ann" and dice.random() < 0.3:
            company.modify(dn, uid=dice.choice([name, f"{name}2"]))
        else:
            end = datetime.fromtimestamp(self.clock.now + 1.25 * HOUR, UTC).strftime("%Y%m%d%H%M%SZ")
            title = dice.choice(["Writer", "Writer", "Clerk"])
            company.modify(dn, title=title, pwdEndTime=dice.choice([None, None, end]))
        self.site.sync(code=None)

    def rules(self):
        self.dice.shuffle(self.names)
        edited = wiki_rules(*self.names, self.dice.random() < 0.5, self.dice.choice([10, 10, 5]))
        self.site.rules(edited, "wiki.yaml").sync(code=None)

    def undo(self):
        if len(self.site.json("runs", "--kind", "sync")) > 2:
            self.site.run("undo", "--yes", code=None)
            self.site.run("resume")


def answer(question):
    try:
        return question()
    except NotFound:
        return "not found"


def answers(site, start, times, now):
    """Ask everything that can be asked about the span from `start` on."""
    found = {}
    with site.reading() as db:
        found["present"] = list(Present(db).users(UserSearch())), Present(db).catalogue
        found["holders"] = target_links.holders_of_logins(db, LOGINS)
        found["standing"] = by_hand.records(db, Filter(), now, standing=True)
        filters = [Filter(since=start)]
        filters += [Filter(since=start, group=group) for group in GROUPS]
        filters += [Filter(since=start, user=login) for login in LOGINS]
        for wanted in filters:
            found["grants", wanted] = by_hand.records(db, wanted, now)
            # A run whose clock was ahead is listed under that date, wherever it is in the order.
            records = history.audit_records(db, wanted, 10_000)
            found["audit", wanted] = [r for r in records if r["action"] != "trim"]
            found["runs", wanted] = [r for r in history.find_runs(db, wanted, 10_000) if r.kind != "trim"]
        for at in (None, *times):
            for group in GROUPS:
                found["members", group, at] = answer(
                    lambda g=group, at=at: list(Members(db, g, at).records())
                )
        for at in times:
            found["users", at] = list(Past(db, at).users(UserSearch())), Past(db, at).catalogue
            for login in LOGINS:
                found["report", login, at] = answer(lambda name=login, at=at: history.user_at(db, name, at))
            for group in GROUPS:
                found["span", group, at] = answer(lambda g=group, at=at: memberships(db, g, at, now))
    return found


def within_the_kept_runs(found, last_dropped):
    kept = dict(found)
    for key, value in found.items():
        if key[0] == "audit":
            kept[key] = [record for record in value if record["run"] > last_dropped]
        elif key[0] == "runs":
            kept[key] = [run for run in value if run.id > last_dropped]
    return kept


class CutShort(BaseException):
    pass


@pytest.mark.seeds(14)
def test_trimming_changes_no_answer_within_the_kept_span(site, company, people, clock, tiny_steps, seed):
    dice = random.Random(seed)
    life, start = Life(opened(site, company), company, people, clock, dice), START
    dropped = 0
    for _ in range(3):
        for _ in range(14):
            life.step()
        # Whole quarters of an hour meet runs and expiries exactly.
        start += dice.randrange(8, int((clock.now - start) / 900)) * 900
        times = [start, dice.uniform(start, clock.now), clock.now]
        expected, versions = answers(site, start, times, clock.now), len(site.rows("user_versions"))

        def compare(start=start, times=times, expected=expected):
            with site.reading() as db:
                last_dropped = history_start.last_dropped_run(db)
            found = answers(site, start, times, clock.now)
            for key, value in within_the_kept_runs(expected, last_dropped).items():
                assert found[key] == value, key

        pauses = iter(range(dice.randrange(12)))

        def pause(_, pauses=pauses):
            if next(pauses, None) is None:
                raise CutShort

        with Store(site.url) as store, store.connect() as db:
            try:
                trim(db, start, "test", pause)
            except CutShort:
                compare()
            if dice.random() < 0.7:
                trim(db, start, "test")
                compare()
        dropped += versions - len(site.rows("user_versions"))
    assert dropped > 3 or is_fresh(seed)
