"""`approve`, `undo` and `resume`."""

from __future__ import annotations

import time
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from syncd.cli.by_hand.admin import Duration, Until, seconds_of
from syncd.cli.context import Detail, Json, operator, settings_of
from syncd.cli.printing.output import print_json, say
from syncd.cli.syncing.push import approve_target
from syncd.text.counts import totals_in_words
from syncd_store.model.names import defined_name

if TYPE_CHECKING:
    from syncd.sync.read.remembered import UnheldDoubt
    from syncd.sync.undo import Reversal
    from syncd_store.db.database import Store

Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")]


def approve(
    ctx: typer.Context,
    yes: Yes = False,
    source: Annotated[str | None, typer.Option(help="Only this source's hold.")] = None,
    target: Annotated[
        str | None, typer.Option(metavar="NAME", help="The push that is held for this target instead.")
    ] = None,
    keep: Annotated[
        bool,
        typer.Option("--keep", help="With --target: grant by hand what it would remove. Needs --reason."),
    ] = False,
    duration: Duration = None,
    until: Until = None,
    user: Annotated[
        list[str] | None, typer.Option(metavar="LOGIN", help="Only this user's change. May be repeated.")
    ] = None,
    kind: Annotated[
        list[str] | None,
        typer.Option(
            "--kind",
            metavar="KIND",
            help="Only deactivation, reactivation, loss, promotion or vanished. May be repeated.",
        ),
    ] = None,
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="Why, for the audit trail.", show_default=False)
    ] = "",
    offline: Annotated[
        bool, typer.Option("--offline", help="Trust the last read, and do not ask the directory again.")
    ] = False,
    detail: Detail = False,
    json: Json = False,
) -> None:
    """Show the changes that the guard holds, and apply exactly those."""
    from syncd.cli.printing import diff
    from syncd.sync import approve as approving
    from syncd.sync.guard.approval import fingerprints
    from syncd.sync.guard.selection import HeldChanges, Part
    from syncd.sync.read.remembered import load_unheld_doubts
    from syncd.sync.risk import VANISHED
    from syncd.system import logs
    from syncd_store import holds, state
    from syncd_store.db.database import Store
    from syncd_store.history import run_record

    if keep and (target is None or not reason.strip()):
        raise typer.BadParameter("needs --target and --reason", param_hint="--keep")
    if not keep and (duration is not None or until is not None):
        raise typer.BadParameter("--for and --until need --keep")
    settings = settings_of(ctx)
    if target is not None:
        if source or user or kind or offline:
            raise typer.BadParameter(
                "cannot go with --source, --user, --kind or --offline", param_hint="--target"
            )
        if keep:
            from syncd.cli.monitor.keep import keep_members

            ask, seconds = partial(confirm, "Make these grants?", yes, json), seconds_of(duration, until)
            raise typer.Exit(
                keep_members(
                    settings,
                    target,
                    reason=reason,
                    seconds=seconds,
                    until=until,
                    ask=ask,
                    detail=detail,
                    json=json,
                )
            )
        ask = partial(confirm, "Push these changes?", yes, json)
        raise typer.Exit(approve_target(settings, target, reason=reason, ask=ask, detail=detail, json=json))
    with Store(settings.store.url, create=False) as store:
        with store.reading() as db:
            held, catalogue, warnings = holds.load_held(db), state.catalogue(db), load_unheld_doubts(db)
        if source:
            source = defined_name("source", source, {*settings.sources, *held.holds})
            held = holds.Held(
                {n: h for n, h in held.holds.items() if n == source}, held.changes, held.catalogue
            )
            warnings = [doubt for doubt in warnings if doubt.source == source]
        part = Part(tuple(user or ()), tuple(kind or ()))
        if warnings and part == Part((), (VANISHED,)) and not any(h.vanished for h in held.holds.values()):
            _accept_warnings(store, warnings, sorted(held.holds), reason, yes, json)
            return
        if not held.holds:
            _say_nothing_is_held(bool(warnings), json)
            return
        shown = fingerprints(held.holds)
        held = HeldChanges(held, catalogue, settings.guard, time.time()).select(part)
        if not json:
            label = "PART OF THE HOLD" if part else "HELD"
            diff.print_held(held, catalogue, settings, detail=detail, label=label)
        records = diff.held_records(held, catalogue, detail=detail) if json else []
        del held  # approving works it all out again, and needs the memory
        confirm("Apply these changes?", yes, json)
        logs.configure()
        approval = approving.Approval(
            shown=shown, actor=operator(), part=part, reason=reason, offline=offline
        )
        run = approving.approve(store, settings, approval)
        with store.reading() as db:
            still_held = sorted(holds.load_holds(db))
    if json:
        print_json({"run": run_record(run), "held": records, "still_held": still_held})
    else:
        say()
        say(f"Approved, as run {run.id}.", bold=True)
        if settings.targets:
            say("Targets get it at the next push. If no daemon is running, run `syncd push`.")
        if still_held:
            say(f"Still held: {', '.join(still_held)}. `syncd status` says what.")


def _say_nothing_is_held(has_warnings: bool, json: bool) -> None:
    if json:
        print_json({"run": None, "held": [], "still_held": []})
        return
    say("Nothing is held.")
    if has_warnings:
        say("`syncd status` warns of something that has vanished. `--kind vanished` accepts that.")


def _accept_warnings(
    store: Store, warnings: list[UnheldDoubt], still_held: list[str], reason: str, yes: bool, json: bool
) -> None:
    from syncd.sync.approve import accept_warnings
    from syncd_store.history import run_record

    if not json:
        for doubt in warnings:
            say(f"{doubt.source}: {doubt.warning}")
    confirm("Accept that these are gone, and drop their restrictions?", yes, json)
    run = accept_warnings(store, warnings, operator(), reason)
    if json:
        print_json({"run": run_record(run), "held": [], "still_held": still_held})
    else:
        say()
        say(f"Approved, as run {run.id}. The next sync drops the restrictions.", bold=True)


def undo(ctx: typer.Context, yes: Yes = False, detail: Detail = False, json: Json = False) -> None:
    """Reverse the last sync or approval that changed anything, and pause its source."""
    from syncd.sync import undo as undoing
    from syncd_store.db.database import Store
    from syncd_store.history import run_record

    settings = settings_of(ctx)
    with Store(settings.store.url, create=False) as store:
        with store.reading() as db:
            reversal = undoing.plan_undo(db, settings.sources, time.time())
        target = reversal.run
        if not json:
            _print_reversal(reversal, detail)
        del reversal  # undoing works it out again, and needs the memory
        confirm(f"Undo run {target.id}?", yes, json)
        with store.writing() as db:
            run = undoing.undo(db, settings.sources, target.id, operator(), time.time())
    if json:
        print_json({"run": run_record(run), "undone": target.id, "paused": run.sources})
    else:
        say()
        say(f"Undone, as run {run.id}.", bold=True)
        if run.sources:
            say(
                f"PAUSED: {', '.join(run.sources)}. Fix the cause, see `syncd plan`, then `syncd resume`.",
                "red",
            )


def _print_reversal(reversal: Reversal, detail: bool) -> None:
    from syncd.cli.printing import diff
    from syncd_store.model.user import Change
    from syncd_store.output.changes import totals
    from syncd_store.output.records import timestamp

    run = reversal.run
    words = totals_in_words(totals(reversal.changes), len(reversal.edits), done=False)
    say(f"Undoing run {run.id} ({run.kind}, {timestamp(run.at)}): {words}.", bold=True)
    changes = [Change(change.before, change.after, "to be undone") for change in reversal.changes]
    diff.print_changes(changes, reversal.edits, detail=detail, catalogue=reversal.catalogue)


def resume(
    ctx: typer.Context,
    source: Annotated[str | None, typer.Argument(help="Default: every paused source.")] = None,
    json: Json = False,
) -> None:
    """End the pause that an undo began, under the rules that `plan` shows."""
    from syncd.sync import undo as undoing
    from syncd_store.db.database import Store

    settings = settings_of(ctx)
    source = source and defined_name("source", source, settings.sources)
    with Store(settings.store.url, create=False) as store, store.writing() as db:
        resumed = undoing.resume(db, settings, source, operator(), time.time())
    if json:
        print_json({"resumed": resumed})
    else:
        say(
            f"Resumed {', '.join(resumed)}. The next sync reads everything, under the rule files."
            if resumed
            else "Nothing is paused."
        )


def confirm(question: str, yes: bool, json: bool) -> None:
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
