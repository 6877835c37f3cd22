"""What routes work with."""

import ipaddress
from typing import Annotated

from fastapi import Depends, Request
from fastapi.requests import HTTPConnection

from syncd.settings import Settings
from syncd.web.revision_watch import RevisionWatch
from syncd.web.token_lookup import TokenLookup
from syncd_store.admin.action import Actor
from syncd_store.admin.caller import Caller
from syncd_store.admin.refusals import RefusalLimit
from syncd_store.check_cache import CheckCache
from syncd_store.db.database import Store


class Services:
    """What one server shares between its requests."""

    def __init__(self, settings: Settings, store: Store) -> None:
        self.settings, self.store = settings, store
        self.token_lookup = TokenLookup(CheckCache(store, 0))
        self.revision_watch = RevisionWatch(store)
        self.signed_on_at: dict[int, float] = {}  # when each user's single sign-on was last recorded
        self.known_clients: set[str] = set()  # application users, with each network they signed in from
        # Sign-ins clear what is older than their window from the same table, so it cannot be a longer one.
        self.refusal_limit = RefusalLimit(settings.web.max_refusals, settings.web.failure_window)

    def actor(self, caller: Caller, through: str) -> Actor:
        login = caller.user.login
        return Actor(login, login, through, self.settings.naming_fields, self.refusal_limit)


def services_of(request: HTTPConnection) -> Services:
    services: Services = request.scope["app"].state.services
    return services


async def _services(request: Request) -> Services:
    return services_of(request)


Site = Annotated[Services, Depends(_services)]


def address_of(request: HTTPConnection) -> str:
    """Return the client's IP address, as a declared proxy forwarded it if there is one, or else "unknown"."""
    host = request.client.host if request.client else ""
    try:
        return str(ipaddress.ip_address(host.partition("%")[0]))  # an IPv6 zone can be any text
    except ValueError:
        return "unknown"
