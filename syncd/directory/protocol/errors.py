"""Why a request to a server failed, in words, and whether trying again can help.

A plain DirectoryError rules out its server for this read, and the next URL is tried.
"""

import re

from syncd.directory.model.records import CredentialsError, DirectoryError
from syncd.directory.protocol.replies import LdapResult


class TransientError(DirectoryError):
    """The same server may do better in a moment."""


class LimitError(DirectoryError):
    """The server cut a search short. A narrower one may succeed."""


class NoSuchBaseError(DirectoryError):
    """The server does not hold the base of a search, or does not show it."""


class UnexplainedRefusalError(CredentialsError):
    """A wrong password, or a replica that lacks the account: most servers answer both alike."""


class UntrustedError(DirectoryError):
    """No trusted authority issued the server's certificate. Another `ca_file` may cure that."""


class FatalError(DirectoryError):
    """No server should be tried: it would do no good."""


SIZE_LIMIT, NO_SUCH_OBJECT, INSUFFICIENT_ACCESS = 4, 32, 50
_TIME_LIMIT, _REFERRAL, _ADMIN_LIMIT, _INVALID_DN = 3, 10, 11, 34
_LIMITS = (_TIME_LIMIT, SIZE_LIMIT, _ADMIN_LIMIT)
_NOT_HERE = (_REFERRAL, NO_SUCH_OBJECT, _INVALID_DN, INSUFFICIENT_ACCESS)
_INVALID_CREDENTIALS = 49
_BUSY = {51: "the server is busy", 52: "the server is unavailable", 80: "the server has an internal fault"}
_NEEDS_TLS = "the server demands a protected connection; use ldaps://, or remove insecure_plaintext"
_WRONG_PASSWORD = (
    "the password or the account name is wrong; check bind_dn and the password, in which spaces count"
)
# Active Directory gives the reason for result 49 as "data 52e" in its message.
_WINDOWS_REASONS = {
    "525": "there is no such account; check bind_dn",
    "52e": _WRONG_PASSWORD,
    "530": "the account may not log on at this hour; extend its logon hours",
    "531": "the account may not log on from this machine; add this machine to its logon workstations",
    "532": "the account's password has expired; set a new one",
    "533": "the account is disabled; enable it",
    "701": "the account has expired; extend it",
    "773": "the account's password must be changed first; set a new one",
    "775": "the account is locked out; unlock it, and find what is using an old password",
    "80090346": "the server demands channel binding, which this bind did not satisfy; "
    "check its LdapEnforceChannelBinding policy, and that nothing on the way ends the TLS session",
}
_ACCOUNT_REASONS = {
    19: "the account is locked after too many wrong passwords; unlock it",
    NO_SUCH_OBJECT: "there is no such account; check bind_dn",
    34: "bind_dn is not a DN that this server accepts; write the account's full DN",
    _INVALID_CREDENTIALS: _WRONG_PASSWORD,
}
_BIND_REASONS = {
    8: _NEEDS_TLS,
    13: _NEEDS_TLS,
    48: "the server does not allow this kind of bind; give a bind_dn and its password",
    53: "the server is unwilling; check that the account is not disabled",
}
CERTIFICATE_ADVICE = (
    "check that the server asks for client certificates and trusts the authority of client_cert, "
    "and that the certificate has not expired"
)
_NO_CERTIFICATE = f"the server did not accept the client certificate; {CERTIFICATE_ADVICE}"
_NO_GSSAPI = "the server does not offer Kerberos (GSSAPI) binds; set it up for them, or use another bind"
_SASL_REASONS = {
    "kerberos": {
        7: _NO_GSSAPI,
        8: "the server refuses Kerberos over TLS; on Samba, see `ldap server require strong auth`",
        48: _NO_GSSAPI,
        49: "the server did not accept the ticket; check the clocks, and that urls has its own full name",
    },
    "external": {
        7: _NO_CERTIFICATE,
        48: _NO_CERTIFICATE,
        49: "the server maps the client certificate to no account that may bind; check its mapping",
    },
}
_PAGE_LIMIT = (
    "an administrative limit cut the search short; "
    "lower page_size, or raise the limits for {account} on the server"
)
_SEARCH_REASONS = {
    1: "the server wants a bind first, or could not run the search; check bind_dn",
    3: "the server's time limit cut the search short; raise the time limit for {account} on the server",
    4: "the server's size limit cut the search short; raise the size limit for {account} on the server",
    8: _NEEDS_TLS,
    10: "the server does not hold this base, and referrals are never followed; "
    "correct base_dn, or name a server that holds it in urls",
    _ADMIN_LIMIT: "an administrative limit cut the search short, most likely the look-through limit, "
    "which counts the entries examined over all pages; raise it for {account} on the server "
    "(389: nsLookThroughLimit and nsPagedLookThroughLimit; OpenLDAP: size.unchecked)",
    13: _NEEDS_TLS,
    NO_SUCH_OBJECT: "the base does not exist, or {account} may not see it; "
    "check base_dn, user_bases and group_bases",
    34: "the base is not a DN that this server accepts; check base_dn, user_bases and group_bases",
    INSUFFICIENT_ACCESS: "access was denied; let {account} read the base",
}


def bind_failure(result: LdapResult, account: str) -> DirectoryError:
    reason = (_ACCOUNT_REASONS | _BIND_REASONS | _BUSY).get(result.code, "see the server's log")
    error: type[DirectoryError] = DirectoryError
    if windows_code := _windows_code(result):
        error, reason = CredentialsError, _WINDOWS_REASONS.get(windows_code, reason)
    elif result.code in (_INVALID_CREDENTIALS, NO_SUCH_OBJECT):
        error = UnexplainedRefusalError
    elif result.code in _ACCOUNT_REASONS:
        error = CredentialsError
    elif result.code in _BUSY:
        error = TransientError
    return error(f"the bind as {account} was refused: {reason} ({describe(result)})")


def sasl_failure(result: LdapResult, account: str, method: str) -> DirectoryError:
    reason = (_SASL_REASONS[method] | _BUSY).get(result.code, "see the server's log")
    error: type[DirectoryError] = TransientError if result.code in _BUSY else DirectoryError
    if result.code == _INVALID_CREDENTIALS:
        error = CredentialsError
        windows_code = _windows_code(result)
        if windows_code not in ("525", "52e"):  # whose advice is about bind_dn
            reason = _WINDOWS_REASONS.get(windows_code, reason)
    return error(f"the bind as {account} was refused: {reason} ({describe(result)})")


def _windows_code(result: LdapResult) -> str:
    """Return Active Directory's own code for refused credentials, such as "52e", or "" if there is none."""
    found = re.search(r"\bdata ([0-9a-fA-F]+)", result.message)
    return found[1].lower() if found and result.code == _INVALID_CREDENTIALS else ""


def search_failure(result: LdapResult, base: str, account: str) -> DirectoryError:
    reason = (_SEARCH_REASONS | _BUSY).get(result.code, "see the server's log")
    if result.code == _ADMIN_LIMIT and "page" in result.message.lower():
        reason = _PAGE_LIMIT
    reason = reason.format(account=account)
    error: type[DirectoryError] = DirectoryError
    if result.code in _BUSY:
        error = TransientError
    elif result.code in _LIMITS:
        error = LimitError
    elif result.code in _NOT_HERE:
        error = NoSuchBaseError
    return error(f"the search of {base!r} failed: {reason} ({describe(result)})")


def describe(result: LdapResult) -> str:
    """Return the result code and the server's own words, quoted so that they stay text on a terminal."""
    said = " ".join((result.message.rstrip("\0\n "), *result.referrals)).strip()
    return f"result {result.code}: {said[:300]!r}" if said else f"result {result.code}"
