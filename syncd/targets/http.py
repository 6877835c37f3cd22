"""Requests to a target: checked TLS, limits on time and size, and retries that obey Retry-After."""

import ssl
import time
from collections.abc import Iterable, Mapping
from email.utils import parsedate_to_datetime

import httpx
import tenacity
from msgspec import Struct

from syncd import __version__
from syncd.settings.targets import HttpTargetSettings
from syncd.system.certificates import checking_context
from syncd.targets.model import SecretRefusedError, Stage, TargetError
from syncd.text.escaping import printable

LARGEST_REPLY = 32 * 1024 * 1024
_ATTEMPTS = 4
_LONGEST_WAIT = 30.0  # a longer Retry-After ends the push, and a later one goes on
_LONGEST_RETRY_AFTER = 86400.0
_LONGEST_QUOTE = 300


class Reply(Struct, frozen=True):
    status: int
    body: bytes

    @property
    def failed_at(self) -> Stage | None:
        """A 403 is a fault of the secret too: it is known there, and lacks a right."""
        return "secret" if self.status == 403 else None


class _TryAgain(TargetError):
    """Nothing was changed, or the request can safely be repeated."""


class Http:
    def __init__(
        self,
        settings: HttpTargetSettings,
        headers: Mapping[str, str],
        secrets: Iterable[str],
        throttles_with: tuple[int, ...] = (429,),
    ) -> None:
        """`secrets` are cut out of whatever the target's replies add to a message.

        A status in `throttles_with` says that the request was not carried out.
        """
        self._throttles_with = throttles_with
        self._settings, self._secrets = settings, [secret for secret in secrets if secret]
        self._client = httpx.Client(
            headers={"User-Agent": f"syncd/{__version__}", "Accept-Encoding": "identity", **headers},
            verify=_tls_context(settings),
            timeout=settings.timeout,
            # A proxy from the environment would see a secret that is sent without TLS.
            trust_env=settings.url.startswith("https:"),
        )

    def close(self) -> None:
        self._client.close()

    def quoted(self, text: str) -> str:
        """The target's own words, made fit for a message."""
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return printable(" ".join(text.split())[:_LONGEST_QUOTE])

    def request(
        self,
        method: str,
        path: str,
        *,
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
        repeatable: bool = True,
    ) -> Reply:
        """`path` follows the target's URL, and is already escaped. A reply of 401 or 3xx raises."""
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(_is_worth_waiting_for),
            stop=tenacity.stop_after_attempt(_ATTEMPTS),
            wait=_wait,
            reraise=True,
        )
        return retrying(self._once, method, self._settings.url + path, body, headers, repeatable)

    def _once(
        self, method: str, url: str, body: bytes | None, headers: Mapping[str, str] | None, repeatable: bool
    ) -> Reply:
        try:
            with self._client.stream(method, url, content=body, headers=headers) as response:
                reply = Reply(response.status_code, self._body(response))
        except httpx.InvalidURL as error:
            why = f"the url cannot be used: {self.quoted(str(error))}"
            raise TargetError(why, failed_at="connection") from None
        except httpx.HTTPError as error:
            raise self._no_reply(error, repeatable) from None
        if reply.status == 429 or reply.status in (502, 503, 504):
            # A gateway may give up on a request that the server then carries out.
            failure = _TryAgain if repeatable or reply.status in self._throttles_with else TargetError
            wait = _retry_after(response.headers.get("Retry-After", ""))
            raise failure(f"it is busy or down (HTTP {reply.status})", retry_after=wait)
        if reply.status == 401:
            raise SecretRefusedError("it refused the token or password (HTTP 401)")
        if 300 <= reply.status < 400:
            raise TargetError(f"it redirects (HTTP {reply.status}), which is never followed; correct the url")
        return reply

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


def _retry_after(text: str) -> float:
    """It is seconds or a date (RFC 9110, section 10.2.3)."""
    try:
        seconds = (
            int(text) if text.strip().isdigit() else parsedate_to_datetime(text).timestamp() - time.time()
        )
    except (ValueError, OverflowError):
        return 0
    return min(max(seconds, 0), _LONGEST_RETRY_AFTER)


def _tls_context(settings: HttpTargetSettings) -> ssl.SSLContext:
    if not settings.url.startswith("https:"):
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # never used, and loading the authorities is slow
    try:
        return checking_context(settings.ca_file)
    except ValueError as error:
        raise TargetError(str(error), failed_at="certificate") from None
