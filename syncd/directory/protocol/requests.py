"""Encode search requests (RFC 4511, section 4.5.1)."""

from functools import lru_cache
from typing import Literal

from syncd.directory.model.filters import Combination, Filter, FilterError, parse_filter
from syncd.directory.protocol.errors import FatalError
from syncd.directory.protocol.replies import BOOLEAN, CONTROLS, ENUMERATED, INTEGER, OCTETS, SEQUENCE

PAGED_RESULTS = "1.2.840.113556.1.4.319"
_SYNC_REQUEST = "1.3.6.1.4.1.4203.1.9.1.1"
_MANAGE_DSA_IT = "2.16.840.1.113730.3.4.2"
_NOTIFICATION, _SHOW_DELETED = "1.2.840.113556.1.4.528", "1.2.840.113556.1.4.417"
_REFRESH_ONLY, _REFRESH_AND_PERSIST = b"\1", b"\3"
_SEARCH, _NEVER_DEREFERENCE = 0x63, b"\0"
_SCOPES = {"base": b"\0", "one": b"\1", "sub": b"\2"}
_OPERATORS = {"&": 0xA0, "|": 0xA1, "!": 0xA2, "=": 0xA3, ">=": 0xA5, "<=": 0xA6, "~=": 0xA8, ":=": 0xA9}
_SUBSTRINGS, _PRESENT = 0xA4, 0x87
_INITIAL, _ANY, _FINAL = 0x80, 0x81, 0x82
_RULE, _TYPE, _VALUE, _IN_DN = 0x81, 0x82, 0x83, 0x84
_OWN_DEPTH = 4  # the levels that our searches put around a configured filter

Scope = Literal["base", "one", "sub"]


@lru_cache(maxsize=64)
def search_request(
    base: str, search_filter: str, attributes: tuple[str, ...], scope: Scope, size_limit: int = 0
) -> bytes:
    """Encode a search request. The result is cached, since each idle poll asks the same."""
    try:
        parsed = parse_filter(search_filter, _OWN_DEPTH)
    except FilterError as error:
        raise FatalError(f"{search_filter!r} is not an LDAP filter ({error}); correct it") from None
    fields = (
        element(OCTETS, base.encode()),
        element(ENUMERATED, _SCOPES[scope]),
        element(ENUMERATED, _NEVER_DEREFERENCE),
        _integer(size_limit),
        _integer(0),  # no time limit
        element(BOOLEAN, b"\0"),  # values as well as types
        _filter(parsed, search_filter),
        element(SEQUENCE, b"".join(element(OCTETS, name.encode()) for name in attributes)),
    )
    return element(_SEARCH, b"".join(fields))


def _filter(parsed: Filter, text: str) -> bytes:
    tag = _OPERATORS[parsed.operator]
    if isinstance(parsed, Combination):
        return element(tag, b"".join(_filter(part, text) for part in parsed.parts))
    # As it was written, so that it can be found in the server's log.
    name = text[parsed.position : parsed.position + len(parsed.attribute)].encode()
    if parsed.operator == ":=":
        named = _optional(_RULE, parsed.rule.encode()) + _optional(_TYPE, name)
        in_dn = element(_IN_DN, b"\xff") if parsed.in_dn else b""
        return element(tag, named + element(_VALUE, parsed.pieces[0]) + in_dn)
    if len(parsed.pieces) == 1:
        return element(tag, element(OCTETS, name) + element(OCTETS, parsed.pieces[0]))
    if not any(parsed.pieces):
        return element(_PRESENT, name)
    first, *middle, last = parsed.pieces
    pieces = [
        _optional(_INITIAL, first),
        *(element(_ANY, piece) for piece in middle),
        _optional(_FINAL, last),
    ]
    return element(_SUBSTRINGS, element(OCTETS, name) + element(SEQUENCE, b"".join(pieces)))


def page_control(size: int, cookie: bytes) -> bytes:
    """Encode the control that asks for one page.

    It is not critical: a server that cannot page sends everything, or says that it has a limit.
    """
    value = element(SEQUENCE, _integer(size) + element(OCTETS, cookie))
    return element(SEQUENCE, element(OCTETS, PAGED_RESULTS.encode()) + element(OCTETS, value))


def sync_control(cookie: bytes, *, persist: bool = False) -> bytes:
    """Encode the control that asks what has changed since a cookie.

    It is critical: a server that ignored it would seem to say that everything has changed.
    """
    mode = _REFRESH_AND_PERSIST if persist else _REFRESH_ONLY
    value = element(ENUMERATED, mode) + (element(OCTETS, cookie) if cookie else b"")
    name, critical = element(OCTETS, _SYNC_REQUEST.encode()), element(BOOLEAN, b"\xff")
    return element(SEQUENCE, name + critical + element(OCTETS, element(SEQUENCE, value)))


def manage_dsa_it_control() -> bytes:
    """Encode the control that asks for entries as they are stored (RFC 3296). It is not critical."""
    return element(SEQUENCE, element(OCTETS, _MANAGE_DSA_IT.encode()))


def notification_control() -> bytes:
    """Encode the control that asks for Active Directory's change notifications.

    It is critical: a server that ignored it would send every entry.
    """
    return element(SEQUENCE, element(OCTETS, _NOTIFICATION.encode()) + element(BOOLEAN, b"\xff"))


def show_deleted_control() -> bytes:
    """Encode the control that asks Active Directory for tombstones too. It is not critical."""
    return element(SEQUENCE, element(OCTETS, _SHOW_DELETED.encode()))


def envelope(message_id: int, request: bytes, controls: bytes) -> bytes:
    trailer = element(CONTROLS, controls) if controls else b""
    return element(SEQUENCE, _integer(message_id) + request + trailer)


def _optional(tag: int, content: bytes) -> bytes:
    return element(tag, content) if content else b""


def _integer(number: int) -> bytes:
    return element(INTEGER, number.to_bytes(number.bit_length() // 8 + 1))


def element(tag: int, content: bytes) -> bytes:
    size = len(content)
    return (bytes((tag, size)) if size < 128 else bytes((tag, 0x84)) + size.to_bytes(4)) + content
