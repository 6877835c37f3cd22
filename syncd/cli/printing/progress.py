"""A progress bar while sources are read, on a terminal only."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from syncd.sync.read.sources import Progress, no_progress


@contextmanager
def progress_bar() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.completed:,.0f} entries"),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Connecting", total=None)

        def report(source: str, done: int, expected: int) -> None:
            # Never quite full: planning and writing are still to come.
            total = max(expected, done) * 1.1 if expected else None
            bar.update(task, description=f"Reading {source}", completed=done, total=total)

        yield report
