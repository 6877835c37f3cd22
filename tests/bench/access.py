"""Access checks, through the Python API and over HTTP."""

import asyncio
import contextlib
import itertools
import random
import sqlite3
import statistics
import time
import timeit
from collections import Counter
from urllib.parse import urlencode

from syncd import open_store
from syncd_store import users
from syncd_store.auth import tokens
from syncd_store.db.database import Store
from tests.bench.measure import Wrong, require_none
from tests.bench.rig import CALLER
from tests.servers.process import LOOPBACK, claim_port, listening

# Everyone's role gives read on this, and no role of the workload gives update.
PORTAL = {"application": "Cisco Call Manager End User", "resource": "Login"}
ASKED_ABOUT, CONNECTIONS, ROUNDS, ROUND_SECONDS, MOST_CHANGED = 2000, 32, 6, 0.5, 1000


def questions(everyone):
    """(login, level, the right answer), half of them allowed."""
    sample = random.Random(1).sample(everyone, min(ASKED_ABOUT, len(everyone)))
    answers = itertools.cycle([("read", True), ("update", False)])
    return [(person.login, *next(answers)) for person in sample]


def measure_can(syncd):
    asked, (application, resource) = questions(syncd.company.everyone), PORTAL.values()
    path = syncd.url.removeprefix("sqlite:///")
    with open_store(syncd.url) as access, contextlib.closing(sqlite3.connect(path)) as db:
        id_of = dict(db.execute("SELECT login, id FROM users"))
        ids = [(id_of[login],) for login, _, _ in asked]

        def can():
            return [access.can(login, level, application, resource) for login, level, _ in asked]

        def select():
            return [db.execute("SELECT rank FROM users WHERE id = ?", key).fetchone() for key in ids]

        for _ in ("cold", "warm"):
            answers = zip(asked, can(), strict=True)
            require_none(
                f"can{question[:2]} is {found}" for question, found in answers if found != question[2]
            )
        rounds = [[timeit.timeit(work, number=10) for work in (can, select)] for _ in range(9)]
    can_us, select_us = (
        statistics.median(each) / 10 / len(asked) * 1e6 for each in zip(*rounds, strict=True)
    )
    return {"can_microseconds": can_us, "select_microseconds": select_us}


def measure_http(syncd):
    company, secret, (port, _) = syncd.company, _token(syncd), claim_port()

    def get(path):
        headers = f"host: {LOOPBACK}:{port}\r\nauthorization: Bearer {secret}\r\n"
        return f"GET {path} HTTP/1.1\r\n{headers}\r\n".encode()

    health = [(get("/healthz"), b"")]
    checks = [
        (
            get("/api/v1/check?" + urlencode({"login": login, "level": level} | PORTAL)),
            b'"allowed":true' if allowed else b'"allowed":false',
        )
        for login, level, allowed in questions(company.everyone)
    ]
    with syncd.running("serve", "--listen", f"{LOOPBACK}:{port}") as server:
        deadline = time.monotonic() + 60
        while not listening(LOOPBACK, port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise Wrong("the server did not start: use --keep, and see serve.log there")
            time.sleep(0.05)

        health_total, check_total = Counter(), Counter()
        errors = load(port, iter(checks), lambda: True)["errors"]  # warms the cache
        health, checks = itertools.cycle(health), itertools.cycle(checks)
        for _ in range(ROUNDS):  # in turns, so that both meet the same noise
            health_total += load(port, health, _for(ROUND_SECONDS))
            check_total += load(port, checks, _for(ROUND_SECONDS))
        if errors := errors + health_total["errors"] + check_total["errors"]:
            raise Wrong(f"{errors:,} requests failed or were answered wrongly, with no sync running")

        # A full sync with nothing to write would hardly get in the server's way.
        for _ in range(min(MOST_CHANGED, len(company.everyone) // 100 + 1)):
            company.retitle()
        with syncd.running("sync", "--full") as sync:
            during = load(port, checks, lambda: sync.poll() is None)
    if sync.returncode:
        raise Wrong(f"the full sync exited with {sync.returncode}: use --keep, and see sync.log there")
    syncd.check()
    return {
        "connections": CONNECTIONS,
        "health_rate": health_total["right"] / health_total["seconds"],
        "check_rate": check_total["right"] / check_total["seconds"],
        "rate_during_sync": during["right"] / during["seconds"],
        "checks_during_sync": during["right"] + during["errors"],
        "errors_during_sync": during["errors"],
    }


def load(port, requests, going_on):
    """Send each (request, what its reply must hold) on kept-alive connections, one at a time on each."""
    counts = Counter()

    async def client():
        reader, writer = await asyncio.open_connection(LOOPBACK, port)
        with contextlib.closing(writer):
            for request, wanted in requests:
                writer.write(request)
                head = await reader.readuntil(b"\r\n\r\n")
                body = await reader.readexactly(int(head.split(b"content-length: ")[1].split(b"\r")[0]))
                counts["right" if head[9:12] == b"200" and wanted in body else "errors"] += 1
                if not going_on():
                    return

    async def clients():
        ends = await asyncio.gather(*(client() for _ in range(CONNECTIONS)), return_exceptions=True)
        counts["errors"] += sum(end is not None for end in ends)

    started = time.monotonic()
    asyncio.run(clients())
    counts["seconds"] = time.monotonic() - started
    return counts


def _for(seconds):
    end = time.monotonic() + seconds
    return lambda: time.monotonic() < end


def _token(syncd):
    syncd.run("user", "add", CALLER, "--rank", "1")
    syncd.run("grant", CALLER, "Standard CCM Super Users")
    secret = tokens.new_secret()
    with Store(syncd.url) as store, store.writing() as db:
        tokens.issue(db, secret, users.get(db, CALLER).id, "access", "syncd", "bench", time.time(), 3600)
    return secret
