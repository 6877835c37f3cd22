"""Edits to the rules, and how long a sign-in waits for the store during the daily full read.

An edit's time is the median of five syncs, with an ldapsearch before each. The wait is the longest one for
the store's write lock, which is asked for every 50 ms during `sync --full --recheck`.
"""

import json
import time

from syncd_store.db.database import Store
from tests.bench import workload
from tests.bench.measure import Wrong, measure, typical
from tests.bench.syncs import checked_ldapsearch
from tests.bench.targets import EDITS


def measure_edits(syncd):
    company, search = syncd.company, checked_ldapsearch(syncd.company)
    folder, costs = company.folder / "mappings", {name: [] for name in ("ldapsearch", *EDITS)}
    grants = folder / "grants.yaml"
    original = grants.read_text()

    def after(name, text, changed):
        grants.write_text(text)
        if name == "group":
            costs["plan"].append(syncd.measure("plan", "--mappings", folder))
        costs["ldapsearch"].append(measure(*search))  # beside each, since a shared machine's speed drifts
        costs[name].append(syncd.measure("sync"))
        # Putting the rules back changes as many users as the edit did.
        grants.write_text(original)
        if (found := json.loads(syncd.run("sync", "--json"))["totals"]["update"]) != changed:
            raise Wrong(f"the edit '{name}' changed {found} users, not {changed}")

    def with_rule(when):
        rule = {"name": "few", "when": when, "grant": [workload.access_group(0)]}
        return f"{original}  - {json.dumps(rule)}\n"

    in_team = sum(1 in person.teams for person in company.everyone)
    globs = [f"user0000{hundred}??@*" for hundred in range(3)]
    for _ in range(5):
        after("comment", f"{original}# a comment\n", 0)
        after("group", with_rule({"member_of": "team1"}), in_team)
        after(
            "attribute", with_rule({"attribute": {"mail": {"glob": globs}}}), min(300, len(company.everyone))
        )
        # A small store is evaluated whole, and still no user changes.
        after("rename", original.replace("name: everyone", "name: all"), 0)
    found = {name: typical(runs) for name, runs in costs.items()} | {"wait": _longest_wait(syncd)}
    syncd.check()
    return found


def _longest_wait(syncd):
    """For the write lock, which a sign-in needs to save its token."""
    waits = []
    with Store(syncd.url) as store, syncd.running("sync", "--full", "--recheck") as sync:
        while sync.poll() is None:
            started = time.perf_counter()
            with store.writing():
                waits.append(time.perf_counter() - started)
            time.sleep(0.05)
    if sync.returncode:
        raise Wrong(f"the full read exited with {sync.returncode}")
    return max(waits)
