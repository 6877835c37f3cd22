"""Who is calling, by their bearer token (RFC 6750). A cookie never counts here."""

from collections.abc import Collection
from typing import Annotated, Any

from fastapi import Depends, HTTPException
from fastapi.requests import HTTPConnection
from fastapi.security import OAuth2

from syncd.web.oauth.document import SCHEME
from syncd.web.oauth.parsing import authorization
from syncd.web.services import services_of
from syncd.web.single_sign_on import signed_on_async
from syncd.web.token_lookup import Identified
from syncd_store.admin.caller import Caller, Operation

THROUGH = "the API"


async def authenticate(request: HTTPConnection, logins: Collection[str] = ()) -> Identified:
    """Find the holder of the request's token, and read the users with these logins at the same moment."""
    if (secret := authorization(request, "bearer")) is None:
        raise HTTPException(401, "this needs a bearer token", {"www-authenticate": 'Bearer realm="syncd"'})
    if found := await services_of(request).token_lookup.holder(secret, logins):
        return found
    challenge = 'Bearer realm="syncd", error="invalid_token"'
    raise HTTPException(401, "the token is unknown, expired or revoked", {"www-authenticate": challenge})


class _Bearer(OAuth2):
    async def __call__(self, request: HTTPConnection) -> Any:
        caller, _ = await authenticate(request)
        return caller


Holder = Annotated[Caller, Depends(_Bearer(scheme_name=SCHEME))]


async def identify(request: HTTPConnection) -> Identified:
    """Find the user whom a proxy names, or else the holder of the request's token."""
    return await signed_on_async(request, services_of(request)) or await authenticate(request)


class _BearerOrProxy(OAuth2):
    async def __call__(self, request: HTTPConnection) -> Any:
        return await identify(request)


# Only for routes that change nothing: a proxy adds its header to requests that other sites cause, too.
HolderOrSignedOn = Annotated[Identified, Depends(_BearerOrProxy(scheme_name=SCHEME))]


def needs(operation: Operation) -> Any:
    """Require a right in a dependency, so that it is looked at before the parameters are."""

    async def require(caller: Holder) -> None:
        caller.require(operation)

    return Depends(require)
