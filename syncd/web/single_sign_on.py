"""Taking a proxy's word, in `web.user_header`, for who is calling.

There is no session: each request is checked, and the header outranks any cookie or token that comes with it.
A visit counts as activity, which each server records and logs at most once an hour.
"""

import time
from collections.abc import Callable
from typing import NoReturn

import structlog
from fastapi.concurrency import run_in_threadpool
from fastapi.requests import HTTPConnection

from syncd.web import sign_in_log
from syncd.web.proxy import comes_from_proxy
from syncd.web.services import Services, address_of, services_of
from syncd.web.sign_in import require_or_log
from syncd.web.token_lookup import Identified
from syncd_store import state, users
from syncd_store.admin.caller import Caller
from syncd_store.auth import sign_ins
from syncd_store.errors import Forbidden, StoreError
from syncd_store.model import clock
from syncd_store.model.user import User

_RECORD_EVERY = 3600  # seconds; a sign-in is written this often, and not at each request
_LONGEST_SHOWN = 256


def named_by_proxy(request: HTTPConnection) -> list[str]:
    """Return each value of the header, or none unless a proxy sent it with a name in it."""
    header = services_of(request).settings.web.user_header
    if not (header and comes_from_proxy(request)):
        return []
    # Bytes that are not UTF-8 become text that no login holds.
    names = [
        value.encode("latin-1").decode(errors="surrogateescape") for value in request.headers.getlist(header)
    ]
    return names if any(names) else []


def signed_on(request: HTTPConnection, site: Services, require: Callable[[Caller], None]) -> Caller | None:
    """Find the user whom a proxy names, or return None if no proxy names anyone.

    A name that cannot be used raises Forbidden, so that no cookie or token counts in its place.
    So does `require`, for a user who may not come in this way, and then no sign-in is recorded.
    """
    login = _login_from_proxy(request, site)
    if login is None:
        return None
    with site.token_lookup.reader.checked_store().reading() as db:
        user = users.find(db, login)
        user = user and users.as_of(db, user, time.time())
        if user is None or not _may_sign_on(user):
            _refuse_login(request, login)
        _require_same_spelling(request, login, user)
        caller = Caller(user, state.catalogue(db))
    require_or_log(require, caller, address_of(request), "proxy")
    if _claim_record(site, user):
        _record(site, user, address_of(request))
    return caller


async def signed_on_async(request: HTTPConnection, site: Services) -> Identified | None:
    """Do as `signed_on` does, on the event loop and from the cache of access checks."""
    login = _login_from_proxy(request, site)
    if login is None:
        return None
    who = await site.token_lookup.named(login)
    if who is None or not _may_sign_on(who.caller.user):
        _refuse_login(request, login)
    _require_same_spelling(request, login, who.caller.user)
    if _claim_record(site, who.caller.user):
        await run_in_threadpool(_record, site, who.caller.user, address_of(request))
    return who


def _login_from_proxy(request: HTTPConnection, site: Services) -> str | None:
    header = site.settings.web.user_header
    if header is None:
        return None
    names = named_by_proxy(request)
    if len(names) > 1:
        _refuse(request, f"{header} came twice: the proxy must replace it, not add to it")
    if names:
        return names[0]
    if not comes_from_proxy(request) and request.headers.get(header):
        structlog.get_logger().warning(
            "web.user_header was ignored: not from web.proxies", address=address_of(request)
        )
    return None


def _may_sign_on(user: User) -> bool:
    """The proxy vouches for people. One whose name is that of an application's account is not it."""
    return user.active and user.kind == "end"


def _require_same_spelling(request: HTTPConnection, sent: str, user: User) -> None:
    """Refuse a name that only folds to the user's login: to the proxy, "straße" and "strasse" are two people.

    Both cases are compared, as the Kelvin sign is "k" in lower case, and the long s is "S" in upper case.
    """
    if sent.lower() != user.login.lower() or sent.upper() != user.login.upper():
        shown = ascii(sent[:_LONGEST_SHOWN])  # escaped, or it would look just like the login
        _refuse(request, f"the proxy signed in {shown}, which differs from a login by more than case")


def _refuse_login(request: HTTPConnection, login: str) -> NoReturn:
    _refuse(request, f"the proxy signed in {login[:_LONGEST_SHOWN]!r}, who is not an active end user")


def _refuse(request: HTTPConnection, reason: str) -> NoReturn:
    structlog.get_logger().warning("single sign-on refused", address=address_of(request), reason=reason)
    raise Forbidden(reason)


def _claim_record(site: Services, user: User) -> bool:
    """Say whether this request is to record the sign-in. Only that one waits for a sync to commit."""
    now = time.time()
    if not clock.has_passed(_RECORD_EVERY, site.signed_on_at.get(user.id, 0), now):
        return False
    site.signed_on_at[user.id] = now
    return True


def _record(site: Services, user: User, address: str) -> None:
    """Record a sign-in, or someone who never types a password here would be disabled as unused."""
    sign_in_log.signed_in(address, user.login, "proxy")
    try:
        sign_ins.record_sign_in(site.store, user.login, time.time())
    except StoreError as error:
        structlog.get_logger().error("a sign-in could not be recorded", error=str(error))
