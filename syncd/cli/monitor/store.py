"""`store backup`, `store restore` and `store trim`."""

from __future__ import annotations

import gc
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from syncd import __version__
from syncd.cli.context import Json, operator, settings_of, time_option
from syncd.cli.monitor.approve_undo import Yes, confirm
from syncd.cli.printing.output import print_json, print_table, say
from syncd.text.counts import counted

if TYPE_CHECKING:
    from syncd_store.backup.file import Header
    from syncd_store.backup.restore import Replaced

store_app = typer.Typer(help="Back up, restore, move and trim the store.", no_args_is_help=True)

File = Annotated[Path, typer.Argument(help="The backup file.", show_default=False)]


@store_app.command()
def backup(
    ctx: typer.Context,
    file: File,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an older backup in FILE.")] = False,
    json: Json = False,
) -> None:
    """Copy the store into one private file, while the daemon and the web server run."""
    from syncd_store.backup.take import take_backup

    gc.enable()  # memory must not grow with the store
    header = take_backup(settings_of(ctx).store.url, file, __version__, overwrite=overwrite)
    record = _backup_record(file, header)
    if json:
        print_json(record)
    else:
        say(f"Backed up the store, as of run {header.last_run}, to {file} ({record['bytes']:,} bytes).")


@store_app.command()
def restore(ctx: typer.Context, file: File, yes: Yes = False, json: Json = False) -> None:
    """Replace the store with a backup from either database. Stop the daemon and the web server first."""
    from syncd.sync.job import source_lock_name
    from syncd_store.backup.restore import restore_backup
    from syncd_store.history import run_record
    from syncd_store.sync_requests import lead_lock_name

    def ask(header: Header, replaced: Replaced) -> None:
        if not json:
            _print_losses(header, replaced)
        confirm("Replace the store?", yes, json)

    gc.enable()
    settings = settings_of(ctx)
    locks = [lock(source) for source in settings.sources for lock in (lead_lock_name, source_lock_name)]
    done = restore_backup(settings.store.url, file, operator(), ask, locks)
    lost = done.replaced.by_hand if done.replaced else []
    if json:
        print_json({"run": run_record(done.run), "backup": _backup_record(file, done.header), "lost": lost})
        return
    say(f"Restored, as run {done.run.id}. Access is as it was at {_time(done.header.at)}.", bold=True)
    say("Every token and console session has ended.")
    if lost:
        say("Repeat the edits by hand that are listed above.", "red")
        if any(record["action"] == "erase" for record in lost):
            say("An erased user has their name back. The number in their pseudonym is their user_id.")
    elif not done.replaced:
        say("Repeat any edit by hand made since then, above all those that took access away.")
    say("The next sync catches up with the directory, under the guard. `syncd plan` shows it first.")


@store_app.command()
def trim(
    ctx: typer.Context,
    before: Annotated[
        float | None, time_option("Drop what is older than this (by default, than keep_history)", end=False)
    ] = None,
    yes: Yes = False,
    json: Json = False,
) -> None:
    """Drop old history for good, while the daemon and the web server run. Nobody's access changes."""
    from syncd_store.db.database import Store, reading
    from syncd_store.trim import start as trimming

    gc.enable()
    settings = settings_of(ctx)
    if before is None:
        if settings.keep_history is None:
            raise typer.BadParameter("it is needed, as keep_history is not set", param_hint="--before")
        before = time.time() - settings.keep_history
    with Store(settings.store.url, create=False) as store, store.connect() as db:
        with reading(db):
            done = trimming.plan_trim(db, before)
        dropped = f"{counted(done.runs, 'run')} and {counted(done.records, 'audit record')}"
        if done.runs:
            if not json:
                say(f"This drops {dropped} from before {_time(before)}, for good.", bold=True)
                say("Questions about earlier times, and undo, will stop there. Backups keep what they have.")
            confirm("Drop them?", yes, json)
        has_work = done.has_work
        if has_work:
            done = trimming.trim(db, before, operator())
    starts = _time(done.start.at) if done.start else None
    if json:
        print_json({"history_starts": starts, "runs": done.runs, "records": done.records})
    elif has_work:
        say(f"Trimmed. History now starts at {starts}.")
    else:
        say(f"No run is older than {_time(before)}, so nothing was dropped.")


def _print_losses(header: Header, replaced: Replaced) -> None:
    last = replaced.last_run
    say(f"The backup is of {_time(header.at)}, and ends with run {header.last_run}.")
    say(f"The store {replaced.name} ends with run {last.id}, of {_time(last.at)}.")
    say("Everything in the store is replaced, its history too.", bold=True)
    if replaced.trimmed_to and replaced.trimmed_to > header.at:
        say(
            f"Edits by hand before {_time(replaced.trimmed_to)} are lost too, and cannot be listed.",
            "red",
        )
    if replaced.by_hand:
        say()
        say(
            f"LOST: {counted(len(replaced.by_hand), 'edit')} by hand. Access taken away here comes back.",
            "red",
        )
        rows = ((r["at"], r["actor"], r["subject"], r["cause"], r["summary"]) for r in replaced.by_hand)
        print_table(("Time", "Actor", "Subject", "Cause", "Change"), rows, indent="  ")
    say()


def _backup_record(file: Path, header: Header) -> dict[str, object]:
    return {
        "file": str(file),
        "bytes": file.stat().st_size,
        "at": _time(header.at),
        "last_run": header.last_run,
        "revision": header.revision,
        "version": header.version,
    }


def _time(at: float) -> str:
    from syncd_store.output.records import timestamp

    return str(timestamp(at))
