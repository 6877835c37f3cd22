"""One target's thread: lead the target or stand by, push when there is cause, and back off when it fails.

The watchdog does not follow it, because a restart would not bring a dead target back.

A push is caused by a new run from any process, by the end of a timed grant, deny or account, by a refused
user's retry, and by `compare`. An idle daemon sends nothing. The first push waits until every source has
synced and the loaded rules are applied, so that its hold is judged on the whole store.
"""

import hashlib
import math
import time
from collections import Counter
from contextlib import suppress

import structlog
from pydantic import SecretStr
from sqlalchemy import Connection

from syncd.daemon.configuration import Configuration
from syncd.daemon.free_memory import free_memory
from syncd.daemon.health import Phase
from syncd.daemon.leading_thread import LOOK_AGAIN, LeadingThread, Stopped
from syncd.daemon.outboxes import Outboxes
from syncd.daemon.poller import ACTOR
from syncd.daemon.target_metrics import TargetMetrics
from syncd.settings import Settings, SettingsError, TargetSettings
from syncd.sync.policy import synced_files
from syncd.sync.read.source_state import load_state
from syncd.targets import schedule
from syncd.targets.memory import TargetState, load_target
from syncd.targets.model import TargetError
from syncd.targets.push import Pushed, connect, push
from syncd_store import daemons, runs
from syncd_store.db.database import Store, reading
from syncd_store.model import clock

_LOOK_FOR_RUNS = 0.2  # seconds
_FIRST_BACKOFF = 1.0
_MOST_LOGGED = 100


class _Superseded(BaseException):
    """A reload has altered the target in mid-push."""


class TargetThread(LeadingThread):
    def __init__(
        self,
        target: str,
        store: Store,
        configuration: Configuration,
        metrics: TargetMetrics,
        outboxes: Outboxes,
    ) -> None:
        log = structlog.get_logger(target=target)
        super().__init__(daemons.TARGET_PREFIX + target, log, store, configuration, outboxes)
        self._own_name, self._metrics = target, metrics
        self._stored = TargetState()
        self._seen_run: int | None = None  # the newest when the last push began; None asks for a push
        self._due_at = math.inf  # by the wall clock, as expiries are
        self._scheduled_at = 0.0  # when that was worked out
        self._tried: TargetSettings | None = None  # the settings of the last push

    def run(self) -> None:
        with suppress(Stopped):
            while True:
                began = time.monotonic()
                try:
                    self._stand_by_and_lead()
                except Exception as error:
                    # This makes no event, because the sources' threads announce an outage of the store.
                    wait = self._health.lose_the_store(time.monotonic() - began, first_wait=_FIRST_BACKOFF)
                    self._log_failure(str(error), wait, error)
                    self._metrics.failed(self._own_name)
                    self._rest(wait)

    def _stand_by(self, db: Connection) -> None:
        self._note_standing_by(db, "target")
        self._health.end_waits()  # only a push can show how the other leader has left the target
        self._metrics.leading(self._own_name, False)
        self._rest(LOOK_AGAIN)

    def _lead(self, db: Connection) -> None:
        self._metrics.leading(self._own_name, True)
        self._seen_run, told_at = None, -math.inf
        try:
            self._take_over(db)
            self._load_the_client()
            while True:
                pushed = self._push_if_due(db)
                if pushed or time.monotonic() >= told_at + LOOK_AGAIN:
                    self._notice_events(db)
                    self._tell_status(db)
                    self._look_for_a_new_secret()
                    told_at = time.monotonic()
                self._rest(_LOOK_FOR_RUNS)
        finally:
            self._metrics.leading(self._own_name, False)

    def _load_the_client(self) -> None:
        """Import the target's client now, so that the first leaver does not wait. This sends nothing."""
        if own := self._configuration.settings.targets.get(self._own_name):
            with suppress(TargetError, SettingsError):
                connect(own).close()

    def _push_if_due(self, db: Connection) -> bool:
        """Push if there is a new run or something has expired. Return whether a push was tried."""
        newest_run = runs.peek_last_id(db)
        now = time.time()
        is_due = (
            newest_run != self._seen_run or clock.end_of_wait(self._scheduled_at, self._due_at, now) <= now
        )
        if is_due and self._health.may_try(time.monotonic()):
            return self._push(db, newest_run)
        return False

    def _push(self, db: Connection, newest_run: int) -> bool:
        """Push once, and record how it went. Return False if it could not be tried now."""
        settings = self._configuration.settings
        own = settings.targets.get(self._own_name)
        if own is None or not self._may_begin(db):
            return False

        def checkpoint() -> None:
            self._raise_if_stopping()
            if self._configuration.settings.targets.get(own.name) != own:
                raise _Superseded

        self._tried, started, began_at = own, time.monotonic(), time.time()
        settings = _with_password_read(settings, own)
        self._health.begin_try(_digest_of_secrets(settings.targets[own.name]))
        try:
            result = push(db, settings, own.name, actor=ACTOR, wait=False, checkpoint=checkpoint)
        except _Superseded:
            self._seen_run = None
            return False
        if result.busy:
            return False
        with reading(db):
            self._stored = load_target(db, own.name)
            now = time.time()
            self._due_at = schedule.next_push(db, own, self._stored, now)
            self._scheduled_at = max(began_at, now)
        self._report(result, time.monotonic() - started)
        self._health.note_refusal(result.secret_refused, time.monotonic(), can_lock=own.secret_can_lock)
        if result.error:
            self._failed(result.error)
        else:
            self._note_success()
            self._seen_run = newest_run
            self._health.phase = Phase.HELD if result.hold else Phase.DELIVERED
        if result.compared:
            free_memory()
        return True

    def _may_begin(self, db: Connection) -> bool:
        """Return False if this would be the first push, and a source or the rules have yet to be synced.

        The guard is strictest with the first push, so that must not be spent on a half-filled store.
        """
        with reading(db):
            if load_target(db, self._own_name).compared_at is not None:
                return True
            unread = any(
                load_state(db, name).read_at is None for name in self._configuration.settings.sources
            )
            if not unread and synced_files(db) == self._configuration.newest_files(db):
                return True
        self._health.wait_for_a_sync(time.monotonic() + LOOK_AGAIN)
        return False

    def _report(self, result: Pushed, seconds: float) -> None:
        if result.steps:
            counts = Counter(step.action.replace(" ", "_") for step in result.steps)
            drift = sum(step.drift for step in result.steps)
            self._log.info("pushed", **counts, drift=drift, seconds=round(seconds, 2))
            self._metrics.pushed(self._own_name, counts)
        refusals = (f"{login} is not delivered: {why}" for login, why in result.refused[:_MOST_LOGGED])
        held = [f"held: {result.hold.reason}"] if result.hold else []
        if result.sources_behind:
            held.append(f"after the restore, gains wait for {', '.join(result.sources_behind)} to sync")
        for login, detail, why in result.refused_details[:_MOST_LOGGED]:
            self._log.info("a detail was refused", login=login, detail=detail, why=why)
        self._warn_of_the_new({*result.problems, *refusals, *held})

    def _failed(self, error: str) -> None:
        self._seen_run = None
        # The store's record comes first, because one-off pushes also begin and end a failure.
        self._health.failing_since = self._stored.failing_since
        retry_in = self._health.fail(
            self._stored.error or error,
            time.monotonic(),
            time.time(),
            first_wait=_FIRST_BACKOFF,
            at_least=self._stored.left_alone_until(time.time()) - time.time(),
        )
        self._log_failure(error, retry_in)
        self._metrics.failed(self._own_name)

    def _look_for_a_new_secret(self) -> None:
        if self._tried is None or not self._health.is_backing_off:
            return
        digest = _digest_of_secrets(self._tried)
        if self._health.has_new_secret(digest):
            self._log.info("the token, password or ca_file has changed, so it is tried now")
            self._health.begin_try(digest)  # so that this is logged once, even if the push has to wait
            self._health.end_waits()

    def _notice_events(self, db: Connection) -> None:
        if self._tried is None:
            return  # until the first push, what an earlier leader announced stands
        self._noticer.target_hold(db, self._stored.hold)
        self._notice_failure_or_its_end()

    def _rest(self, seconds: float) -> None:
        if not self._stopping.is_set() and self._woken.wait(seconds):
            self._woken.clear()
            self._seen_run = None
            self._health.end_waits()
        self._raise_if_stopping()


def _with_password_read(settings: Settings, target: TargetSettings) -> Settings:
    """Return the settings with the target's password read from its file, so that one push has one password.

    Otherwise a wrong password that is written during a push could be sent, then be taken for a new one, and
    be sent again, which counts towards locking the account.
    """
    if not target.secret_can_lock:
        return settings
    try:
        password = SecretStr(target.secret())
    except SettingsError:
        return settings  # the push reports it
    with_password = target.model_copy(update={target.secret_name: password})
    return settings.model_copy(update={"targets": settings.targets | {target.name: with_password}})


def _digest_of_secrets(target: TargetSettings) -> bytes | None:
    try:
        authorities = target.ca_file.read_bytes() if target.ca_file else b""
        return hashlib.sha256(target.secret().encode() + b"\0" + authorities).digest()
    except (OSError, SettingsError):
        return None
