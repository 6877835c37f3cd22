"""The JSON API under /api/v1, and the routes that say whether the server is up."""

from fastapi import APIRouter

from syncd.web.api import caller, checks, definitions, edits, groups, health, history, status, users
from syncd.web.api.requests import invalid_as_json
from syncd.web.api.responses import failures

__all__ = ["invalid_as_json", "router"]

router = APIRouter()
router.include_router(health.router)
for _part in (checks, caller, users, edits, groups, definitions, history, status):
    router.include_router(_part.router, prefix="/api/v1", responses=failures(400, 401, 403, 422, 503))
