"""`/ssosp/token/revoke`, as existing `curl -u` scripts call it.

So that those scripts keep working, rank plays no part, and a password is taken even if `web.password_grant`
is off.
"""

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import JSONResponse

from syncd.web.oauth import document, parsing
from syncd.web.services import Site, address_of
from syncd.web.sign_in import FAILED, SignInFailed, sign_in
from syncd_store.admin.tokens import revoke_tokens
from syncd_store.errors import Forbidden, Invalid

router = APIRouter()


@router.post("/ssosp/token/revoke", **document.REVOKE_CALL_BY_POST)
@router.get("/ssosp/token/revoke", **document.REVOKE_CALL_BY_GET)
def revoke_call(request: Request, site: Site, body: parsing.Body) -> JSONResponse:
    """Ends all of a user's tokens and sessions, or one client's. Needs update on AXL Database API."""
    # A browser remembers Basic credentials, and would send them for another site's link or image.
    if request.headers.get("sec-fetch-site", "none") != "none":
        raise Forbidden("a web page may not make this call")
    if (sent := parsing.basic(request)) is None:
        raise HTTPException(401, "this call needs Basic authentication", parsing.BASIC_CHALLENGE)
    try:
        caller = sign_in(site, *sent, address_of(request))
    except SignInFailed:
        raise HTTPException(401, FAILED, parsing.BASIC_CHALLENGE) from None
    asked = parsing.parameters(request.scope["query_string"] + b"&" + body, ("user_id", "client_id"))
    if not asked.get("user_id"):
        raise Invalid("user_id is missing: it is the login whose tokens are revoked")
    actor = site.actor(caller, "the revoke call")
    return JSONResponse(revoke_tokens(site.store, actor, asked["user_id"], asked.get("client_id")))
