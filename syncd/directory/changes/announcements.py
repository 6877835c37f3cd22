"""Ask a server to say when something is written. What it says is only a reason to read a delta.

A lost announcement therefore costs only the wait for the next poll. With RFC 4533 this is a persistent
search from the last poll's cookie, so the server sends no content. Active Directory allows notifications on
five bases, and Samba can take 5 s to send one. The connection binds only after a poll has just bound, so it
adds no failed attempt when the password is wrong.
"""

import socket
from collections.abc import Iterator, Sequence
from typing import NoReturn

from syncd.directory.changes.cursor import Cursor
from syncd.directory.changes.lookups import ANYTHING
from syncd.directory.model.records import DirectoryError
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.errors import describe
from syncd.directory.protocol.replies import DONE, ENTRY, REFERENCE, Message, decode_entry, decode_result
from syncd.directory.protocol.requests import (
    manage_dsa_it_control,
    notification_control,
    search_request,
    sync_control,
)

FEEDS = ("sync", "usn")  # those whose servers can announce
_MOST_NOTIFICATIONS = 5  # Active Directory's limit for a connection
_CHATTER = frozenset({b"computer", b"dnsnode"})  # these change all day, and are no users or groups
# A firewall forgets a silent connection, and tells neither end.
_KEEP_ALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}


def announcements(connection: Connection, bases: Sequence[str], cursor: Cursor) -> Iterator[None]:
    """Yield once the server is listened to, and then whenever something may have changed.

    The iteration ends only with a DirectoryError.

    `cursor` must be from a read that has just ended: for an old cookie a server may send every entry.
    """
    connection.channel.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEP_ALIVE.items():
        if hasattr(socket, name):
            connection.channel.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
    if cursor.feed == "sync":
        for base, cookie in zip(bases, cursor.cookies, strict=True):
            # ManageDsaIT keeps dynlist out of the search, which could abort slapd 2.5.
            controls = sync_control(cookie, persist=True) + manage_dsa_it_control()
            connection.send(search_request(base, ANYTHING, ("1.1",), "sub"), controls)
    else:
        for base in bases[:_MOST_NOTIFICATIONS]:
            connection.send(search_request(base, ANYTHING, ("objectClass",), "sub"), notification_control())
        yield  # it neither confirms the request, nor tells what was written before it
    for messages in connection.unending_replies():
        for message in messages:
            if message.operation == DONE:
                _ended(message)
        if cursor.feed == "sync" or any(map(_matters, messages)):
            yield


def _ended(done: Message) -> NoReturn:
    raise DirectoryError(f"the server refused or ended the search ({describe(decode_result(done.body))})")


def _matters(message: Message) -> bool:
    if message.operation != ENTRY:
        return message.operation != REFERENCE
    return _CHATTER.isdisjoint(map(bytes.lower, decode_entry(message.body)[1].get("objectclass", ())))
