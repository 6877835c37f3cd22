"""What the SASL binds share, and the client certificate that EXTERNAL uses."""

from __future__ import annotations

import ssl
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from syncd.directory.protocol.errors import FatalError
from syncd.directory.protocol.replies import LdapResult
from syncd.settings.secrets import secret_file

if TYPE_CHECKING:
    from syncd.settings import SourceSettings

# Sends one SASL token, and returns the server's result and token.
Exchange = Callable[[bytes], tuple[LdapResult, bytes]]


def account_name(source: SourceSettings) -> str:
    if source.bind_method == "kerberos":
        return repr(source.principal)
    if source.bind_method == "external":
        return f"the subject of {source.client_cert}"
    return repr(source.bind_dn) if source.bind_dn else "anonymous users"


def readable(setting: str, path: Path) -> Path:
    """Return the path of the file or of its systemd credential, and raise if it cannot be read.

    OpenSSL and Kerberos would not say which file failed, or why.
    """
    path = secret_file(path)
    try:
        path.open("rb").close()
    except OSError as error:
        raise FatalError(f"cannot read {setting} {path}: {str(error.strerror).lower()}") from None
    return path


def load_client_certificate(context: ssl.SSLContext, certificate: Path, key: Path | None) -> None:
    certificate = readable("client_cert", certificate)
    key = readable("client_key", key) if key else certificate

    def no_passphrase() -> NoReturn:  # or OpenSSL would ask on the terminal
        raise FatalError(
            f"the key in {key} has a passphrase; store it without one, readable by its owner only"
        )

    try:
        context.load_cert_chain(certificate, key, no_passphrase)
    except OSError as error:
        if getattr(error, "reason", "") in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise FatalError(f"the key in {key} is not that of {certificate}; check client_key") from None
        raise FatalError(
            f"no usable PEM certificate in {certificate}, or no PEM key in {key} ({error}); "
            "check client_cert and client_key"
        ) from None
