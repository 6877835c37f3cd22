"""What a push costs with a target's default settings: in round trips to a slow one, and at full size.

The slow target takes 100 ms for each request, and has 200 accounts and one listed group. A joiner's cost is
the time of a whole push of 1,000 joiners, divided by 1,000. The daemon then gets 1,000 more, and five users
are disabled meanwhile. Each waits from the sync that stores the change until the account is deactivated.

The fast target starts empty. All 101 groups are listed and none is refused, so a user is in about six.
Results are checked in the server's own data.
"""

import contextlib
import json
import re
import shutil
import signal

from syncd.targets.memory import load_target
from syncd_store import history, users
from syncd_store.db.database import Store
from tests.bench import workload
from tests.bench.check import differences
from tests.bench.daemon import until
from tests.bench.fast_scim import FastScim
from tests.bench.measure import Wrong, require_none
from tests.bench.rig import Company, Installation
from tests.servers.process import replace_text, write_private

ROUND_TRIP = 0.1  # seconds
STAFF, JOINERS, LEAVERS = 200, 1000, 5
PUSHES = {"first": "A first push", "unchanged": "An unchanged comparison"}


def measure_delivery(company):
    folder, size = company.folder / "delivery", len(company.everyone)
    sizes = {"small": max(size // 10, 1), "large": size}
    figures = {name: _measure_size(folder / name, each) for name, each in sizes.items()}
    return figures | _measure_round_trips(folder / "slow")


def mistakes_at_target(accounts, everyone, groups_of, leavers=()):
    """Yield a line for each account that is missing, extra or not as the directory has it."""
    wanted = {person.login: (True, [person.email], groups_of(person)) for person in everyone}
    wanted |= {person.login: (False, [person.email], []) for person in leavers}
    found = {name: (each["active"], each["emails"], each["groups"]) for name, each in accounts.items()}
    return differences(wanted, found)


def waits_of_leavers(accounts, stored_at):
    """Return each leaver's wait in round trips. `stored_at` has, by login, when the store disabled them."""
    last_joiner = max(account["created_at"] for account in accounts.values())
    if max(stored_at.values()) > last_joiner:
        raise Wrong("a leaver reached the store only after the last joiner had an account")
    return [(accounts[login]["deactivated_at"] - at) / ROUND_TRIP for login, at in stored_at.items()]


class _Site:
    """This is an installation of its own, with a new target. It reads the workload from an LDIF file."""

    def __init__(self, folder, target, groups):
        self.folder, self.target = folder, target
        self.syncd = Installation(Company(folder, None, []), f"sqlite:///{folder / 'syncd.db'}")
        token = write_private(folder / "token", target.token)
        table = {"kind": "scim", "url": target.url, "token_file": str(token), "groups": groups}
        self._target_table = "[targets.app]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in table.items())
        # With no group refused for a rank, each user has about six.
        defined = workload.write_rules(folder / "mappings") / "groups.yaml"
        defined.write_text(re.sub(r"min_rank: \d+", "min_rank: 10", defined.read_text()))

    @classmethod
    @contextlib.contextmanager
    def open(cls, folder, groups):
        folder.mkdir(parents=True)
        with FastScim.running() as target:
            yield cls(folder, target, groups)
        shutil.rmtree(folder)  # after a failure it stays, for its log

    def write_directory(self, everyone, disabled=()):
        text = workload.write_ldif(self.folder / "draft.ldif", everyone).read_text()
        for person in disabled:
            line = f"\nuid: {person.login}\n"
            text = text.replace(line, f"{line}pwdAccountLockedTime: 000001010000Z\n")
        replace_text(self.folder / "directory.ldif", text)

    def sync_without_pushing(self, everyone):
        self.write_directory(everyone)
        settings = 'mappings = "mappings"\n[sources.corp]\nldif = "directory.ldif"\n'
        (self.folder / "syncd.toml").write_text(settings)
        self.syncd.run("sync")
        (self.folder / "syncd.toml").write_text(settings + self._target_table)


def _all_groups(person):
    departments = {workload.department_of(team) for team in person.teams}
    return sorted([workload.EVERYONE, *map(workload.access_group, departments)])


def _one_group(_person):
    return [workload.EVERYONE]


def _measure_size(folder, size):
    everyone = workload.people(size)
    with _Site.open(folder, [workload.EVERYONE, workload.access_group("*")]) as site:
        site.sync_without_pushing(everyone)
        first = site.syncd.measure("push")
        require_none(mistakes_at_target(site.target.accounts(), everyone, _all_groups))
        before = site.target.counts()
        unchanged = site.syncd.measure("push")
        after = site.target.counts()
    if writes := after["writes"] - before["writes"]:
        raise Wrong(f"the unchanged comparison sent {writes:,} writes")
    if after["listed"] - before["listed"] < size:
        raise Wrong("the unchanged comparison did not read every account")
    memberships = sum(len(_all_groups(person)) for person in everyone)
    return {"users": size, "memberships": memberships, "first": first, "unchanged": unchanged}


def _measure_round_trips(folder):
    everyone = workload.people(STAFF + 2 * JOINERS)
    with _Site.open(folder, [workload.EVERYONE]) as site:
        site.sync_without_pushing(everyone[:STAFF])
        site.syncd.run("push")
        site.target.delay(ROUND_TRIP)
        site.sync_without_pushing(everyone[:-JOINERS])
        seconds = site.syncd.measure("push")["seconds"]
        require_none(mistakes_at_target(site.target.accounts(), everyone[:-JOINERS], _one_group))

        leavers = everyone[:LEAVERS]
        with Store(site.syncd.url) as store, site.syncd.running("run") as daemon:
            stored_at = _leave_among_joiners(site, daemon, store, everyone, leavers)
        accounts = site.target.accounts()
    require_none(mistakes_at_target(accounts, everyone, _one_group, leavers))
    return {"joiner": seconds / JOINERS / ROUND_TRIP, "leavers": waits_of_leavers(accounts, stored_at)}


def _leave_among_joiners(site, daemon, store, everyone, leavers):
    """Disable one leaver after another while the daemon creates the joiners. Return when each was stored."""

    def edit(disabled):
        site.write_directory(everyone, disabled)
        daemon.send_signal(signal.SIGUSR1)

    def last_sync(db, login):
        return history.find_runs(db, history.Filter(user=login, kind="sync"), 1)[0]

    def is_delivered(db):
        stored = load_target(db, "app")
        return stored.run_id >= last_sync(db, leavers[-1].login).id and not stored.must_compare

    # The daemon finds the joiners by itself. A signal could come before it listens for one, and end it.
    site.write_directory(everyone)
    stored_at = {}
    for number, person in enumerate(leavers):
        due = len(everyone) - JOINERS + 1 + number * JOINERS // (len(leavers) + 1)
        until(daemon, store, lambda _, due=due: site.target.counts()["accounts"] >= due)
        edit(leavers[: number + 1])
        until(daemon, store, lambda db, login=person.login: users.get(db, login).access.inactive)
        with store.reading() as db:
            stored_at[person.login] = last_sync(db, person.login).at  # a moment before its commit
    until(daemon, store, is_delivered)
    return stored_at
