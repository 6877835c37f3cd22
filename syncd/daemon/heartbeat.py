"""Telling a thread that is busy from one that is stuck, for systemd's watchdog."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_GRACE = 3.0
_LONGEST_WRITE = 30 * 60.0


class Heartbeat:
    """A working thread is alive while it keeps using the processor, and has not passed its deadline."""

    def __init__(self) -> None:
        self._work: tuple[int, float, float] | None = None  # CPU clock, longest idle time, deadline
        self._used = self._moved_at = 0.0

    def work(self, longest_wait: float, longest_read: float) -> None:
        """Note that the calling thread begins to work, and how long it may wait and read."""
        self._moved_at = time.monotonic()
        clock = time.pthread_getcpuclockid(threading.get_ident())
        self._work = clock, longest_wait + _GRACE, self._moved_at + longest_read + _LONGEST_WRITE

    def rest(self) -> None:
        self._work = None

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """Mark a wait for another sync to end, which does not count as being stuck."""
        work, self._work = self._work, None
        try:
            yield
        finally:
            self._work, self._moved_at = work, time.monotonic()

    def beating(self) -> bool:
        if (work := self._work) is None:
            return True
        clock, patience, deadline = work
        now = time.monotonic()
        try:
            used = time.clock_gettime(clock)
        except OSError:  # the thread has ended
            return False
        if used != self._used:
            self._used, self._moved_at = used, now
        return now - self._moved_at < patience and now < deadline
