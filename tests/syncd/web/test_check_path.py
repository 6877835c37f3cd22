"""The path of /check and /authorize: the same answers as FastAPI gives, and never stale ones."""

import asyncio
import random
import re
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote, urlencode

import httpx
import pytest
from sqlalchemy import event
from structlog.testing import capture_logs

from syncd.settings import load_settings
from syncd.web.app import create_app
from syncd.web.check_path import CheckPathMiddleware
from syncd.web.middleware import LARGEST_BODY
from syncd.web.token_lookup import _MOST_A_TRIP
from syncd_store.auth import tokens
from syncd_store.db.loop_query import LoopQuery
from tests.site import SUPER_USERS
from tests.syncd.backup.stores import unused
from tests.syncd.web.test_api import QUESTION
from tests.syncd.web.test_oauth import local_site
from tests.syncd.web.test_single_sign_on import HEADER, WEB

ODD_VALUES = ["", "+", "%", "%zz", "%ff", "%00", "%ed%a0%80", "a=b", "a;b", "a%2Bb", "x" * 1025, "READ", "é"]


def requests_of_every_kind(base, secrets, count, seed):
    """Mostly plain, so that each oddity is often the only one."""
    chance = random.Random(seed)

    def usually(plain, *odd):
        return chance.choice(odd) if chance.random() < 0.12 else plain

    for _ in range(count):
        route = chance.choice(["check", "authorize"])
        asked = QUESTION | {"level": chance.choice(["read", "update"])}
        if route == "check":
            asked["login"] = chance.choice(["lou", "LOU", "robot", "zoë +1", "nobody"])
        pairs = urlencode(asked, **usually({}, {"quote_via": quote})).split("&")
        chance.shuffle(pairs)
        name = pairs[0].partition("=")[0]
        pairs[0] = usually(pairs[0], *(f"{name}={value}" for value in ODD_VALUES))
        pairs[1] = usually(pairs[1], "", "level", f"%{ord(pairs[1][0]):x}{pairs[1][1:]}")
        pairs += usually([], ["level=read"], ["login=lou"], ["more=1"], [""])
        if route == "authorize":
            narrowed = [["group="], ["group=*users", "group=x"], ["group=", "group=" + "y" * 200]]
            pairs += chance.choice([[], usually(chance.choice(narrowed), ["group=%00"], ["group=x"] * 21)])
        bearer = f"Bearer {chance.choice(secrets)}"
        sent = usually(
            [bearer], [], [bearer.replace("Bearer", "bEARER ")], ["Basic eDp5"], ["Bearer x", bearer]
        )
        names = chance.choice(
            [[], [], ["lou"], usually(["zoë +1"], [""], ["robot"], ["nobody"], ["lou", "lou"])]
        )
        headers = [("authorization", value) for value in sent] + [(HEADER, name) for name in names]
        headers += usually([], [("x-forwarded-proto", "https")], [("x-forwarded-for", "192.0.2.1")])
        headers += usually([], [("content-length", str(LARGEST_BODY + 1))], [("connection", "close")])
        yield {
            "type": "http",
            "scheme": "http",
            "http_version": usually("1.1", "1.0"),
            "method": usually("GET", "HEAD", "POST", "OPTIONS"),
            "path": f"{usually(base, '', base + '/')}/api/v1/{route}{usually('', '/', 's')}",
            "query_string": "&".join(pairs).encode(),
            "headers": [(b"host", b"syncd"), *((k.lower().encode(), v.encode()) for k, v in headers)],
            "client": (usually("127.0.0.1", "127.0.0.2"), 50000),
        }


async def answered(app, scope):
    """Return the status, all that the application sent, and all that it logged."""
    sent = []

    async def receive():
        return {"type": "http.request", "body": b""}

    async def send(message):
        sent.append(message)

    with capture_logs() as logged:
        await app(scope | {"raw_path": scope["path"].encode()}, receive, send)
    return sent[0]["status"], sent, logged


@pytest.mark.parametrize("web", [{}, WEB | {"base_path": "/syncd"}], ids=["direct", "proxied"])
@pytest.mark.seeds(1)
def test_every_answer_and_log_line_is_fastapis_own(tmp_path, serve, web, seed):
    site = local_site(tmp_path, **web)
    site.run("user", "add", "zoë +1", "--rank", 1)
    site.run("grant", "zoë +1", SUPER_USERS)
    server = serve(site)
    secrets = [*map(server.token, ["robot", "robot", "lou", "zoë +1"]), server.token("robot", "session")]
    fast, plain = (create_app(load_settings(site.config), server.store) for _ in range(2))
    plain.user_middleware = [each for each in plain.user_middleware if each.cls is not CheckPathMiddleware]
    passed_on, router = [], fast.router.middleware_stack
    fast.router.middleware_stack = lambda *call: passed_on.append(call) or router(*call)
    statuses = {"short way": set(), "FastAPI": set()}

    async def compare(count):
        for scope in requests_of_every_kind(web.get("base_path", ""), secrets, count, seed):
            passed_on.clear()
            answer = await answered(fast, scope)
            assert answer == await answered(plain, scope), scope
            statuses["FastAPI" if passed_on else "short way"].add(answer[0])

    asyncio.run(compare(400))
    moved = server.store.path.rename(tmp_path / "moved.db")
    asyncio.run(compare(60))
    moved.rename(server.store.path)
    assert statuses["short way"] >= {200, 204, 401, 403, 503}
    assert statuses["FastAPI"] >= {405, 422}
    assert fast.openapi() == plain.openapi()


def test_each_change_shows_in_the_very_next_answer(site, serve, monkeypatch):
    site.configure(web=WEB)
    for login in ("root", "lou"):
        site.run("user", "add", login, "--rank", 1)
    site.run("grant", "root", SUPER_USERS, "--for", "30m")
    server = serve(site)
    root, lou = server.token("root"), server.token("lou")
    with httpx.Client(base_url=f"{server.url}/api/v1", timeout=60) as http:

        def ask():
            """About lou: what root is told, then lou with a token, then lou through the proxy."""
            check = http.get(
                "/check", params=QUESTION | {"login": "lou"}, headers={"authorization": f"Bearer {root}"}
            )
            own = ({"authorization": f"Bearer {lou}"}, {HEADER: "lou"})
            statuses = [http.get("/authorize", params=QUESTION, headers=each).status_code for each in own]
            return check.json().get("allowed", check.status_code), *statuses

        def answers():
            first = ask()
            assert ask() == first  # from the cache, which the next change must drop
            return first

        def answers_after(seconds):
            with monkeypatch.context() as patch:
                patch.setattr(time, "time", lambda now=time.time: now() + seconds)
                return answers()

        assert answers() == (False, 403, 403)
        site.run("grant", "lou", SUPER_USERS, "--for", "10m")
        assert answers() == (True, 204, 204)
        assert answers_after(601) == (False, 403, 403)
        assert answers_after(1801) == (403, 403, 403)
        assert answers_after(3601) == (401, 401, 403)
        assert answers() == (True, 204, 204)  # the clock was set back
        site.run("deny", "lou", SUPER_USERS)
        assert answers() == (False, 403, 403)
        site.run("deny", "lou", SUPER_USERS, "--lift")
        assert answers() == (True, 204, 204)
        with server.store.writing() as db:
            tokens.revoke(db, tokens.find(db, lou, time.time()))
        assert answers() == (True, 401, 204)
        site.run("user", "disable", "lou")
        assert answers() == (False, 401, 403)
        site.run("revoke", "root", SUPER_USERS)
        assert answers() == (403, 401, 403)
        site.run("user", "disable", "root")
        assert answers() == (401, 401, 403)


def test_checks_that_arrive_together_share_one_query_and_no_later_one_does(site, serve, monkeypatch):
    site.run("user", "add", "lou")
    server = serve(site)
    secret, app = server.token("lou"), create_app(load_settings(site.config), server.store)
    lookup, answers, pooled, run_query = app.state.services.token_lookup, [], [], LoopQuery.rows
    has_read, go_on = asyncio.Event(), asyncio.Event()

    async def rows(query, **values):
        answers.append(await run_query(query, **values))
        has_read.set()
        await go_on.wait()
        return answers[-1]

    async def story():
        assert await lookup.holder(secret)
        monkeypatch.setattr(LoopQuery, "rows", rows)
        event.listen(server.store.engine, "before_cursor_execute", lambda *call: pooled.append(call[2]))
        go_on.set()
        assert all(await asyncio.gather(*(lookup.holder(secret) for _ in range(5))))
        assert len(answers) == 1
        assert all(await asyncio.gather(*(lookup.holder(secret) for _ in range(_MOST_A_TRIP + 1))))
        assert len(answers) == 3 and not pooled

        has_read.clear()
        go_on.clear()
        early = asyncio.create_task(lookup.holder(secret))
        await has_read.wait()
        with server.store.writing() as db:
            tokens.revoke(db, tokens.find(db, secret, time.time()))
        late = asyncio.create_task(lookup.holder(secret))
        await asyncio.sleep(0)
        go_on.set()
        assert await early
        assert await late is None

    asyncio.run(story())


def test_pipelined_answers_keep_their_order(tmp_path, serve):
    server = serve(local_site(tmp_path))
    head = f" HTTP/1.1\r\nhost: x\r\nauthorization: Bearer {server.token('robot')}\r\n"
    check, slow = f"GET /api/v1/authorize?{urlencode(QUESTION)}{head}", f"GET /api/v1/users{head}"
    for _ in ("cold", "warm"):
        with socket.create_connection(("127.0.0.1", httpx.URL(server.url).port), 20) as client:
            client.sendall(
                "\r\n".join([check, check, slow, check, check + "connection: close", "", ""]).encode()
            )
            replies = client.makefile("rb").read()
        assert re.findall(rb"HTTP/1.1 (\d+)", replies) == [b"204", b"204", b"200", b"204", b"204"]


def test_a_restore_under_a_server_that_lost_its_connections(postgres_url, serve, tmp_path):
    """While it is connected, and always on SQLite, a server keeps a restore away."""
    site = local_site(tmp_path, postgres_url, **WEB)
    site.run("store", "backup", tmp_path / "backup")
    site.run("user", "add", "new", "--rank", 1)
    site.run("grant", "new", SUPER_USERS)
    server = serve(site)
    callers = ({"authorization": f"Bearer {server.token('new')}"}, {HEADER: "new"})

    def statuses():
        url = f"{server.url}/api/v1/authorize"
        return [httpx.get(url, params=QUESTION, headers=each, timeout=60).status_code for each in callers]

    assert statuses() == statuses() == [204, 204]
    server.store.engine.dispose()
    unused(site).run("store", "restore", tmp_path / "backup", "--yes")
    assert statuses() == [401, 403]


def test_a_store_that_hangs_stalls_only_those_who_need_it(site, serve):
    site.run("user", "add", "lou")
    server = serve(site)
    bearer = {"authorization": f"Bearer {server.token('lou')}"}
    waiting, go_on = threading.Event(), threading.Event()

    @event.listens_for(server.store.engine, "checkout")
    def hang(*_):
        waiting.set()
        go_on.wait(60)

    with ThreadPoolExecutor() as threads, httpx.Client(base_url=server.url, timeout=20) as http:
        asked = threads.submit(http.get, "/api/v1/authorize", params=QUESTION, headers=bearer)
        try:
            assert waiting.wait(20)
            assert http.get("/healthz").status_code == 200
            assert not asked.done()
        finally:
            go_on.set()
        assert asked.result().status_code == 403
