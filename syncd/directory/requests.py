"""Encode search requests."""

from ldap3 import BASE, DEREF_NEVER, SUBTREE
from ldap3.core.exceptions import LDAPException
from ldap3.operation.search import search_operation
from ldap3.utils.asn1 import encode  # type: ignore[attr-defined]  # the stubs lack it

from syncd.directory.failures import FatalError
from syncd.directory.replies import CONTROLS, INTEGER, OCTETS, SEQUENCE

PAGED_RESULTS = "1.2.840.113556.1.4.319"


def search_request(base: str, search_filter: str, attributes: tuple[str, ...], *, subtree: bool) -> bytes:
    """Encoded once for all of a search's pages, since pyasn1 is slow."""
    try:
        operation = search_operation(
            base.encode(),
            search_filter,
            SUBTREE if subtree else BASE,
            DEREF_NEVER,
            attributes,
            size_limit=0,
            time_limit=0,
            types_only=False,
            auto_escape=False,
            auto_encode=False,
        )
    except LDAPException as error:
        raise FatalError(f"{search_filter!r} is not an LDAP filter ({error}); correct it") from None
    return bytes(encode(operation))


def page_control(size: int, cookie: bytes) -> bytes:
    """Not critical: a server that cannot page sends everything, or says that it has a limit."""
    value = _element(SEQUENCE, _integer(size) + _element(OCTETS, cookie))
    return _element(SEQUENCE, _element(OCTETS, PAGED_RESULTS.encode()) + _element(OCTETS, value))


def envelope(message_id: int, request: bytes, controls: bytes) -> bytes:
    trailer = _element(CONTROLS, controls) if controls else b""
    return _element(SEQUENCE, _integer(message_id) + request + trailer)


def _integer(number: int) -> bytes:
    return _element(INTEGER, number.to_bytes(number.bit_length() // 8 + 1))


def _element(tag: int, content: bytes) -> bytes:
    size = len(content)
    return (bytes((tag, size)) if size < 128 else bytes((tag, 0x84)) + size.to_bytes(4)) + content
