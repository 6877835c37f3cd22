"""The main thread: signals, systemd and a thread for each source and target. It never waits for a server."""

import gc
import signal
import threading
import time

import structlog

from syncd import __version__
from syncd.daemon.configuration import Configuration
from syncd.daemon.leading_thread import LeadingThread
from syncd.daemon.metrics import Metrics
from syncd.daemon.notify import Notify
from syncd.daemon.outbox import WEBHOOK
from syncd.daemon.outboxes import Outboxes
from syncd.daemon.sender import Receiver, Sender
from syncd.daemon.source_thread import SourceThread
from syncd.daemon.target_thread import TargetThread
from syncd.daemon.trimmer import Trimmer
from syncd.daemon.webhook import Webhook
from syncd.settings import Settings
from syncd.system import logs, systemd
from syncd_store.db.database import Store

log = structlog.get_logger()

_SIGNALS = {signal.SIGHUP, signal.SIGUSR1, signal.SIGTERM, signal.SIGINT}
_STOP_WITHIN = 2.0
_STOP_PUSHES_WITHIN = 0.3  # the next start takes up a push that was cut short
_RECORD_WITHIN = 0.5


def serve(settings: Settings, log_format: str | None) -> None:
    configuration = Configuration(settings)
    logs.configure(settings.log.level, log_format or settings.log.format)
    with Store(settings.store.url, create=False) as store, store.reading() as db:
        configuration.start(db)
    store = Store(settings.store.url)
    # Collect cycles, but seldom: a full read makes millions of objects that form none.
    gc.set_threshold(100_000, 20, 20)
    gc.enable()
    signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)  # before any thread starts, so that all inherit it
    with store:  # closing waits for no thread that is still at work
        _Service(store, configuration, log_format).run()


class _Service:
    def __init__(self, store: Store, configuration: Configuration, log_format: str | None) -> None:
        self._store, self._configuration, self._log_format = store, configuration, log_format
        self._metrics = Metrics(store, configuration)
        self._outboxes = Outboxes(configuration)
        self._trimmer = Trimmer(store, configuration)
        self._sources: dict[str, SourceThread] = {}
        self._targets: dict[str, TargetThread] = {}
        self._status = ""
        self._stuck: list[str] = []

    def run(self) -> None:
        self._metrics.listen()
        Sender(self._outboxes, self._receiver_for).start()
        log.info("started", version=__version__, store=self._store.name)
        self._follow()
        self._trimmer.start()
        systemd.notify(READY=1)
        watchdog = systemd.watchdog_interval()
        while True:
            self._store.raise_if_newer()  # which no retry can mend, so the daemon ends
            self._follow()  # a resume, too, has the settings read again
            self._report(watchdog is not None)
            received = signal.sigtimedwait(_SIGNALS, min(1.0, (watchdog or 4) / 4))
            if received is None:
                continue
            if received.si_signo == signal.SIGHUP:
                self._reload()
            elif received.si_signo == signal.SIGUSR1:
                for thread in self._every_thread():
                    thread.wake()
            elif received.si_signo in _SIGNALS:
                return self._stop()

    def _receiver_for(self, key: str) -> Receiver:
        return Webhook(self._configuration) if key == WEBHOOK else Notify(self._configuration, key)

    def _every_thread(self) -> list[LeadingThread]:
        return [*self._sources.values(), *self._targets.values()]

    def _follow(self) -> None:
        """Start and stop threads until there is one for each source and each target."""
        names = self._configuration.sources
        for name in self._sources.keys() - names:
            self._sources.pop(name).stop()
        for name in sorted(names - self._sources.keys()):
            self._sources[name] = SourceThread(
                name, self._store, self._configuration, self._metrics, self._outboxes
            )
            self._sources[name].start()
        targets = self._configuration.settings.targets
        for name in self._targets.keys() - targets.keys():
            self._targets.pop(name).stop()
            log.warning(
                "no longer pushing: it has left the settings, so leavers keep their access", target=name
            )
        for name in sorted(targets.keys() - self._targets.keys()):
            self._targets[name] = TargetThread(
                name, self._store, self._configuration, self._metrics.targets, self._outboxes
            )
            self._targets[name].start()

    def _reload(self) -> None:
        systemd.notify_reloading()
        self._configuration.reload()
        settings = self._configuration.settings
        logs.configure(settings.log.level, self._log_format or settings.log.format)
        for thread in self._sources.values():
            thread.wake(reconnect=True)  # the password or the certificate may be new
        for target in self._targets.values():
            target.wake()
        self._follow()
        systemd.notify(READY=1)

    def _report(self, watchdog: bool) -> None:
        """Give systemd the status line, and tell its watchdog that all is well unless a source is stuck."""
        stuck = [name for name, thread in self._sources.items() if not thread.heartbeat.beating()]
        if stuck and stuck != self._stuck:
            log.error("stuck", sources=",".join(stuck))
        self._stuck = stuck
        if watchdog and not stuck:
            systemd.notify(WATCHDOG=1)
        status = self._status_line()
        if status != self._status and systemd.notify(STATUS=status):
            self._status = status

    def _status_line(self) -> str:
        parts = []
        for thread in self._every_thread():
            phase = "STUCK" if thread.name in self._stuck else thread.phase
            parts.append(f"{thread.name}: {phase}")
        if self._configuration.failure:
            parts.append("RELOAD FAILED")
        return "; ".join(parts)

    def _stop(self) -> None:
        """Stop every thread. A sync that does not end in time ends with the process, and is rolled back."""
        systemd.notify(STOPPING=1)
        self._trimmer.stop()
        for thread in self._every_thread():
            thread.stop()
        began = time.monotonic()
        for thread in self._every_thread():
            patience = _STOP_PUSHES_WITHIN if isinstance(thread, TargetThread) else _STOP_WITHIN
            thread.join(max(began + patience - time.monotonic(), 0))
        self._record_the_stop()
        log.info("stopped")

    def _record_the_stop(self) -> None:
        """Record the threads that still wait for a server as stopped, or `status` would call them dead."""
        late = [threading.Thread(target=t.abandon, daemon=True) for t in self._every_thread() if t.is_alive()]
        deadline = time.monotonic() + _RECORD_WITHIN
        for thread in late:
            thread.start()
        for thread in late:
            thread.join(max(deadline - time.monotonic(), 0))
