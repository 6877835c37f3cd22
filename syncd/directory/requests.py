"""Encode search requests."""

from functools import lru_cache
from typing import Literal

from ldap3 import BASE, DEREF_NEVER, LEVEL, SUBTREE
from ldap3.core.exceptions import LDAPException
from ldap3.operation.search import search_operation
from ldap3.utils.asn1 import encode  # type: ignore[attr-defined]  # the stubs lack it

from syncd.directory.failures import FatalError
from syncd.directory.replies import BOOLEAN, CONTROLS, ENUMERATED, INTEGER, OCTETS, SEQUENCE

PAGED_RESULTS = "1.2.840.113556.1.4.319"
_SYNC_REQUEST = "1.3.6.1.4.1.4203.1.9.1.1"
_REFRESH_ONLY = b"\1"

Scope = Literal["base", "one", "sub"]


@lru_cache(maxsize=64)
def search_request(
    base: str, search_filter: str, attributes: tuple[str, ...], scope: Scope, size_limit: int = 0
) -> bytes:
    """Cached, since pyasn1 is slow and each idle poll asks the same."""
    try:
        operation = search_operation(
            base.encode(),
            search_filter,
            BASE if scope == "base" else LEVEL if scope == "one" else SUBTREE,
            DEREF_NEVER,
            attributes,
            size_limit=size_limit,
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


def sync_control(cookie: bytes) -> bytes:
    """Critical: a server that ignored it would seem to say that everything has changed."""
    value = _element(ENUMERATED, _REFRESH_ONLY) + (_element(OCTETS, cookie) if cookie else b"")
    name, critical = _element(OCTETS, _SYNC_REQUEST.encode()), _element(BOOLEAN, b"\xff")
    return _element(SEQUENCE, name + critical + _element(OCTETS, _element(SEQUENCE, value)))


def envelope(message_id: int, request: bytes, controls: bytes) -> bytes:
    trailer = _element(CONTROLS, controls) if controls else b""
    return _element(SEQUENCE, _integer(message_id) + request + trailer)


def _integer(number: int) -> bytes:
    return _element(INTEGER, number.to_bytes(number.bit_length() // 8 + 1))


def _element(tag: int, content: bytes) -> bytes:
    size = len(content)
    return (bytes((tag, size)) if size < 128 else bytes((tag, 0x84)) + size.to_bytes(4)) + content
