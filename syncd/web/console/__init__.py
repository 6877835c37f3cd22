"""The console: server-rendered pages, with no script and nothing fetched from elsewhere."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from syncd.web.console import (
    audit,
    definitions,
    edits,
    group,
    group_members,
    hold,
    lists,
    overview,
    own_password,
    signing_in,
    sync_now,
    users,
)
from syncd.web.console.pages import page_router
from syncd.web.console.session import HOME, base_path
from syncd_store.errors import NotFound

_STATIC = {"console.css": "text/css", "icon.svg": "image/svg+xml"}
_rest = page_router()


@_rest.get("/static/{name}")
def static(name: str) -> Response:
    if name not in _STATIC:
        raise NotFound("there is no such file")
    return Response((Path(__file__).with_name("static") / name).read_bytes(), media_type=_STATIC[name])


@_rest.api_route("/{path:path}", methods=["GET", "POST"])
def missing() -> Response:
    raise NotFound("there is no such page")


router = APIRouter(include_in_schema=False)


@router.get("/")
async def home(request: Request) -> Response:
    return RedirectResponse(base_path(request) + HOME, 303)


for _part in (
    signing_in,
    own_password,
    overview,
    hold,
    sync_now,
    users,
    edits,
    group,
    group_members,
    definitions,
    lists,
    audit,
):
    router.include_router(_part.router)
router.include_router(_rest)
