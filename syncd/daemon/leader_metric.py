"""The gauge of what this daemon leads."""

from collections.abc import Collection

from prometheus_client.core import GaugeMetricFamily


def leader_gauge(
    name: str, label: str, leads: dict[str, bool], configured: Collection[str]
) -> GaugeMetricFamily:
    """Build the gauge. What has left the settings has no value, however late its thread ends."""
    gauge = GaugeMetricFamily(name, "1 where this daemon leads.", labels=[label])
    for each in sorted(configured):
        if each in leads:
            gauge.add_metric([each], leads[each])
    return gauge
