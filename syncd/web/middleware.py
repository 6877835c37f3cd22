"""What every request and response passes through: checks of its form and size, and safe headers."""

from starlette.responses import JSONResponse, PlainTextResponse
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


def _with_safe_headers(own: list[tuple[bytes, bytes]], scheme: str | None) -> list[tuple[bytes, bytes]]:
    safe = _HTTPS_HEADERS.copy() if scheme == "https" else _HEADERS.copy()
    for name, _ in own:
        safe.pop(name, None)
    return [*own, *safe.items()]


class SafetyMiddleware:
    """Refuses a malformed or oversized request before any route sees it, and adds the safe headers."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = _with_safe_headers(message["headers"], scope["scheme"])
            await send(message)

        headers = dict(scope["headers"])
        if _is_malformed(scope, headers):
            return await _invalid()(scope, receive, send_with_headers)
        if b"content-length" not in headers and b"transfer-encoding" not in headers:
            return await self._app(scope, receive, send_with_headers)  # it has no body

        request = await _whole_request(headers.get(b"content-length", b"0"), receive)
        if request is None:
            refusal = {"detail": f"the body is over the limit of {LARGEST_BODY:,} bytes"}
            return await JSONResponse(refusal, 413, {"connection": "close"})(
                scope, receive, send_with_headers
            )
        if request["type"] == "http.disconnect":  # the client left, or sent a broken chunk
            return await _invalid()(scope, receive, send_with_headers)
        unread = [request]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, replay, send_with_headers)


def _invalid() -> PlainTextResponse:
    return PlainTextResponse("Invalid HTTP request received.", 400, {"connection": "close"})


def _is_malformed(scope: Scope, headers: dict[bytes, bytes]) -> bool:
    """Find what the server lets through, but a proxy in front of it might have read in another way."""
    if scope["method"] == "CONNECT":
        return True
    if not (scope["raw_path"].isascii() and scope["query_string"].isascii()):
        return True
    if b"transfer-encoding" in headers:
        encodings = [value.lower() for name, value in scope["headers"] if name == b"transfer-encoding"]
        if encodings != [b"chunked"]:
            return True
    hosts = [value for name, value in scope["headers"] if name == b"host"]
    if len(hosts) > 1:
        return True
    return scope["http_version"] == "1.1" and not any(hosts)  # Granian adds an empty one if none came


async def _whole_request(declared: bytes, receive: Receive) -> Message | None:
    """Read the whole body. Return None as soon as it is known to be too large, by `declared` or by count."""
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
