"""When a target may be sent its next request. All the threads of a push ask here first."""

import threading
import time
from collections.abc import Callable

import tenacity.nap


class PushStopped(Exception):
    """A request was not sent, because another thread of the push has failed."""


class Pace:
    def __init__(
        self,
        rate: float | None = None,
        last_request_at: float = 0,
        before_write: Callable[[], None] = lambda: None,
    ) -> None:
        """`rate` is in requests a second. `before_write` may raise to keep a write from being sent."""
        self._interval, self._before_write = 1 / rate if rate else 0.0, before_write
        self._changed = threading.Condition()
        self._pauses = 0
        self._writes_stopped = self._reads_stopped = False
        self.last_request_at = last_request_at  # by the wall clock, so that the rate binds the next push too
        since_the_last = max(time.time() - last_request_at, 0)
        self._next_turn = time.monotonic() + self._interval - since_the_last

    def wait_for_turn(self, *, writes: bool) -> None:
        with self._changed:
            while True:
                if self._reads_stopped or (writes and self._writes_stopped):
                    raise PushStopped
                seconds_left = self._next_turn - time.monotonic()
                if not self._pauses and seconds_left <= 0:
                    break
                self._changed.wait(None if self._pauses else seconds_left)
            if self._interval:
                self._next_turn, self.last_request_at = time.monotonic() + self._interval, time.time()
        if writes:
            self._before_write()

    def pause(self, seconds: float) -> None:
        """Wait, and keep every other thread waiting too: a throttle is meant for all of them."""
        with self._changed:
            self._pauses += 1
        try:
            tenacity.nap.sleep(seconds)
        finally:
            with self._changed:
                self._pauses -= 1
                self._changed.notify_all()

    def stop(self, *, reads_too: bool) -> None:
        with self._changed:
            self._writes_stopped = True
            self._reads_stopped = self._reads_stopped or reads_too
            self._changed.notify_all()

    def resume(self) -> None:
        with self._changed:
            self._writes_stopped = self._reads_stopped = False
