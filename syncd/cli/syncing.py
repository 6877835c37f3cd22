"""`plan` and `sync`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from syncd.cli.context import Exit, Json, operator, settings_of
from syncd.cli.output import error, print_json

if TYPE_CHECKING:
    from syncd.sync.job import Result

Detail = Annotated[bool, typer.Option("--detail", "-v", help="List every user's changes.")]


def plan(ctx: typer.Context, detail: Detail = False, json: Json = False) -> None:
    """Show what a sync would change, and change nothing."""
    from store.database import Store
    from syncd import logs
    from syncd.cli import diff
    from syncd.cli.progress import progress_bar
    from syncd.sync import job
    from syncd.sync.policy import load_policy

    settings = settings_of(ctx)
    policy = load_policy(settings.mappings, settings.sources)
    logs.configure()
    with Store(settings.store.url, create=False) as store, progress_bar() as progress:
        result = job.preview(store, settings, policy, progress=progress)
    if json:
        print_json(diff.result_record(result, detail=True))
    else:
        diff.print_result(result, applied=False, detail=detail)
    raise typer.Exit(_finish(result))


def sync(
    ctx: typer.Context,
    full: Annotated[bool, typer.Option("--full", help="Read every entry, not only what changed.")] = False,
    recheck: Annotated[
        bool, typer.Option("--recheck", help="Evaluate every user, not only those that changes affect.")
    ] = False,
    detail: Detail = False,
    json: Json = False,
) -> None:
    """Read the directories, apply the rules and update the store, in one transaction."""
    from store.database import Store
    from syncd import logs
    from syncd.cli import diff
    from syncd.cli.progress import progress_bar
    from syncd.sync import job
    from syncd.sync.policy import load_policy

    settings = settings_of(ctx)
    policy = load_policy(settings.mappings, settings.sources)
    logs.configure()
    with Store(settings.store.url) as store, progress_bar() as progress:
        result = job.sync(
            store, settings, policy, actor=operator(), full=full, recheck=recheck, progress=progress
        )
    if json:
        print_json(diff.result_record(result, detail=detail))
    else:
        diff.print_result(result, applied=True, detail=detail)
    raise typer.Exit(_finish(result))


def _finish(result: Result) -> Exit:
    for source, failure in result.failures.items():
        error(f"{source} could not be read, so nothing of it is taken: {failure}")
    return Exit.FAILED if result.failures else Exit.DONE
