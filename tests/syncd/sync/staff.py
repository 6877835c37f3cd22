"""A company of 200 for the guard's tests, and ways to ask what is held."""

import time

from syncd_store import ledger, state, users
from syncd_store.db.database import Store
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change
from syncd_store.runs import Run
from tests.company import BASE, as_ldif

LOGINS = [f"u{number:03}" for number in range(200)]
ADMINS, HELP_DESK = LOGINS[:2], LOGINS[2:42]


def dn(login):
    return f"uid={login},ou=people,{BASE}"


def group_dn(name):
    return f"cn={name},ou=groups,{BASE}"


def entries():
    found = {
        f"ou={ou},{BASE}": {"objectClass": "organizationalUnit", "ou": ou} for ou in ("people", "groups")
    }
    for login in LOGINS:
        found[dn(login)] = {"objectClass": "inetOrgPerson", "uid": login, "cn": login, "sn": login}
    for name, members in {"admins": ADMINS, "helpdesk": HELP_DESK}.items():
        found[group_dn(name)] = {"objectClass": "groupOfNames", "cn": name, "member": [*map(dn, members)]}
    return found


def staffed_slapd(make_slapd):
    return make_slapd(ldif=as_ldif(entries()))


def fill(company, generation=1):
    """Each generation has the same people under other ids."""
    for number, (name, entry) in enumerate(entries().items()):
        company.entries[name] = entry | {"entryUUID": f"{generation:08}-0000-0000-0000-{number:012}"}
    company.save()
    return company


def remove(company, logins):
    gone = {dn(login): company.entries.pop(dn(login)) for login in logins}
    company.save()
    return gone


def holds(site):
    return {source["name"]: source["held"] for source in site.json("status")["sources"] if source["held"]}


def assert_held(site, *kinds):
    """A sync holds these kinds, and a second one changes nothing, not even the list of runs."""
    (hold,) = site.json("sync", code=3)["held"]
    assert sorted(hold["kinds"]) == sorted(kinds)
    before = site.snapshot(), site.rows("runs")
    site.sync(code=3)
    assert (site.snapshot(), site.rows("runs")) == before
    assert holds(site)[hold["source"]]["fingerprint"] == hold["fingerprint"]
    return hold


def edit_by_hand(site, login, edit):
    with Store(site.url) as store, store.writing() as db:
        user, now = users.get(db, login), time.time()
        change = Change(user, resolved(edit(user), state.catalogue(db), now), "by hand")
        ledger.record(db, Run(at=now, kind="manual", actor="test"), [change])
