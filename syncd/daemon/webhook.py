"""Notifying a webhook of a hold or a lasting failure, and of their end. It never delays a sync."""

import json
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Mapping
from http.client import HTTPException
from typing import Any

import structlog
import tenacity
from sqlalchemy import Connection

from syncd.daemon.configuration import Configuration
from syncd.daemon.outbox import PREFIX, Contents, Event, Outbox
from syncd.settings import SettingsError
from syncd_store import state
from syncd_store.daemons import TARGET_PREFIX
from syncd_store.db.database import reading, writing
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
        self._outboxes: dict[str, Outbox] = {}
        self._loaded_for: dict[str, set[str]] = {}  # by leader: the sources that there were then
        self._changed = threading.Condition()

    def holds(self, leader_of: str, holds: Mapping[str, Hold]) -> None:
        with self._changed:
            for source in self._reported_by(leader_of, *holds):
                hold = holds.get(source)
                since, reasons = (hold.since, hold.reasons) if hold else (None, ())
                self._update("held", "released", source, since, "; ".join(reasons))

    def target_hold(self, name: str, since: float | None, reason: str) -> None:
        with self._changed:
            self._update("held", "released", name, since, reason)

    def failing(self, source: str, since: float | None, error: str) -> None:
        if since is None or time.time() - since >= self._configuration.settings.webhook.after:
            with self._changed:
                # Daemons differ by a moment on when one outage began.
                since = since and self._outbox(source).now.announced.get("failing", since)
                self._update("failing", "recovered", source, since, error)

    def keep(self, db: Connection, leader_of: str, *, new_leader: bool = False) -> None:
        """Take up what an earlier leader left unsent, and save what has changed. Mostly there is neither."""
        sources = self._configuration.followed
        if new_leader or self._loaded_for.get(leader_of) != sources:
            with reading(db):
                stored = state.load_all(db, PREFIX, Contents)
            with self._changed:
                for source in self._reported_by(leader_of, *stored):
                    self._outbox(source).merge(stored.get(source, Contents()))
                self._changed.notify()
            self._loaded_for[leader_of] = sources
        with self._changed:
            outboxes = {source: self._outbox(source) for source in self._reported_by(leader_of)}
        for source, outbox in outboxes.items():
            if (contents := outbox.now) != outbox.stored:
                with writing(db):
                    state.save(db, PREFIX + source, None if contents == Contents() else contents)
                outbox.stored = contents

    def stand_by(self, name: str) -> None:
        """What is in the store is now the other daemon's to send."""
        with self._changed:
            for source in self._reported_by(name):
                self._outbox(source).merge(Contents())
        self.failing(name, None, "")

    def _reported_by(self, leader_of: str, *others: str) -> set[str]:
        """The first source's leader also reports for those that have left the settings."""
        gone = {*others, *self._outboxes} - self._configuration.followed
        return {leader_of} | (gone if leader_of == min(self._configuration.sources) else set())

    def _outbox(self, source: str) -> Outbox:
        return self._outboxes.setdefault(source, Outbox(source))

    def _update(self, event: str, end: str, source: str, since: float | None, reason: str) -> None:
        if self._configuration.settings.webhook.enabled:
            outbox = self._outbox(source)
            outbox.update(event, end, since, reason)
            if outbox.now.events:
                self._changed.notify()

    def run(self) -> None:
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_result(lambda delivered: not delivered),
            wait=tenacity.wait_random_exponential(min=0.5, max=300),
            stop=tenacity.stop_after_delay(_GIVE_UP_AFTER),
            retry_error_callback=lambda _: log.error("gave up on telling the webhook"),
        )
        while True:
            with self._changed:
                while not (firsts := [e for box in self._outboxes.values() for e in box.now.events[:1]]):
                    self._changed.wait()
            event = min(firsts, key=lambda each: each.at)
            retrying(self._deliver, event)
            with self._changed:
                self._outbox(event.source).remove(event)

    def _deliver(self, event: Event) -> bool:
        """False to try again."""
        waiting = event in self._outboxes[event.source].now.events
        return not (waiting and self._configuration.settings.webhook.enabled) or self._post(_body(event))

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


def _body(event: Event) -> dict[str, Any]:
    text = f"syncd: {event.source} is {event.event}" + (f": {event.reason}" if event.reason else "")
    # Chat services read <...> in "text" as links and mentions, and a reason can quote the directory.
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    since = timestamp(event.since)
    target = event.source.removeprefix(TARGET_PREFIX)
    return {
        "event": event.event,
        **({"source": event.source} if target == event.source else {"source": None, "target": target}),
        "since": since,
        "reason": event.reason,
        "text": text,
    }
