"""Which HTTP answer each of our errors is."""

import msgspec
import structlog
from fastapi import Request, Response
from pydantic import BaseModel

from syncd.directory.model.records import DirectoryError
from syncd.web.sign_in import SignInFailed, TooManyAttempts
from syncd_store.admin.refusals import TooManyRefusals
from syncd_store.errors import Forbidden, Invalid, NotFound, Refused, StoreError

# The more specific come first.
STATUSES: dict[type[Exception], int] = {
    SignInFailed: 401,
    Forbidden: 403,
    NotFound: 404,
    Refused: 409,
    Invalid: 422,
    TooManyAttempts: 429,
    TooManyRefusals: 429,
    StoreError: 503,
    DirectoryError: 503,
}


class Error(BaseModel):
    detail: str


def status_and_message(error: Exception) -> tuple[int, str]:
    status = next(status for kind, status in STATUSES.items() if isinstance(error, kind))
    if isinstance(error, TooManyRefusals):
        # The audit trail no longer has these, and being throttled must not hide what someone tries.
        structlog.get_logger().warning("refusal throttled", login=error.login, cause=error.cause)
    if status != 503:
        return status, str(error)
    # The cause names hosts and files, so it goes to the log alone.
    structlog.get_logger().error("a request failed", error=str(error))
    return status, "the service cannot answer just now"


def headers_for(error: Exception) -> dict[str, str]:
    if isinstance(error, TooManyAttempts | TooManyRefusals):
        return {"retry-after": str(error.retry_after)}
    return {}


async def as_json(request: Request, error: Exception) -> Response:
    status, message = status_and_message(error)
    return Response(msgspec.json.encode({"detail": message}), status, headers_for(error), "application/json")
