"""What routes work with."""

from typing import Annotated

from fastapi import Depends, Request

from syncd.settings import Settings
from syncd.web.token_lookup import TokenLookup
from syncd_store.check_cache import CheckCache
from syncd_store.db.database import Store


class Services:
    def __init__(self, settings: Settings, store: Store) -> None:
        self.settings, self.store = settings, store
        self.token_lookup = TokenLookup(CheckCache(store, 0))


async def _services(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


Site = Annotated[Services, Depends(_services)]


def address_of(request: Request) -> str:
    """The client's. Behind a declared proxy, uvicorn has already put the forwarded one here."""
    return request.client.host if request.client else "unknown"
