"""Which server certificates are trusted."""

from __future__ import annotations

import ssl
from typing import TYPE_CHECKING

from syncd.directory.model.records import DirectoryError
from syncd.directory.protocol.errors import FatalError, UntrustedError
from syncd.directory.protocol.sasl import load_client_certificate
from syncd.system.certificates import checking_context

if TYPE_CHECKING:
    from syncd.settings import SourceSettings

# OpenSSL's verify codes
_NAME_MISMATCH = (62, 64)
_OUT_OF_DATE = (9, 10)


def tls_context(source: SourceSettings) -> ssl.SSLContext:
    try:
        context = checking_context(source.ca_file)
    except ValueError as error:
        raise FatalError(str(error)) from None
    if source.client_cert:
        load_client_certificate(context, source.client_cert, source.client_key)
    return context


def untrusted(error: ssl.SSLCertVerificationError, host: str) -> DirectoryError:
    if error.verify_code in _NAME_MISMATCH:
        return DirectoryError(f"the server's certificate is not for {host}; use a name that it lists in urls")
    if error.verify_code in _OUT_OF_DATE:
        return DirectoryError(
            f"the server's certificate, or its authority's, is not valid today ({error.verify_message}); "
            "renew it, or correct this machine's clock"
        )
    return UntrustedError(
        f"the server's certificate is not trusted ({error.verify_message}); "
        "set ca_file to the authority that issued it"
    )
