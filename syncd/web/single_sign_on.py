"""Taking a proxy's word, in `web.user_header`, for who is calling."""

import time

import structlog
from fastapi.concurrency import run_in_threadpool
from fastapi.requests import HTTPConnection

from syncd.web import sign_in_log
from syncd.web.proxy import comes_from_proxy
from syncd.web.services import Services, address_of
from syncd_store import state, users
from syncd_store.admin.caller import Caller
from syncd_store.auth import sign_ins
from syncd_store.errors import Forbidden, StoreError
from syncd_store.model.user import User

_RECORD_EVERY = 3600  # seconds; a sign-in is written this often, and not at each request
_LONGEST_SHOWN = 256


def named_by_proxy(request: HTTPConnection) -> list[str]:
    """Each value of the header. There are none unless a proxy sent it, and not empty."""
    site: Services = request.app.state.services
    header = site.settings.web.user_header
    if not (header and comes_from_proxy(request)):
        return []
    # Bytes that are not UTF-8 become text that no login holds.
    names = [
        value.encode("latin-1").decode(errors="surrogateescape") for value in request.headers.getlist(header)
    ]
    return names if any(names) else []


def signed_on(request: HTTPConnection, site: Services) -> Caller | None:
    """None if no proxy names anyone. A name that cannot be used is Forbidden, so that nothing else counts."""
    header, address = site.settings.web.user_header, address_of(request)
    if not (names := named_by_proxy(request)):
        if header and request.headers.get(header):
            structlog.get_logger().warning(
                "web.user_header was ignored: not from web.proxies", address=address
            )
        return None
    try:
        caller = _caller(site, names)
    except Forbidden as refusal:
        structlog.get_logger().warning("single sign-on refused", address=address, reason=str(refusal))
        raise
    _record(site, caller, address)
    return caller


async def signed_on_async(request: HTTPConnection, site: Services) -> Caller | None:
    """`signed_on` for the event loop. It takes a thread only when there is something to log or record."""
    header = site.settings.web.user_header
    if not (header and header in request.headers):
        return None
    if len(names := named_by_proxy(request)) == 1:
        caller = await site.token_lookup.named(names[0])
        if caller and _may_sign_on(caller.user) and not _record_is_due(site, caller.user):
            return caller
    return await run_in_threadpool(signed_on, request, site)


def _may_sign_on(user: User) -> bool:
    """The proxy vouches for people. One whose name is that of an application's account is not it."""
    return user.active and user.kind == "end"


def _record_is_due(site: Services, user: User) -> bool:
    return time.time() - site.signed_on_at.get(user.id, 0) >= _RECORD_EVERY


def _caller(site: Services, names: list[str]) -> Caller:
    if len(names) > 1:
        raise Forbidden(
            f"{site.settings.web.user_header} came twice: the proxy must replace it, not add to it"
        )
    with site.token_lookup.reader.checked_store().reading() as db:
        user = users.find(db, names[0])
        user = user and users.as_of(db, user, time.time())
        if not (user and _may_sign_on(user)):
            raise Forbidden(
                f"the proxy signed in {names[0][:_LONGEST_SHOWN]!r}, who is not an active end user"
            )
        return Caller(user, state.catalogue(db))


def _record(site: Services, caller: Caller, address: str) -> None:
    """Without this, someone who never types a password here would be disabled as unused."""
    user, now = caller.user, time.time()
    if _record_is_due(site, user):
        site.signed_on_at[user.id] = now  # first, so that only one request waits for a sync to commit
        sign_in_log.signed_in(address, user.login, "proxy")
        try:
            sign_ins.record_sign_in(site.store, user.login, now)
        except StoreError as error:
            structlog.get_logger().error("a sign-in could not be recorded", error=str(error))
