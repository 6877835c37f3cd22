"""This module tells whether the web server can use its TLS key. `check` asks too, before an upgrade."""

from syncd.settings import SettingsError
from syncd.settings.model import WebSettings


def require_usable_key(web: WebSettings) -> None:
    if web.tls_cert and not _is_usable_key((web.key_file() or web.tls_cert).read_bytes()):
        raise SettingsError(
            "the key of web.tls_cert is of a kind that cannot be served: "
            "use RSA of 2048, 3072 or 4096 bits, ECDSA on P-256 or P-384, or Ed25519, with no passphrase"
        )


def _is_usable_key(pem: bytes) -> bool:
    """Say whether Granian can sign with this key. Given any other, it aborts the process."""
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
    from cryptography.hazmat.primitives.serialization import load_pem_private_key

    try:
        key = load_pem_private_key(pem, password=None)
    except (TypeError, ValueError, UnsupportedAlgorithm):  # TypeError is for a key with a passphrase
        return False
    if isinstance(key, rsa.RSAPrivateKey):
        return key.key_size in (2048, 3072, 4096)
    if isinstance(key, ec.EllipticCurvePrivateKey):
        return isinstance(key.curve, ec.SECP256R1 | ec.SECP384R1)
    return isinstance(key, ed25519.Ed25519PrivateKey)
