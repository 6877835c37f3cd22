"""Progress bars while sources are read and targets are pushed to, on a terminal only."""

import sys
from collections.abc import Callable, Iterator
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


@contextmanager
def push_bars() -> Iterator[Callable[[str, str, int, int], None]]:
    """Yield a function that takes a target's name, what is being done, how many are done, and the total."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        tasks: dict[str, progress.TaskID] = {}

        def report(target: str, doing: str, done: int, total: int) -> None:
            if target not in tasks:
                tasks[target] = bars.add_task("")
            bars.update(
                tasks[target], description=f"{target}: {doing}", completed=done, total=max(total, done + 1)
            )

        yield report
