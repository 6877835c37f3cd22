"""Seeded random edits to a real directory. Some take entries out of the source's base, and back."""

import itertools
import json

from ldap3.core.exceptions import LDAPOperationResult

TEAMS = [f"team{number}" for number in range(4)]
RULES = json.dumps(
    {
        "default_rank": 10,
        "groups": {name: {"min_rank": 8} for name in (*TEAMS, "East")},
        "rules": [
            *({"name": team, "when": {"member_of": team}, "rank": 8, "grant": [team]} for team in TEAMS),
            {"name": "chiefs", "when": {"attribute": {"title": "Chief"}}, "rank": 4, "grant": ["East"]},
            {"name": "barred", "when": {"member_of": "barred"}, "deny": ["team0", "East"]},
        ],
    }
)


class Churn:
    def __init__(self, random, server, dynamic=False):
        self.random, self.server, self.log = random, server, []
        self._dynamic = dynamic
        self._numbers = itertools.count()
        self._fixed = server.add_ou("fixed")
        founder = server.add_user("founder", self._fixed)
        for name in (*TEAMS, "barred"):
            server.add_group(name, [founder], self._fixed)
        if dynamic:
            by_url = server.add_group(
                "by-url", ou=self._fixed, objectClass="groupOfURLs", memberURL=self._url()
            )
            classes = ["groupOfNames", "labeledURIObject"]
            by_uri = server.add_group(
                "by-uri", [founder], self._fixed, objectClass=classes, labeledURI=self._url()
            )
            self._queries = {by_url: "memberURL", by_uri: "labeledURI"}
            server.add_member(f"cn=team1,{self._fixed}", by_url)
            server.add_member(f"cn=barred,{self._fixed}", by_uri)
        for edit in (self.add_ou, self.hire, self.hire, self.add_group, self.join, self.join) * 4:
            self._try(edit)

    def step(self):
        edits = [self.hire, self.retitle, self.toggle, self.join, self.join, self.join, self.leave]
        edits += [self.add_group, self.add_ou, self.rename, self.rename, self.move, self.move, self.delete]
        edits += [self.change_query, self.retitle, self.retitle] if self._dynamic else []
        for edit in self.random.choices(edits, k=self.random.randint(1, 4)):
            self._try(edit)

    def hire(self):
        return self.server.add_user(self._name("u"), self._pick("ou"), manager=self._pick("person"))

    def add_group(self):
        return self.server.add_group(self._name("g"), [self._pick("person")], self._pick("ou"))

    def add_ou(self):
        return self.server.add_ou(self._name("o"), self._pick("ou"))

    def retitle(self):
        title = self.random.choice(["Chief", "Clerk", None])
        return self.server.modify(self._pick("person"), title=title, manager=self._pick("person"))

    def change_query(self):
        group, attribute = self.random.choice(sorted(self._queries.items()))
        return self.server.modify(group, **{attribute: self._url()})

    def _url(self):
        return f"ldap:///{self.server.base_dn}??sub?(title={self.random.choice(['Chief', 'Clerk'])})"

    def toggle(self):
        return self.random.choice([self.server.disable, self.server.enable])(self._pick("person"))

    def join(self):
        return self.server.add_member(self._pick("group"), self._pick("person", "person", "group"))

    def leave(self):
        group = self._pick("group")
        if len(members := sorted(self.server.values(group, "member"))) > 1:
            return self.server.remove_member(group, self.random.choice(members).decode())
        return None

    def rename(self):
        return (dn := self._loose()) and self.server.rename(dn, self._name("r"))

    def move(self):
        dn, ou = self._loose(), self._pick("ou")
        return dn and not ou.lower().endswith(dn.lower()) and self.server.move(dn, ou)

    def delete(self):
        return (dn := self._loose()) and len(self.server.search(dn)) < 4 and self.server.delete(dn)

    def _try(self, edit):
        try:
            self.log.append((edit.__name__, edit()))
        except LDAPOperationResult as refusal:  # such as joining a group twice
            self.log.append((edit.__name__, refusal.description))

    def _name(self, prefix):
        return f"{prefix}{next(self._numbers)}"

    def _pick(self, *kinds):
        classes = {"ou": "organizationalUnit", "person": "person", "group": "groupOfNames)(objectClass=group"}
        search_filter = f"(|(objectClass={classes[self.random.choice(kinds)]}))"
        bases = (self.server.base_dn, self.server.outside)
        return self.random.choice(
            [dn for base in bases for dn in sorted(self.server.search(base, search_filter))]
        )

    def _loose(self):
        """An entry that may be renamed or deleted: the bases and the groups that rules name may not."""
        dn, server = (
            self._pick("person", "person", "group", "ou" if self.server.moves_ous else "group"),
            self.server,
        )
        kept = (server.base_dn, server.outside, self._fixed)
        named = dn.partition(",")[0].partition("=")[2] in (*TEAMS, "barred", "founder", "by-url", "by-uri")
        return None if named or dn.lower() in map(str.lower, kept) else dn
