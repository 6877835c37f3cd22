"""How soon the daemon deactivates a disabled account at a real scim2-server, and with how many requests."""

import contextlib
import json
import signal
import time

from syncd.targets.memory import load_target
from syncd_store import history, runs
from syncd_store.db.database import Store
from tests.bench import workload
from tests.bench.daemon import POLL, processor_seconds, until
from tests.bench.measure import Wrong
from tests.servers.process import write_private
from tests.servers.scim import ScimServer
from tests.servers.scim_proxy import ScimProxy

GROUP, TITLE, TEAM = "Wiki", "Chief", 0  # some 20 members, whatever the size of the directory
SAMPLES, IDLE_SECONDS = 5, 4 * POLL
RULES = f"""\
groups:
  {GROUP}: {{min_rank: 10}}
rules:
  - name: wiki
    when:
      all: [{{member_of: "{workload.group_dn(f"team{TEAM}")}"}}, {{attribute: {{title: {TITLE}}}}}]
    grant: [{GROUP}]
"""


def measure_push(syncd):
    members = [each for each in syncd.company.everyone if each.title == TITLE and TEAM in each.teams]
    if not members:
        raise Wrong("the directory is too small to give the listed group a member")
    with (
        contextlib.closing(ScimServer()) as server,
        contextlib.closing(ScimProxy(server.application())) as proxy,
        _with_target(syncd, proxy, members[:SAMPLES]),
    ):
        syncd.run("sync")
        _require(proxy.application, members)
        with Store(syncd.url) as store, syncd.running("run") as daemon:
            figures = _follow(daemon, store, proxy, syncd.company.server, members[:SAMPLES])
        _require(proxy.application, members[SAMPLES:])
        proxy.requests.clear()
        syncd.run("push")
        if not proxy.requests:
            raise Wrong("the unchanged push did not read the target")
        figures |= {"members": len(members), "unchanged_writes": len(proxy.writes)}
    syncd.check()
    return figures


@contextlib.contextmanager
def _with_target(syncd, proxy, leavers):
    """Afterwards the workload is the standard one again."""
    folder = syncd.company.folder
    settings, rules = folder / "syncd.toml", folder / "mappings" / "wiki.yaml"
    before, token = settings.read_text(), write_private(folder / "wiki-token", proxy.application.token)
    target = {"kind": "scim", "url": proxy.url, "token_file": str(token), "groups": [GROUP]}
    settings.write_text(
        before + "[targets.wiki]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in target.items())
    )
    rules.write_text(RULES)
    try:
        yield
    finally:
        settings.write_text(before)
        rules.unlink()
        for person in leavers:
            syncd.company.server.enable(person.dn)
        syncd.run("sync")


def _require(application, members):
    logins = {person.login for person in members}
    if application.active() != logins or application.members() != {GROUP: logins}:
        raise Wrong("the target differs from the directory")


def _follow(daemon, store, proxy, directory, leavers):
    deactivated_at = {}

    def note(request, forward):
        reply = forward(request)
        if request.writes and request.path.startswith("/Users/"):
            deactivated_at.setdefault(request.path, time.time())
        return reply

    def delivered(db, login):
        stored = load_target(db, "wiki")
        found = history.find_runs(db, history.Filter(user=login, kind="sync"), 1)[0]
        return found.id > before and stored.run_id >= found.id and not stored.must_compare and found

    proxy.faults.append(note)
    time.sleep(2 * POLL)  # its start is not idle time
    with store.reading() as db:
        resting = load_target(db, "wiki"), runs.last_id(db)
    started, used, asked = time.monotonic(), processor_seconds(daemon), len(proxy.requests)
    time.sleep(IDLE_SECONDS)
    idle = 100 * (processor_seconds(daemon) - used) / (time.monotonic() - started)
    with store.reading() as db:
        if (load_target(db, "wiki"), runs.last_id(db)) != resting or len(proxy.requests) != asked:
            raise Wrong("the idle daemon pushed")

    delays, requests = [], []
    for person in leavers:
        with store.reading() as db:
            before, asked = runs.last_id(db), len(proxy.requests)
        directory.disable(person.dn)
        daemon.send_signal(signal.SIGUSR1)
        until(daemon, store, lambda db, login=person.login: delivered(db, login))
        with store.reading() as db:
            stored_at = delivered(db, person.login).at  # a moment before its commit
        account = proxy.application.users()[person.login]
        if account["active"]:
            raise Wrong(f"{person.login} is still active at the target")
        delays.append(deactivated_at[f"/Users/{account['id']}"] - stored_at)
        requests.append(len(proxy.requests) - asked)
    return {"delays": delays, "requests": requests, "idle_percent": idle}
