"""All of a daemon's outboxes. This is where noticing an event (noticer.py) meets sending it (sender.py).

Each outbox is named after a source's or a target's thread, which copies it to the store while it leads.
"""

import threading
from collections.abc import Iterable

from sqlalchemy import Connection

from syncd.daemon.configuration import Configuration
from syncd.daemon.outbox import PREFIX, Contents, Event, Outbox
from syncd_store import state
from syncd_store.db.database import reading, writing


class Outboxes:
    """Any thread may call these methods. None holds the lock while it waits for the store."""

    def __init__(self, configuration: Configuration) -> None:
        self._configuration = configuration
        self._outboxes: dict[str, Outbox] = {}
        self._loaded_for: dict[str, set[str]] = {}  # by leader: the threads that there were when it loaded
        self._changed = threading.Condition()

    def update(
        self,
        name: str,
        event: str,
        end: str,
        since: float | None,
        reason: str,
        receiver: str,
        details: tuple[str, ...] = (),
    ) -> None:
        """Pass a condition to the named outbox (see `Outbox.update`), and wake the sender if it is news."""
        with self._changed:
            outbox = self._outbox(name)
            outbox.update(event, end, since, reason, receiver, details)
            if outbox.now.events:
                self._changed.notify_all()

    def repeat(self, name: str, event: str, reason: str, receiver: str, details: tuple[str, ...]) -> None:
        with self._changed:
            self._outbox(name).repeat(event, reason, receiver, details)
            self._changed.notify_all()

    def announced_since(self, name: str, event: str, receiver: str) -> float | None:
        with self._changed:
            return self._outbox(name).announced_since(event, receiver)

    def reported_by(self, leader: str, others: Iterable[str] = ()) -> set[str]:
        """Return the names of the outboxes that a leading thread looks after.

        Each has its own. The first source's thread also has those that have left the settings, whether they
        have an outbox already or are among `others`.
        """
        if leader != min(self._configuration.sources):
            return {leader}
        with self._changed:
            known = {*others, *self._outboxes}
        return {leader} | (known - self._configuration.followed)

    def save(self, db: Connection, leader: str, *, new_leader: bool = False) -> None:
        """Take up what an earlier leader left unsent, and save what has changed. Mostly there is neither."""
        followed = self._configuration.followed
        if new_leader or self._loaded_for.get(leader) != followed:
            self._load(db, leader)
            self._loaded_for[leader] = followed
        with self._changed:
            outboxes = {name: self._outbox(name) for name in self.reported_by(leader)}
        for name, outbox in outboxes.items():
            contents = outbox.now
            if contents != outbox.stored:
                with writing(db):
                    state.save(db, PREFIX + name, None if contents == Contents() else contents)
                outbox.stored = contents

    def hand_over(self, former_leader: str) -> None:
        """Forget the events that are in the store, because the daemon that now leads sends them."""
        with self._changed:
            for name in self.reported_by(former_leader):
                self._outbox(name).merge(Contents())

    def wait_for_receivers(self, besides: set[str]) -> set[str]:
        """Return the other receivers for which an event waits, once there is one."""
        with self._changed:
            return self._changed.wait_for(lambda: {event.receiver for event in self._unsent()} - besides)

    def wait_for_the_oldest(self, receiver: str) -> Event:
        """Return the receiver's oldest event, once there is one. It stays in its outbox until `remove`."""
        with self._changed:
            while True:
                # Within an outbox the order counts, and not the times, because a clock may step back.
                firsts: dict[str, Event] = {}
                for event in self._unsent():
                    if event.receiver == receiver:
                        firsts.setdefault(event.source, event)
                if firsts:
                    return min(firsts.values(), key=lambda event: event.at)
                self._changed.wait()

    def is_waiting(self, event: Event) -> bool:
        with self._changed:
            return event in self._outbox(event.source).now.events

    def remove(self, event: Event) -> None:
        with self._changed:
            self._outbox(event.source).remove(event)

    def _load(self, db: Connection, leader: str) -> None:
        with reading(db):
            stored = state.load_all(db, PREFIX, Contents)
        with self._changed:
            for name in self.reported_by(leader, stored):
                self._outbox(name).merge(stored.get(name, Contents()))
            self._changed.notify_all()

    def _unsent(self) -> list[Event]:
        return [event for outbox in self._outboxes.values() for event in outbox.now.events]

    def _outbox(self, name: str) -> Outbox:
        return self._outboxes.setdefault(name, Outbox(name))
