"""Who is calling, by their bearer token (RFC 6750). A cookie never counts here."""

from collections.abc import Collection
from typing import Annotated, Any

from fastapi import Depends, HTTPException
from fastapi.requests import HTTPConnection
from fastapi.security import OAuth2

from syncd.web.oauth.document import SCHEME
from syncd.web.oauth.parsing import authorization
from syncd.web.services import Services
from syncd.web.single_sign_on import signed_on_async
from syncd_store.admin.caller import Caller, Operation
from syncd_store.check_cache import View

THROUGH = "the API"


async def authenticate(request: HTTPConnection, logins: Collection[str] = ()) -> tuple[Caller, View]:
    if (secret := authorization(request, "bearer")) is None:
        raise HTTPException(401, "this needs a bearer token", {"www-authenticate": 'Bearer realm="syncd"'})
    site: Services = request.app.state.services
    if found := await site.token_lookup.look(secret, logins):
        return found
    challenge = 'Bearer realm="syncd", error="invalid_token"'
    raise HTTPException(401, "the token is unknown, expired or revoked", {"www-authenticate": challenge})


class _Bearer(OAuth2):
    async def __call__(self, request: HTTPConnection) -> Any:
        caller, _ = await authenticate(request)
        return caller


Holder = Annotated[Caller, Depends(_Bearer(scheme_name=SCHEME))]


async def holder_or_signed_on(request: HTTPConnection) -> Caller:
    site: Services = request.app.state.services
    return await signed_on_async(request, site) or (await authenticate(request))[0]


class _BearerOrProxy(OAuth2):
    async def __call__(self, request: HTTPConnection) -> Any:
        return await holder_or_signed_on(request)


# Only for routes that change nothing: a proxy adds its header to requests that other sites cause, too.
HolderOrSignedOn = Annotated[Caller, Depends(_BearerOrProxy(scheme_name=SCHEME))]


def needs(operation: Operation) -> Any:
    """A dependency, so that rights are looked at before parameters are."""

    async def require(caller: Holder) -> None:
        caller.require(operation)

    return Depends(require)
