"""The path of an access check, which skips FastAPI's routing because that costs more than the check.

Take `GET /api/v1/check?login=ada&level=read&...`. It passes the same middleware as any request, so a proxy's
headers, the base path and the limits are already dealt with. Here its query is parsed, and the route's own
function is called. That waits in `token_lookup.py` for the next query of the store, and then takes the
decision from the store's `check_cache.py`.
"""

from functools import lru_cache

from fastapi import HTTPException, Request, Response
from fastapi.exception_handlers import http_exception_handler
from pydantic import ValidationError
from starlette.datastructures import QueryParams
from starlette.types import ASGIApp, Receive, Scope, Send

from syncd.web import errors
from syncd.web.api import caller, checks
from syncd.web.api.bearer import identify
from syncd.web.api.requests import OwnQuestion, Question

_Kind = type[Question] | type[OwnQuestion]
_OUR_ERRORS = tuple(errors.STATUSES)
_LONGEST_USUAL = 300  # bytes of a query


class CheckPathMiddleware:
    """Answers each valid GET of /check and /authorize. FastAPI gets the rest, and says what is invalid."""

    def __init__(self, app: ASGIApp, base_path: str) -> None:
        self._app = app
        self._kinds: dict[str, _Kind] = {
            f"{base_path}/api/v1/check": Question,
            f"{base_path}/api/v1/authorize": OwnQuestion,
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        question = self._question_in(scope)
        if question is None:
            await self._app(scope, receive, send)
        else:
            response = await _answer(Request(scope), question)
            await response(scope, receive, send)

    def _question_in(self, scope: Scope) -> Question | OwnQuestion | None:
        if scope["type"] != "http" or scope["method"] != "GET" or scope["path"] not in self._kinds:
            return None
        kind, query = self._kinds[scope["path"]], scope["query_string"]
        if len(query) > _LONGEST_USUAL:
            return _parse_and_keep_long(kind, query)
        return _parse_and_keep(kind, query)


def _parse(kind: _Kind, query: bytes) -> Question | OwnQuestion | None:
    """Return the question that the query asks, or None if it is invalid."""
    parameters = QueryParams(query)
    values: dict[str, str | list[str]] = dict(parameters)
    if "group" in values:
        values["group"] = parameters.getlist("group")  # the only one that can be repeated
    try:
        return kind.model_validate(values)
    except ValidationError:
        return None


# A proxy asks the same few questions all day.
_parse_and_keep = lru_cache(maxsize=20_000)(_parse)
# A list of groups makes a query long. Fewer of those are kept, to bound the memory.
_parse_and_keep_long = lru_cache(maxsize=256)(_parse)


async def _answer(request: Request, question: Question | OwnQuestion) -> Response:
    try:
        if isinstance(question, Question):
            return await checks.answer(request, question)
        return caller.answer(await identify(request), question)
    except HTTPException as error:
        return await http_exception_handler(request, error)
    except _OUR_ERRORS as error:
        return await errors.as_json(request, error)
