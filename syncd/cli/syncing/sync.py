"""`plan` and `sync`."""

from __future__ import annotations

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from syncd.cli.context import Detail, Exit, Json, operator, settings_of
from syncd.cli.printing.output import error, print_json, tell
from syncd.cli.syncing import push

if TYPE_CHECKING:
    from syncd.sync.job import Result


def plan(
    ctx: typer.Context,
    mappings: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Try these rule files on the last read, with no directory."),
    ] = None,
    live: Annotated[
        bool, typer.Option("--live", help="With --mappings, read the directory after all.")
    ] = False,
    ignore_held: Annotated[
        bool, typer.Option("--ignore-held", help="Leave out the changes that are held already.")
    ] = False,
    exit_code: Annotated[bool, typer.Option("--exit-code", help="Exit 1 if anything would change.")] = False,
    detail: Detail = False,
    json: Json = False,
) -> None:
    """Show what a sync would change, and change nothing."""
    from syncd.cli.printing import diff
    from syncd.cli.printing.progress import progress_bar
    from syncd.settings import SettingsError
    from syncd.sync import job
    from syncd.sync.policy import load_policy
    from syncd.sync.read.resumed import note_plan
    from syncd.system import logs
    from syncd_store.db.database import Store
    from syncd_store.errors import StoreError

    settings = settings_of(ctx)
    policy = load_policy(mappings or settings.mappings, settings.sources)
    logs.configure()
    read = settings.sources if live or not mappings else ()
    with Store(settings.store.url, create=False) as store, progress_bar() as progress:
        result = job.preview(store, settings, policy, read=read, ignore_held=ignore_held, progress=progress)
        if result.paused and result.plan and not ignore_held:
            # For `resume`. Someone who may only read the store can still plan.
            with suppress(StoreError), store.writing() as db:
                note_plan(db, settings, policy)
    if result.plan and result.plan.skipped_sources and not read:
        skipped_sources = result.plan.skipped_sources.items()
        raise SettingsError(*(f"{name}: {why}; --live reads the directory" for name, why in skipped_sources))
    if json:
        print_json(diff.result_record(result, detail=True))
    else:
        diff.print_result(result, settings, applied=False, detail=detail)
    if ignore_held and result.plan and result.plan.old_holds:
        tell(f"left out: what is held already for {', '.join(sorted(result.plan.old_holds))}", "note")
    _tell_of_trouble(result, "this is what a sync would do after `syncd resume`")
    if result.failures:
        raise typer.Exit(Exit.FAILED)
    would_change = result.plan and (result.plan.changes or result.plan.edits or result.plan.held.holds)
    raise typer.Exit(Exit.NO if exit_code and would_change else Exit.DONE)


def sync(
    ctx: typer.Context,
    full: Annotated[bool, typer.Option("--full", help="Read every entry, not only what changed.")] = False,
    recheck: Annotated[
        bool, typer.Option("--recheck", help="Evaluate every user, not only those that changes affect.")
    ] = False,
    no_push: Annotated[
        bool, typer.Option("--no-push", help="Do not push to the targets afterwards.")
    ] = False,
    detail: Detail = False,
    json: Json = False,
) -> None:
    """Read the directories, apply the rules and update the store, in one transaction. Then push."""
    from syncd.cli.printing import diff
    from syncd.cli.printing.progress import progress_bar
    from syncd.sync import job
    from syncd.sync.policy import load_policy
    from syncd.system import logs
    from syncd_store.db.database import Store

    settings = settings_of(ctx)
    policy = load_policy(settings.mappings, settings.sources)
    logs.configure()
    with Store(settings.store.url) as store, progress_bar() as progress:
        result = job.sync(
            store, settings, policy, actor=operator(), full=full, recheck=recheck, progress=progress
        )
    if not json:
        diff.print_result(result, settings, applied=True, detail=detail)
    _tell_of_trouble(result, "it is not synced until `syncd resume`")
    pushed = []
    if settings.targets and not no_push:
        sys.stdout.flush()  # the sync is done, however long a target takes
        with Store(settings.store.url) as store:
            pushed = push.push_now(store, settings, settings.targets, compare=False)
    if json:
        print_json(
            diff.result_record(result, detail=detail) | {"targets": list(map(push.pushed_record, pushed))}
        )
    push.print_pushed(pushed, detail=detail, quiet=json)
    held = result.paused or (result.plan and result.plan.held.holds)
    if result.failures:
        code = Exit.FAILED
    elif held:
        code = Exit.HELD
    else:
        code = Exit.DONE
    raise typer.Exit(max(code, push.exit_code(pushed)))


def _tell_of_trouble(result: Result, about_pause: str) -> None:
    from syncd_store.output.records import timestamp

    for source, failure in result.failures.items():
        first, *rest = str(failure).splitlines()
        error(f"{source} could not be read, so no changes are taken from it: {first}")
        for line in rest:
            tell(f"  {line}")
    for source, pause in result.paused.items():
        tell(
            f"{source} is paused since {timestamp(pause.since)} ({pause.reason}): {about_pause}",
            "PAUSED",
            "red",
        )
