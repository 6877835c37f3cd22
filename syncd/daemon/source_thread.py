"""One source's thread: lead the source or stand by, poll it, and back off when it fails."""

import math
import time

import structlog
from sqlalchemy import Connection

from syncd.daemon import memory
from syncd.daemon.configuration import Configuration
from syncd.daemon.leading_thread import LOOK_AGAIN, LeadingThread, Stopped, backoff
from syncd.daemon.listener import Listener
from syncd.daemon.metrics import Metrics
from syncd.daemon.poller import Polled, Poller, SourceBusy
from syncd.daemon.watchdog import Heartbeat
from syncd.daemon.webhook import Webhook
from syncd.settings import SourceSettings
from syncd.sync import job
from syncd.sync.read.source_state import load_state
from syncd_store import daemons, holds, runs, sync_requests
from syncd_store.db.database import Store, reading, writing
from syncd_store.errors import StoreError

_TRIM_EVERY = 3600.0


class SourceThread(LeadingThread):
    def __init__(
        self, source: str, store: Store, configuration: Configuration, metrics: Metrics, webhook: Webhook
    ) -> None:
        log = structlog.get_logger(source=source)  # not bound, so that a reload's log settings reach it
        super().__init__(source, log, store, configuration, webhook)
        self.heartbeat = Heartbeat()
        self._metrics = metrics
        self._poller = Poller(source, configuration, self.heartbeat, self._progress)
        self._listener = Listener(source, self._woken.set)
        self._signalled = self._reconnect = self._worked = False
        self._failures = 0
        self._failing_since: float | None = None
        self._error = ""
        self._retry_at, self._trimmed_at = 0.0, -math.inf
        self._next_try = 0.0  # by the wall clock, for `status`

    def wake(self, *, reconnect: bool = False) -> None:
        self._reconnect |= reconnect
        self._signalled = True
        self._woken.set()

    def run(self) -> None:
        try:
            while True:
                try:
                    self._begin()
                    self._stand_by_and_lead()
                except Exception as error:
                    # A StoreError is an outage. Anything else is a bug, so its traceback is logged.
                    self._failed(error, trace=not isinstance(error, StoreError))
                    self._rest(self._backoff())
        except Stopped:
            self._poller.connections.close()

    @property
    def _source(self) -> SourceSettings:
        return self._configuration.settings.sources.get(self.name) or SourceSettings()

    def _stand_by(self, db: Connection) -> None:
        with self.heartbeat.waiting():
            self._presence.say(db, daemons.STANDING_BY)
        if self.summary != "standing by":
            self._log.info("standing by: another daemon leads this source")
        self.summary, self._failures, self._failing_since = "standing by", 0, None
        self._webhook.stand_by(self.name)
        self._metrics.leading(self.name, False)
        self._rest(min(LOOK_AGAIN, self._source.poll))

    def _lead(self, db: Connection) -> None:
        self._metrics.leading(self.name, True)
        self._retry_at = 0.0
        try:
            with self.heartbeat.waiting():
                self._presence.take_over(db)
                self._webhook.keep(db, self.name, new_leader=True)
            while True:
                began, announced = time.monotonic(), self._listener.bursts.take()
                wake_at = began + (
                    self._source.poll if self._poll(db) else min(LOOK_AGAIN, self._source.poll)
                )
                if announced:
                    self._listener.bursts.charge(began, time.monotonic(), self._source.poll)
                if self._retry_at > began:
                    wake_at = min(wake_at, self._retry_at)
                self._tell_status(db)
                self._rest_until(db, wake_at)
        finally:
            self._listener.stop()
            self._metrics.leading(self.name, False)

    def _tell_status(self, db: Connection) -> None:
        refused = bool(self._poller.refused_until)
        with self.heartbeat.waiting():
            self._webhook.keep(db, self.name)
            if self._failures or refused:
                self._presence.say(db, daemons.BACKING_OFF, self._next_try, refused)
            else:
                self._presence.say(db, daemons.LEADING)

    def _rest_until(self, db: Connection, wake_at: float) -> None:
        """An announced change, a signal, a request, or a new secret after a failure, ends it sooner."""
        bursts = self._listener.bursts
        while not self._rest(min(min(wake_at, bursts.due_at()) - time.monotonic(), LOOK_AGAIN)):
            if (self._failures or self._poller.refused_until) and self._poller.secret_changed():
                self._log.info("the password or key has changed, so it is tried now")
                self._retry_at = self._poller.refused_until = 0.0
                return
            if time.monotonic() >= min(wake_at, bursts.due_at()) or self._request(db):
                return
            with self.heartbeat.waiting():
                self._webhook.keep(db, self.name)

    def _request(self, db: Connection) -> sync_requests.SyncRequest | None:
        """It waits while the password is refused, or a few clicks could lock the directory's account."""
        if time.monotonic() < self._poller.refused_until:
            return None
        with reading(db):
            return sync_requests.waiting(db, self.name)

    def _poll(self, db: Connection) -> bool:
        """False if it could not be done now."""
        self._configuration.save_failure(db)
        try:
            if request := self._request(db):
                self._sync(db, read=True, sweep=True)
                self._log.info("polled on request", by=request.by)
                with writing(db):
                    sync_requests.finish(db, self.name, request)
            elif time.monotonic() >= max(self._retry_at, self._poller.refused_until):
                self._sync(db, read=True)
            if self._failures or self._poller.refused_until:
                self._sync(db, read=False)  # expiry, purges and rule edits do not wait for the directory
                self._webhook.failing(self.name, self._failing_since, self._error)
        except SourceBusy:
            return False
        keep = self._configuration.settings.keep_runs
        if time.monotonic() >= self._trimmed_at + min(keep, _TRIM_EVERY):
            with writing(db):
                runs.trim(db, time.time() - keep)
            self._trimmed_at = time.monotonic()
        return True

    def _sync(self, db: Connection, *, read: bool, sweep: bool = False) -> None:
        started = time.monotonic()
        with reading(db):
            state = load_state(db, self.name)
        self._failing_since = self._failing_since or state.failing_since
        reads, result = self._read_and_listen(db, sweep) if read else self._poller.sync(db, read=False)
        if result:
            self._report(result)
        self._worked |= bool(result) or any(done.method != "delta" for done in reads.good.values())
        if failure := reads.failures.get(self.name):
            self._failed(failure)
        elif read:
            self._recovered()
        for name, done in reads.good.items():
            self._metrics.synced(name, done.method, time.monotonic() - started)
        with reading(db):
            standing = holds.load_holds(db)
        self._webhook.holds(self.name, standing)
        if not self._failures:
            self.summary = "PAUSED" if state.paused else "HELD" if self.name in standing else "in step"

    def _read_and_listen(self, db: Connection, sweep: bool) -> Polled:
        connections = self._poller.connections
        if self._listener.needs_bind():
            connections.drop(self.name)
        kept = connections.session(self.name)
        reads, result = self._poller.sync(db, read=True, sweep=sweep)
        session, done = connections.session(self.name), reads.good.get(self.name)
        just_bound = session is not kept and not self._poller.secret_changed()
        self._listener.follow(session, done.cursor if done else "", just_bound=just_bound)
        return reads, result

    def _report(self, result: job.Result) -> None:
        plan, run = result.plan, result.run
        if plan is None or run is None:
            return
        if run.id:
            self._log.info("synced", run=run.id, **run.totals, seconds=round(run.seconds, 2))
            self._metrics.changed(plan.changes)
        warnings = {*plan.warnings, *(f"{p.dn}: {p.reason}" for p in plan.problems.get(self.name, ())[:100])}
        warnings.update(f"held: {reason}" for hold in plan.held.holds.values() for reason in hold.reasons)
        self._warn_of_the_new(warnings)

    def _failed(self, error: Exception, *, trace: bool = False) -> None:
        self._failures += 1
        self._failing_since = self._failing_since or time.time()
        delay = self._backoff()
        self._retry_at = time.monotonic() + delay
        delay = max(delay, self._poller.refused_until - time.monotonic())
        self.summary, self._error, self._next_try = "FAILING", str(error), time.time() + delay
        self._log.error(
            "failed", error=str(error), retry_in=round(delay, 1), **({"exc_info": error} if trace else {})
        )
        self._metrics.failed(self.name)
        self._webhook.failing(self.name, self._failing_since, str(error))

    def _recovered(self) -> None:
        if self._failures:
            self._log.info("recovered")
        self._failures, self._failing_since = 0, None
        self._webhook.failing(self.name, None, "")

    def _backoff(self) -> float:
        return backoff(self._source.poll, self._failures)

    def _rest(self, seconds: float) -> bool:
        """Whether a signal woke it."""
        if self._worked:
            self._worked = False
            memory.release()
        self.heartbeat.rest()
        if self._woken.wait(max(seconds, 0)):
            self._woken.clear()
        if signalled := self._signalled:
            self._signalled = False
            self._retry_at = self._poller.refused_until = 0.0
        if self._reconnect:
            self._reconnect = False
            self._listener.reset()
            self._poller.connections.close()
        self._begin()
        return signalled

    def _begin(self) -> None:
        self._progress(self.name, 0, 0)
        source = self._source
        self.heartbeat.work(
            longest_wait=max(source.connect_timeout, source.read_timeout), longest_read=source.deadline
        )

    def _progress(self, source: str, done: int, expected: int) -> None:
        self._raise_if_stopping()
