"""One target's thread: lead the target or stand by, push when there is cause, and back off when it fails.

The watchdog does not follow it, because a restart would not bring a dead target back.
"""

import hashlib
import math
import time
from collections import Counter
from contextlib import suppress

import structlog
from sqlalchemy import Connection

from syncd.daemon import memory
from syncd.daemon.configuration import Configuration
from syncd.daemon.leading_thread import LONGEST_BACKOFF, LOOK_AGAIN, LeadingThread, Stopped, backoff
from syncd.daemon.poller import ACTOR, AFTER_A_REFUSED_PASSWORD
from syncd.daemon.target_metrics import TargetMetrics
from syncd.daemon.webhook import Webhook
from syncd.settings import SettingsError, TargetSettings
from syncd.sync.policy import is_synced_policy
from syncd.sync.read.source_state import load_state
from syncd.targets import schedule
from syncd.targets.memory import TargetState, load_target
from syncd.targets.model import TargetError
from syncd.targets.push import Pushed, connect, push
from syncd_store import daemons, runs
from syncd_store.db.database import Store, reading
from syncd_store.errors import StoreError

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
        webhook: Webhook,
    ) -> None:
        log = structlog.get_logger(target=target)
        super().__init__(daemons.TARGET_PREFIX + target, log, store, configuration, webhook)
        self._own_name, self._metrics = target, metrics
        self._stored = TargetState()
        self._seen_run: int | None = None  # the newest when the last push began; None asks for a push
        self._due_at = math.inf  # by the wall clock, as expiries are
        self._failures, self._failing_since, self._error = 0, 0.0, ""
        self._retry_at = 0.0  # by the monotonic clock
        self._next_try = 0.0  # by the wall clock, for `status`
        self._tried: tuple[TargetSettings, bytes | None] | None = None
        self._secret_refused = False

    def run(self) -> None:
        outages = 0
        with suppress(Stopped):
            while True:
                began = time.monotonic()
                try:
                    self._stand_by_and_lead()
                except Exception as error:
                    # The sources' threads tell the webhook of an outage of the store.
                    outages = 1 if time.monotonic() > began + LONGEST_BACKOFF else outages + 1
                    self.summary, delay = "FAILING", backoff(_FIRST_BACKOFF, outages)
                    trace = {} if isinstance(error, StoreError) else {"exc_info": error}
                    self._log.error("failed", error=str(error), retry_in=round(delay, 1), **trace)
                    self._metrics.failed(self._own_name)
                    self._rest(delay)

    def _stand_by(self, db: Connection) -> None:
        self._presence.say(db, daemons.STANDING_BY)
        if self.summary != "standing by":
            self._log.info("standing by: another daemon leads this target")
        self.summary, self._failures, self._retry_at = "standing by", 0, 0.0
        self._webhook.stand_by(self.name)
        self._metrics.leading(self._own_name, False)
        self._rest(LOOK_AGAIN)

    def _lead(self, db: Connection) -> None:
        self._metrics.leading(self._own_name, True)
        self._seen_run, told_at = None, -math.inf
        try:
            self._presence.take_over(db)
            self._webhook.keep(db, self.name, new_leader=True)
            self._load_the_client()
            while True:
                newest = runs.peek_last_id(db)
                is_due = newest != self._seen_run or time.time() >= self._due_at
                pushed = is_due and time.monotonic() >= self._retry_at and self._push(db, newest)
                if pushed or time.monotonic() >= told_at + LOOK_AGAIN:
                    self._tell(db)
                    self._notice_a_new_secret()
                    told_at = time.monotonic()
                self._rest(_LOOK_FOR_RUNS)
        finally:
            self._metrics.leading(self._own_name, False)

    def _load_the_client(self) -> None:
        """So that the first leaver does not wait for its imports. This sends nothing."""
        if own := self._configuration.settings.targets.get(self._own_name):
            with suppress(TargetError, SettingsError):
                connect(own).close()

    def _push(self, db: Connection, newest: int) -> bool:
        """False if it could not be tried now."""
        settings = self._configuration.settings
        own = settings.targets.get(self._own_name)
        if own is None or not self._may_begin(db):
            return False

        def checkpoint() -> None:
            self._raise_if_stopping()
            if self._configuration.settings.targets.get(own.name) != own:
                raise _Superseded

        self._tried, started = (own, _digest_of_secrets(own)), time.monotonic()
        try:
            result = push(db, settings, own.name, actor=ACTOR, wait=False, checkpoint=checkpoint)
        except _Superseded:
            self._seen_run = None
            return False
        if result.busy:
            return False
        with reading(db):
            self._stored = load_target(db, own.name)
            self._due_at = schedule.next_push(db, own, self._stored, time.time())
        self._report(result, time.monotonic() - started)
        if result.error:
            self._secret_refused = result.secret_refused
            self._failed(own, result.error)
        else:
            if self._failures:
                self._log.info("recovered")
            self._seen_run, self._failures = newest, 0
            self.summary = "HELD" if result.hold else "delivered"
        if result.compared:
            memory.release()
        return True

    def _may_begin(self, db: Connection) -> bool:
        """The guard is strictest with the first push, so that must not be spent on a half-filled store."""
        with reading(db):
            if load_target(db, self._own_name).compared_at is not None:
                return True
            unread = any(
                load_state(db, name).read_at is None for name in self._configuration.settings.sources
            )
            if not unread and is_synced_policy(db, self._configuration.policy(db)):
                return True
        self.summary, self._retry_at = "waiting for a sync", time.monotonic() + LOOK_AGAIN
        return False

    def _report(self, result: Pushed, seconds: float) -> None:
        if result.steps:
            counts = Counter(step.action.replace(" ", "_") for step in result.steps)
            drift = sum(step.drift for step in result.steps)
            self._log.info("pushed", **counts, drift=drift, seconds=round(seconds, 2))
            self._metrics.pushed(self._own_name, counts)
        refusals = (f"{login} is not delivered: {why}" for login, why in result.refused[:_MOST_LOGGED])
        held = [f"held: {result.hold.reason}"] if result.hold else []
        self._warn_of_the_new({*result.problems, *refusals, *held})

    def _failed(self, own: TargetSettings, error: str) -> None:
        self._failures += 1
        self._seen_run, self._error = None, self._stored.error or error
        self._failing_since = self._stored.failing_since or time.time()
        # Unlike a token, a user's password locks the account when it is wrong too often.
        if own.user and self._secret_refused:
            delay = AFTER_A_REFUSED_PASSWORD
        else:
            delay = backoff(_FIRST_BACKOFF, self._failures)
        delay = max(delay, self._stored.not_before - time.time())
        self.summary = "FAILING"
        self._retry_at, self._next_try = time.monotonic() + delay, time.time() + delay
        self._log.error("failed", error=error, retry_in=round(delay, 1))
        self._metrics.failed(self._own_name)

    def _notice_a_new_secret(self) -> None:
        """A file that is missing or empty, as in mid-edit, is not worth a try."""
        if self._failures and self._tried:
            own, tried = self._tried
            if (digest := _digest_of_secrets(own)) not in (None, tried):
                self._log.info("the token, password or ca_file has changed, so it is tried now")
                self._tried, self._retry_at = (own, digest), 0.0

    def _tell(self, db: Connection) -> None:
        if self._tried:  # until then, what an earlier leader announced stands
            hold = self._stored.hold
            self._webhook.target_hold(self.name, hold.since if hold else None, hold.reason if hold else "")
            since, error = (self._failing_since, self._error) if self._failures else (None, "")
            self._webhook.failing(self.name, since, error)
        self._webhook.keep(db, self.name)
        if self._failures:
            self._presence.say(db, daemons.BACKING_OFF, self._next_try, self._secret_refused)
        else:
            self._presence.say(db, daemons.LEADING)

    def _rest(self, seconds: float) -> None:
        if not self._stopping.is_set() and self._woken.wait(seconds):
            self._woken.clear()
            self._seen_run, self._retry_at = None, 0.0
        self._raise_if_stopping()


def _digest_of_secrets(target: TargetSettings) -> bytes | None:
    try:
        authorities = target.ca_file.read_bytes() if target.ca_file else b""
        return hashlib.sha256(target.secret().encode() + b"\0" + authorities).digest()
    except (OSError, SettingsError):
        return None
