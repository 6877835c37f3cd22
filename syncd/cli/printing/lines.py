"""Standard output for a stream of lines, whose writer must know which of them went out.

The usual output buffers, and hides a closed pipe. This does neither.
"""

import io
import os
import select
import signal
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_GLANCE_MS = 100  # between looks at whether a signal has come
_LAST_WAIT = 2.0  # seconds that a stalled reader gets, after a signal, to take the rest of a line


class Lines:
    def __init__(self) -> None:
        self.stopped_by: int | None = None  # a signal; SIGPIPE if the reader has gone
        try:
            self._descriptor: int | None = sys.stdout.fileno()
        except io.UnsupportedOperation:  # a program that calls `run` has put a buffer there
            self._descriptor = None
        self._is_file = self._descriptor is not None and stat.S_ISREG(os.fstat(self._descriptor).st_mode)

    @contextmanager
    def stopping_between_lines(self) -> Iterator[None]:
        """Within this, SIGTERM and SIGINT only set `stopped_by`."""

        def stop(number: int, _: object) -> None:
            self.stopped_by = number

        earlier = {number: signal.signal(number, stop) for number in (signal.SIGTERM, signal.SIGINT)}
        try:
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)

    def write(self, line: str) -> bool:
        """Write a line and its newline. Return False if it did not go out whole, because of a stop."""
        if self.stopped_by:
            return False
        if self._descriptor is None:
            sys.stdout.write(f"{line}\n")
            return True
        try:
            if self._is_file:
                _write_to_file(self._descriptor, f"{line}\n".encode())
                return True
            return self._write_to_reader(self._descriptor, f"{line}\n".encode())
        except (BrokenPipeError, ConnectionResetError):
            self.stopped_by = signal.SIGPIPE
            return False
        except OSError as failure:
            raise OSError(f"cannot write the result: {failure.strerror}") from None

    def _write_to_reader(self, descriptor: int, data: bytes) -> bool:
        """Write only what there is room for, as Python would resume a blocked write after a signal."""
        room = select.poll()
        room.register(descriptor, select.POLLOUT)
        rest, waited = memoryview(data), 0.0
        while rest:
            if room.poll(_GLANCE_MS):
                rest = rest[os.write(descriptor, rest[: select.PIPE_BUF]) :]
            elif self.stopped_by:
                waited += _GLANCE_MS / 1000
                if len(rest) == len(data) or waited > _LAST_WAIT:
                    return False
        return True

    def make_durable(self) -> None:
        if self._descriptor is not None and self._is_file:
            os.fsync(self._descriptor)

    def rest(self, seconds: float) -> None:
        """Wait that long, or until a signal comes or the reader goes."""
        hangup = select.poll()
        if self._descriptor is not None:
            hangup.register(self._descriptor, 0)  # errors and hangups are always reported
        end = time.monotonic() + seconds
        while not self.stopped_by and time.monotonic() < end:
            if hangup.poll(_GLANCE_MS):
                self.stopped_by = signal.SIGPIPE


def _write_to_file(descriptor: int, data: bytes) -> None:
    """Take back the part of a line that fitted on a full disk, or it would spoil the next line too."""
    written = 0
    try:
        while written < len(data):
            written += os.write(descriptor, data[written:])
    except OSError:
        if written:
            with suppress(OSError):
                os.ftruncate(descriptor, os.lseek(descriptor, -written, os.SEEK_CUR))
        raise
