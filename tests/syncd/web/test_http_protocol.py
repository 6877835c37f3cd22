"""httptools, as we run it, takes and refuses what uvicorn's strict parser h11 does."""

import asyncio
import re

import pytest
import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol
from uvicorn.server import ServerState

from syncd.web.http_protocol import StrictProtocol

GET, POST = b"GET /a?b=c HTTP/1.1\r\nhost: x\r\n", b"POST / HTTP/1.1\r\nhost: x\r\n"
CHUNKED = POST + b"transfer-encoding: chunked\r\n\r\n"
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
    "an endless path": ([b"GET /", *ENDLESS], [400]),
    "an endless header": ([GET + b"a: ", *ENDLESS], [400]),
    "endless headers": ([GET, *[b"a: b\r\n" * 200] * 14], [400]),
    "an endless second request": ([GET + b"\r\n", GET + b"a: ", *ENDLESS], [200, 400]),
    "an endless trailer": ([CHUNKED + b"0\r\na: ", *ENDLESS], [400]),
    "an endless chunk size": ([CHUNKED, *ENDLESS], [400]),
    "no host": ([b"GET / HTTP/1.1\r\n\r\n"], [400]),
    "two hosts": ([GET + b"host: y\r\n\r\n"], [400]),
    "two lengths": ([POST + b"content-length: 1\r\ncontent-length: 2\r\n\r\nab"], [400]),
    "a negative length": ([POST + b"content-length: -1\r\n\r\n"], [400]),
    "compressed": ([POST + b"transfer-encoding: gzip, chunked\r\n\r\n0\r\n\r\n"], [400]),
    "a bad chunk": ([CHUNKED + b"z\r\n"], [400]),
    "a space in a name": ([GET + b"a : b\r\n\r\n"], [400]),
    "a NUL": ([GET + b"a: \0\r\n\r\n"], [400]),
    "a path that is not ASCII": ([b"GET /\xff HTTP/1.1\r\nhost: x\r\n\r\n"], [400]),
    "TLS": ([b"\x16\x03\x01\x02\x00\r\n\r\n"], [400]),
}


class Wire(asyncio.Transport):
    """A real socket would join the pieces as it pleased."""

    written, closed = b"", False

    def write(self, data):
        self.written += data

    def close(self):
        self.closed = True

    def is_closing(self):
        return self.closed

    def pause_reading(self):
        pass

    resume_reading = pause_reading


async def exchange(protocol_class, pieces):
    """The statuses, and each request as the application saw it."""
    seen, wire, state = [], Wire(), ServerState()

    async def app(scope, receive, send):
        body, message = b"", {"more_body": True}
        while message.get("more_body"):
            message = await receive()
            body += message.get("body", b"")
        if message["type"] == "http.request":
            headers = [header for header in scope["headers"] if header[0] != b"upgrade"]
            seen.append((scope["method"], scope["path"], scope["query_string"], headers, body))
            await send({"type": "http.response.start", "status": 200, "headers": []})
            await send({"type": "http.response.body"})

    protocol = protocol_class(uvicorn.Config(app, log_config=None, ws="none"), state, {})
    protocol.connection_made(wire)
    for piece in pieces:
        if not wire.closed:
            protocol.data_received(piece)
        for _ in range(3 + len(piece) // 10):
            await asyncio.sleep(0)
    assert wire.closed
    protocol.connection_lost(None)
    await asyncio.gather(*state.tasks)
    return [int(status) for status in re.findall(rb"HTTP/1.1 (\d+)", wire.written)], seen


@pytest.mark.parametrize("case", CASES)
def test_it_does_as_h11_does(case):
    pieces, statuses = CASES[case]
    ours = asyncio.run(exchange(StrictProtocol, pieces))
    assert ours == asyncio.run(exchange(H11Protocol, pieces))
    assert ours[0] == statuses
