"""One source's thread: lead the source or stand by, poll it, and back off when it fails."""

import math
import time

import structlog
from sqlalchemy import Connection

from syncd.daemon.configuration import Configuration
from syncd.daemon.free_memory import free_memory
from syncd.daemon.health import Phase
from syncd.daemon.heartbeat import Heartbeat
from syncd.daemon.leading_thread import LOOK_AGAIN, LeadingThread, Stopped
from syncd.daemon.listener import Listener
from syncd.daemon.metrics import Metrics
from syncd.daemon.outboxes import Outboxes
from syncd.daemon.poller import Polled, Poller, SourceBusy
from syncd.settings import SourceSettings
from syncd.sync import job
from syncd.sync.read.source_state import load_state
from syncd_store import holds, runs, sync_requests
from syncd_store.db.database import Store, reading, writing

_TRIM_EVERY = 3600.0
_MOST_LOGGED = 100


class SourceThread(LeadingThread):
    def __init__(
        self, source: str, store: Store, configuration: Configuration, metrics: Metrics, outboxes: Outboxes
    ) -> None:
        log = structlog.get_logger(source=source)  # not bound, so that a reload's log settings reach it
        super().__init__(source, log, store, configuration, outboxes)
        self.heartbeat = Heartbeat()
        self._metrics = metrics
        self._poller = Poller(source, configuration, self._health, self.heartbeat, self._progress)
        self._listener = Listener(source, self._woken.set)
        self._signalled = self._reconnect = self._has_memory_to_free = False
        self._trimmed_at = -math.inf

    def wake(self, *, reconnect: bool = False) -> None:
        self._reconnect |= reconnect
        self._signalled = True
        self._woken.set()

    def run(self) -> None:
        try:
            while True:
                try:
                    self._begin_work()
                    self._stand_by_and_lead()
                except Exception as error:
                    self._failed(error, raised=True)
                    self._rest(self._health.retry_at - time.monotonic())
        except Stopped:
            self._poller.connections.close()

    @property
    def _source(self) -> SourceSettings:
        return self._configuration.settings.sources.get(self.name) or SourceSettings()

    def _stand_by(self, db: Connection) -> None:
        with self.heartbeat.waiting():
            self._configuration.take_turns(db)
            self._note_standing_by(db, "source")
        self._metrics.leading(self.name, False)
        self._rest(min(LOOK_AGAIN, self._source.poll))

    def _lead(self, db: Connection) -> None:
        self._metrics.leading(self.name, True)
        self._health.end_backoff()
        try:
            with self.heartbeat.waiting():
                self._take_over(db)
            while True:
                next_poll_at = self._poll_and_schedule(db)
                with self.heartbeat.waiting():
                    self._tell_status(db)
                self._rest_until(db, next_poll_at)
        finally:
            self._listener.stop()
            self._metrics.leading(self.name, False)

    def _poll_and_schedule(self, db: Connection) -> float:
        """Poll once, and return when the next poll is due."""
        began = time.monotonic()
        was_announced = self._listener.bursts.take()
        polled = self._poll(db)
        interval = self._source.poll
        if was_announced:
            self._listener.bursts.charge(began, time.monotonic(), interval)
        due_at = began + (interval if polled else min(LOOK_AGAIN, interval))
        if self._health.retry_at > began:
            return min(due_at, self._health.retry_at)
        return due_at

    def _rest_until(self, db: Connection, next_poll_at: float) -> None:
        """Rest until the next poll, a signal, an announced change, a request, or a new secret to try."""

        def seconds_left() -> float:
            return min(next_poll_at, self._listener.bursts.due_at()) - time.monotonic()

        while True:
            signalled = self._rest(min(seconds_left(), LOOK_AGAIN))
            if signalled:
                return
            if self._health.is_backing_off and self._poller.secret_changed():
                self._log.info("the password or key has changed, so it is tried now")
                self._health.end_waits()
                return
            if seconds_left() <= 0 or self._request(db):
                return
            with self.heartbeat.waiting():
                self._noticer.look_again_at_young_holds(db)
                self._outboxes.save(db, self.name)

    def _request(self, db: Connection) -> sync_requests.SyncRequest | None:
        """Return the waiting request for a sync, unless a few clicks could lock the directory's account."""
        if self._health.could_lock_the_account(time.monotonic()):
            return None
        with reading(db):
            return sync_requests.waiting(db, self.name)

    def _poll(self, db: Connection) -> bool:
        """Sync the source as far as the back-off allows. Return False if a one-off command has it."""
        with self.heartbeat.waiting():
            self._configuration.save_failure(db)
        try:
            if request := self._request(db):
                self._sync(db, read=True, sweep=True)
                self._log.info("polled on request", by=request.by)
                with writing(db):
                    sync_requests.finish(db, self.name, request)
            elif self._health.may_try(time.monotonic()):
                self._sync(db, read=True)
            if self._health.is_backing_off:
                self._sync(db, read=False)  # expiry, purges and rule edits do not wait for the directory
                self._notice_failure_or_its_end()
        except SourceBusy:
            return False
        self._trim_runs(db)
        return True

    def _trim_runs(self, db: Connection) -> None:
        keep = self._configuration.settings.keep_runs
        if time.monotonic() >= self._trimmed_at + min(keep, _TRIM_EVERY):
            with writing(db):
                runs.trim(db, time.time() - keep)
            self._trimmed_at = time.monotonic()

    def _sync(self, db: Connection, *, read: bool, sweep: bool = False) -> None:
        started = time.monotonic()
        with reading(db):
            state = load_state(db, self.name)
        # A failure may have begun before this daemon led.
        self._health.failing_since = self._health.failing_since or state.failing_since
        if read:
            reads, result = self._read_and_listen(db, sweep)
        else:
            reads, result = self._poller.sync(db, read=False)
        if result:
            self._report(result)
        if result or any(done.method != "delta" for done in reads.good.values()):
            self._has_memory_to_free = True
        if failure := reads.failures.get(self.name):
            self._failed(failure)
        elif read:
            self._note_success()
            self._noticer.not_failing()
        for name, done in reads.good.items():
            self._metrics.synced(name, done.method, time.monotonic() - started)
        self._note_holds(db, paused=state.paused is not None)

    def _note_holds(self, db: Connection, *, paused: bool) -> None:
        """Notice the holds that stand, and set the phase unless the source is failing."""
        with reading(db):
            standing = holds.load_holds(db)
        self._noticer.source_holds(db, standing)
        if self._health.failures:
            return
        if paused:
            self._health.phase = Phase.PAUSED
        elif self.name in standing:
            self._health.phase = Phase.HELD
        else:
            self._health.phase = Phase.IN_STEP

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
        problems = plan.problems.get(self.name, ())[:_MOST_LOGGED]
        warnings = {*plan.warnings, *(f"{problem.dn}: {problem.reason}" for problem in problems)}
        warnings.update(f"held: {reason}" for hold in plan.held.holds.values() for reason in hold.reasons)
        self._warn_of_the_new(warnings)

    def _failed(self, error: Exception, *, raised: bool = False) -> None:
        retry_in = self._health.fail(str(error), time.monotonic(), time.time(), first_wait=self._source.poll)
        self._log_failure(str(error), retry_in, error if raised else None)
        self._metrics.failed(self.name)
        self._notice_failure_or_its_end()

    def _rest(self, seconds: float) -> bool:
        """Wait for that long, or until woken. Return whether a signal woke the thread."""
        if self._has_memory_to_free:
            self._has_memory_to_free = False
            free_memory()
        self.heartbeat.rest()
        if self._woken.wait(max(seconds, 0)):
            self._woken.clear()
        signalled = self._signalled
        if signalled:
            self._signalled = False
            self._health.end_waits()
        if self._reconnect:
            self._reconnect = False
            self._listener.reset()
            self._poller.connections.close()
        self._begin_work()
        return signalled

    def _begin_work(self) -> None:
        self._raise_if_stopping()
        source = self._source
        self.heartbeat.work(
            longest_wait=max(source.connect_timeout, source.read_timeout), longest_read=source.deadline
        )

    def _progress(self, source: str, done: int, expected: int) -> None:
        self._raise_if_stopping()
