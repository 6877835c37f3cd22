"""A source's unsent webhook events, and what has been announced. Its leader keeps a copy in the store."""

import time

import structlog
from msgspec import Struct

from syncd_store import daemons

log = structlog.get_logger()

PREFIX = daemons.WEBHOOK_PREFIX
MOST_EVENTS = 100


class Event(Struct, frozen=True):
    at: float
    event: str
    source: str
    since: float
    reason: str


class Contents(Struct, frozen=True):
    events: tuple[Event, ...] = ()
    announced: dict[str, float] = {}  # "held" and "failing": since when, until their end is announced


class Outbox:
    """It lives in memory, because an outage of the store is an event too."""

    def __init__(self, source: str) -> None:
        self._source = source
        self.now = self.stored = Contents()

    def update(self, event: str, end: str, since: float | None, reason: str) -> None:
        announced = dict(self.now.announced)
        if since == announced.get(event):
            return
        if since is None:
            event, since = end, announced.pop(event)
        else:
            announced[event] = since
        self._set((*self.now.events, Event(time.time(), event, self._source, since, reason)), announced)

    def remove(self, event: Event) -> None:
        self._set(tuple(each for each in self.now.events if each != event), self.now.announced)

    def merge(self, stored: Contents) -> None:
        """Start from what the store has now, and redo what happened here since the last save."""
        old, own = self.stored, self.now
        events = [each for each in stored.events if each in own.events or each not in old.events]
        events += [each for each in own.events if each not in old.events and each not in events]
        ended = old.announced.keys() - own.announced.keys()
        announced = {event: since for event, since in stored.announced.items() if event not in ended}
        announced.update(own.announced.items() - old.announced.items())
        self.stored = stored
        self._set(tuple(events), announced)

    def _set(self, events: tuple[Event, ...], announced: dict[str, float]) -> None:
        if len(events) > MOST_EVENTS:
            log.error("too many events wait for the webhook, so the oldest is dropped", source=self._source)
        self.now = Contents(events[-MOST_EVENTS:], announced)
