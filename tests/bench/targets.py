"""The targets, judged from saved figures. One whose figures are lacking is left out."""

import operator
import statistics
from typing import NamedTuple

from tests.bench.daemon import POLL
from tests.bench.delivery import JOINERS, PUSHES, ROUND_TRIP

# With fewer users, start-up is most of the time.
USERS = 100_000
SYNCS = {
    "first": "First sync",
    "unchanged": "Unchanged `sync --full`",
    "one_change": "`sync` after one change",
}
EDITS = {
    "comment": ("`sync` after a rule edit that touches nobody", 1),
    "group": ("`sync` after a new rule for one team", 1),
    "plan": ("`plan --mappings` with that rule", 1),
    "attribute": ("`sync` after a new rule on 300 email addresses", 1),
    "rename": ("`sync` after renaming a rule that matches everyone", 1.5),
}
PEERS = ("ldap2pg", "django-python3-ldap")
CHECKS = {
    "check_rate": "`/check`",
    "authorize_rate": "`/authorize`",
    "proxied_check_rate": "`/check` with a proxy's headers",
    "proxied_authorize_rate": "`/authorize` with a proxy's headers",
    "auth_request_rate": "`/authorize` as nginx's `auth_request`",
}
BOUNDS = {"at most": operator.le, "at least": operator.ge, "under": operator.lt}


class Target(NamedTuple):
    work: str
    measured: float
    bound: str
    limit: float
    unit: str

    @property
    def met(self):
        return BOUNDS[self.bound](self.measured, self.limit)

    def cells(self):
        digits = 0 if self.unit in ("MiB", "errors", "requests", "writes") else 2
        target, measured = f"{self.bound} {self.limit:g} {self.unit}", f"{self.measured:.{digits}f}"
        return self.work, target, measured, "met" if self.met else "**missed**"


def judged_size(sizes):
    return USERS if USERS in sizes else max(sizes)


def judge(figures):
    users = judged_size(figures.sizes)
    rows = [*_syncs(figures, users), *_growth(figures), *_access(figures, users), *_daemon(figures, users)]
    rows += [
        *_edits(figures, users),
        *_push(figures, users),
        *_delivery(figures, users),
        *_roles(figures, users),
        *_backup(figures, users),
        *_history(figures, users),
    ]
    rows += _memory(figures, users)
    return [row for row in rows if row.measured is not None]


def passed(figures):
    return not figures.failures() and (USERS not in figures.sizes or all(t.met for t in judge(figures)))


def summary(figures):
    users = judged_size(figures.sizes)
    yield f"At {users:,} users" + ("" if users == USERS else f", though targets count only at {USERS:,}")
    for target in judge(figures):
        work, limit, measured, _ = (cell.replace("`", "") for cell in target.cells())
        yield f"  {'met' if target.met else 'MISSED':7}{work:62}{measured:>7}  ({limit})"
    yield from (f"FAILED: {failure}" for failure in figures.failures())


def _ratio(over, under):
    return None if over is None or under is None else over / under


def _peak(figures, users):
    return figures.get(users, "sqlite") and max(figures.get(users, "sqlite", s, "mebibytes") for s in SYNCS)


def _syncs(figures, users):
    def seconds(*keys):
        return figures.get(users, *keys, "seconds")

    for (sync, work), limit in zip(SYNCS.items(), (8, 4, 1), strict=True):
        ratio = _ratio(seconds("sqlite", sync), seconds("ldapsearch"))
        yield Target(work, ratio, "at most", limit, "× `ldapsearch`")
    peers = [seconds(peer, "first") for peer in PEERS]
    lead = _ratio(None if None in peers else min(peers), seconds("sqlite", "first"))
    yield Target("First sync, against the faster peer", lead, "at least", 5, "× as fast")
    ratio = _ratio(seconds("pattern", "pattern"), seconds("pattern", "plain"))
    yield Target("First sync, with one pattern in place of 100 rules", ratio, "at most", 1.1, "× the time")
    ratio = _ratio(figures.get(users, "windows", "windows"), figures.get(users, "windows", "plain"))
    yield Target("First sync, with Windows' four-byte lengths", ratio, "at most", 1.1, "× the processor time")
    yield Target("Peak memory", _peak(figures, users), "at most", 400, "MiB")
    for sync, work in SYNCS.items():
        ratio = _ratio(seconds("postgresql", sync), seconds("sqlite", sync))
        yield Target(f"{work}, on PostgreSQL", ratio, "at most", 1.5, "× SQLite")


def _edits(figures, users):
    if edits := figures.get(users, "edits"):
        for name, (work, limit) in EDITS.items():
            ratio = edits[name]["seconds"] / edits["ldapsearch"]["seconds"]
            yield Target(work, ratio, "at most", limit, "× `ldapsearch`")
        yield Target(
            "A sign-in's wait for the store during the daily full read", edits["wait"], "under", 1, "s"
        )


def _growth(figures):
    for few in sorted(figures.sizes):
        step = f"{few:,} to {10 * few:,} users"
        for sync in ("first", "unchanged"):
            ratio = _ratio(*(figures.get(users, "sqlite", sync, "seconds") for users in (10 * few, few)))
            yield Target(f"{SYNCS[sync]}, {step}", ratio, "at most", 12, "× the time")
        ratio = _ratio(_peak(figures, 10 * few), _peak(figures, few))
        yield Target(f"Peak memory, {step}", ratio, "at most", 12, "× the memory")


def _access(figures, users):
    if can := figures.get(users, "can"):
        ratio = can["can_microseconds"] / can["select_microseconds"]
        yield Target("A warm `can`", ratio, "at most", 3, "× a primary-key select")
    if http := figures.get(users, "http sqlite"):
        ratio = http["check_rate"] / http["health_rate"]
        work = f"HTTP checks on {http['connections']} connections"
        yield Target(work, ratio, "at least", 0.5, "× the rate of `/healthz`")
    for store, suffix, limit in (("sqlite", "", 2), ("postgresql", ", on PostgreSQL", 1.5)):
        http = figures.get(users, f"http {store}") or {}
        for rate, work in CHECKS.items():
            ratio = _ratio(http.get(rate), http.get("cerbos_rate"))
            yield Target(f"{work}{suffix}", ratio, "at least", limit, "× the rate of Cerbos")
        errors = figures.get(users, f"http {store}", "errors_during_sync")
        yield Target(f"HTTP checks during a full sync{suffix}", errors, "at most", 0, "errors")


def _daemon(figures, users):
    if daemon := figures.get(users, "daemon"):
        ratio = _ratio(statistics.median(daemon["delays"]), daemon.get("ldapsearch"))
        yield Target("An edit, until it is in the store (median)", ratio, "at most", 0.2, "× `ldapsearch`")
        work = f"The daemon's worst delay, polling every {POLL:g} s"
        yield Target(work, max(daemon["delays"]), "at most", POLL + 0.5, "s")
        yield Target("The idle daemon", daemon["idle_percent"], "under", 1, "% of a core")
        growth = 100 * (max(daemon["mebibytes"]) / daemon["mebibytes"][0] - 1)
        yield Target(
            f"The daemon's memory over {daemon['changes']:,} changes", growth, "at most", 5, "% more"
        )


def _push(figures, users):
    if push := figures.get(users, "push"):
        yield Target(
            "A disabled account, from the store to a SCIM target", max(push["delays"]), "at most", 1, "s"
        )
        yield Target("Requests for a disabled account", max(push["requests"]), "at most", 5, "requests")
        yield Target("An unchanged push", push["unchanged_writes"], "at most", 0, "writes")
        yield Target("The idle daemon, with a target", push["idle_percent"], "under", 1, "% of a core")


def _delivery(figures, users):
    if not (delivery := figures.get(users, "delivery")):
        return
    work = f"A joiner, at a target that answers in {1000 * ROUND_TRIP:g} ms"
    yield Target(work, delivery["joiner"], "at most", 0.35, "round trips")
    work = f"A leaver's wait in the midst of {JOINERS:,} joiners"
    yield Target(work, max(delivery["leavers"]), "at most", 20, "round trips")
    small, large = delivery["small"], delivery["large"]
    for push, work in PUSHES.items():
        yield Target(f"{work}: peak memory", large[push]["mebibytes"], "under", 400, "MiB")
        ratio = (large[push]["seconds"] / large["users"]) / (small[push]["seconds"] / small["users"])
        step = f"{small['users']:,} to {large['users']:,} users"
        yield Target(f"{work}, {step}", ratio, "at most", 1.5, "× the time for each user")


def _memory(figures, users):
    if memory := figures.get(users, "memory"):
        worst = memory["worst"]
        yield Target(f"Peak memory of any command: {worst}", memory["peaks"][worst], "at most", 400, "MiB")


def _roles(figures, users):
    if roles := figures.get(users, "roles"):

        def ratio(ours, theirs):
            return roles["ldap2pg"][theirs]["seconds"] / roles["syncd"][ours]["seconds"]

        job = "PostgreSQL roles for 10,000 users"
        yield Target(f"{job}: first run", ratio("first", "first"), "at least", 1, "× as fast as ldap2pg")
        yield Target(
            f"{job}: unchanged `sync`", ratio("unchanged", "unchanged"), "at least", 2, "× as fast as ldap2pg"
        )
        full = ratio("unchanged_full", "unchanged")
        yield Target(
            f"{job}: unchanged, reading and comparing everything", full, "at least", 1, "× as fast as ldap2pg"
        )
        yield Target(
            f"{job}: an edit's longest delay under the daemon", roles["longest_delay"], "under", 1, "s"
        )


def _history(figures, users):
    for store, suffix in (("sqlite", ""), ("postgresql", ", on PostgreSQL")):
        for key, command in (("trim", "store trim"), ("erase", "user erase")):
            if cost := figures.get(users, f"history {store}", key):
                yield Target(f"Peak memory of `{command}`{suffix}", cost["mebibytes"], "under", 200, "MiB")
                wait = cost["longest_wait"]
                yield Target(f"A sign-in's wait during `{command}`{suffix}", wait, "under", 1, "s")


def _backup(figures, users):
    for store, suffix in (("sqlite", ""), ("postgresql", ", on PostgreSQL")):
        for command in ("backup", "restore"):
            peak = figures.get(users, f"backup {store}", command, "mebibytes")
            yield Target(f"Peak memory of `store {command}`{suffix}", peak, "under", 200, "MiB")
