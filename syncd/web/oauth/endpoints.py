"""The token (RFC 6749), revocation (RFC 7009) and introspection (RFC 7662) endpoints."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from oauthlib import oauth2

from syncd.web import errors
from syncd.web.oauth import document, parsing
from syncd.web.oauth.validator import Introspector, Validator
from syncd.web.services import Site, address_of
from syncd.web.sign_in import TooManyAttempts
from syncd_store.auth import tokens
from syncd_store.errors import Forbidden, Invalid, StoreError

router = APIRouter(prefix="/oauth")

# oauthlib makes each parameter an attribute of its request, `client` and `user` too, so it gets only these.
_PARAMETERS = (
    *("grant_type", "username", "password", "refresh_token", "scope"),
    *("client_id", "client_secret", "token", "token_type_hint"),
)
_CODES = {403: "access_denied", 429: "temporarily_unavailable", 503: "temporarily_unavailable"}


@router.post("/token", **document.TOKEN)
def token(request: Request, site: Site, body: parsing.Body) -> Response:
    """Issues a token (RFC 6749). RFC 9700 advises against the `password` grant."""
    validator = Validator(site, address_of(request), parsing.basic(request))
    grants: dict[str, Any] = {
        "password": oauth2.ResourceOwnerPasswordCredentialsGrant(validator),
        "refresh_token": oauth2.RefreshTokenGrant(validator),
        "client_credentials": oauth2.ClientCredentialsGrant(validator),
    }
    if not site.settings.web.password_grant:
        del grants["password"]
    lifetime = max(1, int(site.settings.web.access_token_lifetime))
    bearer: Any = oauth2.BearerToken(validator, lambda _: tokens.new_secret(), lifetime)
    # The default grant is the one that tells a missing grant_type from an unknown one.
    endpoint = oauth2.TokenEndpoint("client_credentials", bearer, grants)
    return _answer(endpoint.create_token_response, request, body)


@router.post("/revoke", response_class=Response, **document.REVOKE)
def revoke(request: Request, site: Site, body: parsing.Body) -> Response:
    """Ends a token (RFC 7009), for the client that it was issued to."""
    validator = Validator(site, address_of(request), parsing.basic(request))
    return _answer(oauth2.RevocationEndpoint(validator).create_revocation_response, request, body)


@router.post("/introspect", **document.INTROSPECT)
def introspect(request: Request, site: Site, body: parsing.Body) -> Response:
    """Whether a token is valid, and whose it is (RFC 7662). Needs read on AXL Database API."""
    bearer = parsing.authorization(request, "bearer")
    validator = Introspector(site, address_of(request), parsing.basic(request), bearer)
    return _answer(oauth2.IntrospectEndpoint(validator).create_introspect_response, request, body)


def _answer(endpoint: Callable[..., Any], request: Request, body: bytes) -> Response:
    try:
        if request.scope["query_string"]:
            raise Invalid("parameters go in the body, as a URL ends up in logs")
        form = {name: value for name, value in parsing.parameters(body, _PARAMETERS).items() if value}
        _, text, status = endpoint("/", "POST", urlencode(form))
    except oauth2.OAuth2Error as error:
        text, status = error.json, error.status_code
    except Invalid as error:
        text, status = oauth2.InvalidRequestError(str(error)).json, 400
    except (Forbidden, TooManyAttempts, StoreError) as error:
        status, message = errors.status_and_message(error)
        refusal = {"error": _CODES[status], "error_description": message}
        return JSONResponse(refusal, status, errors.headers_for(error))
    headers = {"pragma": "no-cache"}
    if status == 401:
        if parsing.authorization(request, "bearer"):
            headers["www-authenticate"] = 'Bearer error="invalid_token"'
        else:
            headers |= parsing.BASIC_CHALLENGE
    return Response(text, status, headers, "application/json" if text else None)
