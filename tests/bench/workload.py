"""The standard workload: a seeded directory, and the rule files that go with it.

Each user has eight attributes and is in five teams. There is a team for every 50 users, nested in one of
100 departments. A rule for each department grants its access group, ten rules set rank by title,
one caps contractors, and one grants a group to everyone.
"""

import json
import random
import uuid
from typing import NamedTuple

from tests.servers.directory import BASE_DN

DEPARTMENTS = 100
TEAMS_A_USER = 5
DEFAULT_RANK = 10
CONTRACTOR_CAP = 7
EVERYONE = "Everyone"
TITLES = ("Chief", "Director", "Manager", "Lead", "Engineer", "Analyst", "Agent", "Clerk", "Aide", "Trainee")
RANK_OF_TITLE = {title: rank for rank, title in enumerate(TITLES, 1)}
USER_ATTRIBUTES = ("uid", "cn", "givenName", "sn", "mail", "telephoneNumber", "title", "employeeType")


class Person(NamedTuple):
    login: str
    title: str
    contractor: bool
    teams: list[int]

    @property
    def email(self):
        return f"{self.login}@corp.example"

    @property
    def dn(self):
        return f"uid={self.login},ou=people,{BASE_DN}"


def people(users, seed=1):
    chance = random.Random(seed)
    teams = range(max(users // 50, TEAMS_A_USER))
    return [
        Person(
            login=f"user{number:07}",
            title=chance.choice([*TITLES, "Visitor"]),  # no rule names a visitor
            contractor=chance.random() < 0.1,
            teams=chance.sample(teams, TEAMS_A_USER),
        )
        for number in range(users)
    ]


def department_of(team):
    return team % DEPARTMENTS


def access_group(department):
    return f"Access {department}"


def min_rank(department):
    return 4 + department % 7


def write_ldif(path, everyone):
    """The entries under the base DN, for Slapd(ldif=path)."""
    with path.open("w", encoding="utf-8") as ldif:
        ldif.writelines(_entries(everyone))
    return path


def write_rules(folder, pattern=False):
    """With `pattern`, one rule stands for those of all the departments."""
    folder.mkdir(exist_ok=True)
    ranks = [f"default_rank: {DEFAULT_RANK}", "rules:"]
    for title, rank in RANK_OF_TITLE.items():
        ranks += [f"  - name: {title}", f"    when: {{attribute: {{title: {title}}}}}", f"    rank: {rank}"]
    ranks += ["  - name: contractors", "    when: {attribute: {employeeType: Contract}}"]
    ranks += [f"    rank_cap: {CONTRACTOR_CAP}"]

    roles = "roles: [Standard CCM End Users]"
    groups = ["groups:", f"  {EVERYONE}: {{min_rank: 10, {roles}}}"]
    grants = ["rules:", "  - name: everyone", f"    grant: [{EVERYONE}]"]
    for department in range(DEPARTMENTS):
        groups += [f"  {access_group(department)}: {{min_rank: {min_rank(department)}, {roles}}}"]
    for department in ["*"] if pattern else range(DEPARTMENTS):
        dn = json.dumps(group_dn(f"department{department}"))
        grants += [
            f"  - name: department {department}",
            f"    when: {{member_of: {f'{{glob: {dn}}}' if pattern else dn}}}",
            f"    grant: ['{access_group('{1}' if pattern else department)}']",
        ]
    for name, lines in {"ranks": ranks, "groups": groups, "grants": grants}.items():
        (folder / f"{name}.yaml").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder


def _entries(everyone):
    for ou in ("people", "groups"):
        yield f"dn: ou={ou},{BASE_DN}\nobjectClass: organizationalUnit\nou: {ou}\n\n"
    teams = {}
    for number, person in enumerate(everyone):
        dn = person.dn
        for team in person.teams:
            teams.setdefault(team, []).append(dn)
        yield (
            f"{_head(dn)}objectClass: inetOrgPerson\nuid: {person.login}\n"
            f"cn: Given{number} Family{number}\ngivenName: Given{number}\nsn: Family{number}\n"
            f"mail: {person.email}\ntelephoneNumber: +1 555 {number:07}\ntitle: {person.title}\n"
            f"employeeType: {'Contract' if person.contractor else 'Staff'}\n\n"
        )
    for team, members in sorted(teams.items()):
        yield _group(f"team{team}", members)
    for department in range(DEPARTMENTS):
        nested = [group_dn(f"team{team}") for team in sorted(teams) if department_of(team) == department]
        yield _group(f"department{department}", nested or [""])  # groupOfNames must have a member


def _group(name, members):
    values = "".join(f"member: {member}\n" for member in members)
    return f"{_head(group_dn(name))}objectClass: groupOfNames\ncn: {name}\n{values}\n"


def _head(dn):
    # With fixed ids, a store that was kept still knows its users when the LDIF is loaded again.
    return f"dn: {dn}\nentryUUID: {uuid.uuid5(uuid.NAMESPACE_X500, dn)}\n"


def group_dn(name):
    return f"cn={name},ou=groups,{BASE_DN}"
