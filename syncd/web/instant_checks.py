"""Answering the plainest access checks as they arrive, with no task and no middleware.

It calls what the routes call. Whatever would wait, log or depend on a proxy goes on to the application.
"""

import asyncio
from functools import lru_cache
from typing import Any, TypeVar

import httptools
from fastapi import Response
from uvicorn.protocols.http.httptools_impl import STATUS_LINE

from syncd.web import errors
from syncd.web.api import caller, checks
from syncd.web.api.requests import OwnQuestion, Question
from syncd.web.fast_checks import AUTHORIZE, CHECK, plain_query
from syncd.web.http_protocol import StrictProtocol
from syncd.web.middleware import with_safe_headers
from syncd.web.oauth.parsing import credentials_in
from syncd.web.services import Services
from syncd_store.errors import Forbidden

_NOT_PLAIN = {b"content-length", b"transfer-encoding", b"expect", b"x-forwarded-proto"}
_Asked = TypeVar("_Asked", Question, OwnQuestion)
_LONGEST_KEPT = 300  # bytes of a query


def _parsed(kind: type[_Asked], raw: bytes) -> _Asked:
    """Raises unless it is plain and valid."""
    return kind.model_validate(plain_query(raw))


_remembered: Any = lru_cache(maxsize=20_000)(_parsed)


def _question(kind: type[_Asked], raw: bytes) -> _Asked:
    """A proxy asks the same few questions all day."""
    question: _Asked = _remembered(kind, raw) if len(raw) <= _LONGEST_KEPT else _parsed(kind, raw)
    return question


def _check(site: Services, secret: str, query: bytes) -> Response | None:
    question = _question(Question, query)
    found = site.token_lookup.look_at_once(secret, [question.login])
    return found and checks.response_to(question, *found, site)


def _authorize(site: Services, secret: str, query: bytes) -> Response | None:
    question = _question(OwnQuestion, query)
    found = site.token_lookup.look_at_once(secret)
    return found and caller.response_to(question, found[0], site)


class InstantChecksProtocol(StrictProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._site: Services = self.config.app.state.services  # type: ignore[union-attr]
        web = self._site.settings.web
        self._routes = {
            (web.base_path + CHECK).encode(): _check,
            (web.base_path + AUTHORIZE).encode(): _authorize,
        }
        self._not_plain = _NOT_PLAIN | {(web.user_header or "").lower().encode()}
        self._starts = tuple(b"GET %s?" % path for path in self._routes)
        self._waiting = b""

    def data_received(self, data: bytes) -> None:
        self._take_up()
        if data.startswith(self._starts):
            self._unset_keepalive_if_required()
            self._waiting = data
            self._site.token_lookup.with_the_others(self._take_up)
        else:
            super().data_received(data)

    def _take_up(self) -> None:
        """Parses the bytes that have waited for the other connections' checks."""
        data, self._waiting = self._waiting, b""
        if data and not self.transport.is_closing():
            super().data_received(data)

    def eof_received(self) -> bool:  # type: ignore[override]
        self._take_up()
        return super().eof_received()

    def shutdown(self) -> None:
        self._take_up()
        super().shutdown()

    def answer_at_once(self) -> bool:
        try:
            response = self._response()
        except Forbidden as refusal:
            response = errors.response_to(refusal)
        except Exception:
            return False  # the application will meet the same error, and report it
        if response is None:
            return False
        headers = self.server_state.default_headers + with_safe_headers(response.raw_headers, self.scheme)
        head = b"\r\n".join(map(b": ".join, headers))
        self.transport.write(b"%s%s\r\n\r\n%s" % (STATUS_LINE[response.status_code], head, response.body))
        return True

    def _response(self) -> Response | None:
        url, parser, headers = httptools.parse_url(self.url), self.parser, dict(self.headers)
        route = self._routes.get(url.path)
        if (
            route
            and parser.get_method() == b"GET"
            and parser.get_http_version() == "1.1"
            and parser.should_keep_alive()
            and len(headers) == len(self.headers)
            and self._not_plain.isdisjoint(headers)
            and (secret := credentials_in(headers.get(b"authorization", b"").decode("latin-1"), "bearer"))
        ):
            return route(self._site, secret, url.query or b"")
        return None
