"""Seeded random histories of a directory and its rules, for property tests."""

import json

from tests.company import BASE

TEAMS = [f"team{number}" for number in range(4)]
GROUPS = [f"G{number}" for number in range(4)]
LOGINS = [f"u{number}" for number in range(9)]
TITLES = ["Clerk", "Chief", "Temp"]
LEVELS = ["none", "read", "update"]


class History:
    def __init__(self, random, company, site):
        self.random, self.company, self.site = random, company, site
        self.gone = {}
        self.teams = [company.add_group(team) for team in TEAMS]
        company.add_user("founder", ou="board")  # never edited, so that no read is empty
        self.document = {
            "default_rank": 10,
            "roles": {f"R{group}": self._role() for group in GROUPS},
            "groups": {group: self._group() for group in GROUPS},
            "rules": [self._rule(number) for number in range(6)],
        }
        self.write_rules()
        for _ in range(8):
            self.hire()
            self.join()
            self.join()
        site.source(company)

    def step(self):
        """A few edits, to be synced together."""
        edits = [self.hire, self.fire, self.rehire, self.rename, self.retitle, self.join, self.join]
        edits += [self.leave, self.toggle, self.edit_rule, self.edit_definition]
        for edit in self.random.choices(edits, k=self.random.randint(1, 4)):
            edit()

    def write_rules(self):
        self.site.rules(json.dumps(self.document))

    def hire(self):
        self.company.add_user(self.random.choice(LOGINS), self._ou(), title=self.random.choice(TITLES))

    def fire(self):
        if dn := self._someone():
            self.gone[dn] = self.company.delete(dn)

    def rehire(self):
        if self.gone:
            dn, entry = self.gone.popitem()
            self.company.add(dn, **entry)

    def rename(self):
        if dn := self._someone():
            login = self.random.choice(LOGINS)
            self.company.relocate(dn, f"uid={login},ou={self._ou()},{BASE}", uid=login)

    def retitle(self):
        if dn := self._someone():
            self.company.modify(dn, title=self.random.choice(TITLES), manager=self._someone())

    def toggle(self):
        if dn := self._someone():
            # Any other time is a lockout. An attribute that is simply gone may be hidden, and can be held.
            lock = self.random.choice(["20200101000000Z", "000001010000Z"])
            self.company.modify(dn, pwdAccountLockedTime=lock)

    def join(self):
        member = self._someone() if self.random.random() < 0.85 else self.random.choice(self.teams)
        if member:
            self.company.add_member(self.random.choice(self.teams), member)

    def leave(self):
        team = self.random.choice(self.teams)
        if members := self.company.entries[team]["member"]:
            self.company.remove_member(team, self.random.choice(members))

    def edit_rule(self):
        number = self.random.randrange(6)
        self.document["rules"][number] = self._rule(number)
        self.write_rules()

    def edit_definition(self):
        group = self.random.choice(GROUPS)
        if self.random.random() < 0.6:
            self.document["groups"][group] = self._group()
        else:
            self.document["roles"][f"R{group}"] = self._role()
            self.document["overlap"] = self.random.choice(["maximum", "minimum"])
        self.write_rules()

    def _someone(self):
        people = [dn for dn in self.company.entries if dn.startswith("uid=u")]
        return self.random.choice(people) if people else None

    def _ou(self):
        return self.random.choice(["people", "people", "people", "contractors"])

    def _role(self):
        resources = self.random.sample(["a", "b", "*"], 2)
        return {"permissions": {"App": {resource: self.random.choice(LEVELS) for resource in resources}}}

    def _group(self):
        return {
            "min_rank": self.random.choice([1, 3, 5, 8, 10, 10]),
            "roles": [f"R{self.random.choice(GROUPS)}"],
        }

    def _rule(self, number):
        choose = self.random.choice
        when = choose(
            [
                {"member_of": choose(TEAMS)},
                {"member_of": choose(TEAMS)},
                {"attribute": {"title": choose(TITLES)}},
                {"not": {"member_of": choose(TEAMS)}},
                {"under": f"ou=contractors,{BASE}"},
            ]
        )
        rank = choose([1, 2, 3, 5, 7, 9])
        effect = choose([{"rank": rank}, {"rank": rank}, {"rank_cap": rank}, {"deny": [choose(GROUPS)]}, {}])
        grants = [group for group in self.random.sample(GROUPS, 2) if group not in effect.get("deny", ())]
        return {"name": f"rule {number}", "when": when, "grant": grants, **effect}


def assert_rank_invariant(site):
    """No membership, in the table or as the resolver tells it, that the member's rank does not admit."""
    export = site.json("export")
    min_ranks = {group["name"]: group["min_rank"] for group in export["groups"]}
    told = {(user["login"], group) for user in export["users"] for group in user["groups"]}
    rows = {row.id: row for row in site.rows("users")}
    memberships = [(rows[row.user_id], row.group_name) for row in site.rows("memberships")]
    assert {(user.login, group) for user, group in memberships} == told
    assert all(user.rank <= min_ranks[group] and user.inactive is None for user, group in memberships)
    return len(told)
