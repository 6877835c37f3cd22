"""`grants`: what was done by hand."""

import time
from typing import Annotated, Any, Literal

import typer

from syncd.cli.context import Json, name_option, reading_store, settings_of, time_option
from syncd.cli.monitor.history import Format, require_span, tell_if_trimmed, tell_span, tell_why_none
from syncd.cli.printing.output import print_records, print_table

_COLUMNS = (
    *("login", "user_id", "kind", "group", "rank", "by", "at", "run", "reason", "until"),
    *("status", "no_effect", "ended_at", "ended_by", "ended_because"),
)


def grants(
    ctx: typer.Context,
    user: Annotated[str | None, name_option("Only those of this login, now or in the past.")] = None,
    group: Annotated[str | None, name_option("Only grants and denies of this group.")] = None,
    actor: Annotated[str | None, name_option("Only those that this actor made.")] = None,
    kind: Annotated[
        Literal["grant", "deny", "pin", "disable"] | None, typer.Option(help="Only this kind.")
    ] = None,
    since: Annotated[float | None, time_option("Only those that stood at or after", end=False)] = None,
    until: Annotated[float | None, time_option("Only those that were made by")] = None,
    standing: Annotated[bool, typer.Option("--standing", help="Leave out those that have ended.")] = False,
    format_: Format = "table",
    json: Json = False,
) -> None:
    """List every grant, deny, pin and disabling by hand: who, when, why and until when."""
    from syncd_store import by_hand
    from syncd_store.history import Filter

    require_span(since, until)
    tell_span(since, until)
    with reading_store(settings_of(ctx)) as db:
        wanted = Filter(user=user, group=group, actor=actor, since=since, until=until, kind=kind)
        records = by_hand.records(db, wanted, time.time(), standing=standing)
        if not standing:
            tell_if_trimmed(db, since)
        if not records:
            tell_why_none(db, Filter(user=user, group=group, actor=actor))
    if json or format_ != "table":
        print_records(records, _COLUMNS, json=json or format_ == "json")
        return
    rows = ((r["login"], _what(r), r["by"], r["at"], r["reason"], _state(r)) for r in records)
    print_table(("Login", "What", "By", "When", "Reason", "State"), rows)


def _what(record: dict[str, Any]) -> str:
    what = f"rank {record['rank']}" if record["rank"] else record["group"] or ""
    return f"{record['kind']} {what}".strip()


def _state(record: dict[str, Any]) -> str:
    if record["ended_at"]:
        by = f" by {record['ended_by']}" if record["ended_by"] else ""
        return f"ended {record['ended_at']}{by} ({record['ended_because']})"
    until = f" until {record['until']}" if record["until"] else ""
    return f"stands{until}" + (f", with no effect ({record['no_effect']})" if record["no_effect"] else "")
