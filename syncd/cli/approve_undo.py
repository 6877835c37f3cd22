"""`approve`, `undo` and `resume`."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Annotated

import typer

from syncd.cli.context import Detail, Json, operator, settings_of
from syncd.cli.output import print_json, say
from syncd.wording import totals_in_words
from syncd_store.model.names import defined_name

if TYPE_CHECKING:
    from syncd.settings import Settings
    from syncd_store.db.database import Store

Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")]


def approve(
    ctx: typer.Context,
    yes: Yes = False,
    source: Annotated[str | None, typer.Option(help="Only this source's hold.")] = None,
    offline: Annotated[
        bool, typer.Option("--offline", help="Trust the last read, and do not ask the directory again.")
    ] = False,
    detail: Detail = False,
    json: Json = False,
) -> None:
    """Show the changes that the guard holds, and apply exactly those."""
    from syncd.cli import diff
    from syncd.sync.guard import approval
    from syncd_store import holds, state
    from syncd_store.db.database import Store
    from syncd_store.history import run_record

    settings = settings_of(ctx)
    with Store(settings.store.url, create=False) as store:
        with store.reading() as db:
            held, catalogue = holds.load_held(db), state.catalogue(db)
        if source:
            source = defined_name("source", source, {*settings.sources, *held.holds})
            held = holds.Held(
                {n: h for n, h in held.holds.items() if n == source}, held.changes, held.catalogue
            )
        if not held.holds:
            print_json({"run": None, "held": []}) if json else say("Nothing is held.")
            return
        if not json:
            diff.print_held(held, catalogue, detail=detail)
        _confirm("Apply these changes?", yes, json)
        shown = approval.fingerprints(held.holds)
        _require_unchanged(store, settings, shown, offline)
        with store.writing() as db:
            run = approval.approve(db, shown, operator())
    if json:
        print_json({"run": run_record(run), "held": diff.held_records(held, catalogue, detail=detail)})
    else:
        say()
        say(f"Approved, as run {run.id}.", bold=True)


def _require_unchanged(store: Store, settings: Settings, shown: dict[str, str], offline: bool) -> None:
    """The cause may have been fixed, in the directory or the rules, since the last sync."""
    from syncd import logs
    from syncd.directory.model.records import DirectoryError
    from syncd.sync import job
    from syncd.sync.guard import approval
    from syncd.sync.policy import load_policy
    from syncd_store.errors import Refused

    logs.configure()
    policy = load_policy(settings.mappings, settings.sources)
    result = job.preview(
        store, settings, policy, read=[] if offline else shown.keys() & settings.sources.keys()
    )
    for failure in result.failures.values():
        raise DirectoryError(f"cannot confirm the held changes (--offline skips this check): {failure}")
    if result.plan is None or not approval.still_held(shown, result.plan.held.holds):
        raise Refused(approval.CHANGED)


def undo(ctx: typer.Context, yes: Yes = False, detail: Detail = False, json: Json = False) -> None:
    """Reverse the last sync or approval that changed anything, and pause its source."""
    from syncd.cli import diff
    from syncd.sync import undo as undoing
    from syncd_store.db.database import Store
    from syncd_store.history import run_record
    from syncd_store.model.user import Change
    from syncd_store.output.changes import totals
    from syncd_store.output.records import timestamp

    settings = settings_of(ctx)
    with Store(settings.store.url, create=False) as store:
        with store.reading() as db:
            reversal = undoing.plan_undo(db, settings.sources, time.time())
        target = reversal.run
        if not json:
            words = totals_in_words(totals(reversal.changes), len(reversal.edits), done=False)
            say(f"Undoing run {target.id} ({target.kind}, {timestamp(target.at)}): {words}.", bold=True)
            changes = [Change(change.before, change.after, "to be undone") for change in reversal.changes]
            diff.print_changes(changes, reversal.edits, detail=detail, catalogue=reversal.catalogue)
        _confirm(f"Undo run {target.id}?", yes, json)
        with store.writing() as db:
            run = undoing.undo(db, settings.sources, target.id, operator(), time.time())
    if json:
        print_json({"run": run_record(run), "undone": target.id, "paused": run.sources})
    else:
        say()
        say(f"Undone, as run {run.id}.", bold=True)
        say(f"PAUSED: {', '.join(run.sources)}. Fix the cause, see `syncd plan`, then `syncd resume`.", "red")


def resume(
    ctx: typer.Context,
    source: Annotated[str | None, typer.Argument(help="Default: every paused source.")] = None,
    json: Json = False,
) -> None:
    """End the pause that an undo began."""
    from syncd.sync import undo as undoing
    from syncd_store.db.database import Store

    settings = settings_of(ctx)
    source = source and defined_name("source", source, settings.sources)
    with Store(settings.store.url, create=False) as store, store.writing() as db:
        resumed = undoing.resume(db, source, operator(), time.time())
    if json:
        print_json({"resumed": resumed})
    else:
        say(
            f"Resumed {', '.join(resumed)}. The next sync reads everything."
            if resumed
            else "Nothing is paused."
        )


def _confirm(question: str, yes: bool, json: bool) -> None:
    from syncd_store.errors import Refused

    if yes:
        return
    if json:
        raise typer.BadParameter("needs --yes, as it shows nothing to confirm", param_hint="--json")
    try:
        agreed = typer.confirm(f"\n{question}", err=True)
    except typer.Abort:
        agreed = False
    if not agreed:
        raise Refused("not confirmed, so nothing was changed. --yes answers without asking")
