"""Random directories and rules on a live OpenLDAP."""

import json
from random import Random

import pytest

from tests.seeds import is_fresh
from tests.syncd.sync.histories import LEVELS
from tests.syncd.sync.restrictions.hiding import hide, reveal

OUS, TEAMS, GROUPS = ["a", "b", "c"], ["t0", "t1", "t2", "t3"], ["G0", "G1", "G2"]
VALUES = {"employeeType": ["Staff", "Contract"], "title": ["Clerk", "Chief"]}
RESOURCES = ("x", "y")
# Thresholds would hide a restriction that lifts, and would hold honest edits in so small a directory.
NO_THRESHOLDS = {"enabled": False}


class World:
    def __init__(self, random, server, site):
        self.random, self.server, self.site = random, server, site
        self.ous = {"top": server.add_ou("top"), "teams": server.add_ou("teams")}
        self.ous |= {name: server.add_ou(name, self.ous["top"]) for name in OUS}
        self.ous["inner"] = server.add_ou("inner", self.ous["teams"])
        self.users = [self.add_user(f"u{number}") for number in range(10)]
        for dn in random.sample(self.users, 2):
            server.disable(dn)
        self.teams = {}
        for name in TEAMS:
            members = random.sample(self.users, 3) + [
                dn for dn in self.teams.values() if random.random() < 0.4
            ]
            self.teams[name] = server.add_group(name, members, ou=self.ous[random.choice(["teams", "inner"])])
        self.document = {
            "default_rank": random.choice([5, 10]),
            "overlap": random.choice(["maximum", "minimum"]),
            "roles": {
                g: {"permissions": {"App": {random.choice(RESOURCES): random.choice(LEVELS)}}} for g in GROUPS
            },
            "groups": {g: {"min_rank": random.choice([3, 6, 10, 10]), "roles": [g]} for g in GROUPS},
            "rules": [{"name": "all", "grant": GROUPS[:2]}, *(self._rule(number) for number in range(7))],
        }
        site.rules(json.dumps(self.document)).configure(guard=NO_THRESHOLDS).source(server).sync()

    def add_user(self, login):
        attributes = {name: self.random.choice([*values, None]) for name, values in VALUES.items()}
        return self.server.add_user(login, ou=self.ous[self.random.choice(OUS)], **attributes)

    def _condition(self, depth=0):
        choose = self.random.choice
        name, team = choose(list(VALUES)), choose(TEAMS)
        simple = [
            {"member_of": choose([team, self.teams[team]])},
            {"under": self.ous[choose(OUS)]},
            {"attribute": {name: choose([choose(VALUES[name]), {"present": choose([True, False])}])}},
        ]
        if depth == 2 or self.random.random() < 0.5:
            return choose(simple)
        parts = [self._condition(depth + 1) for _ in range(2)]
        return choose([{"not": parts[0]}, {"all": parts}, {"any": parts}])

    def _rule(self, number):
        rank, group = self.random.choice([2, 4, 7, 9]), self.random.choice(GROUPS)
        effect = self.random.choice([{"rank": rank}, {"rank_cap": rank}, {"deny": group}, {"grant": group}])
        return {"name": f"rule {number}", "when": self._condition(), **effect}

    def access(self):
        """Of each active user, what can only grow with their access."""
        overlap = max if self.document["overlap"] == "maximum" else min
        found = {}
        for login, (status, rank, groups) in self.site.access().items():
            if status == "active":
                said = [self.document["roles"][group]["permissions"]["App"] for group in groups]
                levels = [overlap((LEVELS.index(s[r]) for s in said if r in s), default=0) for r in RESOURCES]
                found[login] = [-rank, *(group in groups for group in GROUPS), *levels]
        return found


def assert_no_gain(before, after, what):
    for login, now in after.items():
        assert login in before, (what, login)
        assert all(new <= old for new, old in zip(now, before[login], strict=True)), (what, login)


@pytest.mark.seeds(0)
def test_hiding_or_renaming_gives_nobody_more_access(sqlite_site, make_slapd, monkeypatch, seed):
    monkeypatch.setattr("syncd.directory.changes.references.REFERENCE_WAIT", 0.2 * (seed % 2))
    random, server, site = Random(seed), make_slapd(refint=seed % 2), sqlite_site
    world = World(random, server, site)
    before, holds = world.access(), 0
    for step in range(8):
        attribute = random.choice([*VALUES, "member", "member", "pwdAccountLockedTime", None, None])
        places = [*world.ous.values(), *world.teams.values()]
        under = random.choice([*places, *([None] * len(places) if attribute else [])])
        if renaming := step % 4 == 3:
            under = random.choice(places)
            renamed = server.rename(under, "renamed")
        else:
            hide(server, attribute, under)
            for dn in random.sample([*world.users, *world.teams.values()], 5):
                server.modify(dn, description=f"edit {step}")
        for arguments in ([], ["--full"]):
            outcome = site.sync(*arguments, code=None)
            assert outcome.code in (0, 3), outcome.err
            holds += outcome.code == 3
            assert_no_gain(before, world.access(), (step, renaming, attribute, under))
        if renaming:
            server.rename(renamed, under.partition(",")[0].partition("=")[2])
        else:
            reveal(server, None)
        site.sync("--full")
        assert world.access() == before
    assert holds or is_fresh(seed)  # the seeds that always run must meet a restriction


@pytest.mark.seeds(0)
def test_ordinary_edits_are_never_held(sqlite_site, make_slapd, seed):
    random, server = Random(seed), make_slapd(refint=True, syncprov=seed % 2)
    world = World(random, server, sqlite_site)
    sqlite_site.configure(guard={"min_count": 20})

    def edit_attribute(dn):
        name = random.choice(list(VALUES))
        server.modify(dn, **{name: random.choice([*VALUES[name], VALUES[name], None, None])})

    def toggle_membership(dn):
        team = random.choice(list(world.teams.values()))
        member = random.choice(
            [dn, dn, *(value.decode() for value in server.values(team, "member") if value)]
        )
        listed = member.encode() in server.values(team, "member")
        (server.remove_member if listed else server.add_member)(team, member)

    def move(dn):
        world.users[world.users.index(dn)] = server.move(dn, world.ous[random.choice(OUS)])

    def replace_user(dn):
        world.users[world.users.index(dn)] = world.add_user(f"n{random.getrandbits(24)}")
        server.delete(dn)

    edits = (
        [edit_attribute] * 3
        + [toggle_membership] * 3
        + [server.disable, server.enable, server.enable, move, replace_user]
    )
    for _ in range(15):
        for edit in random.choices(edits, k=random.randint(1, 3)):
            edit(random.choice(world.users))
        sqlite_site.sync(*random.choice([[], [], ["--full"]]))
    sqlite_site.sync("--full")
    assert not sqlite_site.json("plan")["changes"]
