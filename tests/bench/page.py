"""The tables and chart of docs/performance.md, written from saved figures."""

import re
from pathlib import Path

from tests.bench import targets

DOCS = Path(__file__).parents[2] / "docs"
STORES = {"sqlite": "SQLite", "postgresql": "PostgreSQL"}
PROGRAMS = {store: f"syncd on {name}" for store, name in STORES.items()} | {p: p for p in targets.PEERS}
RATES = {
    "health_rate": "`/healthz`",
    **targets.CHECKS,
    "cerbos_rate": "Cerbos",
    "rate_during_sync": "`/check` during a full sync",
}
# The chart has its own background, so it stays legible where the page's theme is not the system's.
STYLE = """\
text { font: 14px system-ui, sans-serif; fill: #1f2328 }
.back { fill: #ffffff } .ours { fill: #0969da } .other { fill: #818b98 }
@media (prefers-color-scheme: dark) {
  text { fill: #f0f6fc } .back { fill: #0d1117 } .ours { fill: #4493f8 }
}"""


def write(figures, docs=DOCS):
    if failures := figures.failures():
        raise SystemExit("\n".join(["The page is not written from a run with a wrong result:", *failures]))
    users = targets.judged_size(figures.sizes)
    if not (figures.get(users, "sqlite") and figures.get(users, "ldapsearch")):
        raise SystemExit("The page needs the syncs on SQLite: measure them with --update")
    page, drawing = docs / "performance.md", chart(figures, users)
    text = page.read_text(encoding="utf-8")
    blocks = {
        "targets": _targets(figures, users),
        "syncs": _syncs(figures),
        "memory": _memory(figures, users),
        "access": _access(figures, users),
        "daemon": _daemon(figures, users),
        "delivery": _delivery(figures, users),
        "machine": "\n\n".join(map(_machine, figures.runs)),
    }
    for name, block in blocks.items():
        found = re.search(rf"<!-- figures: {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        if not found:
            raise SystemExit(f"{page} has lost its marker <!-- figures: {name} -->")
        text = f"{text[: found.start(1)]}\n{block}\n\n{text[found.end(1) :]}"
    page.write_text(text, encoding="utf-8")
    (docs / "performance.svg").write_text(drawing, encoding="utf-8")


def chart(figures, users):
    bars = [(name, figures.get(users, part, "first", "seconds")) for part, name in PROGRAMS.items()]
    bars = [("ldapsearch (only reads)", figures.get(users, "ldapsearch", "seconds")), *bars]
    bars = sorted((bar for bar in bars if bar[1] is not None), key=lambda bar: bar[1])
    title, height = f"First sync of {users:,} users, in seconds (shorter is faster)", 60 + 32 * len(bars)
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="720" viewBox="0 0 720 {height}" role="img">',
        f"<title>{title}</title>",
        f"<style>\n{STYLE}\n</style>",
        f'<rect class="back" width="720" height="{height}" rx="6"/>',
        f'<text x="16" y="28" style="font-weight: 600">{title}</text>',
    ]
    for row, (name, seconds) in enumerate(bars):
        y, width = 48 + 32 * row, 450 * seconds / bars[-1][1]
        kind = "ours" if name.startswith("syncd") else "other"
        lines += [
            f'<text x="190" y="{y + 16}" text-anchor="end">{name}</text>',
            f'<rect class="{kind}" x="200" y="{y}" width="{width:.1f}" height="22"/>',
            f'<text x="{208 + width:.1f}" y="{y + 16}">{seconds:.1f}</text>',
        ]
    return "\n".join([*lines, "</svg>\n"])


def _table(head, rows):
    lines = ["| " + " | ".join(row) + " |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])


def _targets(figures, users):
    note = "" if users == targets.USERS else f" The targets are set for {targets.USERS:,}."
    rows = [target.cells() for target in targets.judge(figures)]
    table = _table(("Work", "Target", "Measured, in the same unit", "Result"), rows)
    return f"At {users:,} users, on SQLite unless the row says otherwise.{note}\n\n{table}"


def _syncs(figures):
    def row(users, name, costs):
        times = [f"{costs[sync]['seconds']:.2f} s" if sync in costs else "" for sync in targets.SYNCS]
        return f"{users:,}", name, *times, f"{max(cost['mebibytes'] for cost in costs.values()):.0f} MiB"

    rows = []
    for users in sorted(figures.sizes):
        if search := figures.get(users, "ldapsearch"):
            rows.append(row(users, "`ldapsearch`", {"first": search}))
        rows += [row(users, name, c) for part, name in PROGRAMS.items() if (c := figures.get(users, part))]
    return _table(("Users", "Program", "First", "Unchanged", "After one change", "Peak memory"), rows)


def _memory(figures, users):
    if not (memory := figures.get(users, "memory")):
        return "Not measured."
    peaks = sorted(memory["peaks"].items(), key=lambda pair: -pair[1])
    return _table((f"At {users:,} users", "Peak memory"), [(work, f"{peak:.0f} MiB") for work, peak in peaks])


def _access(figures, users):
    parts = []
    if can := figures.get(users, "can"):
        parts.append(
            f"A warm `can` takes {can['can_microseconds']:.2f} µs, and a primary-key select through "
            f"`sqlite3` takes {can['select_microseconds']:.2f} µs."
        )
    stores = {name: http for store, name in STORES.items() if (http := figures.get(users, f"http {store}"))}
    if stores:
        measured = stores.values()
        rows = [("Connections", *(str(http["connections"]) for http in measured))]
        for rate, work in RATES.items():
            rows.append((work, *(f"{http[rate]:,.0f}/s" if rate in http else "" for http in measured)))
        errors = (f"{http['errors_during_sync']:,} of {http['checks_during_sync']:,}" for http in measured)
        parts.append(_table(("Over HTTP", *stores), [*rows, ("Errors then", *errors)]))
    return "\n\n".join(parts) or "Not measured."


def _daemon(figures, users):
    if not (daemon := figures.get(users, "daemon")):
        return "Not measured."
    delays, mebibytes = daemon["delays"], daemon["mebibytes"]
    rows = [
        (f"Delay, over {len(delays)} changes", f"{min(delays):.2f} s to {max(delays):.2f} s"),
        ("Processor time when idle", f"{daemon['idle_percent']:.2f} % of a core"),
        (
            f"Memory over {daemon['changes']:,} changes",
            f"{mebibytes[0]:.0f} MiB, then {mebibytes[-1]:.0f} MiB",
        ),
    ]
    return _table(("Measure", f"At {users:,} users"), rows)


def _delivery(figures, users):
    if not (delivery := figures.get(users, "delivery")):
        return "Not measured."

    def row(size, push, work):
        costs = f"{size[push]['seconds']:.2f} s", f"{size[push]['mebibytes']:.0f} MiB"
        return work, f"{size['users']:,}", f"{size['memberships']:,}", *costs

    rows = [row(delivery[size], *push) for push in targets.PUSHES.items() for size in ("small", "large")]
    waits = delivery["leavers"]
    return (
        f"At the slow target, a joiner costs {delivery['joiner']:.2f} round trips, and {len(waits)} leavers "
        f"waited from {min(waits):.1f} to {max(waits):.1f}.\n\n"
    ) + _table(("At the fast target", "Users", "Memberships", "Time", "Peak memory"), rows)


def _machine(run):
    return (
        f'Measured on {run["date"]} by `make bench ARGS="{run["arguments"]}"`.\n'
        f"The machine: {run['processor']}, {run['cores']} cores, {run['gibibytes']:.0f} GiB, "
        f"with a load average of {run['load']:.1f} at the start.\n"
        f"Its software: {', '.join(run['software'])}."
    )
