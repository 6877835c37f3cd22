"""`report`, `can` and `who-can`: asking the resolver."""

from __future__ import annotations

import re
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from syncd.cli.context import Exit, Json, Login, reading_store, settings_of
from syncd.cli.monitor.history import At, Format, say_as_of
from syncd.cli.printing.output import print_csv, print_json, print_table, say, warn
from syncd.text.counts import advanced_in_words
from syncd_store.model.names import defined_name

if TYPE_CHECKING:
    from syncd_store.model.catalogue import Catalogue
    from syncd_store.model.user import User
    from syncd_store.output.records import PrivilegeRecord, Report

Level = Annotated[Literal["read", "update"], typer.Argument(help="Update includes read.", show_default=False)]
Application = Annotated[str, typer.Argument(help="As `syncd roles NAME` shows it.", show_default=False)]
Resource = Annotated[str, typer.Argument(help="A resource of that application.", show_default=False)]

# What a spreadsheet may take for a formula, a number, a truth value or a date.
_NOT_TEXT = re.compile(
    r"(?!\*$)[\W\d]|(true|false)\s*$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?[\W\d]*\d$",
    re.IGNORECASE,
)


def report(
    ctx: typer.Context,
    login: Login,
    at: At = None,
    format_: Annotated[
        Literal["table", "json", "csv"],
        typer.Option("--format", help="CSV has a row for each group, role and resource."),
    ] = "table",
    json: Json = False,
) -> None:
    """Show a user's groups, roles and effective privileges."""
    from syncd_store import history, state, users
    from syncd_store.model.resolver import resolved
    from syncd_store.output.records import privilege_report

    with reading_store(settings_of(ctx)) as db:
        if at is None:
            catalogue = state.catalogue(db)
            user = resolved(users.get(db, login), catalogue, time.time())
        else:
            at = min(at, time.time())
            user, catalogue = history.user_at(db, login, at)
    record = privilege_report(user, catalogue)
    if json or format_ == "json":
        print_json(record)
        return
    if format_ == "csv":
        sys.stdout.write("\ufeff")  # without it, Excel reads UTF-8 in the system's code page
        print_csv(("login", "item", "name", "resource", "value", "from"), _report_rows(record))
        return
    say_as_of(at)
    _print_report(record)


def _report_rows(record: Report) -> Iterator[tuple[object, ...]]:
    rows = [
        ("user", record["kind"], "", record["status"], record["source"] or "local"),
        *([("reason", "", "", record["reason"], "")] if record["reason"] else []),
        ("rank", record["rank_name"], "", record["rank"], ""),
        *(("group", group, "", "member", "") for group in record["groups"]),
        *(("group", refusal["group"], "", "refused", refusal["reason"]) for refusal in record["refused"]),
        *(
            ("advanced", whom, right, str(value).lower() if isinstance(value, bool) else value, "")
            for whom, rights in record["advanced"].items()
            for right, value in rights.items()
        ),
        *(("role", role, "", "", "") for role in record["roles"]),
        *(
            ("privilege", p["application"], p["resource"], p["level"], _origins(p))
            for p in record["privileges"]
        ),
    ]
    return (tuple(map(_as_text, (record["login"], *row))) for row in rows)


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _NOT_TEXT.match(cell) else cell


def _print_report(record: Report) -> None:
    name = record["attributes"].get("display_name")
    say(record["login"] + (f" ({name})" if name else ""), bold=True)
    origin = f"from {record['source']}: {record['dn']}" if record["source"] else "local"
    say(f"  User     {record['kind']}, {origin}")
    say(f"  Status   {record['status']}" + (f": {record['reason']}" if record["reason"] else ""))
    say(f"  Rank     {record['rank']}" + (f" ({record['rank_name']})" if record["rank_name"] else ""))
    say(f"  Groups   {', '.join(record['groups']) or 'none'}")
    for grant in record["manual_grants"]:
        until = f" until {grant['until']}" if grant["until"] else ""
        say(
            f"  By hand  {grant['group']}, by {grant['by']}{until}"
            + (f": {grant['reason']}" if grant["reason"] else "")
        )
    if record["until"]:
        say(f"  Ends     {record['until']}")
    for refusal in record["refused"]:
        say(f"  Refused  {refusal['group']}: {refusal['reason']}", "magenta")
    say(f"  Roles    {', '.join(record['roles']) or 'none'}")
    for whom, rights in record["advanced"].items():
        say(f"  Advanced {whom}: {advanced_in_words(rights)}")
    if record["privileges"]:
        say()
        rows = [(p["application"], p["resource"], p["level"], _origins(p)) for p in record["privileges"]]
        print_table(("Application", "Resource", "Level", f"From (the {record['overlap']} counts)"), rows)


def _origins(privilege: PrivilegeRecord) -> str:
    return "; ".join(
        f"{o['role']}: {o['level']}, through {', '.join(o['groups'])}" for o in privilege["from"]
    )


def can(
    ctx: typer.Context,
    login: Login,
    level: Level,
    application: Application,
    resource: Resource,
    json: Json = False,
) -> None:
    """Ask whether a user may read or update a resource: exit 0 for yes, 1 for no."""
    from syncd_store import state, users
    from syncd_store.model.resolver import decide

    with reading_store(settings_of(ctx)) as db:
        catalogue = state.catalogue(db)
        decision = decide(users.find(db, login), catalogue, time.time(), level, application, resource)
    warn_if_unlisted(catalogue, application, resource)
    if json:
        print_json(decision)
    else:
        say(
            f"{'yes' if decision.allowed else 'no'}: {decision.reason}",
            "green" if decision.allowed else "red",
        )
    raise typer.Exit(Exit.DONE if decision.allowed else Exit.NO)


def who_can(
    ctx: typer.Context,
    level: Level,
    application: Application,
    resource: Resource,
    at: At = None,
    format_: Format = "table",
    json: Json = False,
) -> None:
    """List everyone who may read or update a resource."""
    from syncd_store.output.records import user_record
    from syncd_store.past import as_of

    with reading_store(settings_of(ctx)) as db:
        view = as_of(db, at)
        warn_if_unlisted(view.catalogue, application, resource)
        pairs = view.allowed(level, application, resource)
        if json or format_ == "json":
            print_json(user_record(user) | {"level": d.level, "because": d.reason} for user, d in pairs)
        elif format_ == "csv":
            print_csv(
                ("login", "name", "source", "rank", "level", "because"),
                ((u.login, _name(u), u.source, u.access.rank, d.level, d.reason) for u, d in pairs),
            )
        else:
            say_as_of(at)
            rows = ((u.login, _name(u), u.access.rank, d.reason) for u, d in pairs)
            print_table(("Login", "Name", "Rank", "Because"), rows)


def _name(user: User) -> str | None:
    return user.attributes.get("display_name")


def warn_if_unlisted(catalogue: Catalogue, application: str, resource: str) -> None:
    from syncd_store.errors import NotFound

    try:
        application = defined_name("application", application, catalogue.applications)
        defined_name("listed resource", resource, [*catalogue.applications[application], "*"])
    except NotFound as missing:
        warn(str(missing))
