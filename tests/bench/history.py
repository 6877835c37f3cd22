"""Erasing a former administrator and trimming all history, while another process writes as a sign-in does."""

import json
import threading
import time
from contextlib import contextmanager

from syncd_store.auth import throttle
from syncd_store.db.database import Store, store_file
from tests.bench import workload
from tests.bench.measure import Wrong

LOGIN, SURNAME = "former-administrator", "Formerlyson"
_BETWEEN_WRITES = 0.02  # seconds


def measure_history(syncd):
    return {"erase": _measure_erase(syncd), "trim": _measure_trim(syncd)}


def _measure_trim(syncd):
    """Each user has two versions to drop."""
    extra = syncd.company.folder / "mappings" / "extra.yaml"
    extra.write_text("attributes: {position: title}\n")
    try:
        syncd.run("sync")
    finally:
        extra.unlink()
    syncd.run("sync")
    members = ("members", workload.access_group(0), "--json")
    before = syncd.run(*members)
    time.sleep(1)
    with _signing_in(syncd.url) as waits:
        cost = syncd.measure("store", "trim", "--before", "now", "--yes")
    syncd.check()
    if syncd.run(*members) != before or len(json.loads(syncd.run("audit", "--json"))) != 1:
        raise Wrong("the trim changed the present, or left older records")
    return {"seconds": cost["seconds"], "mebibytes": cost["mebibytes"], "longest_wait": max(waits)}


def _measure_erase(syncd):
    someone = syncd.company.everyone[0].login
    syncd.run("user", "add", LOGIN, "--field", f"last_name={SURNAME}", "--field", "department=Sales")
    syncd.run("user", "disable", someone, "--reason", f"{LOGIN} asked")
    syncd.run("user", "enable", someone)
    syncd.run("user", "delete", LOGIN)
    with _signing_in(syncd.url) as waits:
        cost = syncd.measure("user", "erase", LOGIN, "--yes")
    syncd.check()
    file = store_file(syncd.url)
    left = file.read_bytes() if file else syncd.run("audit", "--user", someone, "--json").encode()
    if LOGIN.encode() in left or SURNAME.encode() in left:
        raise Wrong("the store still has the name of the erased user")
    return {"seconds": cost["seconds"], "mebibytes": cost["mebibytes"], "longest_wait": max(waits)}


@contextmanager
def _signing_in(url):
    """Yield a list that gains the seconds that each write takes, its wait for the lock included."""
    waits, failures, done = [], [], threading.Event()

    def write(store):
        try:
            while not done.wait(_BETWEEN_WRITES):
                start = time.perf_counter()
                with store.writing() as db:
                    throttle.add_failure(db, throttle.account("bench"), 0, time.time())
                waits.append(time.perf_counter() - start)
        except Exception as failure:
            failures.append(failure)

    with Store(url) as store:
        thread = threading.Thread(target=write, args=(store,))
        thread.start()
        try:
            yield waits
        finally:
            done.set()
            thread.join()
    if failures:
        raise Wrong(f"a sign-in failed meanwhile: {failures[0]}")
