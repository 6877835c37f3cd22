"""First syncs that should cost nearly the same. They run at once, so that both meet the same noise.

The ratio is the median of three pairs. For Windows' four-byte lengths, both syncs read through a proxy.
"""

import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from tests.bench import workload
from tests.bench.rig import Installation, write_settings
from tests.servers.proxy import Proxy

ROUNDS = 3


def measure_pattern(company):
    """One pattern rule, against a rule for each department."""
    pattern, plain = _own(company, "pattern", company.server, True), _own(company, "plain", company.server)
    return dict(zip(("pattern", "plain"), _median_pair("seconds", pattern, plain), strict=True))


def measure_windows(company):
    """Windows' four-byte lengths, against slapd's. The proxy is slow, so processor time is compared."""
    with (
        closing(Proxy(company.server, windows=True, whole_pages=True)) as wide,
        closing(Proxy(company.server, whole_pages=True)) as narrow,
    ):
        costs = _median_pair("processor", _own(company, "windows", wide), _own(company, "plain", narrow))
    return {"windows": costs[0]["processor"], "plain": costs[1]["processor"]}


def _own(company, name, server, pattern=False):
    folder = company.folder / name
    folder.mkdir()
    workload.write_rules(folder / "mappings", pattern)
    write_settings(folder, server)
    return Installation(company, f"sqlite:///{folder / 'syncd.db'}", folder)


def _median_pair(measure, *both):
    """The two costs of the round whose ratio is the median."""
    rounds = []
    try:
        with ThreadPoolExecutor(2) as pool:
            for _ in range(ROUNDS):
                for syncd in both:
                    syncd.empty()
                rounds.append(list(pool.map(lambda syncd: syncd.measure("sync"), both)))
        for syncd in both:
            syncd.check()
    finally:
        for syncd in both:
            shutil.rmtree(syncd.folder)
    return sorted(rounds, key=lambda costs: costs[0][measure] / costs[1][measure])[ROUNDS // 2]
