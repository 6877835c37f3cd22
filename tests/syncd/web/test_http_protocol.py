"""What the server, with the middleware that every request passes, takes and refuses."""

import re
import socket
from contextlib import suppress

import pytest

from syncd.web.middleware import SafetyMiddleware
from tests.syncd.web.conftest import listening_on_a_thread

GET, POST = b"GET /a?b=c HTTP/1.1\r\nhost: x\r\n", b"POST / HTTP/1.1\r\nhost: x\r\n"
LENGTH, CHUNKS = b"content-length: 5\r\n", b"transfer-encoding: chunked\r\n"
CHUNKED = POST + CHUNKS + b"\r\n"
UPGRADE = b"connection: upgrade\r\nupgrade: h2c\r\n"
LAST = GET + b"connection: close\r\n\r\n"
ENDLESS = [b"0" * 1000] * 17
# The pieces that arrive, and the status of each answer.
CASES = {
    "plain": ([GET + b"a:  b \r\n\r\n", LAST], [200, 200]),
    "a byte at a time": ([bytes([byte]) for byte in LAST], [200]),
    "pipelined": ([(GET + b"\r\n") * 600 + LAST], [200] * 601),
    "large headers, twice": ([GET + b"a: ", *ENDLESS[:15], b"\r\n\r\n"] * 2 + [LAST], [200] * 3),
    "a large body": ([POST + b"content-length: 34000\r\n\r\n", *ENDLESS * 2, LAST], [200, 200]),
    "HTTP/1.0 needs no host": ([b"GET / HTTP/1.0\r\n\r\n"], [200]),
    "HEAD": ([b"HEAD / HTTP/1.1\r\nhost: x\r\n\r\n", LAST], [200, 200]),
    "waiting to send": (
        [GET + b"expect: 100-continue\r\ncontent-length: 1\r\n\r\n", b"a", LAST],
        [100, 200, 200],
    ),
    "an upgrade": ([GET + UPGRADE + b"\r\n", LAST], [200, 200]),
    "an upgrade with a body": ([POST + UPGRADE + b"content-length: 4\r\n\r\nab", b"cd", LAST], [200, 200]),
    "a trailer": ([CHUNKED + b"1\r\na\r\n0\r\nx-forwarded-user: root\r\n\r\n", LAST], [200, 200]),
    "an endless path": ([b"GET /", *ENDLESS], [431]),
    "an endless header": ([GET + b"a: ", *ENDLESS], [431]),
    "endless headers": ([GET, *[b"a: b\r\n" * 200] * 14], [431]),
    "an endless second request": ([GET + b"\r\n", GET + b"a: ", *ENDLESS], [200, 431]),
    "an endless trailer": ([CHUNKED + b"0\r\na: ", *ENDLESS], [400]),
    "an endless chunk size": ([CHUNKED, b"1", *ENDLESS], [400]),
    "an endless chunk extension": ([CHUNKED, b"1;", *ENDLESS], [400]),
    "no host": ([b"GET / HTTP/1.1\r\n\r\n"], [400]),
    "two hosts": ([GET + b"host: y\r\n\r\n"], [400]),
    "two lengths": ([POST + b"content-length: 1\r\ncontent-length: 2\r\n\r\nab"], [400]),
    "a negative length": ([POST + b"content-length: -1\r\n\r\n"], [400]),
    # RFC 9112, 6.1: the chunks count, and the connection then closes, so nothing can be smuggled after them.
    "a length, then chunks": ([POST + LENGTH + CHUNKS + b"\r\n0\r\n\r\n" + LAST], [200]),
    "chunks, then a length": ([POST + CHUNKS + LENGTH + b"\r\n0\r\n\r\n" + LAST], [200]),
    "a tunnel": ([b"CONNECT x:80 HTTP/1.1\r\nhost: x\r\n\r\n"], [400]),
    "compressed": ([POST + b"transfer-encoding: gzip, chunked\r\n\r\n0\r\n\r\n"], [400]),
    "a bad chunk": ([CHUNKED + b"z\r\n"], [400]),
    "a space in a name": ([GET + b"a : b\r\n\r\n"], [400]),
    "a NUL": ([GET + b"a: \0\r\n\r\n"], [400]),
    "a path that is not ASCII": ([b"GET /\xff HTTP/1.1\r\nhost: x\r\n\r\n"], [400]),
    "TLS": ([b"\x16\x03\x01\x02\x00\r\n\r\n"], [400]),
}


def exchange(pieces, *, half_close=False, keep_alive=600):
    """Send the pieces, and read until the server closes. Return the statuses, and what the routes saw."""
    seen, replies = [], b""

    async def app(scope, receive, send):
        seen.append((dict(scope["headers"]), (await receive())["body"]))
        await send({"type": "http.response.start", "status": 200, "headers": []})
        await send({"type": "http.response.body"})

    with (
        listening_on_a_thread(SafetyMiddleware(app), keep_alive) as address,
        socket.create_connection(address, 30) as client,
    ):
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(ConnectionError):
            for piece in pieces:
                client.sendall(piece)
        if half_close:
            client.shutdown(socket.SHUT_WR)
        with suppress(ConnectionResetError):
            while received := client.recv(65536):
                replies += received
    return [int(status) for status in re.findall(rb"HTTP/1.[01] (\d+)", replies)], seen


@pytest.mark.parametrize("case", CASES)
def test_only_a_well_formed_request_reaches_a_route(case):
    pieces, expected = CASES[case]
    statuses, seen = exchange(pieces)
    assert statuses == expected
    assert len(seen) == expected.count(200)


def test_a_route_sees_the_whole_body_and_no_trailer():
    def first_seen(case):
        return exchange(CASES[case][0])[1][0]

    assert first_seen("plain") == ({b"host": b"x", b"a": b"b"}, b"")
    assert first_seen("a trailer") == ({b"host": b"x", b"transfer-encoding": b"chunked"}, b"a")
    assert first_seen("an upgrade with a body")[1] == b"abcd"
    assert first_seen("a large body")[1] == b"0" * 34000


@pytest.mark.parametrize("start", [POST + b"content-length: 9\r\n\r\na", CHUNKED + b"1\r\na\r\n"])
def test_a_body_that_is_cut_short_reaches_no_route(start):
    statuses, seen = exchange([start], half_close=True)
    assert 200 not in statuses
    assert seen == []


def test_an_idle_connection_is_closed():
    assert exchange([GET + b"\r\n"], keep_alive=1)[0] == [200]
