"""Which authorities are trusted, for a source and a target alike."""

import ssl
from pathlib import Path


def checking_context(ca_file: Path | None) -> ssl.SSLContext:
    """Raises ValueError if `ca_file` cannot be used."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise ValueError(f"ca_file {ca_file} cannot be read as PEM certificates ({error})") from None
    # The same on every Python. 3.13 began to accept an intermediate authority as ca_file, and to
    # refuse an authority with no key usage, which is what plain `openssl req -x509` makes.
    context.verify_flags = ssl.VERIFY_X509_TRUSTED_FIRST | ssl.VERIFY_X509_PARTIAL_CHAIN
    return context
