"""What every request and response passes through: a limit on bodies, and safe headers."""

from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_BODY = 1024 * 1024

_HEADERS = {
    b"content-security-policy": (
        b"default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; "
        b"base-uri 'none'; frame-ancestors 'none'"
    ),
    b"x-content-type-options": b"nosniff",
    b"referrer-policy": b"same-origin",
    b"cache-control": b"no-store",
}
_HTTPS_HEADERS = _HEADERS | {b"strict-transport-security": b"max-age=31536000"}


def with_safe_headers(own: list[tuple[bytes, bytes]], scheme: str | None) -> list[tuple[bytes, bytes]]:
    safe = _HTTPS_HEADERS.copy() if scheme == "https" else _HEADERS.copy()
    for name, _ in own:
        safe.pop(name, None)
    return [*own, *safe.items()]


class SafetyMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = with_safe_headers(message["headers"], scope["scheme"])
            await send(message)

        request = await _whole_request(scope, receive)
        if request is None:
            refusal = {"detail": f"the body is over the limit of {LARGEST_BODY:,} bytes"}
            return await JSONResponse(refusal, 413, {"connection": "close"})(
                scope, receive, send_with_headers
            )
        if request["type"] == "http.disconnect":
            return None
        unread = [request]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, replay, send_with_headers)


async def _whole_request(scope: Scope, receive: Receive) -> Message | None:
    """None as soon as the body is known to be too large, whether or not it declared its length."""
    declared = dict(scope["headers"]).get(b"content-length", b"0")
    if len(declared) > 20 or int(declared) > LARGEST_BODY:
        return None
    body = bytearray()
    while (message := await receive())["type"] == "http.request":
        body += message.get("body", b"")
        if len(body) > LARGEST_BODY:
            return None
        if not message.get("more_body"):
            return {"type": "http.request", "body": bytes(body)}
    return message
