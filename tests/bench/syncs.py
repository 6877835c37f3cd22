"""One-off syncs, and the ldapsearch that they are held against."""

import subprocess

from store.database import Store
from tests.bench import workload
from tests.bench.measure import Wrong, measure, typical
from tests.bench.rig import is_stored
from tests.servers.ldapsearch import ldapsearch

USERS_AND_GROUPS = "(|(objectClass=person)(objectClass=groupOfNames))"
ATTRIBUTES = (*workload.USER_ATTRIBUTES, "entryUUID", "member")


def measure_ldapsearch(company):
    command, environment = ldapsearch(company.server.source_settings(), USERS_AND_GROUPS, *ATTRIBUTES)
    # This read also warms the server, for every program alike.
    ldif = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout
    wanted = len(company.everyone), sum(len(person.teams) for person in company.everyone)
    if (found := (ldif.count("\nuid: "), ldif.count("\nmember: uid="))) != wanted:
        raise Wrong(f"read {found} users and memberships, not {wanted}")
    return typical([measure(command, environment) for _ in range(5)])


def measure_syncs(syncd):
    first = syncd.measure("sync")
    syncd.check()
    unchanged = typical([syncd.measure("sync", "--full") for _ in range(3)])
    retitle, change_team = syncd.company.retitle, syncd.company.change_team
    edits = (change_team, retitle, change_team, retitle, change_team)
    one_change = typical([_after(edit, syncd) for edit in edits])
    syncd.check()
    return {"first": first, "unchanged": unchanged, "one_change": one_change}


def _after(edit, syncd):
    person = edit()
    cost = syncd.measure("sync")
    with Store(syncd.url) as store, store.reading() as db:
        if not is_stored(db, person):
            raise Wrong(f"a sync missed the change to {person.login}")
    return cost
