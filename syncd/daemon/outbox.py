"""One source's or target's unsent events, and what it has announced. Its leader stores a copy."""

import time
from collections import Counter

import structlog
from msgspec import Struct

from syncd_store import daemons

log = structlog.get_logger()

PREFIX = daemons.WEBHOOK_PREFIX
MOST_EVENTS = 100  # for each receiver
WEBHOOK = ""  # as a receiver. Events that 0.2.0 stored name none, and are for the webhook


class Event(Struct, frozen=True, omit_defaults=True):
    at: float
    event: str
    source: str  # the name of the thread: a source's name, or a target's after TARGET_PREFIX
    since: float
    reason: str
    receiver: str = WEBHOOK  # or a key from settings/destinations.py
    details: tuple[str, ...] = ()  # lines for a person to read

    @property
    def target(self) -> str | None:
        """Return the name of the target that the event is about, or None if it is about a source."""
        if self.source.startswith(daemons.TARGET_PREFIX):
            return self.source.removeprefix(daemons.TARGET_PREFIX)
        return None


class Contents(Struct, frozen=True):
    events: tuple[Event, ...] = ()
    announced: dict[str, float] = {}  # by `_key`: since when, until its end is announced


def _key(event: str, receiver: str) -> str:
    return event if receiver == WEBHOOK else f"{event} to {receiver}"


class Outbox:
    """An outbox lives in memory, because an outage of the store is an event too."""

    def __init__(self, source: str) -> None:
        self._source = source
        self.now = self.stored = Contents()

    def announced_since(self, event: str, receiver: str) -> float | None:
        return self.now.announced.get(_key(event, receiver))

    def update(
        self,
        event: str,
        end: str,
        since: float | None,
        reason: str,
        receiver: str = WEBHOOK,
        details: tuple[str, ...] = (),
    ) -> None:
        """Add `event` if the receiver has not had it with this `since`, or its `end` if `since` is None."""
        announced, key = dict(self.now.announced), _key(event, receiver)
        if since == announced.get(key):
            return
        if since is None:
            event, since = end, announced.pop(key)
        else:
            announced[key] = since
        new = Event(time.time(), event, self._source, since, reason, receiver, details)
        self._set((*self.now.events, new), announced)

    def repeat(self, event: str, reason: str, receiver: str, details: tuple[str, ...]) -> None:
        """Add an event that the receiver has had already, as it stands now."""
        if (since := self.announced_since(event, receiver)) is not None:
            new = Event(time.time(), event, self._source, since, reason, receiver, details)
            self._set((*self.now.events, new), self.now.announced)

    def remove(self, event: Event) -> None:
        self._set(tuple(each for each in self.now.events if each != event), self.now.announced)

    def merge(self, stored: Contents) -> None:
        """Start from what the store has now, and redo what happened here since the last save."""
        last_saved, own = self.stored, self.now
        sent_here = [each for each in last_saved.events if each not in own.events]
        added_here = [each for each in own.events if each not in last_saved.events]
        events = [each for each in stored.events if each not in sent_here]
        events += [each for each in added_here if each not in events]

        ended_here = last_saved.announced.keys() - own.announced.keys()
        begun_here = own.announced.items() - last_saved.announced.items()
        announced = {event: since for event, since in stored.announced.items() if event not in ended_here}
        announced.update(begun_here)

        self.stored = stored
        self._set(tuple(events), announced)

    def _set(self, events: tuple[Event, ...], announced: dict[str, float]) -> None:
        waiting = Counter(event.receiver for event in events)
        kept = []
        for event in events:
            if waiting[event.receiver] > MOST_EVENTS:
                waiting[event.receiver] -= 1
                log.error(
                    "too many events wait for a receiver, so the oldest is dropped", source=self._source
                )
            else:
                kept.append(event)
        self.now = Contents(tuple(kept), announced)
