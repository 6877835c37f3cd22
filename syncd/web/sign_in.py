"""Checking a login and password, and finding who holds a token.

Failures are counted by login and by address. A success clears the login's count, but not the address's.
"""

import ipaddress
import math
import threading
import time
from collections.abc import Callable
from typing import Literal

import structlog
from sqlalchemy import Connection

from syncd.directory.model.records import DirectoryError
from syncd.web import sign_in_log
from syncd.web.services import Services
from syncd_store import state, users
from syncd_store.admin.caller import Caller
from syncd_store.auth import credentials, sign_ins, throttle, tokens
from syncd_store.errors import Forbidden
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import resolved
from syncd_store.model.user import User, UserKind

FAILED = "the login or password is wrong"
_LONGEST_LOGIN = 1024
_MOST_KNOWN_CLIENTS = 10_000
_LONGEST_WAIT = 15  # seconds, for other attempts to end
_hashing = threading.Semaphore(4)  # each hash takes 64 MiB


class SignInFailed(Exception):
    """A refused sign-in. Its message is the same for every cause, so nobody learns which logins exist."""

    def __init__(self, reason: str = "the account changed meanwhile") -> None:
        super().__init__(FAILED)
        self.reason = reason  # for the log alone


class _NotChecked(SignInFailed):
    """The directory did not answer."""


class TooManyAttempts(Exception):
    def __init__(self, retry_after: float) -> None:
        super().__init__("too many failed sign-ins; try again later")
        self.retry_after = math.ceil(retry_after)


class SignedIn(Caller, frozen=True):
    password_hash: str | None

    def __repr__(self) -> str:
        return f"SignedIn({self.user.login!r})"

    def confirm(self, db: Connection) -> None:
        """Raise SignInFailed if the account has changed since its password was checked.

        Call it in the transaction that issues a token: checking a password takes long enough to change it.
        """
        user = users.find_active(db, self.user.id, time.time())
        if not user or user.source != self.user.source or _hash_of(db, user) != self.password_hash:
            raise SignInFailed


def sign_in(
    site: Services,
    login: str,
    password: str,
    address: str,
    *,
    only: UserKind | None = None,
    or_password: str | None = None,
    require: Callable[[Caller], None] | None = None,
) -> SignedIn:
    """Check a login and password, or raise SignInFailed or TooManyAttempts. A success counts as activity.

    `or_password` is another reading of what was sent, tried within the same attempt. `require` raises
    Forbidden for a user who may not come in this way, which is neither a sign-in nor a wrong password.
    """
    login = login[: _LONGEST_LOGIN + 1]
    account = throttle.account(login)
    client = f"client {_network_of(address)} {fold_name(login)}"
    most_failures = site.settings.web.max_failures_per_account
    if client in site.known_clients and _locked_for(site, {account: most_failures}):
        # Guesses from elsewhere must not stop an application. Its own failures are still counted.
        account = client
    limits = {
        account: most_failures,
        f"address {_network_of(address)}": site.settings.web.max_failures_per_address,
    }
    mark = _admit(site, limits, login, address)
    try:
        signed_in = _check(site, login, {password, or_password or password}, only)
        with site.store.writing() as db:
            signed_in.confirm(db)
            throttle.forgive(db, mark, account)
    except SignInFailed as failure:
        with site.store.writing() as db:
            throttle.fail(db, mark)
        _log_failure(site, failure, limits, login, address)
        raise
    if require:
        require_or_log(require, signed_in, address, "password")
    if not sign_ins.record_sign_in(site.store, signed_in.user.login, time.time()):
        raise SignInFailed
    if signed_in.user.kind == "application" and len(site.known_clients) < _MOST_KNOWN_CLIENTS:
        site.known_clients.add(client)
    sign_in_log.signed_in(address, signed_in.user.login, "password")
    return signed_in


def require_or_log(
    require: Callable[[Caller], None], caller: Caller, address: str, by: Literal["password", "proxy"]
) -> None:
    try:
        require(caller)
    except Forbidden as refusal:
        sign_in_log.not_allowed(address, caller.user.login, by, str(refusal))
        raise


def _locked_for(site: Services, limits: dict[str, int]) -> float:
    with site.store.reading() as db:
        return throttle.locked_for(db, limits, site.settings.web.failure_window, time.time())


def _stored_login(db: Connection, typed: str) -> str | None:
    user = users.find(db, typed)
    return user.login if user else None


def _log_failure(
    site: Services, failure: SignInFailed, limits: dict[str, int], typed: str, address: str
) -> None:
    with site.store.reading() as db:
        login = _stored_login(db, typed)
    if isinstance(failure, _NotChecked):
        sign_in_log.not_checked(address, login)
    else:
        sign_in_log.failed(address, login, failure.reason)
    for name, limit in limits.items():
        if wait := _locked_for(site, {name: limit}):
            sign_in_log.lockout_began(address, login, of=name.partition(" ")[0], seconds=math.ceil(wait))


def _admit(site: Services, limits: dict[str, int], typed: str, address: str) -> str:
    """Wait until the limits have room for one more attempt, and return the mark that stands for it."""
    web, deadline = site.settings.web, time.monotonic() + _LONGEST_WAIT
    while time.monotonic() < deadline:
        # Read first, so that a flood of refused attempts keeps no sync waiting for the write lock.
        with site.store.reading() as db:
            if wait := throttle.locked_for(db, limits, web.failure_window, time.time()):
                sign_in_log.locked_out(address, _stored_login(db, typed))
                raise TooManyAttempts(wait)
            has_room = throttle.has_room(db, limits, web.failure_window, time.time())
        if has_room:
            with site.store.writing() as db:
                if mark := throttle.admit(db, limits, web.failure_window, time.time()):
                    return mark
        time.sleep(0.05)
    raise TooManyAttempts(1)


def _network_of(address: str) -> str:
    """Return what failures are counted by: an IPv4 address, or the /64 that one IPv6 client chooses from."""
    try:
        ipv6 = ipaddress.IPv6Address(address)
    except ValueError:
        return address
    return str(ipv6.ipv4_mapped or ipaddress.IPv6Network((int(ipv6), 64), strict=False))


def _check(site: Services, login: str, passwords: set[str], only: UserKind | None) -> SignedIn:
    with site.store.reading() as db:
        user, catalogue = users.find(db, login), state.catalogue(db)
        user = user and resolved(user, catalogue, time.time())
        password_hash = _hash_of(db, user) if user else None
    # Always hash, so that all kinds of failure take about as long.
    with _hashing:
        matches = [credentials.matches(password_hash, password) for password in passwords]
    if user is None:
        raise SignInFailed("unknown login")
    if not user.active:
        raise SignInFailed("inactive user")
    if only not in (None, user.kind):
        raise SignInFailed(f"not an {only} user")
    is_right = any(matches)
    if user.source:  # a directory's user has no password here
        is_right = any(_binds(site, user, password) for password in passwords)
    if not is_right:
        raise SignInFailed("wrong password")
    return SignedIn(user, catalogue, password_hash)


def _binds(site: Services, user: User, password: str) -> bool:
    from syncd.directory.password_check import binds_as

    source = site.settings.sources.get(user.source or "")
    if source is None or len(password) > credentials.LONGEST_PASSWORD:
        return False
    try:
        return binds_as(source, user.dn, user.entry_id, password)
    except DirectoryError as error:
        # Any other answer would tell that the login exists.
        structlog.get_logger().error("a password could not be checked", source=user.source, error=str(error))
        raise _NotChecked from None


def _hash_of(db: Connection, user: User) -> str | None:
    return None if user.source else credentials.load(db, user.id)


def held_token(site: Services, secret: str) -> tuple[tokens.Token, Caller] | None:
    """Return the token and its holder, or None unless it is valid now and its holder is active."""
    now = time.time()
    with site.store.reading() as db:
        token = tokens.find(db, secret, now)
        if token is None or token.used:
            return None
        user = users.find_active(db, token.user_id, now)
        if user is None:
            return None
        return token, Caller(user, state.catalogue(db))


def holder_of(site: Services, secret: str, kind: Literal["access", "session"]) -> Caller | None:
    held = held_token(site, secret)
    if held is None:
        return None
    token, holder = held
    return holder if token.kind == kind else None
