"""A short way to the two routes that check access, as FastAPI's work on a request costs more than a check.

It calls the routes' own functions, and comes after all other middleware, so it decides nothing itself.
"""

from urllib.parse import unquote

from fastapi import HTTPException, Request, Response
from fastapi.exception_handlers import http_exception_handler
from pydantic import ValidationError
from starlette.types import ASGIApp, Receive, Scope, Send

from syncd.web import errors
from syncd.web.api import caller, checks
from syncd.web.api.bearer import holder_or_signed_on
from syncd.web.api.requests import OwnQuestion, Question
from syncd.web.services import services_of

CHECK, AUTHORIZE = "/api/v1/check", "/api/v1/authorize"
_OUR_ERRORS = tuple(errors.STATUSES)


async def _check(request: Request, query: dict[str, str]) -> Response | None:
    try:
        question = Question.model_validate(query)
    except ValidationError:
        return None
    return await checks.answer(request, question)


async def _authorize(request: Request, query: dict[str, str]) -> Response | None:
    try:
        question = OwnQuestion.model_validate(query)
    except ValidationError:
        return None
    return await caller.authorize(await holder_or_signed_on(request), question, services_of(request))


class FastChecksMiddleware:
    """Takes a GET whose question is valid. Every other request goes on to FastAPI, untouched."""

    def __init__(self, app: ASGIApp, base_path: str) -> None:
        self._app = app
        self._routes = {base_path + CHECK: _check, base_path + AUTHORIZE: _authorize}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        response = await self._answer(scope) if scope["type"] == "http" else None
        await (response or self._app)(scope, receive, send)

    async def _answer(self, scope: Scope) -> Response | None:
        route = self._routes.get(scope["path"])
        if not (route and scope["method"] == "GET" and (query := plain_query(scope["query_string"]))):
            return None
        request = Request(scope)
        try:
            return await route(request, query)
        except HTTPException as error:
            return await http_exception_handler(request, error)
        except _OUR_ERRORS as error:
            return await errors.as_json(request, error)


def plain_query(raw: bytes) -> dict[str, str] | None:
    """None unless it is ASCII, and each name comes once and has a value. Names stay encoded."""
    if not raw.isascii():
        return None
    query = {}
    for pair in raw.decode().replace("+", " ").split("&"):
        name, _, value = pair.partition("=")
        if not value or name in query:
            return None
        query[name] = unquote(value) if "%" in value else value
    return query
