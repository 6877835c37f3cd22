"""Notifying a webhook of a hold or a lasting failure, and of their end. It never delays a sync."""

import json
import queue
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Container, Mapping
from http.client import HTTPException
from typing import Any

import structlog
import tenacity

from syncd.daemon.configuration import Configuration
from syncd.settings import SettingsError
from syncd_store.holds import Hold
from syncd_store.output.records import timestamp

log = structlog.get_logger()

_TIMEOUT = 10
_GIVE_UP_AFTER = 3600


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Webhook(threading.Thread):
    def __init__(self, configuration: Configuration) -> None:
        super().__init__(name="webhook", daemon=True)
        self._configuration = configuration
        self._events: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._told: dict[tuple[str, str], float] = {}  # by event and source: since when it has been so
        self._lock = threading.Lock()

    def holds(self, leader_of: str, holds: Mapping[str, Hold], configured: Container[str]) -> None:
        """Each source's leader reports its hold; any leader reports the holds that have no leader."""
        with self._lock:
            for source in {leader_of, *holds, *(source for _, source in self._told)}:
                if source == leader_of or source not in configured:
                    hold = holds.get(source)
                    since, reasons = (hold.since, hold.reasons) if hold else (None, ())
                    self._update("held", "released", source, since, "; ".join(reasons))

    def failing(self, source: str, since: float | None, error: str) -> None:
        if since is None or time.time() - since >= self._configuration.settings.webhook.after:
            with self._lock:
                self._update("failing", "recovered", source, since, error)

    def _update(self, event: str, end: str, source: str, since: float | None, reason: str) -> None:
        if since == self._told.get((event, source)) or not self._configuration.settings.webhook.enabled:
            return
        if since is None:
            event, since = end, self._told.pop((event, source))
        else:
            self._told[event, source] = since
        text = f"syncd: {source} is {event}" + (f": {reason}" if reason else "")
        # Chat services read <...> in "text" as links and mentions, and a reason can quote the directory.
        text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        self._events.put(
            {"event": event, "source": source, "since": timestamp(since), "reason": reason, "text": text}
        )

    def run(self) -> None:
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_result(lambda delivered: not delivered),
            wait=tenacity.wait_random_exponential(min=0.5, max=300),
            stop=tenacity.stop_after_delay(_GIVE_UP_AFTER),
            retry_error_callback=lambda _: log.error("gave up on telling the webhook"),
        )
        while True:
            retrying(self._post, self._events.get())

    def _post(self, event: dict[str, Any]) -> bool:
        """The URL is often the only secret that a webhook has, so no message repeats it."""
        try:
            url = self._configuration.settings.webhook.address()
            request = urllib.request.Request(
                url, json.dumps(event).encode(), {"Content-Type": "application/json"}
            )
            urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT).close()
        except (SettingsError, urllib.error.HTTPError) as error:
            cause = str(error)
        except (OSError, HTTPException, ValueError) as error:
            reason = getattr(error, "reason", error)
            cause = getattr(reason, "strerror", None) or type(reason).__name__
        else:
            return True
        log.warning("the webhook could not be told", error=cause)
        return False
