"""Access checks, through the Python API and over HTTP.

Both ask about 2,000 random users, and half of the questions must be refused. `can` has its default
staleness, and is held against a select of one column on an open connection, by the median of nine rounds.

Each HTTP connection sends one request at a time. /check has an administrator's token, and /authorize each
user's own. After a pass to warm the caches, all kinds of request take turns for six rounds of half a second.
Then a hundredth of the users (1,000 at most) get a new title, and checks run for as long as `sync --full`
does. An error is a lost connection, a wrong status or a wrong answer, for Cerbos too.

A second server has the settings for a proxy. It gets a token with X-Forwarded-For and X-Forwarded-Proto,
or, as nginx's auth_request, no token and the user's name in X-Forwarded-User.
"""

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

import uvloop

from syncd import open_store
from syncd_store import users
from syncd_store.auth import tokens
from syncd_store.db.database import Store
from tests.bench import cerbos
from tests.bench.measure import Wrong, require_none
from tests.bench.rig import CALLER
from tests.servers.process import LOOPBACK, claim_port, listening

# Everyone's role gives read on this, and no role of the workload gives update.
PORTAL = {"application": "Cisco Call Manager End User", "resource": "Login"}
ASKED_ABOUT, CONNECTIONS, ROUNDS, ROUND_SECONDS, MOST_CHANGED = 2000, 32, 6, 0.5, 1000
# The settings in docs/proxy.md, and what its nginx adds to a request under `location /syncd/`.
BASE_PATH, USER_HEADER, CLIENT = "/syncd", "X-Forwarded-User", "192.0.2.7"
BEHIND_NGINX = {
    "SYNCD_WEB__PROXIES": f'["{LOOPBACK}"]',
    "SYNCD_WEB__BASE_PATH": BASE_PATH,
    "SYNCD_WEB__USER_HEADER": USER_HEADER,
    "SYNCD_WEB__PASSWORD_GRANT": "false",
}
FORWARDED = {"X-Forwarded-For": CLIENT, "X-Forwarded-Proto": "https", "Host": "syncd.example"}


def questions(everyone):
    """(person, level, the right answer), half of them allowed."""
    sample = random.Random(1).sample(everyone, min(ASKED_ABOUT, len(everyone)))
    answers = itertools.cycle([("read", True), ("update", False)])
    return [(person, *next(answers)) for person in sample]


def measure_can(syncd):
    asked = [(person.login, *rest) for person, *rest in questions(syncd.company.everyone)]
    application, resource = PORTAL.values()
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
    company = syncd.company
    asked = questions(company.everyone)
    syncd.run("user", "add", CALLER, "--rank", "1")
    syncd.run("grant", CALLER, "Standard CCM Super Users")
    secret, *own_secrets = _tokens(syncd, [CALLER, *(person.login for person, _, _ in asked)])
    own = list(zip(own_secrets, asked, strict=True))
    checks = [_check("", _direct(secret), *each) for each in asked]
    with _serving(syncd, "serve") as port:
        with _serving(syncd, "serve-proxied", **BEHIND_NGINX) as proxied, cerbos.serving() as cerbos_port:
            rates = _rates(
                health_rate=(port, [(_get("/healthz", _direct(secret)), b"200", b"")]),
                check_rate=(port, checks),
                authorize_rate=(port, [_authorize("", _direct(token), *each) for token, each in own]),
                cerbos_rate=(cerbos_port, [_ask_cerbos(*each) for each in asked]),
                proxied_check_rate=(proxied, [_check(BASE_PATH, _proxied(secret), *each) for each in asked]),
                proxied_authorize_rate=(
                    proxied,
                    [_authorize(BASE_PATH, _proxied(token), *each) for token, each in own],
                ),
                auth_request_rate=(
                    proxied,
                    [_authorize(BASE_PATH, _auth_request(each[0]), *each) for each in asked],
                ),
            )

        # A full sync with nothing to write would hardly get in the server's way.
        for _ in range(min(MOST_CHANGED, len(company.everyone) // 100 + 1)):
            company.retitle()
        with syncd.running("sync", "--full") as sync:
            during = load(port, itertools.cycle(checks), lambda: sync.poll() is None)
    if sync.returncode:
        raise Wrong(f"the full sync exited with {sync.returncode}: use --keep, and see sync.log there")
    syncd.check()
    return {
        "connections": CONNECTIONS,
        **rates,
        "rate_during_sync": during["right"] / during["seconds"],
        "checks_during_sync": during["right"] + during["errors"],
        "errors_during_sync": during["errors"],
    }


@contextlib.contextmanager
def _serving(syncd, log_name, **settings):
    """Run `syncd serve`, and give its port."""
    port, _ = claim_port()
    with syncd.running("serve", "--listen", f"{LOOPBACK}:{port}", log_name=log_name, **settings) as server:
        deadline = time.monotonic() + 60
        while not listening(LOOPBACK, port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise Wrong(f"the server did not start: use --keep, and see {log_name}.log there")
            time.sleep(0.05)
        yield port


def _direct(secret):
    return {"host": LOOPBACK, "authorization": f"Bearer {secret}"}


def _proxied(secret):
    return FORWARDED | {"authorization": f"Bearer {secret}"}


def _auth_request(person):
    """Return the headers that the manual's nginx sends from `location = /may-read-wiki`."""
    return {USER_HEADER: person.login, "X-Forwarded-For": CLIENT, "Host": "syncd"}


def _get(path, headers):
    lines = [f"GET {path} HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items()), "", ""]
    return "\r\n".join(lines).encode()


def _check(base_path, headers, person, level, allowed):
    path = f"{base_path}/api/v1/check?" + urlencode({"login": person.login, "level": level} | PORTAL)
    return _get(path, headers), b"200", b'"allowed":true' if allowed else b'"allowed":false'


def _authorize(base_path, headers, person, level, allowed):
    request = _get(f"{base_path}/api/v1/authorize?" + urlencode({"level": level} | PORTAL), headers)
    if allowed:
        return request, b"204", f"x-syncd-login: {person.login}\r\n".encode()
    return request, b"403", person.login.encode()


def _ask_cerbos(person, level, allowed):
    body = cerbos.question(person, level)
    head = f"POST {cerbos.PATH} HTTP/1.1\r\nhost: {LOOPBACK}\r\ncontent-length: {len(body)}\r\n\r\n"
    return (head + body).encode(), b"200", cerbos.answer(allowed)


def _rates(**loads):
    """Right answers a second, for each (port, requests). They take turns, so all meet the same noise."""
    totals, endless = {}, {}
    for name, (port, requests) in loads.items():
        totals[name] = Counter(errors=load(port, iter(requests), lambda: True)["errors"])  # warms the cache
        endless[name] = itertools.cycle(requests)
    for _ in range(ROUNDS):
        for name, (port, _) in loads.items():
            totals[name] += load(port, endless[name], _for(ROUND_SECONDS))
    require_none(
        f"{name}: {total['errors']:,} requests failed or were answered wrongly, with no sync running"
        for name, total in totals.items()
        if total["errors"]
    )
    return {name: total["right"] / total["seconds"] for name, total in totals.items()}


def load(port, requests, going_on):
    """Send each (request, status, what the reply must hold), one at a time on each kept-alive connection."""
    counts = Counter()

    async def client():
        reader, writer = await asyncio.open_connection(LOOPBACK, port)
        with contextlib.closing(writer):
            for request, status, wanted in requests:
                writer.write(request)
                head = await reader.readuntil(b"\r\n\r\n")
                length = head.lower().partition(b"content-length: ")[2].partition(b"\r")[0]
                reply = head + await reader.readexactly(int(length or 0))
                counts["right" if head[9:12] == status and wanted in reply else "errors"] += 1
                if not going_on():
                    return

    async def clients():
        ends = await asyncio.gather(*(client() for _ in range(CONNECTIONS)), return_exceptions=True)
        counts["errors"] += sum(end is not None for end in ends)

    started = time.monotonic()
    uvloop.run(clients())
    counts["seconds"] = time.monotonic() - started
    return counts


def _for(seconds):
    end = time.monotonic() + seconds
    return lambda: time.monotonic() < end


def _tokens(syncd, logins):
    secrets = [tokens.new_secret() for _ in logins]
    with Store(syncd.url) as store, store.writing() as db:
        for login, secret in zip(logins, secrets, strict=True):
            tokens.issue(db, secret, users.get(db, login).id, "access", "syncd", login, time.time(), 3600)
    return secrets
