"""Noticing that a hold or a lasting failure has begun or ended. Each such event goes into an outbox.

Each receiver has its own events, and hears of an end only if it was told of the beginning. Take a hold
of 20 seconds, with `held_after` at 0 for the webhook and a minute for mail: the webhook gets "held" and
"released", and no mail is ever queued.
"""

import time
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import NamedTuple

from sqlalchemy import Connection

from syncd.daemon import hold_details
from syncd.daemon.configuration import Configuration
from syncd.daemon.outbox import WEBHOOK
from syncd.daemon.outboxes import Outboxes
from syncd.settings.model import NotifySettings, WebhookSettings
from syncd.targets.memory import TargetHold
from syncd_store.db.database import reading
from syncd_store.holds import Hold, load_holds
from syncd_store.model import clock


class _Told(NamedTuple):
    size: int
    at: float  # by time.monotonic()


class Noticer:
    """A thread tells its noticer how things stand, as often as it likes. Only a change makes an event."""

    def __init__(self, thread_name: str, configuration: Configuration, outboxes: Outboxes) -> None:
        self._name, self._configuration, self._outboxes = thread_name, configuration, outboxes
        self._has_young_hold = False  # one whose notice, or next notice, is not yet due
        self._last_told: dict[tuple[str, str], _Told] = {}  # by the hold's name and the receiver

    def source_holds(self, db: Connection, standing: Mapping[str, Hold]) -> None:
        """Take every standing hold, by source, and notice those that this thread reports."""
        self._has_young_hold = False
        for source in self._outboxes.reported_by(self._name, standing):
            if hold := standing.get(source):
                describe = partial(hold_details.of_source_hold, db, source)
                self._held(
                    db, source, hold.since, "; ".join(hold.reasons), sum(hold.totals.values()), describe
                )
            else:
                self._not_held(db, source)

    def look_again_at_young_holds(self, db: Connection) -> None:
        """Call this between polls, which may be much further apart than `held_after`."""
        if self._has_young_hold:
            with reading(db):
                standing = load_holds(db)
            self.source_holds(db, standing)

    def target_hold(self, db: Connection, hold: TargetHold | None) -> None:
        if hold:
            self._held(
                db,
                self._name,
                hold.since,
                hold.reason,
                len(hold.steps),
                partial(hold_details.of_target_hold, hold),
            )
        else:
            self._not_held(db, self._name)

    def failing(self, since: float, error: str) -> None:
        """Notice a failure, for each receiver whose `after` it has outlasted."""
        for receiver, settings in self._receivers().items():
            if clock.has_passed(settings.after, since, time.time()):
                # Daemons differ by a moment on when one outage began, and it must be announced only once.
                announced = self._outboxes.announced_since(self._name, "failing", receiver)
                self._outboxes.update(self._name, "failing", "recovered", announced or since, error, receiver)

    def not_failing(self) -> None:
        for receiver in self._receivers():
            self._outboxes.update(self._name, "failing", "recovered", None, "", receiver)

    def _held(
        self,
        db: Connection,
        name: str,
        since: float,
        reason: str,
        size: int,
        describe: Callable[[], tuple[str, ...]],
    ) -> None:
        describe_once = cache(describe)
        for receiver, settings in self._receivers().items():
            if self._outboxes.announced_since(name, "held", receiver) == since:
                if receiver != WEBHOOK and self._is_time_to_tell_again(name, receiver, size):
                    self._outboxes.repeat(
                        name, "held", reason, receiver, ("The hold has grown.", *describe_once())
                    )
                continue
            # To a webhook that hears of every hold at once, a new "held" replaces the last.
            if receiver != WEBHOOK or settings.held_after:
                self._end_hold(db, name, receiver)
            if settings.held_after and not clock.has_passed(settings.held_after, since, time.time()):
                self._has_young_hold = True
                continue
            details = () if receiver == WEBHOOK else describe_once()
            self._outboxes.update(name, "held", "released", since, reason, receiver, details)
            self._last_told[name, receiver] = _Told(size, time.monotonic())

    def _is_time_to_tell_again(self, name: str, receiver: str, size: int) -> bool:
        """Whoever joins a hold after its notice would otherwise keep or lack access with nobody told."""
        now = time.monotonic()
        last = self._last_told.setdefault((name, receiver), _Told(size, now))
        if size <= last.size:
            return False
        if now < last.at + self._configuration.settings.notify.after:
            self._has_young_hold = True
            return False
        self._last_told[name, receiver] = _Told(size, now)
        return True

    def _not_held(self, db: Connection, name: str) -> None:
        for receiver in self._receivers():
            self._end_hold(db, name, receiver)

    def _end_hold(self, db: Connection, name: str, receiver: str) -> None:
        since = self._outboxes.announced_since(name, "held", receiver)
        if since is not None:
            details = () if receiver == WEBHOOK else hold_details.of_the_end(db, name, since)
            self._outboxes.update(name, "held", "released", None, "", receiver, details)

    def _receivers(self) -> dict[str, NotifySettings | WebhookSettings]:
        settings = self._configuration.settings
        receivers: dict[str, NotifySettings | WebhookSettings] = {}
        if settings.webhook.enabled:
            receivers[WEBHOOK] = settings.webhook
        return receivers | dict.fromkeys(self._configuration.destinations.by_key, settings.notify)
