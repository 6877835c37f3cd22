"""SASL GSSAPI (RFC 4752) with a keytab. TLS protects the session, so no SASL security layer is used."""

import hashlib
import secrets
import threading
from concurrent.futures import Future
from pathlib import Path

from syncd.directory.model.records import CredentialsError, DirectoryError
from syncd.directory.protocol.errors import FatalError, TransientError
from syncd.directory.protocol.replies import LdapResult
from syncd.directory.protocol.sasl import Exchange, readable

try:
    import gssapi
    from cryptography import x509
    from cryptography.exceptions import UnsupportedAlgorithm
    from gssapi.raw import ChannelBindings, GSSError
except ImportError as missing:
    raise FatalError(
        f"a Kerberos bind needs the kerberos extra ({missing}); "
        "run pip install 'syncd[kerberos]', or install.sh --extras kerberos"
    ) from None

_IN_PROGRESS = 14
_NO_SECURITY_LAYER = 1
_FAILURE = 13 << 16  # GSS_S_FAILURE
_KEYTAB_STARTS = (b"\5\1", b"\5\2")
_KEYTAB_LIMIT = 2**20

# The library's error codes count from here, in the order of RFC 4120's.
_FIRST_CODE = 0x96C73A00
_WRONG_KEY = "the key in the keytab is wrong or out of date; export the keytab again"
_NO_KDC = "no KDC answered; check the realm in principal (usually in capitals), and its kdc in krb5.conf"
_NO_KEY = "the keytab has no key for this principal; compare principal with `klist -k`, case included"
_REASONS: dict[int, tuple[type[DirectoryError], str]] = {
    6: (CredentialsError, "the KDC knows no such account; check principal"),
    7: (DirectoryError, "the KDC knows no service ldap/{host}; put the server's own full name in urls"),
    14: (CredentialsError, "the KDC accepts none of the keytab's key types; export it with AES keys"),
    18: (CredentialsError, "the account is disabled, expired or locked out; enable or unlock it"),
    23: (CredentialsError, "the account's password has expired; set a new one, and export the keytab again"),
    24: (CredentialsError, _WRONG_KEY),
    31: (CredentialsError, _WRONG_KEY),
    37: (DirectoryError, "this machine's clock is too far from the KDC's; set it right"),
    141: (FatalError, _NO_KEY),
    154: (TransientError, _NO_KDC),
    156: (TransientError, _NO_KDC),
    181: (FatalError, _NO_KEY),
    195: (FatalError, _NO_KEY),  # "no credentials cache": with no key, the library never fills one
    220: (TransientError, _NO_KDC),
}

# A memory cache lasts as long as the process, so there is one for each principal and keytab content.
_caches: dict[tuple[str, bytes], str] = {}


def bind(
    principal: str, keytab: Path, host: str, certificate: bytes, exchange: Exchange, seconds: float
) -> LdapResult:
    """Bind with Kerberos, and return the server's last result.

    `certificate` is the server's, and `seconds` limits the wait for the KDC.
    """
    keytab = readable("keytab", keytab)
    owner = (principal, _keytab_digest(keytab))
    cache = _caches.setdefault(owner, f"MEMORY:syncd-{secrets.token_hex(8)}")
    try:
        context, token = _first_token(principal, keytab, cache, host, channel_binding(certificate), seconds)
        result = _negotiate(context, token, exchange)
    except GSSError as error:
        raise _failure(error, principal, host) from None
    if result.code != 0:
        _caches.pop(owner, None)  # the ticket may be for a key that the server no longer has
    return result


def channel_binding(certificate: bytes) -> bytes | None:
    """Compute RFC 5929's tls-server-end-point, which is undefined for a signature that names no hash."""
    try:
        algorithm = x509.load_der_x509_certificate(certificate).signature_hash_algorithm
    except UnsupportedAlgorithm:
        algorithm = None
    if algorithm is None:
        return None
    name = "sha256" if algorithm.name in ("md5", "sha1") else algorithm.name.replace("-", "_")
    return b"tls-server-end-point:" + hashlib.new(name, certificate).digest()


def _keytab_digest(keytab: Path) -> bytes:
    with keytab.open("rb") as file:
        content = file.read(_KEYTAB_LIMIT)
    if not content.startswith(_KEYTAB_STARTS):
        raise FatalError(f"{keytab} is not a keytab; export it again, and copy it as a binary file")
    return hashlib.sha256(content).digest()


def _first_token(
    principal: str, keytab: Path, cache: str, host: str, binding: bytes | None, seconds: float
) -> tuple[gssapi.SecurityContext, bytes]:
    answer: Future[tuple[gssapi.SecurityContext, bytes]] = Future()

    def ask_kdc() -> None:
        try:
            credentials = gssapi.Credentials(
                name=gssapi.Name(principal, gssapi.NameType.kerberos_principal),
                usage="initiate",
                mechs=[gssapi.MechType.kerberos],
                store={"client_keytab": f"FILE:{keytab}", "ccache": cache},
            )
            context = gssapi.SecurityContext(
                # Not a host-based name, which DNS could rewrite. With no realm, the KDC refers us on.
                name=gssapi.Name(f"ldap/{host.rstrip('.')}@", gssapi.NameType.kerberos_principal),
                creds=credentials,
                usage="initiate",
                mech=gssapi.MechType.kerberos,
                flags=gssapi.RequirementFlag.mutual_authentication
                | gssapi.RequirementFlag.out_of_sequence_detection
                | gssapi.RequirementFlag.integrity,
                channel_bindings=ChannelBindings(application_data=binding) if binding else None,
            )
            answer.set_result((context, context.step() or b""))
        except Exception as error:
            answer.set_exception(error)

    # The library's waits cannot be limited or interrupted, so a slow one is left to end by itself.
    threading.Thread(target=ask_kdc, name="kerberos", daemon=True).start()
    try:
        return answer.result(seconds)
    except TimeoutError:
        raise TransientError(
            f"no answer from the KDC within {seconds:g} s; check its kdc in krb5.conf, or raise read_timeout"
        ) from None


def _negotiate(context: gssapi.SecurityContext, token: bytes, exchange: Exchange) -> LdapResult:
    result, challenge = exchange(token)
    while result.code == _IN_PROGRESS and not context.complete:
        result, challenge = exchange(context.step(challenge) or b"")
    if result.code == 0:
        raise DirectoryError("the server ended the Kerberos bind before it was complete; see its log")
    if result.code != _IN_PROGRESS:
        return result
    offer = context.unwrap(challenge).message
    if len(offer) != 4 or not offer[0] & _NO_SECURITY_LAYER:
        raise DirectoryError(
            "the server demands Kerberos signing or sealing inside TLS; let it accept TLS alone (minssf)"
        )
    return exchange(context.wrap(bytes((_NO_SECURITY_LAYER, 0, 0, 0)), False).message)[0]


def _failure(error: GSSError, principal: str, host: str) -> DirectoryError:
    code = (error.min_code or 0) - _FIRST_CODE
    kind, reason = _REASONS.get(code, (DirectoryError, "check principal, keytab and krb5.conf"))
    # A bare "failure" leaves the cause to the minor code; any other major code is the cause.
    minor = error.min_code and (code in _REASONS or error.maj_code == _FAILURE)
    said = "; ".join(error.get_all_statuses(error.min_code if minor else error.maj_code, not minor))
    return kind(f"Kerberos failed for {principal!r}: {reason.format(host=host)} ({said[:300]!r})")
