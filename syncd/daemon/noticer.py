"""Noticing that a hold or a lasting failure has begun or ended. Each such event goes into an outbox."""

import time
from collections.abc import Mapping

from syncd.daemon.configuration import Configuration
from syncd.daemon.outboxes import Outboxes
from syncd_store.holds import Hold
from syncd_store.model import clock

_END_OF = {"held": "released", "failing": "recovered"}


class Noticer:
    """A thread tells its noticer how things stand, as often as it likes. Only a change makes an event."""

    def __init__(self, thread_name: str, configuration: Configuration, outboxes: Outboxes) -> None:
        self._name, self._configuration, self._outboxes = thread_name, configuration, outboxes

    def source_holds(self, standing: Mapping[str, Hold]) -> None:
        """Take every standing hold, by source, and notice those that this thread reports."""
        for source in self._outboxes.reported_by(self._name, standing):
            if hold := standing.get(source):
                self._update(source, "held", hold.since, "; ".join(hold.reasons))
            else:
                self._update(source, "held", None, "")

    def held(self, since: float, reason: str) -> None:
        self._update(self._name, "held", since, reason)

    def not_held(self) -> None:
        self._update(self._name, "held", None, "")

    def failing(self, since: float, error: str) -> None:
        """Notice a failure, once it has lasted for `webhook.after`."""
        if clock.has_passed(self._configuration.settings.webhook.after, since, time.time()):
            # Daemons differ by a moment on when one outage began, and it must be announced only once.
            announced = self._outboxes.announced_since(self._name, "failing")
            self._update(self._name, "failing", announced or since, error)

    def not_failing(self) -> None:
        self._update(self._name, "failing", None, "")

    def _update(self, name: str, event: str, since: float | None, reason: str) -> None:
        if self._configuration.settings.webhook.enabled:
            self._outboxes.update(name, event, _END_OF[event], since, reason)
