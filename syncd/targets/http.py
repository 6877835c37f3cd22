"""Requests to a target: checked TLS, limits on time and size, and retries that obey Retry-After.

A request is tried four times after HTTP 429, 502, 503 or 504, a 403 with Retry-After, or a dropped
connection. A creation is repeated only after a 429 or such a 403, since the others may have carried it out.
"""

import ssl
import time
from collections.abc import Callable, Mapping
from email.utils import parsedate_to_datetime
from typing import Protocol
from urllib.parse import urlsplit

import httpx
import tenacity
from msgspec import Struct
from msgspec.structs import replace

from syncd import __version__
from syncd.settings.target_common import HttpTargetSettings
from syncd.system.certificates import checking_context
from syncd.targets.model import SecretRefusedError, Stage, TargetError
from syncd.targets.pace import Pace
from syncd.text.escaping import printable

LARGEST_REPLY = 32 * 1024 * 1024
_ATTEMPTS = 4
_LONGEST_WAIT = 30.0  # a longer Retry-After ends the push, and a later one goes on
_LONGEST_RETRY_AFTER = 86400.0
_LONGEST_QUOTE = 300


class Reply(Struct, frozen=True):
    status: int
    body: bytes
    retry_after: float | None = None  # in seconds, if it has that header

    @property
    def failed_at(self) -> Stage | None:
        """A 403 is a fault of the secret too: it is known there, and lacks a right."""
        return "secret" if self.status == 403 else None


class Signer(Protocol):
    """What proves to a target that a request is syncd's."""

    secrets: list[str]  # these are cut out of whatever the target's replies add to a message

    def headers(self, cookies: httpx.Cookies) -> Mapping[str, str]: ...

    def renew(self, refused: Mapping[str, str], cookies: httpx.Cookies) -> bool:
        """Forget what was refused. Return whether new headers are worth one more try."""


class FixedHeaders:
    def __init__(self, headers: Mapping[str, str], secrets: list[str]) -> None:
        self._headers, self.secrets = headers, secrets

    def headers(self, cookies: httpx.Cookies) -> Mapping[str, str]:
        return self._headers

    def renew(self, refused: Mapping[str, str], cookies: httpx.Cookies) -> bool:
        return False


def usual_throttle(reply: Reply) -> float | None:
    """Return the seconds to wait if the reply is a throttle, which means that nothing was carried out."""
    if reply.status == 429:
        return reply.retry_after or 0
    # GitHub's limits answer so. Without the header, it is a lack of rights.
    return reply.retry_after if reply.status == 403 else None


class _TryAgain(TargetError):
    """Nothing was changed, or the request can safely be repeated."""


class _Request(Struct, frozen=True):
    method: str
    url: str
    body: bytes | None
    headers: Mapping[str, str]
    writes: bool
    repeatable: bool
    returns_401: bool


class Http:
    def __init__(
        self,
        settings: HttpTargetSettings,
        signer: Signer,
        pace: Pace,
        *,
        throttle_in: Callable[[Reply], float | None] = usual_throttle,
        url: str = "",
    ) -> None:
        self._settings, self._signer, self._pace, self._throttle_in = settings, signer, pace, throttle_in
        self._url = url or settings.url
        self._client = httpx.Client(
            headers={"User-Agent": f"syncd/{__version__}", "Accept-Encoding": "identity"},
            verify=_tls_context(self._url, settings),
            timeout=settings.timeout,
            limits=httpx.Limits(max_keepalive_connections=settings.parallel),
            # A proxy from the environment would see a secret that is sent without TLS.
            trust_env=self._url.lower().startswith("https:"),
        )

    def close(self) -> None:
        self._client.close()

    def quoted(self, text: str) -> str:
        """Make the target's own words fit for a message."""
        cookies = [cookie.value or "" for cookie in self._client.cookies.jar]
        for secret in filter(None, [*self._signer.secrets, *(each for each in cookies if len(each) > 8)]):
            text = text.replace(secret, "***")
        return printable(" ".join(text[: 100 * _LONGEST_QUOTE].split())[:_LONGEST_QUOTE])

    def request(
        self,
        method: str,
        path: str,
        *,
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
        writes: bool = False,
        repeatable: bool = True,
        returns_401: bool = False,
        body_again: Callable[[], bytes] | None = None,
    ) -> Reply:
        """Send a request. `path` follows the URL, and is already escaped. A reply of 401 or 3xx raises.

        `body_again` makes the body for each try after the first.
        """
        request = _Request(method, self._url + path, body, headers or {}, writes, repeatable, returns_401)
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(_is_worth_waiting_for),
            stop=tenacity.stop_after_attempt(_ATTEMPTS),
            wait=_wait,
            sleep=self._pace.pause,
            reraise=True,
        )
        for attempt in retrying:
            if body_again and attempt.retry_state.attempt_number > 1:
                request = replace(request, body=body_again())
            with attempt:
                reply = self._try(request)
        return reply

    def _try(self, request: _Request) -> Reply:
        cookies = self._client.cookies
        signature = self._signer.headers(cookies)
        reply = self._send(request, signature)
        if reply.status == 401 and self._signer.renew(signature, cookies):
            reply = self._send(request, self._signer.headers(cookies))
        if (wait := self._throttle_in(reply)) is not None:
            raise _TryAgain(f"it is busy or down (HTTP {reply.status})", retry_after=wait)
        if reply.status in (502, 503, 504):
            # A gateway may give up on a request that the server then carries out.
            failure = _TryAgain if request.repeatable else TargetError
            raise failure(f"it is busy or down (HTTP {reply.status})", retry_after=reply.retry_after or 0)
        if reply.status == 401 and not request.returns_401:
            raise SecretRefusedError("it refused the token or password (HTTP 401)")
        if 300 <= reply.status < 400:
            raise TargetError(f"it redirects (HTTP {reply.status}), which is never followed; correct the url")
        return reply

    def _send(self, request: _Request, signature: Mapping[str, str]) -> Reply:
        self._pace.wait_for_turn(writes=request.writes)
        headers = {**signature, **request.headers}
        try:
            with self._client.stream(
                request.method, request.url, content=request.body, headers=headers
            ) as response:
                retry_after = _retry_after(response.headers.get("Retry-After"))
                return Reply(response.status_code, self._body(response), retry_after)
        except httpx.InvalidURL as error:
            why = f"the url cannot be used: {self.quoted(str(error))}"
            raise TargetError(why, failed_at="connection") from None
        except httpx.HTTPError as error:
            raise self._no_reply(error, request.repeatable) from None

    def _no_reply(self, error: httpx.HTTPError, repeatable: bool) -> TargetError:
        cause = self.quoted(str(error)) or type(error).__name__
        if isinstance(error, httpx.TimeoutException):
            return TargetError(f"no answer within {self._settings.timeout:g} s", failed_at="connection")
        tls_error = _tls_error_behind(error)
        stage: Stage = "certificate" if tls_error else "connection"
        if isinstance(tls_error, ssl.SSLCertVerificationError):
            why = f"its certificate is not trusted; check ca_file and url: {cause}"
            return TargetError(why, failed_at=stage)
        if isinstance(error, httpx.ConnectError):
            return TargetError(f"cannot connect: {cause}", failed_at=stage)
        failure = _TryAgain if repeatable else TargetError
        return failure(f"the connection failed: {cause}", failed_at=stage)

    def _body(self, response: httpx.Response) -> bytes:
        if response.headers.get("Content-Encoding", "identity").lower() != "identity":
            raise TargetError("its reply is compressed, which was not asked for, and could be of any size")
        body, deadline = bytearray(), time.monotonic() + self._settings.timeout
        for chunk in response.iter_raw():
            body += chunk
            if len(body) > LARGEST_REPLY:
                raise TargetError(f"its reply is larger than the limit of {LARGEST_REPLY >> 20} MiB")
            if time.monotonic() > deadline:
                raise TargetError(f"its reply took longer than {self._settings.timeout:g} s")
        return bytes(body)


def _tls_error_behind(error: BaseException | None) -> ssl.SSLError | None:
    """httpx has no class for a failure of TLS, but raises its own error while it handles that one."""
    while error is not None and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    return error


def _is_worth_waiting_for(error: BaseException) -> bool:
    return isinstance(error, _TryAgain) and error.retry_after <= _LONGEST_WAIT


def _wait(state: tenacity.RetryCallState) -> float:
    error = state.outcome and state.outcome.exception()
    asked = error.retry_after if isinstance(error, TargetError) else 0
    return max(asked, tenacity.wait_random_exponential(multiplier=0.25)(state))


def _retry_after(text: str | None) -> float | None:
    """Read the header, which has seconds or a date (RFC 9110, section 10.2.3)."""
    if text is None:
        return None
    try:
        seconds = (
            int(text) if text.strip().isdigit() else parsedate_to_datetime(text).timestamp() - time.time()
        )
    except (ValueError, OverflowError):
        return 0
    return min(max(seconds, 0), _LONGEST_RETRY_AFTER)


def _tls_context(url: str, settings: HttpTargetSettings) -> ssl.SSLContext:
    if not url.lower().startswith("https:"):
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # never used, and loading the authorities is slow
    try:
        context = checking_context(settings.ca_file)
    except ValueError as error:
        raise TargetError(str(error), failed_at="certificate") from None
    if urlsplit(url).hostname != urlsplit(settings.url).hostname:
        context.load_default_certs()  # A public provider may issue the tokens of a private application.
    return context
