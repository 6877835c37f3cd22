"""The threads that send the outboxes' events, oldest first, so that a slow receiver never delays a sync."""

import threading
from collections.abc import Callable
from typing import Protocol

import structlog
import tenacity

from syncd.daemon.outbox import Event
from syncd.daemon.outboxes import Outboxes

log = structlog.get_logger()

_GIVE_UP_AFTER = 3600


class NotSentError(Exception):
    """A receiver did not take an event. The message is logged, so it must hold no secret."""


class Receiver(Protocol):
    """A receiver is somewhere that events go, such as the webhook."""

    name: str  # as it reads in a log line

    def send(self, event: Event) -> None:
        """Make one try, and raise NotSentError if it fails. Do nothing if the settings turn this one off."""


class Sender(threading.Thread):
    """Each receiver gets a thread with its first event, so that a dead one delays no other.

    An event leaves its outbox when its receiver has taken it, or has refused it for an hour.
    """

    def __init__(self, outboxes: Outboxes, receiver_for: Callable[[str], Receiver]) -> None:
        super().__init__(name="sender", daemon=True)
        self._outboxes, self._receiver_for = outboxes, receiver_for

    def run(self) -> None:
        served: set[str] = set()
        while True:
            for key in self._outboxes.wait_for_receivers(besides=served):
                served.add(key)
                threading.Thread(target=self._serve, args=(key,), name="sender", daemon=True).start()

    def _serve(self, key: str) -> None:
        while True:
            event = self._outboxes.wait_for_the_oldest(key)
            self._keep_trying(self._receiver_for(key), event)
            self._outboxes.remove(event)

    def _keep_trying(self, receiver: Receiver, event: Event) -> None:
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(NotSentError),
            wait=tenacity.wait_random_exponential(min=0.5, max=300),
            stop=tenacity.stop_after_delay(_GIVE_UP_AFTER),
            retry_error_callback=lambda _: log.error(f"gave up on telling {receiver.name}"),
        )
        retrying(self._try_once, receiver, event)

    def _try_once(self, receiver: Receiver, event: Event) -> None:
        if not self._outboxes.is_waiting(event):
            return  # another daemon has taken it over, or a full outbox has dropped it
        try:
            receiver.send(event)
        except NotSentError as error:
            log.warning(f"{receiver.name} could not be told", error=str(error))
            raise
