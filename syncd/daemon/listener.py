"""A second connection, on which the server says when to poll. Polls go on whatever becomes of it."""

import math
import random
import threading
import time
from collections.abc import Callable
from contextlib import closing

import structlog

from syncd.directory.changes.announcements import FEEDS, announcements
from syncd.directory.changes.cursor import Cursor, decode_cursor
from syncd.directory.model.kinds import outermost
from syncd.directory.model.records import DirectoryError
from syncd.directory.protocol.connection import Connection
from syncd.directory.server.failover import bind_password
from syncd.directory.server.session import Session
from syncd.settings import SettingsError

_QUIET, _LONGEST_BURST = 0.02, 2.0  # seconds: a poll waits for the silence after a burst, but not for ever
# Announced polls get one part in this many of the time, and may save up that part of so many seconds.
_SHARE, _SAVED = 4, 20.0
_STEADY = 60.0  # one that has lasted this long starts its back-off anew
_LONGEST_BACKOFF = 3600.0


class Bursts:
    """This decides when to poll for what has been announced. Times are by time.monotonic().

    For example, a script adds 500 users. The poll comes 20 ms after the last announcement, or 2 s after the
    first if they go on. A poll that takes 1 s is charged 4 s, and once the 20 s saved up are spent, the next
    waits for its charge to pass.
    """

    def __init__(self) -> None:
        self._heard: tuple[float, float] | None = None  # first and last
        self._affordable_at = -math.inf
        self._lock = threading.Lock()

    def hear(self, now: float) -> bool:
        """Note an announcement, and return whether it is the first of a burst."""
        with self._lock:
            before = self._heard
            self._heard = before[0] if before else now, now
        return before is None

    def due_at(self) -> float:
        heard = self._heard
        if heard is None:
            return math.inf
        first, last = heard
        burst_ends_at = min(last + _QUIET, first + _LONGEST_BURST)
        return max(burst_ends_at, self._affordable_at)

    def take(self) -> bool:
        """Return whether anything was announced, and forget it. Call this before a poll, not after."""
        with self._lock:
            heard, self._heard = self._heard, None
        return heard is not None

    def charge(self, began: float, ended: float, poll: float) -> None:
        owed = max(self._affordable_at, began - _SAVED) + _SHARE * (ended - began)
        self._affordable_at = min(owed, ended + poll)


class Listener:
    """A listener keeps the second connection open for a source's thread, which never waits for it."""

    def __init__(self, source: str, wake: Callable[[], None]) -> None:
        self.bursts = Bursts()
        self._wake = wake
        self._log = structlog.get_logger(source=source)
        self._line: _ListeningThread | None = None
        self._failures, self._retry_at = 0, 0.0
        self._wants_bind = False

    def needs_bind(self) -> bool:
        """Return whether the next poll should bind anew, to show that the password is still good."""
        if (line := self._line) and line.ended_at:
            self._failures = 1 if line.ended_at - line.began_at >= _STEADY else self._failures + 1
            ceiling = min(line.source.poll * (2.0 ** min(self._failures - 1, 30) - 1), _LONGEST_BACKOFF)
            self._retry_at = line.ended_at + random.uniform(ceiling / 2, ceiling)
            self._line, self._wants_bind = None, True
        return self._wants_bind and time.monotonic() >= self._retry_at

    def follow(self, session: Session | None, cursor: str, *, just_bound: bool) -> None:
        """Start, keep or stop listening, to suit the read that has just ended.

        The listener binds only where that read just has, so it cannot lock the account.
        """
        position = decode_cursor(cursor)
        if not (session and session.source.listen and position and position.feed in FEEDS):
            self.stop()
            return
        if self._line and self._line.subject != _subject(session, position):
            self.stop()
        if self._line is None and time.monotonic() >= self._retry_at:
            self._wants_bind = not just_bound
            if just_bound:
                self._line = _ListeningThread(session, position, self._hear, self._tell)
                self._line.start()

    def stop(self) -> None:
        if self._line:
            self._line.stop()
        self._line, self._wants_bind = None, False

    def reset(self) -> None:
        self.stop()
        self._failures, self._retry_at = 0, 0.0

    def _hear(self) -> None:
        if self.bursts.hear(time.monotonic()):
            self._wake()

    def _tell(self, url: str, error: Exception | None) -> None:
        if error is None:
            self._log.info("listening for changes", url=url)
            return
        # Servers end idle searches as a matter of course, so only a second failure in a row is a warning.
        log = self._log.warning if self._failures == 1 and not self._lasted() else self._log.info
        trace = {} if isinstance(error, DirectoryError | SettingsError | OSError) else {"exc_info": error}
        log("not listening, so changes wait for the poll", url=url, cause=str(error), **trace)

    def _lasted(self) -> bool:
        line = self._line
        return line is not None and time.monotonic() - line.began_at >= _STEADY


def _subject(session: Session, cursor: Cursor) -> object:
    return session.source, session.url, cursor.server, cursor.feed


class _ListeningThread(threading.Thread):
    """This thread is one try: it connects, and listens until that fails or it is stopped."""

    def __init__(
        self,
        session: Session,
        cursor: Cursor,
        hear: Callable[[], None],
        tell: Callable[[str, Exception | None], None],
    ) -> None:
        super().__init__(name=f"{session.source.name} listener", daemon=True)
        self.source, self.subject = session.source, _subject(session, cursor)
        self.began_at, self.ended_at = time.monotonic(), 0.0
        self._url, self._cursor, self._hear, self._tell = session.url, cursor, hear, tell
        self._bases = outermost([*session.selection.users.bases, *session.selection.groups.bases])
        self._connection: Connection | None = None
        self._unwanted = False

    def stop(self) -> None:
        self._unwanted = True
        if self._connection:
            self._connection.interrupt()

    def run(self) -> None:
        try:
            self._listen()
        except Exception as error:
            if not self._unwanted:
                self._tell(self._url, error)
        finally:
            self.ended_at = time.monotonic()

    def _listen(self) -> None:
        password = bind_password(self.source)
        self._connection = Connection(self.source, self._url, self.began_at + self.source.deadline)
        with closing(self._connection) as connection:
            connection.open(password)
            if self._unwanted:
                return
            for number, _ in enumerate(announcements(connection, self._bases, self._cursor)):
                if not number:
                    self._tell(self._url, None)
                self._hear()
