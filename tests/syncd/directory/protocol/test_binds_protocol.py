"""What RFC 4511, 2696 and 4533 let a server do, and no server here does on request."""

import socket
import time
from types import SimpleNamespace

import pytest

from syncd.directory.changes import feed_syncrepl
from syncd.directory.changes.cursor import Cursor, FullReadNeeded
from syncd.directory.model.kinds import KINDS
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.errors import TransientError
from syncd.settings import SourceSettings
from tests.servers.wire import DONE, ENUMERATED, SEQUENCE, SET, STRING, pack
from tests.syncd.directory.reading import add_users, read

SUCCESS = pack(ENUMERATED, b"\0") + pack(STRING) + pack(STRING)
SYNC = b"1.3.6.1.4.1.4203.1.9.1."


def message(number, *parts):
    return pack(SEQUENCE, pack(0x02, bytes([number])), *parts)


def notice(oid):
    return message(0, pack(0x78, SUCCESS, pack(0x8A, oid)))


@pytest.fixture
def hearing():
    """A connection whose every request has the id 1, and whose server has sent these bytes."""
    ours, theirs = socket.socketpair()

    def connection(data):
        made = Connection(SourceSettings(read_timeout=5.0), "ldap://127.0.0.1", time.monotonic() + 30)
        made._ldap.socket, made.send = ours, lambda *request: 1
        theirs.sendall(data)
        return made

    with ours, theirs:
        yield connection


def test_an_unknown_notice_is_only_advice(hearing):
    connection = hearing(notice(b"1.2.3") + message(1, pack(DONE, SUCCESS)) + notice(b"1.2.3"))
    assert [reply.operation for batch in connection.replies(1) for reply in batch] == [DONE]


def test_a_disconnection_right_after_an_answer_is_worth_another_try(hearing):
    connection = hearing(message(1, pack(DONE, SUCCESS)) + notice(b"1.3.6.1.4.1.1466.20036"))
    with pytest.raises(TransientError, match="ended the connection"):
        list(connection.replies(1))


def test_a_paged_search_that_was_aged_out_starts_again(slapd, make_proxy):
    add_users(slapd, 5)
    proxy = make_proxy(slapd)
    fault = proxy.fail_search(53, where=lambda request: request.cookie and "uid" in request.attributes)
    assert len(read(proxy, page_size=2, attempts=2).users) == 5
    assert (fault.struck, proxy.connections) == (1, 2)


def changes(hearing, kind, refresh_deletes, before=b""):
    value = pack(SEQUENCE, pack(STRING, b"cookie"), pack(0x01, b"\xff") if refresh_deletes else b"")
    control = pack(0xA0, pack(SEQUENCE, pack(STRING, SYNC + b"3"), pack(STRING, value)))
    lookups = SimpleNamespace(
        connection=hearing(before + message(1, pack(DONE, SUCCESS), control)),
        selection=SimpleNamespace(server=KINDS[kind]),
        bases=["dc=corp"],
        hints=("1.1",),
        tick=lambda count: None,
    )
    return feed_syncrepl.changes(lookups, Cursor("sync", cookies=(b"cookie",)))


@pytest.mark.parametrize(
    ("kind", "refresh_deletes", "sweeps"),
    [("openldap", False, True), ("openldap", True, False), ("389", False, False)],
)
def test_a_present_phase_that_lists_nothing_brings_a_sweep(hearing, kind, refresh_deletes, sweeps):
    assert changes(hearing, kind, refresh_deletes).doubtful == sweeps


def test_a_list_of_malformed_ids_makes_no_leavers(hearing):
    ids = pack(0xA3, pack(SET, pack(STRING, b"short")))
    with pytest.raises(FullReadNeeded, match="not a UUID"):
        changes(hearing, "openldap", False, message(1, pack(0x79, pack(0x80, SYNC + b"4"), pack(0x81, ids))))
