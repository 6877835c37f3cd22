"""`status` and `problems`."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Annotated

import typer

from syncd.cli.context import Exit, Json, reading_store, settings_of
from syncd.cli.printing.output import print_json, print_table, say
from syncd.text.counts import counted, kept_in_words, totals_in_words
from syncd.text.durations import duration_in_words

if TYPE_CHECKING:
    from syncd.reports.records import HoldRecord, SourceRecord
    from syncd.targets.records import TargetRecord

_MOST_REFUSALS = 5


def status(
    ctx: typer.Context,
    check: Annotated[
        bool,
        typer.Option("--check", help="Exit 1 if a source, a target or a daemon needs attention."),
    ] = False,
    json: Json = False,
) -> None:
    """Show how fresh each source and target is, and what needs attention."""
    from syncd.reports.status import status_record
    from syncd.reports.status_words import rule_files_line

    settings = settings_of(ctx)
    with reading_store(settings) as db:
        record = status_record(db, settings, time.time())
    if json:
        print_json(record)
    else:
        if failure := record["reload_failure"]:
            say(
                f"RELOAD FAILED at {failure['since']}; the last good settings and rules are still in use",
                "red",
                bold=True,
            )
            for line in failure["error"].splitlines():
                say(f"  {line}")
        if line := rule_files_line(record["rule_files"]):
            say(line, "yellow")
        for source in record["sources"]:
            _print_source(source)
        for target in record["targets"]:
            _print_target(target)
        for warning in record["warnings"]:
            say(f"warning: {warning}", "yellow")
        if not record["sources"]:
            say("The settings name no source.")
    raise typer.Exit(Exit.NO if check and not record["ok"] else Exit.DONE)


def _print_source(source: SourceRecord) -> None:
    from syncd.reports.status_words import daemon_lines

    say(source["name"] + (f" ({source['kind']}, {source['server']})" if source["kind"] else ""), bold=True)
    if not source["configured"]:
        say("  NOT IN THE SETTINGS: its users keep their access, and nothing updates them", "red")
        say("    `syncd source rename` moves them to its new name, and `syncd source retire` cuts them off.")
    if pause := source["paused"]:
        say(f"  PAUSED since {pause['since']} by {pause['by']}, as {pause['reason']}", "red", bold=True)
        say("    Even its leavers keep their access until `syncd resume`.")
    if hold := source["held"]:
        _print_hold(hold)
    if source["error"]:
        say(f"  FAILING since {source['failing_since']}: {source['error']}", "red")
    for daemon in source["daemons"]:
        for line, bad in daemon_lines(daemon):
            say(f"  {line}", "red" if bad else None)
    if not source["daemons"]:
        say("  no daemon")
    if source["age_seconds"] is None:
        say("  never synced")
    else:
        _print_last_sync(source, source["age_seconds"])


def _print_hold(hold: HoldRecord) -> None:
    words = totals_in_words(hold["totals"], len(hold["catalogue"]), done=False) or "no user is affected"
    say(f"  HELD since {hold['since']}: {words}", "red", bold=True)
    for reason in hold["reasons"]:
        say(f"    {reason}")
    for missing in hold["vanished"]:
        if missing["users"]:
            say(f"    {kept_in_words(missing)}")
    say("    `syncd approve` shows the changes, and asks before it applies them.")


def _print_last_sync(source: SourceRecord, age: float) -> None:
    synced = f"synced {duration_in_words(age)} ago, at {source['last_sync']}"
    if source["stale"]:
        say(f"  STALE: {synced}", "red")
    else:
        say(f"  {synced}")
    say(f"  {counted(source['active_users'], 'active user')}, {source['inactive_users']:,} inactive")
    if source["problems"]:
        say(f"  {counted(source['problems'], 'problem')} with entries: `syncd problems` lists them", "yellow")
    if source["other_members"]:
        say(f"  skipped {counted(source['other_members'], 'group member')}: neither user nor group")
    if source["references"]:
        say(f"  skipped {counted(source['references'], 'reference')} to other servers")


def _print_target(target: TargetRecord) -> None:
    from syncd.reports.status_words import target_lines

    say(
        f"target {target['name']}" + (f" ({target['kind']}, {target['url']})" if target["kind"] else ""),
        bold=True,
    )
    for line, level in target_lines(target):
        say(f"  {line}", {"bad": "red", "warn": "yellow"}.get(level))
    if not (target["configured"] and target["last_comparison"]):
        return
    say(f"  {counted(target['accounts'], 'account')}, {counted(len(target['groups']), 'listed group')}")
    if target["refused_users"]:
        say(f"  {counted(target['refused_users'], 'user')} not delivered:", "yellow")
        for refusal in target["refused"][:_MOST_REFUSALS]:
            say(f"    {refusal['login']}: {refusal['reason']}")
        if target["refused_users"] > _MOST_REFUSALS:
            say("    `syncd push --plan --detail` lists them all.")
    if target["strangers"]:
        say(f"  {counted(target['strangers'], 'stranger')} in its groups: `syncd push --plan` lists them")


def problems(
    ctx: typer.Context,
    source: Annotated[str | None, typer.Option(help="Only this source's.")] = None,
    json: Json = False,
) -> None:
    """List the entries and fields that syncs skip, with the reasons."""
    from syncd_store import mirror

    with reading_store(settings_of(ctx)) as db:
        found = mirror.problems(db, source)
    if json:
        print_json([problem._asdict() for problem in found])
    elif found:
        print_table(("Source", "Entry", "Problem"), [(p.source, p.dn, p.reason) for p in found])
    else:
        say("No problems.")
