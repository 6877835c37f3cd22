"""An LDAP proxy that does to a real server's replies what no server here does on request."""

import contextlib
import itertools
import math
import re
import socket
import ssl
import threading
from collections.abc import Callable
from dataclasses import dataclass

from tests.servers import wire
from tests.servers.certificates import authority
from tests.servers.process import LOOPBACK
from tests.servers.wire import DONE, ENTRY, ENUMERATED, SEQUENCE, SET, STRING

ALWAYS = math.inf
_BIND_RESPONSE, _EXTENDED_RESPONSE, _SASL = 0x61, 0x78, 0xA3
_DISCONNECTION, _WHO_AM_I = b"1.3.6.1.4.1.1466.20036", b"1.3.6.1.4.1.4203.1.11.3"
_WINDOWS_MAX_VALUES = 1500
_RANGE = re.compile(r"member;range=(\d+)-(\d+|\*)", re.IGNORECASE)


@dataclass
class Fault:
    action: str
    applies: Callable[..., bool]
    times: float
    code: int = 0
    said: str = ""
    struck: int = 0  # lets a test show that its fault did happen


class Proxy:
    """Plaintext in front; behind it LDAPS, or plaintext with tls=False. It does not offer StartTLS.

    A fault strikes `times` times, over all connections. A reply is any one message, a bind's too.

    With `windows` it writes four-byte lengths, cuts `member` at 1,500 values, and says why before it drops
    a connection. With `ldaps` it has TLS in front, and treats a client certificate as Windows does
    (MS-ADTS 5.1.1.2): that of CN=reader is bound as the reader at once, and a SASL bind is refused.
    Its own certificate is for `name`.
    With `whole_pages` a page goes out at once, as from a server that is faster than its client.
    """

    def __init__(self, server, *, tls=True, windows=False, ldaps=False, whole_pages=False, name=LOOPBACK):
        self.whole_pages = whole_pages
        self.windows, self._front = windows, _front_context(name) if ldaps else None
        self.server, self._tls = server, tls
        self.requests = []
        self.connections = 0
        self._links = []
        self.heal()
        self._listener = socket.create_server((LOOPBACK, 0))
        self.url = f"{'ldaps' if ldaps else 'ldap'}://{LOOPBACK}:{self._listener.getsockname()[1]}"
        self._accepting = _thread(self._accept)

    def source_settings(self, **overrides):
        if self._front:
            return self.server.source_settings(**{"urls": [self.url]} | overrides)
        plaintext = {"urls": [self.url], "insecure_plaintext": True, "ca_file": None}
        return self.server.source_settings(**plaintext | overrides)

    @property
    def searches(self):
        return [request for request in self.requests if request.kind == "search"]

    @property
    def replies(self):
        """How many the newest connection has had."""
        return self._links[-1].replies

    def drop_after(self, replies, times=1):
        """Close a connection that has had this many replies, instead of passing on the next."""
        return self._add("drop", lambda link: link.replies >= replies, times)

    def drop_after_first_page(self, times=1):
        """Close a connection that has had a page with more to come, instead of passing on the next reply."""
        return self._add("drop", lambda link: link.pages > 0, times)

    def stall(self, after=0, times=ALWAYS):
        """Keep a connection open but silent once it has had `after` replies."""
        return self._add("stall", lambda link: link.replies >= after, times)

    def stall_connection(self, number):
        """Keep that connection open but silent from now on. They are counted from 1."""
        return self._add("stall", lambda link: link is self._links[number - 1], ALWAYS)

    def hang_up(self, number):
        self._links[number - 1].close()

    def fail_search(self, code, nth=1, where=lambda request: True, times=1):
        """Of the searches that `where` picks, answer the nth with a result code. Each page is a search."""
        seen = itertools.count(1)
        return self._add("fail", lambda request: where(request) and next(seen) >= nth, times, code)

    def evict_cookie(self, times=1):
        """Answer a request for a later page as Windows does once it has discarded the search's state."""
        said = "00000057: LdapErr: comment: Error processing control, data 0, v4563\0"
        return self._add("fail", lambda request: bool(request.cookie), times, 12, said)

    def refuse_bind(self, code, said=""):
        """Answer every bind with a result code and a diagnostic message."""
        return self._add("refuse", lambda request: True, ALWAYS, code, said)

    def cut_members(self, at):
        """Serve `member` in ranges of at most this many values, as Active Directory does at 1,500."""
        self.max_values = at

    def heal(self):
        self._faults, self.max_values = [], _WINDOWS_MAX_VALUES if self.windows else None

    def close(self):
        _hang_up(self._listener)
        self._accepting.join()
        self._listener.close()
        for link in self._links:
            link.close()

    def strike(self, action, subject):
        for fault in self._faults:
            if fault.action == action and fault.struck < fault.times and fault.applies(subject):
                fault.struck += 1
                return fault
        return None

    def _add(self, *fields):
        self._faults.append(Fault(*fields))
        return self._faults[-1]

    def _accept(self):
        while True:
            try:
                client, _ = self._listener.accept()
            except OSError:
                return
            self.connections += 1
            try:
                if self._front:
                    client = self._front.wrap_socket(client, server_side=True)
                self._links.append(link := _Link(self, self.connections, client, self._connect()))
                link.start()  # only now, so that whatever has had a reply is among the links
            except OSError:
                client.close()

    def _connect(self):
        server = self.server
        plain = socket.create_connection((server.host, server.port if self._tls else server.plain_port))
        if not self._tls:
            return plain
        context = ssl.create_default_context(cafile=server.ca_file)
        # One thread reads while another writes, which TLS 1.3's late session tickets make unsafe.
        context.maximum_version = ssl.TLSVersion.TLSv1_2
        return context.wrap_socket(plain, server_hostname=server.host)


class _Link:
    """One client's connection, and the one to the server that goes with it."""

    def __init__(self, proxy, number, client, server):
        self.replies = self.pages = 0
        self._proxy, self._number, self._client, self._server = proxy, number, client, server
        self._ranges = {}  # message id: the first and last index of the member values asked for
        self._stalled, self._unsent = False, []
        self._sending = threading.Lock()
        for end in (client, server):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._certificate = isinstance(client, ssl.SSLSocket) and client.getpeercert()
        self._identity = b""
        if self._certificate and self._certificate["subject"] == ((("commonName", "reader"),),):
            self._bind_as_reader()
        self._pumps = [
            threading.Thread(target=self._pump, args=way, daemon=True)
            for way in ((client, self._request), (server, self._reply))
        ]

    def start(self):
        for pump in self._pumps:
            pump.start()

    def close(self):
        _hang_up(self._client, self._server)
        for pump in self._pumps:
            pump.join()
        self._client.close()
        self._server.close()

    def _bind_as_reader(self):
        server = self._proxy.server
        bind = [(0x02, b"\3"), (STRING, server.bind_dn.encode()), (0x80, server.password.encode())]
        self._server.sendall(wire.pack(SEQUENCE, wire.pack(0x02, b"\1"), wire.repack(wire.BIND, bind)))
        with self._server.makefile("rb") as stream:
            next(wire.messages(stream))
        self._identity = b"u:CORP\\reader"

    def _pump(self, source, handle):
        try:
            with contextlib.suppress(OSError), source.makefile("rb") as stream:
                for message in wire.messages(stream):
                    handle(message)
        finally:
            _hang_up(self._client, self._server)

    def _request(self, message):
        request = wire.describe(self._number, message)
        self._proxy.requests.append(request)
        if request.kind == "bind" and (fault := self._proxy.strike("refuse", request)):
            self._reply([message[0], (_BIND_RESPONSE, _result(fault.code, fault.said))])
            return
        if self._certificate and request.kind == "bind" and wire.unpack(message[1][1])[2][0] == _SASL:
            self._reply([message[0], (_BIND_RESPONSE, _result(7))])
            return
        if self._certificate and request.kind == "extended" and _WHO_AM_I in message[1][1]:
            self._reply([message[0], (_EXTENDED_RESPONSE, _result(0) + wire.pack(0x8B, self._identity))])
            return
        if request.kind == "search":
            if fault := self._proxy.strike("fail", request):
                self._reply([message[0], (DONE, _result(fault.code, fault.said))])
                return
            if self._proxy.max_values:
                message[1] = (wire.SEARCH, self._ask_for_all_members(message, request.attributes))
        self._server.sendall(wire.repack(SEQUENCE, message))

    def _reply(self, message):
        with self._sending:
            self._stalled = self._stalled or bool(self._proxy.strike("stall", self))
            if self._stalled:
                return
            if self._proxy.strike("drop", self):
                if self._proxy.windows:  # the name belongs inside the operation, but Windows puts it after
                    why = _result(52, "00000003: LdapErr: comment: the server is closing, data 0, v4563\0")
                    self._send([(0x02, b"\0"), (_EXTENDED_RESPONSE, why), (0x8A, _DISCONNECTION)])
                raise ConnectionAbortedError
            tag, body = message[1]
            if tag == ENTRY and self._proxy.max_values and b"member" in body.lower():
                message[1] = (ENTRY, _cut(body, self._ranges.get(message[0]), self._proxy.max_values))
            self.replies += 1
            self.pages += tag == DONE and bool(wire.page_cookie(message))
            self._send(message)

    def _send(self, message):
        pack = wire.widen if self._proxy.windows else wire.pack
        self._unsent.append(pack(SEQUENCE, b"".join(wire.pack(*item) for item in message)))
        if message[1][0] != ENTRY or not self._proxy.whole_pages:
            data, self._unsent = b"".join(self._unsent), []
            self._client.sendall(data)

    def _ask_for_all_members(self, message, attributes):
        names = []
        for name in attributes:
            if asked := _RANGE.fullmatch(name):
                self._ranges[message[0]] = (int(asked[1]), math.inf if asked[2] == "*" else int(asked[2]))
            names.append((STRING, b"member" if asked else name.encode()))
        kept = b"".join(wire.pack(*item) for item in wire.unpack(message[1][1])[:-1])
        return kept + wire.repack(SEQUENCE, names)


def _front_context(name):
    cert_file, key_file, ca_file = authority().issue(name)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=ca_file)
    context.load_cert_chain(cert_file, key_file)
    context.verify_mode = ssl.CERT_OPTIONAL
    context.maximum_version = ssl.TLSVersion.TLSv1_2  # as in _connect
    return context


def _result(code, said=""):
    return wire.pack(ENUMERATED, bytes([code])) + wire.pack(STRING) + wire.pack(STRING, said.encode())


def _cut(entry, asked, max_values):
    dn, (_, attributes) = wire.unpack(entry)
    parts = []
    for _, attribute in wire.unpack(attributes):
        (_, name), (_, packed) = wire.unpack(attribute)
        values = wire.unpack(packed)
        if name.lower() == b"member" and (asked or len(values) > max_values):
            if not asked:  # AD sends the plain attribute too, with no values
                parts.append(_attribute(name, []))
            first, last = asked or (0, math.inf)
            last = min(last, first + max_values - 1)
            name += f";range={first}-{'*' if last >= len(values) - 1 else last}".encode()
            values = values[first : last + 1]
        parts.append(_attribute(name, values))
    return wire.pack(*dn) + wire.pack(SEQUENCE, *parts)


def _attribute(name, values):
    return wire.pack(SEQUENCE, wire.pack(STRING, name), wire.repack(SET, values))


def _hang_up(*ends):
    for end in ends:
        with contextlib.suppress(OSError):
            # SSLSocket's own shutdown would take the TLS layer from under a thread that is reading.
            socket.socket.shutdown(end, socket.SHUT_RDWR)


def _thread(target, *arguments):
    thread = threading.Thread(target=target, args=arguments, daemon=True)
    thread.start()
    return thread
