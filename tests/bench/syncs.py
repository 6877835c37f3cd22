"""One-off syncs, and the ldapsearch that they are held against.

First and unchanged syncs are the median of three runs, and a sync after one change is the median of five.
A first sync creates its store. An unpaged ldapsearch, whose output is discarded, runs before each of those
on SQLite, and its time is their median. The export is checked after the first sync and each later group.

A virtual machine's speed can change twofold within minutes, more for Python than for ldapsearch, so a first
sync's ratio can differ by half between runs. A sync uses one core: nearly all of it needs Python's lock.
"""

import subprocess

from syncd_store.db.database import Store
from tests.bench import workload
from tests.bench.measure import Wrong, measure, typical
from tests.bench.rig import is_stored
from tests.servers.ldapsearch import ldapsearch

USERS_AND_GROUPS = "(|(objectClass=person)(objectClass=groupOfNames))"
ATTRIBUTES = (*workload.USER_ATTRIBUTES, "entryUUID", "member")


def measure_syncs(syncd, searches):
    """`searches` gains an ldapsearch before each sync, since a shared machine's speed drifts."""
    search = checked_ldapsearch(syncd.company)

    def timed(*arguments):
        searches.append(measure(*search))
        return syncd.measure(*arguments)

    def first():
        syncd.empty()
        cost = timed("sync")
        syncd.check()
        return cost

    def after(edit):
        person = edit()
        cost = timed("sync")
        with Store(syncd.url) as store, store.reading() as db:
            if not is_stored(db, person):
                raise Wrong(f"a sync missed the change to {person.login}")
        return cost

    retitle, change_team = syncd.company.retitle, syncd.company.change_team
    costs = {
        "first": [first() for _ in range(3)],
        "unchanged": [timed("sync", "--full") for _ in range(3)],
        "one_change": [after(edit) for edit in (change_team, retitle, change_team, retitle, change_team)],
    }
    syncd.check()
    return {sync: typical(runs) for sync, runs in costs.items()}


def checked_ldapsearch(company):
    command, environment = ldapsearch(company.server.source_settings(), USERS_AND_GROUPS, *ATTRIBUTES)
    # This read also warms the server.
    ldif = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout
    wanted = len(company.everyone), sum(len(person.teams) for person in company.everyone)
    if (found := (ldif.count("\nuid: "), ldif.count("\nmember: uid="))) != wanted:
        raise Wrong(f"ldapsearch read {found} users and memberships, not {wanted}")
    return command, environment
