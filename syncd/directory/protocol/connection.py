"""One bound connection, on which every wait has a limit. ldap3 connects and encodes; we read the replies."""

from __future__ import annotations

import socket
import ssl
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import ldap3

from syncd.directory.model.records import DirectoryError
from syncd.directory.protocol import binds
from syncd.directory.protocol.errors import (
    CERTIFICATE_ADVICE,
    FatalError,
    TransientError,
    describe,
)
from syncd.directory.protocol.replies import (
    DONE,
    ENTRY,
    Message,
    decode_result,
    elements,
    split_messages,
)
from syncd.directory.protocol.requests import envelope
from syncd.directory.protocol.sasl import account_name
from syncd.directory.protocol.tls import tls_context, untrusted

if TYPE_CHECKING:
    from syncd.settings import SourceSettings

_RESPONSE_NAME, _DISCONNECTION = 0x8A, b"1.3.6.1.4.1.1466.20036"
_PORTS = {"ldap": 389, "ldaps": 636}
_RECORD_BYTES, _BATCH_BYTES = 2**14, 2**18


class Connection:
    def __init__(self, source: SourceSettings, url: str, deadline: float) -> None:
        """Prepare a connection. `deadline` is a time.monotonic() by which the whole read must end."""
        self.account = account_name(source)
        self._source, self._deadline = source, deadline
        self._scheme, self._host, port = split_url(url)
        # The scheme is kept from ldap3, whose TLS checks no certificate and hides why a handshake failed.
        server = ldap3.Server(
            self._host, port, get_info=ldap3.NONE, connect_timeout=self._allowed(source.connect_timeout)
        )
        self._ldap = ldap3.Connection(server, auto_referrals=False, read_only=True)
        self._unread = b""

    def open(self, password: str | None) -> None:
        """Connect, protect the connection, and bind. With a password the bind is always a simple one."""
        source = self._source
        context = None if self._scheme == "ldap" and source.insecure_plaintext else tls_context(source)
        with self._step("connecting", "connect_timeout", source.connect_timeout):
            self._ldap.open(read_server_info=False)
            # Or the bind would wait some 40 ms for the handshake's last packet to be acknowledged.
            self.channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if context:
            with self._step("starting TLS", "connect_timeout", source.connect_timeout):
                self._start_tls(context)
        if password is not None:
            with self._step("binding", "read_timeout", source.read_timeout):
                binds.simple(self._ask, source, password)
        elif source.bind_method != "simple":
            with self._step("binding", "read_timeout", source.read_timeout):
                self._bind_sasl()

    def extend(self, deadline: float) -> None:
        """Give the connection to another read."""
        self._deadline = deadline

    def close(self) -> None:
        if self._ldap.socket:
            with suppress(Exception):
                self.channel.settimeout(0)
                self._ldap.unbind()
            if self._ldap.socket:
                self.channel.close()

    def send(self, request: bytes, controls: bytes = b"") -> int:
        message_id: int = self._ldap.server.next_message_id()
        with self._transfer():
            self.channel.sendall(envelope(message_id, request, controls))
        return message_id

    def replies(self, message_id: int) -> Iterator[list[Message]]:
        """Yield the answer to the one request under way, as it arrives. Its last message is the DONE."""
        needed = 1
        while True:
            data = self._receive(needed)
            messages, end, needed = split_messages(data)
            self._unread = data[end:]
            if not all(message.id for message in messages):
                messages = _without_notices(messages)
            for message in messages:
                if message.id != message_id or (message.operation == DONE and message is not messages[-1]):
                    raise DirectoryError("the server answered a request that was not made; see its log")
            if messages:
                yield messages
                if messages[-1].operation == DONE:
                    return

    def unending_replies(self) -> Iterator[list[Message]]:
        """Yield the answers to searches that stay open. This wait has no limit, and `interrupt` ends it."""
        data, needed = bytearray(self._unread), 1
        self.channel.settimeout(None)
        while True:
            while len(data) < needed:
                if not (chunk := self.channel.recv(_RECORD_BYTES)):
                    raise TransientError("the server closed the connection")
                data += chunk
            messages, end, needed = split_messages(bytes(data))
            del data[:end]
            if messages := _without_notices(messages):
                yield messages

    @property
    def channel(self) -> socket.socket:
        connected: socket.socket = self._ldap.socket
        return connected

    def _receive(self, needed: int) -> bytes:
        chunks, size = [self._unread], len(self._unread)
        while size < needed:
            with self._transfer():
                chunk = self.channel.recv(_RECORD_BYTES)
            if not chunk:
                raise TransientError("the connection was closed mid-read; check the server and the network")
            chunks.append(chunk)
            size += len(chunk)
        # Over TLS each recv gives one record, often one entry. Take what else has come already;
        # if the connection has failed, the next wait will say so.
        with suppress(OSError):
            channel = self.channel
            channel.settimeout(0)
            while size < _BATCH_BYTES and (chunk := channel.recv(_RECORD_BYTES)):
                chunks.append(chunk)
                size += len(chunk)
        return b"".join(chunks)

    def _start_tls(self, context: ssl.SSLContext) -> None:
        if self._scheme == "ldap":
            binds.start_tls(self._ask)
            self._unread = b""  # anyone could have added it
        self._ldap.socket = protected = context.wrap_socket(
            self.channel, server_hostname=self._host, do_handshake_on_connect=False
        )
        protected.do_handshake()

    def _bind_sasl(self) -> None:
        source, protected = self._source, self.channel
        if not isinstance(protected, ssl.SSLSocket):
            raise FatalError(f'bind = "{source.bind_method}" needs TLS; remove insecure_plaintext')
        if source.bind_method == "external":
            binds.external(self._ask, source, is_ldaps=self._scheme == "ldaps")
        else:
            certificate = protected.getpeercert(binary_form=True) or b""
            binds.kerberos(self._ask, source, self._host, certificate, self._allowed(source.read_timeout))

    def _ask(self, request: bytes, last: int) -> list[Message]:
        """Send a request, and return its answer up to the operation `last`.

        Call it within a _step, which words the failures.
        """
        message_id: int = self._ldap.server.next_message_id()
        self.channel.sendall(envelope(message_id, request, b""))
        answer: list[Message] = []
        data, needed, received = self._unread, 1, 0
        while not answer or answer[-1].operation != last:
            while len(data) < needed:
                if not (chunk := self.channel.recv(_RECORD_BYTES)):
                    raise ConnectionError("the server closed the connection")
                if (received := received + len(chunk)) > _BATCH_BYTES:
                    raise DirectoryError("the reply is too long; check that the URL names an LDAP server")
                data += chunk
            messages, end, needed = split_messages(data)
            data = self._unread = data[end:]
            # A server may refuse a bind and hang up at once. That refusal must not be retried.
            ends = next(
                (at for at, message in enumerate(messages) if message.operation == last and message.id), None
            )
            answer += _without_notices(messages if ends is None else messages[: ends + 1])
            if any(each.id != message_id or each.operation not in (last, ENTRY) for each in answer):
                raise DirectoryError("the server answered a request that was not made; see its log")
        return answer

    def _allowed(self, seconds: float) -> float:
        left = self._deadline - time.monotonic()
        if left <= 0:
            raise self._overdue()
        return min(seconds, left)

    def _overdue(self) -> FatalError:
        return FatalError(
            f"the read did not end within {self._source.deadline:g} s; check the server, or raise deadline"
        )

    def _silent(self, doing: str, setting: str, seconds: float) -> DirectoryError:
        if time.monotonic() >= self._deadline:
            return self._overdue()
        return TransientError(
            f"no answer within {seconds:g} s while {doing}; check the server, or raise {setting}"
        )

    @contextmanager
    def _transfer(self) -> Iterator[None]:
        try:
            self.channel.settimeout(self._allowed(self._source.read_timeout))
            yield
        except TimeoutError:
            raise self._silent("searching", "read_timeout", self._source.read_timeout) from None
        except OSError as error:
            raise TransientError(
                f"the connection was lost mid-read ({error}); check the server and the network"
            ) from None

    @contextmanager
    def _step(self, doing: str, setting: str, seconds: float) -> Iterator[None]:
        allowed = self._allowed(seconds)
        ends = time.monotonic() + allowed
        # A socket's timeout starts anew with each byte, so alone it would let ldap3 wait for ever.
        watchdog = threading.Timer(allowed, self.interrupt)
        if self._ldap.socket:
            self.channel.settimeout(allowed)
            watchdog.start()
        try:
            yield
        except DirectoryError:
            raise
        except ssl.SSLCertVerificationError as error:
            raise untrusted(error, self._host) from None
        except Exception as error:  # ldap3 has errors of its own beside the socket's
            if time.monotonic() >= ends:
                raise self._silent(doing, setting, seconds) from None
            advice = "check that the server is up, and the scheme, host and port in urls"
            # A server that refuses a certificate often just hangs up, in TLS 1.3 after the handshake.
            if self._source.client_cert and doing != "connecting":
                advice = f"the server may have refused the client certificate: {CERTIFICATE_ADVICE}"
            raise TransientError(f"failed while {doing} ({str(error)[:300]!r}); {advice}") from None
        finally:
            watchdog.cancel()

    def interrupt(self) -> None:
        """Make the wait that is under way fail. Another thread calls this."""
        if connected := self._ldap.socket:
            with suppress(OSError):
                socket.socket.shutdown(connected, socket.SHUT_RDWR)


def _without_notices(messages: list[Message]) -> list[Message]:
    """Drop the notices that a server sends unasked. Only one of them ends the session (RFC 4511, 4.4).

    Windows puts that one's name after the operation, so it arrives here with none.
    """
    for message in messages:
        if message.id == 0 and dict(elements(message.body)).get(_RESPONSE_NAME) in (None, _DISCONNECTION):
            notice = describe(decode_result(message.body))
            raise TransientError(f"the server ended the connection ({notice}); see its log")
    return [message for message in messages if message.id]


def split_url(url: str) -> tuple[str, str, int]:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme in _PORTS and parts.hostname:
            return parts.scheme, parts.hostname, parts.port or _PORTS[parts.scheme]
    raise DirectoryError("this is not an LDAP URL; write ldaps://host or ldap://host:port in urls")
