"""The metrics of targets. One that has left the settings has none, and so raises no alert."""

import time
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from prometheus_client import CollectorRegistry, Counter
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from syncd.daemon.configuration import Configuration
from syncd.daemon.leader_metric import leader_gauge
from syncd.targets.delivery import target_records
from syncd.targets.plan import ORDER
from syncd_store.db.database import Store
from syncd_store.errors import StoreError

_GAUGES = {
    "failing": "1 from a failed push until a good one.",
    "held": "1 while the guard holds removals.",
    "stale": "1 if a change or a comparison is long overdue.",
    "accounts": "Accounts that are tied to a user.",
    "waiting_users": "Users whose change is not delivered yet.",
    "refused_users": "Users who cannot be delivered.",
    "refused_removals": "Refused users who keep access that they should not have.",
    "unconfirmed_users": "Users with a change to a group that the target accepted and does not show.",
    "gains_wait": "1 while nobody is given access, because a restored store has not caught up.",
    "strangers": "Members of listed groups whom the store does not know.",
    "drift": "Differences that the last comparison mended.",
    "problems": "Problems with the listed groups.",
    "last_comparison_timestamp_seconds": "When everything was last compared.",
}


class TargetMetrics(Collector):
    def __init__(self, store: Store, configuration: Configuration, registry: CollectorRegistry) -> None:
        self._store, self._configuration = store, configuration
        self._changes = Counter(
            "syncd_target_changes", "Changes pushed.", ["target", "action"], registry=registry
        )
        self._failures = Counter("syncd_target_failures", "Failed pushes.", ["target"], registry=registry)
        self._leads: dict[str, bool] = {}
        registry.register(self)

    def leading(self, target: str, leading: bool) -> None:
        self._leads[target] = leading
        # A counter must exist at 0 for its first rise to show.
        self._failures.labels(target)
        for action in ORDER:
            self._changes.labels(target, action.replace(" ", "_"))

    def pushed(self, target: str, counts: Mapping[str, int]) -> None:
        for action, count in counts.items():
            self._changes.labels(target, action).inc(count)

    def failed(self, target: str) -> None:
        self._failures.labels(target).inc()

    def collect(self) -> Iterator[GaugeMetricFamily]:
        if not (targets := self._configuration.settings.targets):
            return
        yield leader_gauge("syncd_target_leader", "target", self._leads, targets)
        try:
            with self._store.reading() as db:
                records = target_records(db, targets, time.time(), kinds=())
        except StoreError:
            return
        families = {
            k: GaugeMetricFamily(f"syncd_target_{k}", text, labels=["target"]) for k, text in _GAUGES.items()
        }
        for record in (each for each in records if each["configured"]):
            compared = record["last_comparison"]
            values: dict[str, Any] = {
                **record,
                "failing": bool(record["error"]),
                "held": bool(record["held"]),
                "problems": len(record["problems"]),
                "last_comparison_timestamp_seconds": compared
                and datetime.fromisoformat(compared).timestamp(),
            }
            for key, family in families.items():
                if values[key] is not None:
                    family.add_metric([record["name"]], values[key])
        yield from families.values()
