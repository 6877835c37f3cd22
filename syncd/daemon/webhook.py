"""Posting an event to the webhook. Its URL is often its only secret, so no message or log line repeats it."""

import json
import logging
import ssl

from syncd import __version__
from syncd.daemon.configuration import Configuration
from syncd.daemon.outbox import Event
from syncd.daemon.sender import NotSentError
from syncd.settings import SettingsError
from syncd_store.output.records import timestamp

_TIMEOUT = 10
_HEADERS = {"Content-Type": "application/json", "User-Agent": f"syncd/{__version__}"}


class Webhook:
    name = "the webhook"

    def __init__(self, configuration: Configuration) -> None:
        self._configuration = configuration

    def send(self, event: Event) -> None:
        settings = self._configuration.settings.webhook
        if not settings.enabled:
            return
        try:
            url = settings.address()
        except SettingsError as error:
            raise NotSentError(str(error)) from None
        post(url, json.dumps(payload(event)).encode())


def payload(event: Event) -> dict[str, str | None]:
    text = f"syncd: {event.source} is {event.event}"
    if event.reason:
        text += f": {event.reason}"
    # Chat services read <...> in "text" as links and mentions, and a reason can quote the directory.
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    about: dict[str, str | None] = {"source": event.source}
    if event.target is not None:
        about = {"source": None, "target": event.target}
    return {
        "event": event.event,
        **about,
        "since": timestamp(event.since),
        "reason": event.reason,
        "text": text,
    }


def post(url: str, body: bytes) -> None:
    """Post the JSON once. Raise NotSentError unless the answer is 2xx; a redirect is not followed."""
    import httpx  # slow to import, and most daemons never have an event

    # httpx logs each request's URL at INFO, and httpcore its host and the reply's headers at DEBUG.
    for library in ("httpx", "httpcore"):
        logging.getLogger(library).setLevel(logging.WARNING)
    try:
        client = httpx.Client(
            verify=ssl.create_default_context(),  # the system's authorities, where httpx would use certifi's
            timeout=_TIMEOUT,
            follow_redirects=False,
            # A proxy from the environment would see a URL that is sent without TLS.
            trust_env=url.startswith("https:"),
        )
        # As a stream, the reply's body is never read, whatever its size.
        with client, client.stream("POST", url, content=body, headers=_HEADERS) as response:
            status = response.status_code
    except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError, ImportError) as error:
        # An ImportError comes from a SOCKS proxy in the environment, for which httpx needs another package.
        raise NotSentError(_cause_without_the_url(error)) from None
    if not httpx.codes.is_success(status):
        raise NotSentError(f"HTTP Error {status}: {httpx.codes.get_reason_phrase(status)}")


def _cause_without_the_url(error: BaseException) -> str:
    """Return the system's words for the failure, or else the kind of error. httpx's may quote the URL."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, OSError):
            return cause.strerror or type(cause).__name__
        cause = cause.__cause__ or cause.__context__
    return type(error).__name__
