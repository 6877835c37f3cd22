"""OAuth 2 on oauthlib, and the call that revokes a user's tokens."""

import logging

from fastapi import APIRouter

from syncd.web.oauth import endpoints, revoke_call

# oauthlib's debug lines quote whole tokens.
logging.getLogger("oauthlib").setLevel(logging.CRITICAL + 1)

router = APIRouter(tags=["tokens"])
router.include_router(endpoints.router)
router.include_router(revoke_call.router)
