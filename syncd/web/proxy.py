"""Behind a reverse proxy: what it says of the client, and the path that it serves us under."""

import ipaddress
import re
from functools import lru_cache

from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from syncd.settings.model import WebSettings

_FROM_PROXY = "syncd.from_proxy"
_PROBES = ("/healthz", "/readyz")
# Some proxies add the client's port: 192.0.2.7:50000, or [2001:db8::7]:50000.
_WITH_PORT = re.compile(r"\[(?P<ipv6>[^\]]*)\](?::[0-9]+)?|(?P<ipv4>[^:]*):[0-9]+")
_LONGEST_ADDRESS = 100  # characters


def comes_from_proxy(request: HTTPConnection) -> bool:
    """Say whether the connection itself comes from a declared proxy, whatever X-Forwarded-For says."""
    return bool(request.scope.get(_FROM_PROXY))


class ForwardedMiddleware:
    """Takes the client's address and scheme from X-Forwarded-For and -Proto, if a declared proxy connected.

    Each proxy adds its own client to the end of X-Forwarded-For. So with "192.0.2.1, 192.0.2.2, 10.0.0.5"
    and proxies in 10.0.0.0/8, the client is 192.0.2.2, who may have made up whatever comes before.
    """

    def __init__(self, app: ASGIApp, web: WebSettings) -> None:
        self._app = app
        self._proxies = [ipaddress.ip_network(proxy) for proxy in web.proxies]
        self._is_proxy = lru_cache(maxsize=4096)(self._is_in_proxies)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        peer = scope.get("client")
        if peer and self._is_proxy(peer[0]):
            scope[_FROM_PROXY] = True
            self._believe_headers(scope)
        await self._app(scope, receive, send)

    def _believe_headers(self, scope: Scope) -> None:
        scheme, hops = "", []
        for name, value in scope["headers"]:
            if name == b"x-forwarded-proto":
                scheme = value.decode("latin-1").strip()
            elif name == b"x-forwarded-for":
                hops += value.decode("latin-1").split(",")
        if scheme in ("http", "https"):
            scope["scheme"] = scheme
        if client := self._client_among(hops):
            scope["client"] = (client, 0)

    def _client_among(self, hops: list[str]) -> str:
        """Return the last address that is not a proxy's, or the first if all are, or "" if there is none."""
        address = ""
        for hop in reversed(hops):
            address = _without_port(hop.strip())
            if len(address) > _LONGEST_ADDRESS or not self._is_proxy(address):
                break
        return address

    def _is_in_proxies(self, text: str) -> bool:
        try:
            address = ipaddress.ip_address(text)
        except ValueError:
            return False
        return any(address in network for network in self._proxies)


def _without_port(hop: str) -> str:
    if match := _WITH_PORT.fullmatch(hop):
        return match["ipv6"] or match["ipv4"] or ""
    return hop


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
