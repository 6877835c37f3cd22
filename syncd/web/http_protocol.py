"""uvicorn's fast HTTP parser, httptools, with the limits that only its slow one, h11, has."""

import asyncio
from typing import cast

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

# Of headers, trailers or a chunk's first line. httptools would collect them for ever.
MOST_UNFINISHED_BYTES = 16 * 1024
_INVALID = "Invalid HTTP request received."


class _JoinedWrites:
    """A transport for one response, whose head goes with the start of its body, in one system call."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._head: bytes | None = None
        self.is_closing, self.close = transport.is_closing, transport.close

    def write(self, data: bytes) -> None:
        if self._head is None:
            self._head = data
        else:
            self._transport.write(self._head + data)
            self._head = b""


class StrictProtocol(HttpToolsProtocol):
    _unfinished_bytes = 0
    _in_body = False
    _started = False  # whether the application has the request that is being read

    def answer_at_once(self) -> bool:
        """For a subclass: write the whole answer to a request that has no body, or else return False."""
        return False

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        self._unfinished_bytes += len(data)
        try:
            self._parse(data)
            valid = self._unfinished_bytes <= MOST_UNFINISHED_BYTES
        except httptools.HttpParserError:
            valid = False
        if not valid:
            self.logger.warning(_INVALID)
            self.send_400_response(_INVALID)

    def eof_received(self) -> bool:  # type: ignore[override]
        """A client that has stopped sending still gets the answers to its whole requests. TLS cannot."""
        if self.cycle is None or self.cycle.response_complete or self._in_body or self.scheme == "https":
            return False
        self.cycle.keep_alive = False
        return True

    def _parse(self, data: bytes) -> None:
        while data:
            try:
                return self.parser.feed_data(data)
            except httptools.HttpParserUpgrade as upgrade:
                # httptools skips the body of a request that offers an upgrade, as Java's client does to
                # HTTP/2, and would take that body for the next request. So it is read again, with no offer.
                data = self._head_without_upgrade() + data[upgrade.args[0] :]
                self.parser = httptools.HttpRequestParser(self)
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn does
        return None

    def _head_without_upgrade(self) -> bytes:
        start = b"%s %s HTTP/%s" % (
            self.parser.get_method(),
            self.url,
            self.parser.get_http_version().encode(),
        )
        headers = (b"%s: %s" % header for header in self.headers if header[0] != b"upgrade")
        return b"\r\n".join([start, *headers, b"", b""])

    def on_header(self, name: bytes, value: bytes) -> None:
        # A trailer must not pass for a header: a proxy replaces only the headers that it vouches for.
        if not self._in_body:
            super().on_header(name, value.rstrip(b" \t"))

    def on_headers_complete(self) -> None:
        """An error raised here reaches `data_received` as the parser's own."""
        self._unfinished_bytes, self._in_body, self._started = 0, True, False
        hosts = 0
        for name, value in self.headers:
            if name == b"host":
                hosts += 1
            elif name == b"transfer-encoding" and value.lower() != b"chunked":
                raise ValueError("the only transfer encoding is chunked")
        if hosts > 1 or (not hosts and self.parser.get_http_version() != "1.0"):
            raise ValueError("a request has one Host header")
        if self.parser.should_upgrade():
            if self.parser.get_method() == b"CONNECT":
                raise ValueError("this is not a proxy")
            return
        # Answers go in order, and not to a client that has stopped reading them.
        idle = (self.cycle is None or self.cycle.response_complete) and not self.flow.write_paused
        if idle and not self.transport.is_closing() and self.answer_at_once():
            self.on_response_complete()
            return
        self._unset_keepalive_if_required()  # an answer to the same packet may have set it
        self._started = True
        super().on_headers_complete()
        # Only then does uvicorn write a head first, and always write again after it, if only an empty body.
        if self.scope["method"] == "GET" and not self.expect_100_continue:
            self.cycle.transport = cast(asyncio.Transport, _JoinedWrites(self.transport))

    def on_body(self, body: bytes) -> None:
        self._unfinished_bytes = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._unfinished_bytes, self._in_body = 0, False
        if self._started:
            super().on_message_complete()
