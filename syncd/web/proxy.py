"""Behind a reverse proxy: what it says of the client, and the path that it serves us under."""

import ipaddress
from typing import Any, cast

from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from syncd.settings.model import WebSettings

_FROM_PROXY = "syncd.from_proxy"
_PROBES = ("/healthz", "/readyz")


def comes_from_proxy(request: HTTPConnection) -> bool:
    """Whether the connection itself does, whatever X-Forwarded-For says."""
    return bool(request.scope.get(_FROM_PROXY))


class ForwardedMiddleware:
    """Notes who connected, and only then lets X-Forwarded-For replace that address.

    The server's own handling of these headers must be off, as it would come first.
    """

    def __init__(self, app: ASGIApp, web: WebSettings) -> None:
        self._proxies = [ipaddress.ip_network(proxy) for proxy in web.proxies]
        self._app = cast(ASGIApp, ProxyHeadersMiddleware(cast(Any, app), web.proxies))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if client := scope.get("client"):
            peer = ipaddress.ip_address(client[0])
            scope[_FROM_PROXY] = any(peer in network for network in self._proxies)
        await self._app(scope, receive, send)


class BasePathMiddleware:
    """Serves every route under the base path. Probes, which bypass the proxy, also work without it."""

    def __init__(self, app: ASGIApp, base_path: str) -> None:
        self._app, self._base = app, base_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http" and scope["path"] not in _PROBES:
            path = f"{self._base}/" if scope["path"] == self._base else scope["path"]
            if path.startswith(f"{self._base}/"):
                scope = {**scope, "path": path, "root_path": self._base}
            else:
                why = f"web.base_path is {self._base}, so a proxy must leave that at the start of the path"
                app = JSONResponse({"detail": why}, 404)
        await app(scope, receive, send)
