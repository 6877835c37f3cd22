"""One source's thread: lead the source or stand by, poll it, and back off when it fails."""

import random
import threading
import time

import structlog
from sqlalchemy import Connection

from mappings.problems import RuleError
from store import holds, locks, runs
from store.database import Store, reading, writing
from store.errors import StoreError
from syncd.daemon.configuration import Configuration
from syncd.daemon.metrics import Metrics
from syncd.daemon.pulse import Pulse
from syncd.daemon.webhook import Webhook
from syncd.directory.records import CredentialsError, DirectoryError
from syncd.settings import SettingsError, SourceSettings
from syncd.sync import job, quiet
from syncd.sync.policy import Policy
from syncd.sync.reading import Connections, Reads, read_sources, record_failures
from syncd.sync.sources import load_state

ACTOR = "syncd"
_LONGEST_BACKOFF = 60.0
# Active Directory forgets bad passwords after 30 minutes by default, so this never locks the account.
_AFTER_A_REFUSED_PASSWORD = 31 * 60.0
_STANDBY_POLL = 1.0
_TRIM_EVERY = 3600.0


class _Stopped(BaseException):
    """Ends a read in mid-page. Not an Exception, so that nothing takes it for a failure and retries."""


class Follower(threading.Thread):
    def __init__(
        self, source: str, store: Store, configuration: Configuration, metrics: Metrics, webhook: Webhook
    ) -> None:
        super().__init__(name=source, daemon=True)
        self.summary = "starting"
        self.pulse = Pulse()
        self._store, self._configuration = store, configuration
        self._metrics, self._webhook = metrics, webhook
        self._log = structlog.get_logger().bind(source=source)
        self._connections = Connections()
        self._woken, self._stopping = threading.Event(), threading.Event()
        self._reconnect = False
        self._failures = 0
        self._failing_since: float | None = None
        self._retry_at = self._trim_at = 0.0
        self._warned: set[str] = set()

    def wake(self, *, reconnect: bool = False) -> None:
        self._reconnect |= reconnect
        self._woken.set()

    def stop(self) -> None:
        self._stopping.set()
        self._woken.set()

    def run(self) -> None:
        try:
            while True:
                try:
                    self._stand_by_and_lead()
                except Exception as error:
                    # A StoreError is an outage. Anything else is a fault of ours, and worth its trace.
                    self._failed(error, trace=not isinstance(error, StoreError))
                    self._rest(self._backoff())
        except _Stopped:
            self._connections.close()

    @property
    def _source(self) -> SourceSettings:
        # With no sources at all there is still a thread, for rule edits and what the clock brings.
        return self._configuration.settings.sources.get(self.name) or SourceSettings()

    def _stand_by_and_lead(self) -> None:
        self._begin()
        with self._store.connect() as db:
            locks.end_with_this_host(db)
            while True:
                # The lock belongs to the connection that writes, so a leader who has lost it cannot commit.
                with locks.lock(db, f"lead {self.name}", wait=False) as leading:
                    if leading:
                        self._lead(db)
                if self.summary != "standing by":
                    self._log.info("standing by: another daemon leads this source")
                self.summary, self._failures, self._failing_since = "standing by", 0, None
                self._webhook.failing(self.name, None, "")
                self._metrics.leading(self.name, False)
                self._rest(min(_STANDBY_POLL, self._source.poll))

    def _lead(self, db: Connection) -> None:
        self._log.info("leading")
        self._metrics.leading(self.name, True)
        self._retry_at = 0.0
        try:
            while True:
                began = time.monotonic()
                self._poll(db)
                wake_at = began + self._source.poll
                self._rest(
                    (min(wake_at, self._retry_at) if self._retry_at > began else wake_at) - time.monotonic()
                )
        finally:
            self._metrics.leading(self.name, False)

    def _poll(self, db: Connection) -> None:
        self._configuration.save_failure(db)
        with locks.lock(db, job.turn_name(self.name), wait=False) as ours:
            if not ours:  # a one-off sync or plan is at work
                return
            if time.monotonic() >= self._retry_at:
                self._sync(db, read=True)
            if self._failures:
                self._sync(db, read=False)  # expiry, purges and rule edits do not wait for the directory
        if time.monotonic() >= self._trim_at:
            with writing(db):
                runs.trim(db, time.time() - self._configuration.settings.keep_runs)
            self._trim_at = time.monotonic() + _TRIM_EVERY

    def _sync(self, db: Connection, *, read: bool) -> None:
        started, settings = time.monotonic(), self._configuration.settings
        with reading(db):
            policy, state = self._configuration.policy(db), load_state(db, self.name)
        self._failing_since = self._failing_since or state.failing_since
        names = [self.name] if read and self.name in settings.sources and not state.paused else []
        reads = Reads()
        try:
            reads = read_sources(
                db, settings, policy, names, self._progress, sweep=False, connections=self._connections
            )
            result = self._commit(db, policy, reads, started)
        except (RuleError, SettingsError) as error:
            if isinstance(error, RuleError) and self._configuration.reject(db, policy, error):
                self._woken.set()
            elif read:
                with writing(db):
                    record_failures(db, {self.name: DirectoryError(str(error))}, ACTOR, time.time())
                self._failed(error)
            return
        if result:
            self._report(result)
        if failure := reads.failures.get(self.name):
            self._failed(failure)
        elif read:
            self._recovered()
        for done in reads.good.values():
            self._metrics.synced(self.name, done.method, time.monotonic() - started)
        with reading(db):
            standing = holds.load_holds(db)
        self._webhook.holds(self.name, standing, settings.sources)
        if not self._failures:
            self.summary = "PAUSED" if state.paused else "HELD" if self.name in standing else "in step"

    def _commit(self, db: Connection, policy: Policy, reads: Reads, started: float) -> job.Result | None:
        settings = self._configuration.settings
        with writing(db):
            if self._configuration.policy(db).files != policy.files:
                self._woken.set()  # the rules changed during the read, which may now lack an attribute
                return None
            if quiet.passes(db, settings, policy, reads, time.time()):
                return None
            # The scheduled full read is also when everyone is evaluated afresh.
            recheck = any(read.complete for read in reads.good.values())
            return job.commit(db, settings, policy, reads, actor=ACTOR, started=started, recheck=recheck)

    def _report(self, result: job.Result) -> None:
        plan, run = result.plan, result.run
        if plan is None or run is None:
            return
        if run.id:
            self._log.info("synced", run=run.id, **run.totals, seconds=round(run.seconds, 2))
            self._metrics.changed(plan.changes)
        warnings = {*plan.warnings, *(f"{p.dn}: {p.reason}" for p in plan.problems.get(self.name, ())[:100])}
        warnings.update(f"held: {reason}" for hold in plan.held.holds.values() for reason in hold.reasons)
        for warning in sorted(warnings - self._warned):
            self._log.warning("needs attention", what=warning)
        self._warned = warnings

    def _failed(self, error: Exception, *, trace: bool = False) -> None:
        self._failures += 1
        self._failing_since = self._failing_since or time.time()
        delay = _AFTER_A_REFUSED_PASSWORD if isinstance(error, CredentialsError) else self._backoff()
        self._retry_at = time.monotonic() + delay
        self.summary = "FAILING"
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
        """Doubles from the poll interval. The jitter keeps daemons from all coming back at once."""
        ceiling = min(self._source.poll * 2.0 ** min(self._failures - 1, 30), _LONGEST_BACKOFF)
        return random.uniform(ceiling / 2, ceiling)

    def _rest(self, seconds: float) -> None:
        self.pulse.rest()
        if self._woken.wait(max(seconds, 0)):
            self._woken.clear()
            self._retry_at = 0.0
        if self._reconnect:
            self._reconnect = False
            self._connections.close()
        self._begin()

    def _begin(self) -> None:
        self._progress(self.name, 0, 0)
        source = self._source
        self.pulse.work(
            longest_wait=max(source.connect_timeout, source.read_timeout), longest_read=source.deadline
        )

    def _progress(self, source: str, done: int, expected: int) -> None:
        if self._stopping.is_set():
            raise _Stopped
