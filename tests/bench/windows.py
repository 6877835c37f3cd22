"""What Windows' four-byte lengths cost a first sync. The proxy is slow, so processor time is compared."""

import contextlib
import json
import resource
import statistics

from tests.servers.proxy import Proxy


def measure_windows(syncd):
    """First syncs through the proxy, in turn with slapd's lengths and with those of Windows."""
    config = syncd.company.folder / "syncd.toml"
    direct, seconds = config.read_text(encoding="utf-8"), {False: [], True: []}
    try:
        for windows in (False, True) * 3:
            proxy = Proxy(syncd.company.server, windows=windows, whole_pages=True)
            with contextlib.closing(proxy):
                source = "".join(f"{key} = {json.dumps(v)}\n" for key, v in proxy.source_settings().items())
                config.write_text(
                    "".join(direct.partition("[sources.corp]\n")[:2]) + source, encoding="utf-8"
                )
                syncd.empty()
                before = _children_seconds()
                syncd.run("sync")
                seconds[windows].append(_children_seconds() - before)
            if len(seconds[windows]) == 1:
                syncd.check()
    finally:
        config.write_text(direct, encoding="utf-8")
    syncd.run("sync")  # so that the next part finds a cursor of the server itself
    return {"windows": statistics.median(seconds[True]), "plain": statistics.median(seconds[False])}


def _children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
