"""What a source's and a target's thread share: lead or stand by, stop, and tell `status` of both."""

import threading
from contextlib import suppress
from typing import Any

from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from syncd.daemon.configuration import Configuration
from syncd.daemon.health import Health, Phase
from syncd.daemon.noticer import Noticer
from syncd.daemon.outboxes import Outboxes
from syncd.daemon.presence import Presence
from syncd_store import daemons, sync_requests
from syncd_store.db import locks
from syncd_store.db.database import Store
from syncd_store.errors import StoreError

LOOK_AGAIN = 1.0  # seconds between tries for a lock that another process has, and between other small looks


class Stopped(BaseException):
    """This ends a read or a push midway. It is no Exception, so nothing takes it for a failure."""


class LeadingThread(threading.Thread):
    """Of all the daemons' threads for one source or target, the one that has its lock leads."""

    def __init__(
        self, name: str, log: Any, store: Store, configuration: Configuration, outboxes: Outboxes
    ) -> None:
        super().__init__(name=name, daemon=True)
        self._health = Health()
        self._log, self._store, self._configuration, self._outboxes = log, store, configuration, outboxes
        self._noticer = Noticer(name, configuration, outboxes)
        self._presence = Presence(name, configuration)
        self._woken, self._stopping = threading.Event(), threading.Event()
        self._warned: set[str] = set()

    @property
    def phase(self) -> Phase:
        return self._health.phase

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        self._stopping.set()
        self._woken.set()

    def abandon(self) -> None:
        """Record this thread as stopped. Another thread calls this when it has not stopped in time."""
        with suppress(StoreError), self._store.connect() as db:
            self._presence.leave(db)

    def _lead(self, db: Connection) -> None:
        """Do the leader's work, until an exception ends it."""
        raise NotImplementedError

    def _stand_by(self, db: Connection) -> None:
        """Stand by until it is time to try for the lead again."""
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
                self._outboxes.save(db, self.name)
            raise

    def _take_over(self, db: Connection) -> None:
        self._presence.take_over(db)
        self._outboxes.save(db, self.name, new_leader=True)

    def _note_standing_by(self, db: Connection, kind: str) -> None:
        self._presence.say(db, daemons.STANDING_BY)
        if self.phase is Phase.FAILING:
            # The lock may be this daemon's own, on a lost connection that PostgreSQL has yet to end.
            self._log.info("recovered", what="the store")
        if self.phase is not Phase.STANDING_BY:
            self._log.info(f"standing by: another daemon leads this {kind}")
        self._health.stand_by()
        self._outboxes.hand_over(self.name)
        self._noticer.not_failing()

    def _note_success(self) -> None:
        if self._health.succeed():
            self._log.info("recovered")

    def _log_failure(self, error: str, retry_in: float, raised: Exception | None = None) -> None:
        """Log a failed try. A raised StoreError is an outage; any other is a bug, so it is traced."""
        is_a_bug = raised is not None and not isinstance(raised, StoreError)
        trace = {"exc_info": raised} if is_a_bug else {}
        self._log.error("failed", error=error, retry_in=round(retry_in, 1), **trace)

    def _notice_failure_or_its_end(self) -> None:
        if self._health.failing_since is None:
            self._noticer.not_failing()
        else:
            self._noticer.failing(self._health.failing_since, self._health.error)

    def _tell_status(self, db: Connection) -> None:
        """Save the unsent events, and what `status` shows of this leader."""
        self._outboxes.save(db, self.name)
        health = self._health
        if health.is_backing_off:
            self._presence.say(db, daemons.BACKING_OFF, health.next_try, health.secret_refused)
        else:
            self._presence.say(db, daemons.LEADING)

    def _warn_of_the_new(self, warnings: set[str]) -> None:
        """Log each warning that the last call did not have."""
        for warning in sorted(warnings - self._warned):
            self._log.warning("needs attention", what=warning)
        self._warned = warnings

    def _raise_if_stopping(self) -> None:
        if self._stopping.is_set():
            raise Stopped
