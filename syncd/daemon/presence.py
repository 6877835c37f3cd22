"""Telling `status` what a source's or a target's thread is doing. It writes only when that changes."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.daemon.configuration import Configuration
from syncd.sync.policy import synced_policy_read_at
from syncd_store import daemons
from syncd_store.db.database import reading


class Presence:
    def __init__(self, source: str, configuration: Configuration) -> None:
        self._source, self._configuration = source, configuration
        self._seat = ""
        self._saved: daemons.Report | None = None

    @contextmanager
    def seated(self, db: Connection) -> Iterator[None]:
        with daemons.seat(db, self._source) as self._seat:
            try:
                yield
            finally:
                self._saved = None

    def take_over(self, db: Connection) -> None:
        self.say(db, daemons.LEADING)
        daemons.forget_the_gone(db, self._seat, self._source)

    def say(self, db: Connection, state: str, retry_at: float | None = None, refused: bool = False) -> None:
        saved = self._saved
        with reading(db):
            rules_read_at = synced_policy_read_at(db)
        report = daemons.Report(
            source=self._source,
            host=socket.gethostname(),
            pid=os.getpid(),
            state=state,
            since=saved.since if saved and saved.state == state else time.time(),
            retry_at=retry_at,
            password_refused=refused,
            settings=self._configuration.fingerprint,
            rules_read_at=rules_read_at,
        )
        if report != saved:
            daemons.save(db, self._seat, report)
            self._saved = report

    def leave(self, db: Connection) -> None:
        """Record a clean stop. A standby's is no news, so its entry is removed."""
        if saved := self._saved:
            stopped = replace(
                saved, state=daemons.STOPPED, since=time.time(), retry_at=None, password_refused=False
            )
            daemons.save(db, self._seat, None if saved.state == daemons.STANDING_BY else stopped)
