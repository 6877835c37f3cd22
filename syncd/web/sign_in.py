"""Checking a login and password, and finding who holds a token."""

import time
from typing import Literal

from store import activity, credentials, state, throttle, tokens, users
from store.admin.caller import Caller
from store.names import fold
from store.resolver import resolved
from store.user import User
from syncd.web.services import Services

FAILED = "the login or password is wrong"


class SignInFailed(Exception):
    """Whatever the cause, so that nobody learns who exists."""

    def __init__(self) -> None:
        super().__init__(FAILED)


class TooManyAttempts(Exception):
    def __init__(self, retry_after: float) -> None:
        super().__init__("too many failed sign-ins; try again later")
        self.retry_after = retry_after


def sign_in(site: Services, login: str, password: str, address: str) -> Caller:
    """Raises SignInFailed or TooManyAttempts. A success counts as activity."""
    web, now, account = site.settings.web, time.time(), f"account {fold(login)}"
    with site.store.writing() as db:
        limits = {account: web.max_failures_per_account, f"address {address}": web.max_failures_per_address}
        mark = throttle.admit(db, limits, web.failure_window, now)
        user, catalogue = users.find(db, login), state.catalogue(db)
        user = user and resolved(user, catalogue, now)
        password_hash = credentials.load(db, user.id) if user and not user.source else None
    if mark is None:
        raise TooManyAttempts(web.failure_window)
    # Always hash, so that all kinds of failure take about as long.
    right = credentials.matches(password_hash, password)
    if not (user and user.active and password and (_binds(site, user, password) if user.source else right)):
        raise SignInFailed
    with site.store.writing(exclusive=False) as db:
        throttle.forgive(db, mark, account)
    if not activity.record_sign_in(site.store, user.login, now):
        raise SignInFailed
    return Caller(user, catalogue)


def _binds(site: Services, user: User, password: str) -> bool:
    from syncd.directory.authentication import binds_as

    source = site.settings.sources.get(user.source or "")
    return source is not None and binds_as(source, user.dn, user.entry_id, password)


def holder_of(site: Services, secret: str, kind: Literal["access", "session"]) -> Caller | None:
    now = time.time()
    with site.store.reading() as db:
        token = tokens.find(db, secret, now)
        found = users.by_ids(db, [token.user_id]) if token and token.kind == kind else []
        catalogue = state.catalogue(db)
    user = resolved(found[0], catalogue, now) if found else None
    return Caller(user, catalogue) if user and user.active else None
