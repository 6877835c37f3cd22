"""`runs` and `audit`."""

from typing import Annotated

import typer

from syncd.cli.context import Json, reading_store, settings_of, time_option
from syncd.cli.output import print_json, print_table, tell

User = Annotated[str | None, typer.Option(help="Only what touched this login, now or in the past.")]
Group = Annotated[str | None, typer.Option(help="Only what touched this access control group.")]
Actor = Annotated[str | None, typer.Option(help="Only what this actor did.")]
Since = Annotated[float | None, time_option("From this time")]
Until = Annotated[float | None, time_option("Up to this time")]
Limit = Annotated[int, typer.Option(min=1, max=2**31, help="At most this many, the newest first.")]


def runs(
    ctx: typer.Context,
    user: User = None,
    group: Group = None,
    actor: Actor = None,
    since: Since = None,
    until: Until = None,
    limit: Limit = 50,
    json: Json = False,
) -> None:
    """List the runs that changed something, were held, or failed."""
    from store.history import Filter, find_runs, run_record
    from syncd.cli.diff import totals_in_words

    wanted = Filter(user=user, group=group, actor=actor, since=since, until=until)
    with reading_store(settings_of(ctx)) as db:
        records = [run_record(run) for run in find_runs(db, wanted, limit)]
    if json:
        print_json(records)
    else:
        rows = [
            (
                *(run[key] for key in ("id", "at", "kind", "actor")),
                ", ".join(run["sources"]),
                f"undone by {run['undone_by']}" if run["undone_by"] else run["outcome"],
                "; ".join(filter(None, (totals_in_words(run["totals"]), run["note"]))),
            )
            for run in records
        ]
        print_table(("Run", "Time", "Kind", "Actor", "Sources", "Outcome", "What"), rows)
    _say_if_cut(len(records), limit)


def audit(
    ctx: typer.Context,
    user: User = None,
    group: Group = None,
    actor: Actor = None,
    since: Since = None,
    until: Until = None,
    run: Annotated[int | None, typer.Option(min=1, max=2**31, help="Only this run's changes.")] = None,
    limit: Limit = 1000,
    json: Json = False,
) -> None:
    """List changes, each with its run, its cause, and before and after."""
    from store.history import Filter, audit_records

    wanted = Filter(user=user, group=group, actor=actor, since=since, until=until, run=run)
    with reading_store(settings_of(ctx)) as db:
        records = audit_records(db, wanted, limit)
    if json:
        print_json(records)
    else:
        rows = [
            (
                r["run"],
                r["at"],
                r["actor"],
                f"{r['kind']} {r['subject']}",
                r["action"],
                r["cause"],
                r["summary"],
            )
            for r in records
        ]
        print_table(("Run", "Time", "Actor", "Subject", "Action", "Cause", "Change"), rows)
    _say_if_cut(len(records), limit)


def _say_if_cut(shown: int, limit: int) -> None:
    if shown == limit:
        tell(f"these are the newest {limit:,}; --limit shows more", "note")
