"""`runs` and `audit`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from syncd.cli.context import Json, name_option, reading_store, settings_of, time_option
from syncd.cli.output import print_json, print_table, tell, warn
from syncd.wording import totals_in_words
from syncd_store.model.names import defined_name

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from syncd_store.history import Filter

User = Annotated[str | None, name_option("Only what touched this login, now or in the past.")]
Group = Annotated[str | None, name_option("Only what touched this access control group.")]
Actor = Annotated[str | None, name_option("Only what this actor did.")]
Since = Annotated[float | None, time_option("From this time", end=False)]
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
    from syncd_store.history import Filter, find_runs, run_record

    wanted = Filter(user=user, group=group, actor=actor, since=since, until=until)
    with reading_store(settings_of(ctx)) as db:
        found = find_runs(db, wanted, limit + 1)
        if not found:
            _tell_why_none(db, wanted)
    records = [run_record(run) for run in found[:limit]]
    if json:
        print_json(records)
    else:
        rows = [
            (
                *(run[key] for key in ("id", "at", "kind", "actor")),
                ", ".join(run["sources"]),
                f"undone by {run['undone_by']}" if run["undone_by"] else run["outcome"],
                "; ".join(filter(None, (totals_in_words(run["totals"]), run["note"], run["reason"]))),
            )
            for run in records
        ]
        print_table(("Run", "Time", "Kind", "Actor", "Sources", "Outcome", "What"), rows)
    _say_if_cut(len(found), limit)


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
    from syncd_store.history import Filter, audit_records

    wanted = Filter(user=user, group=group, actor=actor, since=since, until=until, run=run)
    with reading_store(settings_of(ctx)) as db:
        found = audit_records(db, wanted, limit + 1)
        if not found:
            _tell_why_none(db, wanted)
    records = found[:limit]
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
    _say_if_cut(len(found), limit)


def _tell_why_none(db: Connection, wanted: Filter) -> None:
    """A typo in a filter must not look like an empty history."""
    from syncd_store import state
    from syncd_store.errors import NotFound
    from syncd_store.history import Filter, find_runs

    if wanted.since is not None and wanted.until is not None and wanted.since > wanted.until:
        raise typer.BadParameter("it is later than --until", param_hint="--since")
    if wanted.user and not find_runs(db, Filter(user=wanted.user), 1):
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


def _say_if_cut(found: int, limit: int) -> None:
    if found > limit:
        tell(f"these are the newest {limit:,}; --limit shows more", "note")
