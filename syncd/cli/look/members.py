"""`members`, and the groups as one user sees them."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from syncd.cli.context import Json, reading_store, settings_of
from syncd.cli.monitor.history import At, Format, say_as_of
from syncd.cli.printing.output import print_csv, print_json, print_records, print_table

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from syncd_store.admin.caller import Caller

SeenBy = Annotated[str | None, typer.Option("--as", metavar="LOGIN", help="Only what this user may see.")]

GROUP_COLUMNS = ("name", "standard", "description", "min_rank", "roles", "member_count", "owners")


def members(
    ctx: typer.Context,
    group: Annotated[str, typer.Argument(help="An access control group.", show_default=False)],
    acting: SeenBy = None,
    at: At = None,
    format_: Format = "table",
    json: Json = False,
) -> None:
    """List a group's members: why each is there, since when and until when."""
    from syncd_store.members import Members
    from syncd_store.output.members import MEMBER_COLUMNS, member_row, why_member

    with reading_store(settings_of(ctx)) as db:
        records = Members(db, group, at, None if acting is None else _viewer(db, acting)).records()
        if json or format_ == "json":
            print_json(records)
        elif format_ == "csv":
            print_csv(MEMBER_COLUMNS, map(member_row, records))
        else:
            say_as_of(at)
            rows = (
                (r["login"], r["name"], r["manager"], r["since"], r["until"], "; ".join(why_member(r)))
                for r in records
            )
            print_table(("Login", "Name", "Manager", "Since", "Until", "Why"), rows)


def print_groups_seen_by(db: Connection, login: str, format_: str, show_all: bool) -> int:
    """Return how many standard groups were folded away. Only those that are seen to be empty are."""
    from syncd_store.members import groups_seen

    records = groups_seen(db, _viewer(db, login))
    if format_ != "table":
        print_records(records, GROUP_COLUMNS, json=format_ == "json")
        return 0
    shown = [
        group
        for group in records
        if show_all or not group["standard"] or group["owners"] or group["member_count"] != 0
    ]
    print_group_table(shown)
    return len(records) - len(shown)


def print_group_table(records: Sequence[Mapping[str, Any]]) -> None:
    """Print a row for each group. There is a column of owners only if one of them has any."""
    headings = ["Group", "Type", "Min rank", "Members", "Owners", "Roles"]
    if not any(group["owners"] for group in records):
        headings.remove("Owners")
    rows = []
    for group in records:
        cells = {
            "Group": group["name"],
            "Type": "standard" if group["standard"] else "custom",
            "Min rank": group["min_rank"],
            "Members": "hidden" if group["member_count"] is None else group["member_count"],
            "Owners": ", ".join(group["owners"]),
            "Roles": ", ".join(group["roles"]),
        }
        rows.append([cells[heading] for heading in headings])
    print_table(headings, rows)


def _viewer(db: Connection, login: str) -> Caller:
    from syncd_store import state, users
    from syncd_store.admin.caller import Caller
    from syncd_store.errors import Forbidden

    user = users.find(db, login)
    if user is None:
        raise Forbidden(f"no user has the login '{login}' to act as")
    user = users.as_of(db, user, time.time())
    if not user.active:
        raise Forbidden(f"{user.login} is inactive")
    return Caller(user, state.catalogue(db))
