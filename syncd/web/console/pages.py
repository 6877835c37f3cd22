"""Rendering pages, errors among them."""

import re
from collections.abc import Callable, Coroutine
from contextvars import ContextVar
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.exceptions import HTTPException

from syncd.text.counts import advanced_in_words, counted, totals_in_words
from syncd.text.durations import duration_in_words
from syncd.web.console.session import (
    HOME,
    BeyondOwnGroups,
    NotSignedIn,
    base_path,
    csrf_token,
    form_secret,
    keep_visit,
)
from syncd.web.console.times import when, with_times
from syncd.web.errors import STATUSES, headers_for, status_and_message
from syncd_store.errors import Invalid
from syncd_store.output.changes import edit_words
from syncd_store.output.members import name_of
from syncd_store.output.records import timestamp
from syncd_store.users import storable

PAGE_SIZE = 50

_home = ContextVar("home", default=HOME)  # of the request being answered: HOME, under the base path


def link(page: str, /, **query: object) -> str:
    """Make a page's address. Names go in the query, as a path cannot hold a login such as `..`."""
    given = urlencode({name: value for name, value in query.items() if value})
    return _home.get() + page + (f"?{given}" if given else "")


def go_to(page: str, /, **query: object) -> Response:
    return RedirectResponse(link(page, **query), 303)


def go_back_to(page: str) -> Response:
    """Redirect to a page that a link asked for. Anyone can write a link, so stay within the console."""
    path = page.partition("?")[0]
    inside = re.fullmatch(r"([a-z][a-z0-9_./-]*)?(\?[!-~]*)?", page) and ".." not in path
    return go_to(page if inside else "")


def _page_asked_for(request: Request) -> str:
    """Return the page to come back to, with its query. A form's address is no such page."""
    if request.method != "GET":
        return ""
    page: str = request.scope["path"].removeprefix(_home.get())
    query = urlencode(request.query_params.multi_items())
    return page + (f"?{query}" if query else "")


_templates = Environment(
    loader=PackageLoader("syncd.web.console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TITLES = {
    400: "Nothing was changed",
    403: "Not allowed",
    409: "Nothing was changed",
    422: "Something is missing or wrong",
}
_templates.globals |= {
    "link": link,
    "totals_in_words": totals_in_words,
    "edit_words": edit_words,
    "advanced_in_words": advanced_in_words,
}
_templates.filters |= {
    "counted": counted,
    "duration": duration_in_words,
    "name_of": name_of,
    "number": "{:,}".format,
    "timestamp": timestamp,
    "when": when,
    "with_times": with_times,
}


def render(request: Request, template: str, status: int = 200, /, **values: Any) -> Response:
    secret = form_secret(request)
    common = {
        "me": getattr(request.state, "caller", None),
        "csrf": secret and csrf_token(secret),
        "error": "",
        "notice": "",
    }
    response = HTMLResponse(_templates.get_template(f"{template}.html").render(common | values), status)
    keep_visit(request, response)
    return response


class _PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def as_page(request: Request) -> Response:
            _home.set(base_path(request) + HOME)
            headers: dict[str, str] = {}
            try:
                if not all(map(storable, request.query_params.values())):
                    raise Invalid("the address holds a character that is not text")
                return await handle(request)
            except NotSignedIn:
                return go_to("sign-in", next=_page_asked_for(request))
            except BeyondOwnGroups as refusal:
                if request.scope["path"] == _home.get():
                    return go_to("my-groups")
                status, message = status_and_message(refusal)
            except RequestValidationError as invalid:
                first = invalid.errors()[0]
                status, message = 422, f"{first['loc'][-1]}: {first['msg']}"
            except HTTPException as unreadable:
                status, message = unreadable.status_code, unreadable.detail
            except tuple(STATUSES) as error:
                status, message = status_and_message(error)
                headers = headers_for(error)
            page = render(
                request,
                "error",
                status,
                title=_TITLES.get(status, HTTPStatus(status).phrase),
                message=message,
            )
            page.headers.update(headers)
            return page

        return as_page


def page_router() -> APIRouter:
    return APIRouter(prefix=HOME.rstrip("/"), route_class=_PageRoute)
