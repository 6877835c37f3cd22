"""Access checks: the hot path."""

import time

import msgspec
from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError

from syncd.web.api import responses
from syncd.web.api.bearer import Holder, authenticate
from syncd.web.api.requests import Question, Questions
from syncd.web.oauth.document import SCHEME
from syncd.web.token_lookup import Identified
from syncd_store.model.resolver import Decision

router = APIRouter(tags=["checks"])

# The route parses its own query, as `check_path.py` does, so OpenAPI has to be told of the parameters.
_SINGLE = {
    "security": [{SCHEME: []}],
    "parameters": [
        {"name": name, "in": "query", "required": True, "schema": schema}
        for name, schema in Question.model_json_schema()["properties"].items()
    ],
}


@router.get("/check", response_model=responses.Decision, openapi_extra=_SINGLE)
async def check(request: Request) -> Response:
    """Whether a user may read or update a resource. An unknown or inactive user may not."""
    try:
        question = Question.model_validate(dict(request.query_params))
    except ValidationError as error:
        await authenticate(request)
        raise RequestValidationError(error.errors()) from None
    return await answer(request, question)


async def answer(request: Request, question: Question) -> Response:
    (decision,) = _decisions([question], await authenticate(request, [question.login]))
    return Response(msgspec.json.encode(decision), media_type="application/json")


@router.post("/check", response_model=responses.Decisions, responses=responses.failures(400, 413))
async def check_many(request: Request, caller: Holder, body: Questions) -> Response:
    """Answers in the order asked, all from one moment of the store."""
    caller.require_check(question.login for question in body.checks)  # before any of them is looked up
    who = await authenticate(request, {question.login for question in body.checks})
    results = _decisions(body.checks, who)
    return Response(msgspec.json.encode({"results": results}), media_type="application/json")


def _decisions(questions: list[Question], who: Identified) -> list[Decision]:
    who.caller.require_check([question.login for question in questions])
    now = time.time()
    return [who.snapshot.decide(q.login, q.level, q.application, q.resource, now) for q in questions]
