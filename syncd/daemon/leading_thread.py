"""What a source's and a target's thread share: lead or stand by, stop, and tell `status` of both."""

import random
import threading
from contextlib import suppress
from typing import Any

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from syncd.daemon.configuration import Configuration
from syncd.daemon.presence import Presence
from syncd.daemon.webhook import Webhook
from syncd_store import sync_requests
from syncd_store.db import locks
from syncd_store.db.database import Store
from syncd_store.errors import StoreError

LONGEST_BACKOFF = 60.0
LOOK_AGAIN = 1.0  # seconds between tries for a lock that another process has, and between other small looks


class Stopped(BaseException):
    """Ends a read or a push midway. Not an Exception, so that nothing takes it for a failure and retries."""


class LeadingThread(threading.Thread):
    def __init__(
        self, name: str, log: Any, store: Store, configuration: Configuration, webhook: Webhook
    ) -> None:
        super().__init__(name=name, daemon=True)
        self.summary = "starting"
        self._log, self._store, self._configuration, self._webhook = log, store, configuration, webhook
        self._presence = Presence(name, configuration)
        self._woken, self._stopping = threading.Event(), threading.Event()
        self._warned: set[str] = set()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self._stopping.set()
        self._woken.set()

    def abandon(self) -> None:
        """For another thread, when this one has not stopped in time."""
        with suppress(StoreError), self._store.connect() as db:
            self._presence.leave(db)

    def _lead(self, db: Connection) -> None:
        """Ends only by raising."""
        raise NotImplementedError

    def _stand_by(self, db: Connection) -> None:
        """Returns when it is time to try for the lead again."""
        raise NotImplementedError

    def _stand_by_and_lead(self) -> None:
        with self._store.connect() as db, self._presence.seated(db):
            try:
                while True:
                    # The lock belongs to the connection that writes, so a leader who lost it cannot commit.
                    with locks.lock(db, sync_requests.lead_lock_name(self.name), wait=False) as leading:
                        if leading:
                            self._lead_until_stopped(db)
                    self._stand_by(db)
            except Stopped:
                with suppress(StoreError, SQLAlchemyError):
                    self._presence.leave(db)
                raise

    def _lead_until_stopped(self, db: Connection) -> None:
        self._log.info("leading")
        try:
            self._lead(db)
        except Stopped:
            with suppress(StoreError, SQLAlchemyError):
                self._webhook.keep(db, self.name)
            raise

    def _warn_of_the_new(self, warnings: set[str]) -> None:
        for warning in sorted(warnings - self._warned):
            self._log.warning("needs attention", what=warning)
        self._warned = warnings

    def _raise_if_stopping(self) -> None:
        if self._stopping.is_set():
            raise Stopped


def backoff(first: float, failures: int) -> float:
    """Doubles with each failure. The jitter keeps daemons from all coming back at once."""
    ceiling = min(first * 2.0 ** min(failures - 1, 30), LONGEST_BACKOFF)
    return random.uniform(ceiling / 2, ceiling)
