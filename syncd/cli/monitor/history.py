"""`runs` and `audit`."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from syncd.cli.context import Json, name_option, reading_store, settings_of, time_option
from syncd.cli.printing.output import print_json, print_records, print_table, say, say_wrapped, tell, warn
from syncd.text.counts import totals_in_words
from syncd_store.model.names import defined_name

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from syncd_store.history import Filter
    from syncd_store.output.changes import AuditRecord

User = Annotated[str | None, name_option("Only what touched this login, now or in the past.")]
Group = Annotated[str | None, name_option("Only what touched this access control group.")]
Actor = Annotated[str | None, name_option("Only what this actor did.")]
Since = Annotated[float | None, time_option("From this time", end=False)]
Until = Annotated[float | None, time_option("Up to this time")]
Limit = Annotated[int, typer.Option(min=1, max=2**31, help="At most this many, the newest first.")]
Rule = Annotated[str | None, name_option("Only edits to this rule, to `default_rank` or to `formats`.")]
Kind = Annotated[
    str | None, name_option("Only runs of this kind: sync, approve, undo, manual, push and so on.")
]
At = Annotated[float | None, time_option("As it was at this time; a day means its end")]
Format = Annotated[Literal["table", "json", "csv"], typer.Option("--format", help="How to print it.")]
AuditLimit = Annotated[
    int | None,
    typer.Option(min=1, max=2**31, help="At most this many: by default the newest 1,000, or all of jsonl."),
]
AuditFormat = Annotated[
    Literal["table", "json", "csv", "jsonl"],
    typer.Option("--format", help="How to print it. jsonl is one record a line, the oldest first."),
]
After = Annotated[
    int | None,
    typer.Option(min=0, max=2**53 - 1, metavar="ID", help="With jsonl: only the records after this one."),
]
Follow = Annotated[bool, typer.Option("--follow", help="With jsonl: go on printing records as they come.")]
CursorFile = Annotated[
    Path | None,
    typer.Option(dir_okay=False, help="With jsonl: go on from the place in this file, and keep it there."),
]

_BATCH = 2000
_AUDIT_LIMIT = 1000
_RUN_COLUMNS = ("id", "at", "kind", "actor", "sources", "outcome", "undone_by", "summary", "note", "reason")
_AUDIT_COLUMNS = ("id", "run", "at", "actor", "kind", "subject", "action", "summary", "cause")


def runs(
    ctx: typer.Context,
    user: User = None,
    group: Group = None,
    rule: Rule = None,
    actor: Actor = None,
    kind: Kind = None,
    since: Since = None,
    until: Until = None,
    limit: Limit = 50,
    format_: Format = "table",
    json: Json = False,
) -> None:
    """List the runs that changed something, were held, or failed."""
    from syncd_store.history import Filter, find_runs, run_record

    require_span(since, until)
    tell_span(since, until)
    wanted = Filter(user=user, group=group, rule=rule, actor=actor, kind=kind, since=since, until=until)
    with reading_store(settings_of(ctx)) as db:
        tell_if_trimmed(db, since)
        found = find_runs(db, wanted, limit + 1)
        if not found:
            tell_why_none(db, wanted)
    records = [run_record(run) for run in found[:limit]]
    if json or format_ == "json":
        print_json(records)
    elif format_ == "csv":
        summed_up = ({**run, "summary": totals_in_words(run["totals"])} for run in records)
        print_records(summed_up, _RUN_COLUMNS, json=False)
    else:
        rows = [
            (
                run["id"],
                run["at"],
                run["kind"],
                run["actor"],
                ", ".join(run["sources"]),
                f"undone by {run['undone_by']}" if run["undone_by"] else run["outcome"],
                "; ".join(filter(None, (totals_in_words(run["totals"]), run["note"], run["reason"]))),
            )
            for run in records
        ]
        print_table(("Run", "Time", "Kind", "Actor", "Sources", "Outcome", "What"), rows)
    if len(found) > limit:
        _say_cut(limit)


def audit(
    ctx: typer.Context,
    user: User = None,
    group: Group = None,
    rule: Rule = None,
    actor: Actor = None,
    kind: Kind = None,
    since: Since = None,
    until: Until = None,
    run: Annotated[int | None, typer.Option(min=1, max=2**31, help="Only this run's changes.")] = None,
    limit: AuditLimit = None,
    format_: AuditFormat = "table",
    after: After = None,
    follow: Follow = False,
    cursor_file: CursorFile = None,
    json: Json = False,
) -> None:
    """List changes, each with its run, its cause, and before and after."""
    from syncd_store.history import Filter

    require_span(since, until)
    tell_span(since, until)
    wanted = Filter(
        user=user, group=group, rule=rule, actor=actor, kind=kind, since=since, until=until, run=run
    )
    if format_ == "jsonl":
        from syncd.cli.monitor.audit_lines import print_audit_lines

        _refuse_if(json, "--json", "it cannot go with --format jsonl")
        _refuse_if(follow and limit is not None, "--limit", "it cannot go with --follow, which has no end")
        _refuse_if(after is not None and cursor_file is not None, "--after", "--cursor-file has the place")
        url = settings_of(ctx).store.url
        print_audit_lines(url, wanted, after, cursor_file, limit, follow=follow, if_none=tell_why_none)
        return

    _refuse_if(after is not None, "--after", "it needs --format jsonl")
    _refuse_if(follow, "--follow", "it needs --format jsonl")
    _refuse_if(cursor_file is not None, "--cursor-file", "it needs --format jsonl")
    limit = limit or _AUDIT_LIMIT
    with reading_store(settings_of(ctx)) as db:
        tell_if_trimmed(db, since)
        found = _audit_records(db, wanted, limit + 1)
        if json or format_ != "table":
            print_records(islice(found, limit), _AUDIT_COLUMNS, json=json or format_ == "json")
        else:
            _print_audit(islice(found, limit))
        if next(found, None):
            _say_cut(limit)


def _refuse_if(mistaken: bool, option: str, why: str) -> None:
    if mistaken:
        raise typer.BadParameter(why, param_hint=option)


def _audit_records(db: Connection, wanted: Filter, most: int) -> Iterator[AuditRecord]:
    from syncd_store.history import audit_records

    before = None
    while most > 0 and (found := audit_records(db, wanted, min(most, _BATCH), before)):
        yield from found
        before, most = found[-1]["id"], most - _BATCH
    if before is None:
        tell_why_none(db, wanted)


def _print_audit(records: Iterable[AuditRecord]) -> None:
    """Print each run as a block, since causes and changes are too long for columns."""
    run = None
    for record in records:
        if record["run"] != run:
            if run:
                say()
            run = record["run"]
            say_wrapped(f"Run {run}, {record['at']}, by {record['actor']}", bold=True)
        if record["kind"] == "delivery":
            say_wrapped(f"{record['subject']}: {record['summary']} {record['cause']}", "  ")
            continue
        subject = " ".join(dict.fromkeys((record["kind"], record["subject"])))
        say_wrapped(f"{record['action']} {subject}" + (record["summary"] and f": {record['summary']}"), "  ")
        say_wrapped(f"why: {record['cause']}", "      ")
    if run is None:
        tell("nothing to list", "note")


def say_as_of(at: float | None) -> None:
    from syncd_store.output.records import timestamp

    if at is not None:
        say(f"As it was at {timestamp(min(at, time.time()))}", "yellow")


def require_span(since: float | None, until: float | None) -> None:
    if since is not None and until is not None and since > until:
        raise typer.BadParameter("it is later than --until", param_hint="--since")


def tell_span(since: float | None, until: float | None) -> None:
    """State what a listing covers, so that `3m` cannot pass for three months."""
    from syncd.text.durations import duration_in_words
    from syncd_store.output.records import timestamp

    if since is None and until is None:
        return
    start = "the first run" if since is None else timestamp(since)
    end = "now" if until is None else timestamp(until)
    length = ""
    if since is not None:
        seconds = (time.time() if until is None else until) - since
        length = f" ({duration_in_words(round(seconds))})" if seconds > 0 else ""
    tell(f"this covers the time from {start} to {end}{length}", "note")


def tell_if_trimmed(db: Connection, since: float | None) -> None:
    """Say where history starts, if a listing would reach further back."""
    from syncd_store import history, history_start

    start = history_start.load(db)
    if start and (since is None or since < start.at):
        tell(history.where_history_starts(db), "note")


def tell_why_none(db: Connection, wanted: Filter) -> None:
    """Warn of each filter that matches nothing, so that a typo does not look like an empty history."""
    from syncd_store import state
    from syncd_store.errors import NotFound
    from syncd_store.history import Filter, find_runs, holders_of, require_recorded

    if wanted.until is not None:
        try:
            require_recorded(db, wanted.until)
        except NotFound as unknown:
            warn(str(unknown))
    if wanted.rule and not find_runs(db, Filter(rule=wanted.rule), 1):
        warn(f"no edit to a rule '{wanted.rule}' is recorded")
    if wanted.kind and not find_runs(db, Filter(kind=wanted.kind), 1):
        warn(f"no run is of the kind '{wanted.kind}'")
    if wanted.user and not (db.scalar(holders_of(wanted.user)) or find_runs(db, Filter(user=wanted.user), 1)):
        warn(f"no user has ever had the login '{wanted.user}'")
    if wanted.actor and not find_runs(db, Filter(actor=wanted.actor), 1):
        warn(f"no run has the actor '{wanted.actor}'")
    if wanted.run and not find_runs(db, Filter(run=wanted.run), 1):
        warn(f"there is no run {wanted.run}")
    if wanted.group and not find_runs(db, Filter(group=wanted.group), 1):
        try:
            defined_name("group", wanted.group, state.catalogue(db).groups)
        except NotFound as missing:
            warn(str(missing))


def _say_cut(limit: int) -> None:
    tell(f"these are the newest {limit:,}; --limit shows more", "note")
