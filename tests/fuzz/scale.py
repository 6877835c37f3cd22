"""Time whole syncs of extreme shapes at two sizes, and check what they stored.

Time should grow in line with size. These are seconds of processor time for the whole process, from an LDIF
file into SQLite, on a busy two-core AMD EPYC:

                 first sync      second sync
                 half    full    half    full
    large_group   7.9    16.5     5.8    10.8    one group of 200,000 users
    many_groups   1.0     1.0     0.8     0.9    a user in 5,000 groups
    many_grants   1.3     1.9     1.0     1.5    the same, each granting its own access group
    many_rules    1.3     1.7     1.1     1.5    5,000 rules, groups and users
    chain         1.4     1.9     1.0     1.5    5,000 rules, each naming one link of nested groups
    negations     1.6     2.5     1.3     1.9    5,000 rules under `not`, and 5,000 users
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.site import END_USERS, Site

# Each shape gives the number of users, the directory's groups, the rule file, and each user's access groups.


def _user(number):
    return f"uid=u{number},dc=x"


def _rules(conditions, own_groups=False):
    names = [f"A{n}" for n in range(len(conditions))] if own_groups else ["A0"]
    groups = "".join(f"  {name}: {{roles: [{END_USERS}]}}\n" for name in names)
    rules = (
        f"- {{name: r{n}, when: {when}, grant: {names[n % len(names)]}}}\n"
        for n, when in enumerate(conditions)
    )
    return f"groups:\n{groups}rules:\n{''.join(rules)}"


def _each_group(size):
    return [f"{{member_of: g{n}}}" for n in range(size)]


def _chain(size):
    return {f"g{n}": [f"cn=g{n + 1},dc=x" if n + 1 < size else _user(0)] for n in range(size)}


def large_group(size):
    return size, {"g0": [*map(_user, range(size))]}, _rules(_each_group(1)), size


def many_groups(size):
    return 1, {f"g{n}": [_user(0)] for n in range(size)}, _rules(_each_group(1)), 1


def many_grants(size):
    return 1, {f"g{n}": [_user(0)] for n in range(size)}, _rules(_each_group(size), own_groups=True), size


def many_rules(size):
    return size, {f"g{n}": [_user(n)] for n in range(size)}, _rules(_each_group(size)), size


def chain(size):
    return 1, _chain(size), _rules(_each_group(size), own_groups=True), size


def negations(size):
    """Only the first user is not staff, and matches every rule but one."""
    groups = {f"g{n}": [_user(n)] for n in range(size)} | {"staff": [*map(_user, range(1, size))]}
    conditions = [f"{{not: {{member_of: [g{n}, staff]}}}}" for n in range(size)]
    return size, groups, _rules(conditions, own_groups=True), size - 1


SIZES = {large_group: 200_000} | dict.fromkeys((many_groups, many_grants, many_rules, chain, negations), 5000)


def build(folder, shape, size):
    """The site, and how many memberships a sync must leave in it."""
    users, groups, rules, memberships = shape(size)
    site = Site(folder, f"sqlite:///{folder}/store.db").rules(rules)
    with (folder / "export.ldif").open("w") as file:
        for n in range(users):
            file.write(f"dn: {_user(n)}\nobjectClass: inetOrgPerson\nuid: u{n}\n\n")
        for name, members in groups.items():
            file.write(f"dn: cn={name},dc=x\nobjectClass: groupOfNames\ncn: {name}\n")
            file.write("".join(f"member: {member}\n" for member in members) + "\n")
    return site.configure(sources={"corp": {"ldif": "export.ldif"}}), memberships


def _cost(site, *arguments):
    process = subprocess.Popen(site.command(*arguments), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"syncd {arguments[0]} failed")
    return f"{usage.ru_utime + usage.ru_stime:6.2f} s"


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz.scale", description=__doc__)
    parser.add_argument("shapes", nargs="*", metavar="SHAPE", help=", ".join(s.__name__ for s in SIZES))
    wanted = parser.parse_args().shapes
    if unknown := set(wanted).difference(shape.__name__ for shape in SIZES):
        parser.error(f"no such shape: {min(unknown)}")
    print("CPU time of the first sync, and of the second")
    for shape, full in SIZES.items():
        for size in (full // 2, full) if not wanted or shape.__name__ in wanted else ():
            with tempfile.TemporaryDirectory() as folder:
                site, memberships = build(Path(folder), shape, size)
                costs = _cost(site, "sync"), _cost(site, "sync", "--full")
                print(f"{shape.__name__:12} {size:8,}", *costs, flush=True)
                if (stored := len(site.rows("memberships"))) != memberships:
                    sys.exit(f"the store has {stored} memberships, not {memberships}")


if __name__ == "__main__":
    main()
