"""The thread that drops the history that is older than `keep_history`.

A clock that jumps ten years ahead would make all history old, and nothing brings it back. So the line
before which history goes is saved, and moves on by at most two hours in each hour that a daemon runs.
"""

import threading
import time

import structlog
from msgspec import Struct
from sqlalchemy import Connection

from syncd.daemon.configuration import Configuration
from syncd.daemon.leading_thread import LOOK_AGAIN, Stopped
from syncd.daemon.poller import ACTOR
from syncd_store import history_start, state
from syncd_store.db.database import Store, reading, writing
from syncd_store.errors import Refused, StoreError
from syncd_store.output.records import timestamp
from syncd_store.trim.start import trim

log = structlog.get_logger()

_LINE = "history line"
_LOOK_EVERY = 3600.0
_LONGEST_STEP = 2 * _LOOK_EVERY
_TRIM_EVERY = 86400.0  # as each trim is itself a run


class _Line(Struct, frozen=True):
    keep: float  # the setting. With a new one, the line goes straight to its place
    at: float


def move_line(db: Connection, keep: float, now: float) -> float:
    """Return the time before which history may go, and save it for the next look."""
    line = now - keep
    last = state.load(db, _LINE, _Line)
    if last and last.keep == keep:
        line = min(line, last.at + _LONGEST_STEP)
    state.save(db, _LINE, _Line(keep, line))
    return line


class Trimmer(threading.Thread):
    def __init__(self, store: Store, configuration: Configuration) -> None:
        super().__init__(name="trim history", daemon=True)
        self._store, self._configuration = store, configuration
        self._stopping = threading.Event()
        self._has_warned = False

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        looked_with, looked_at = None, 0.0
        while not self._stopping.wait(LOOK_AGAIN):
            keep = self._configuration.settings.keep_history
            if keep is None or (
                keep == looked_with and time.monotonic() < looked_at + min(keep, _LOOK_EVERY)
            ):
                continue
            looked_with, looked_at = keep, time.monotonic()
            try:
                with self._store.connect() as db:
                    self._look(db, keep)
            except Stopped:
                return
            except Refused:
                continue  # Another daemon, or a command, is at it.
            except StoreError as error:
                log.warning("history was not trimmed", error=str(error))

    def _look(self, db: Connection, keep: float) -> None:
        now = time.time()
        with writing(db):
            line = move_line(db, keep, now)
        if line < now - keep - _TRIM_EVERY and not self._has_warned:
            self._has_warned = True
            log.warning(
                "history is trimmed slowly, as the clock has jumped ahead or no daemon ran. "
                "If the clock is right, `syncd store trim` catches up at once",
                trimmed_to=timestamp(line),
            )
        with reading(db):
            start = history_start.load(db)
        if start and start.is_finished and line < start.at + min(keep, _TRIM_EVERY):
            return
        done = trim(db, line, ACTOR, self._pause)
        if done.runs:
            log.info("trimmed history", before=timestamp(line), runs=done.runs, records=done.records)

    def _pause(self, seconds: float) -> None:
        if self._stopping.wait(seconds):
            raise Stopped
