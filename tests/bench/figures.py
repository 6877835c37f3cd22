"""What the benchmark measured and on what, saved as JSON after each part."""

import json
import os
import platform
import re
import sqlite3
import time
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "syncd"


class Figures:
    def __init__(self, path, runs=(), sizes=None):
        self.path, self.runs = path, list(runs)
        self.sizes = {int(users): parts for users, parts in (sizes or {}).items()}

    @classmethod
    def load(cls, path):
        return cls(path, **json.loads(path.read_text()))

    def record(self, users, part, result):
        self.sizes.setdefault(users, {})[part] = result
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self.path.write_text(json.dumps({"runs": self.runs, "sizes": self.sizes}, indent=1) + "\n")

    def get(self, users, *keys):
        """None for what was not measured, or failed."""
        found = self.sizes.get(users)
        for key in keys:
            found = None if found is None or "failed" in found else found.get(key)
        return None if isinstance(found, dict) and "failed" in found else found

    def failures(self):
        return [
            f"{part} at {users:,} users: {result['failed']}"
            for users, parts in self.sizes.items()
            for part, result in parts.items()
            if "failed" in result
        ]


def describe_run(sizes, stores, parts):
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    postgres = max(
        (int(float(path.name)) for path in Path("/usr/lib/postgresql").glob("[0-9]*")), default=None
    )
    software = [platform.freedesktop_os_release()["PRETTY_NAME"], f"Python {platform.python_version()}"]
    software += [f"SQLite {sqlite3.sqlite_version}", *([f"PostgreSQL {postgres}"] if postgres else [])]
    return {
        "date": time.strftime("%Y-%m-%d"),
        "arguments": " ".join(["--users", *map(str, sizes), "--stores", *stores, "--parts", *parts]),
        "processor": model[1] if model else platform.machine(),
        "cores": len(os.sched_getaffinity(0)),
        "gibibytes": os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30,
        "software": software,
        "load": os.getloadavg()[0],
    }
