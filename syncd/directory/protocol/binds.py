"""The requests that open a session: StartTLS, and each kind of bind."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import ldap3
from ldap3.operation.bind import bind_operation
from ldap3.operation.extended import extended_operation
from ldap3.utils.asn1 import encode  # type: ignore[attr-defined]

from syncd.directory.model.records import DirectoryError
from syncd.directory.protocol.errors import (
    CERTIFICATE_ADVICE,
    FatalError,
    bind_failure,
    describe,
    sasl_failure,
)
from syncd.directory.protocol.replies import (
    DONE,
    EXTENDED,
    LdapResult,
    Message,
    decode_entry,
    decode_result,
    elements,
)
from syncd.directory.protocol.requests import search_request
from syncd.directory.protocol.sasl import account_name

if TYPE_CHECKING:
    from syncd.settings import SourceSettings

# Sends a request, and returns its answer up to the given operation.
Ask = Callable[[bytes, int], list[Message]]

_START_TLS, _WHO_AM_I = "1.3.6.1.4.1.1466.20037", "1.3.6.1.4.1.4203.1.11.3"
_BIND_RESPONSE, _SASL_TOKEN, _RESPONSE_VALUE = 0x61, 0x87, 0x8B
_ACTIVE_DIRECTORY = {b"1.2.840.113556.1.4.800", b"1.2.840.113556.1.4.1851"}  # a domain, and AD LDS


def start_tls(ask: Ask) -> None:
    result, _ = _extended(ask, _START_TLS)
    if result.code != 0:
        raise DirectoryError(
            f"the server refused StartTLS ({describe(result)}); give it a certificate, "
            "use ldaps://, or accept a readable password with insecure_plaintext = true"
        )


def simple(ask: Ask, source: SourceSettings, password: str) -> None:
    # As bytes, or ldap3 would apply SASLprep and send another password than the one given.
    result, _ = _bind(ask, ldap3.SIMPLE, source.bind_dn, password.encode())
    if result.code != 0:
        raise bind_failure(result, account_name(source))


def external(ask: Ask, source: SourceSettings, *, is_ldaps: bool) -> None:
    if is_ldaps and _is_active_directory(ask):
        # The handshake was the bind, and another is forbidden (MS-ADTS 5.1.1.2). But a certificate
        # that maps to no account leaves the session anonymous, with no error.
        result, identity = _extended(ask, _WHO_AM_I)
        if result.code != 0 or not identity:
            raise DirectoryError(
                f"the server names no account for {account_name(source)} ({describe(result)}); "
                f"map the certificate to one, and {CERTIFICATE_ADVICE}"
            )
        return
    result, _ = _sasl(ask, "EXTERNAL", b"")
    if result.code != 0:
        raise sasl_failure(result, account_name(source), "external")


def kerberos(ask: Ask, source: SourceSettings, host: str, certificate: bytes, seconds: float) -> None:
    if not source.principal or not source.keytab:
        raise FatalError('bind = "kerberos" needs keytab and principal')
    from syncd.directory.protocol.kerberos import bind

    result = bind(source.principal, source.keytab, host, certificate, partial(_sasl, ask, "GSSAPI"), seconds)
    if result.code != 0:
        raise sasl_failure(result, account_name(source), "kerberos")


def _is_active_directory(ask: Ask) -> bool:
    """Tell from the root DSE, which Active Directory shows to anyone, whether the server is one."""
    *entries, _ = ask(search_request("", "(objectClass=*)", ("supportedCapabilities",), "base"), DONE)
    root_dse = decode_entry(entries[0].body)[1] if entries else {}
    return not _ACTIVE_DIRECTORY.isdisjoint(root_dse.get("supportedcapabilities", ()))


def _sasl(ask: Ask, mechanism: str, token: bytes) -> tuple[LdapResult, bytes]:
    return _bind(ask, ldap3.SASL, "", None, mechanism, token)


def _bind(ask: Ask, *arguments: Any) -> tuple[LdapResult, bytes]:
    body = ask(encode(bind_operation(3, *arguments)), _BIND_RESPONSE)[-1].body
    return decode_result(body), dict(elements(body)).get(_SASL_TOKEN, b"")


def _extended(ask: Ask, name: str) -> tuple[LdapResult, bytes]:
    body = ask(encode(extended_operation(name)), EXTENDED)[-1].body
    return decode_result(body), dict(elements(body)).get(_RESPONSE_VALUE, b"")
