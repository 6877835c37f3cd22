"""Prometheus metrics. What this process did is counted here; the current state is read from the store."""

import time
from collections import Counter as Tally
from collections.abc import Iterable, Iterator

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    start_http_server,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from syncd.daemon.configuration import Configuration
from syncd.daemon.leader_metric import leader_gauge
from syncd.daemon.target_metrics import TargetMetrics
from syncd.reports.status import source_records
from syncd.system.addresses import split_address
from syncd_store.db.database import Store
from syncd_store.errors import StoreError
from syncd_store.model.user import Change
from syncd_store.users import source_of

_SECONDS = (0.01, 0.05, 0.25, 1, 5, 15, 60, 300, 1800)
_ACTIONS = ("create", "update", "deactivate", "reactivate", "delete")
_GAUGES = {
    "last_success_age_seconds": "Since the last good sync.",
    "last_success_timestamp_seconds": "When the last good sync was.",
    "stale": "1 if the last good sync is older than stale_after.",
    "held": "1 while the guard holds changes.",
    "paused": "1 between an undo and a resume.",
    "refused_grants": "Grants that the resolver refuses.",
    "skipped_entries": "Entries and fields that syncs skip.",
}


class ProcessMetrics(ProcessCollector):
    def _boot_time(self) -> float:
        """The library gives up without /proc/stat, which the service's ProcSubset=pid hides."""
        return round(time.time() - time.clock_gettime(time.CLOCK_BOOTTIME))


class Metrics(Collector):
    def __init__(self, store: Store, configuration: Configuration) -> None:
        self._store, self._configuration = store, configuration
        self._registry = registry = CollectorRegistry()
        self._durations = Histogram(
            "syncd_sync_duration_seconds",
            "Good syncs.",
            ["source", "read"],
            buckets=_SECONDS,
            registry=registry,
        )
        self._changes = Counter("syncd_changes", "Users changed.", ["source", "action"], registry=registry)
        self._failures = Counter("syncd_sync_failures", "Failed syncs.", ["source"], registry=registry)
        self._leads: dict[str, bool] = {}
        self.targets = TargetMetrics(store, configuration, registry)
        ProcessMetrics(registry=registry)
        registry.register(self)

    def listen(self) -> None:
        if address := self._configuration.settings.metrics.listen:
            host, port = split_address(address)
            try:
                start_http_server(port, host, self._registry)
            except OSError as error:
                # Not a SettingsError: the port may be free again when systemd retries.
                raise OSError(f"metrics.listen: cannot listen on {address}: {error.strerror}") from None

    def leading(self, source: str, leading: bool) -> None:
        self._leads[source] = leading
        # A counter must exist at 0 for its first rise to show.
        self._failures.labels(source)
        for action in _ACTIONS:
            self._changes.labels(source, action)

    def synced(self, source: str, read: str, seconds: float) -> None:
        self._durations.labels(source, read).observe(seconds)

    def failed(self, source: str) -> None:
        self._failures.labels(source).inc()

    def changed(self, changes: Iterable[Change]) -> None:
        for labels, count in Tally((source_of(change.user), change.action) for change in changes).items():
            self._changes.labels(*labels).inc(count)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield leader_gauge("syncd_leader", "source", self._leads, self._configuration.sources)
        failed = self._configuration.failure is not None
        yield GaugeMetricFamily("syncd_reload_failed", "1 while a bad edit is being ignored.", failed)
        now = time.time()
        try:
            with self._store.reading() as db:
                sources = source_records(db, self._configuration.settings, now)
        except StoreError:
            sources = None
        yield GaugeMetricFamily("syncd_store_up", "1 if the store answered.", sources is not None)

        gauges = {
            name: GaugeMetricFamily(f"syncd_{name}", text, labels=["source"])
            for name, text in _GAUGES.items()
        }
        users = GaugeMetricFamily("syncd_users", "Users in the store.", labels=["source", "status"])
        for source in sources or ():
            age = source["age_seconds"]
            values = {
                "last_success_age_seconds": age,
                "last_success_timestamp_seconds": None if age is None else round(now - age),
                "stale": source["stale"],
                "held": bool(source["held"]),
                "paused": bool(source["paused"]),
                "refused_grants": source["refused_grants"],
                "skipped_entries": source["problems"],
            }
            for name, value in values.items():
                if value is not None:
                    gauges[name].add_metric([source["name"]], value)
            users.add_metric([source["name"], "active"], source["active_users"])
            users.add_metric([source["name"], "inactive"], source["inactive_users"])
        yield from gauges.values()
        yield users
