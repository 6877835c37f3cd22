"""`users`, `groups`, `roles` and `ranks`."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from syncd.cli.context import Json, name_option, reading_store, settings_of, time_option
from syncd.cli.output import print_json, print_table, say
from syncd.wording import counted
from syncd_store.model.names import defined_name

if TYPE_CHECKING:
    from syncd_store.model.user import User


def users(
    ctx: typer.Context,
    text: Annotated[
        str | None, typer.Argument(help="Words of a login, name or email, or a phone number.")
    ] = None,
    group: Annotated[str | None, name_option("Only members of this access control group.")] = None,
    rank: Annotated[int | None, typer.Option(min=1, max=10, help="Only users of this rank.")] = None,
    source: Annotated[str | None, name_option("Only this source's users; or `local`.")] = None,
    status: Annotated[Literal["active", "inactive"] | None, typer.Option(help="Only such users.")] = None,
    kind: Annotated[
        Literal["end", "application", "support"] | None, typer.Option(help="Only such users.")
    ] = None,
    json: Json = False,
) -> None:
    """List and search users."""
    from syncd_store import state
    from syncd_store.output.records import user_record
    from syncd_store.users import UserSearch, current

    with reading_store(settings_of(ctx)) as db:
        groups = (defined_name("group", group, state.catalogue(db).groups),) if group else ()
        search = UserSearch(text=text, source=source, kind=kind, status=status, rank=rank, groups=groups)
        found = list(current(db, search, time.time()))
    if json:
        print_json([user_record(user) for user in found])
    else:
        print_users(found)


def print_users(found: Iterable[User]) -> None:
    print_table(
        ("Login", "Name", "Source", "Rank", "Status", "Groups"),
        (
            (
                user.login,
                user.attributes.get("display_name"),
                user.source or ("local" if user.kind == "end" else user.kind),
                user.access.rank,
                user.status,
                ", ".join(user.access.groups) if user.active else f"({user.access.inactive})",
            )
            for user in found
        ),
    )


def groups(
    ctx: typer.Context,
    name: Annotated[
        str | None, typer.Argument(help="A group, to see its members; or part of a name.")
    ] = None,
    at: Annotated[float | None, time_option("The named group as it was at this time")] = None,
    json: Json = False,
) -> None:
    """List access control groups, or show one with its members."""
    from syncd_store import history, state
    from syncd_store.errors import NotFound
    from syncd_store.output.records import group_records, timestamp
    from syncd_store.users import UserSearch, count_by_group, current

    now = time.time()
    with reading_store(settings_of(ctx)) as db:
        if at is None:
            records, exact = _matching(
                "group", name, group_records(state.catalogue(db), count_by_group(db, now))
            )
            members = list(current(db, UserSearch(groups=(records[0]["name"],)), now)) if exact else []
        elif name is None:
            raise typer.BadParameter("needs the name of a group", param_hint="--at")
        else:
            at = min(at, now)
            catalogue = history.catalogue_at(db, at)
            try:
                name = defined_name("group", name, catalogue.groups)
            except NotFound as missing:
                raise NotFound(f"as of {timestamp(at)}, {missing}") from None
            members = history.members_at(db, name, at)
            records, exact = _matching("group", name, group_records(catalogue, {name: len(members)}))
    if json:
        print_json([records[0] | {"members": [user.login for user in members]}] if exact else records)
    elif exact:
        group = records[0]
        if at is not None:
            say(f"As it was at {timestamp(at)}", "yellow")
        _print_heading(group)
        say(f"Admits rank {group['min_rank']} or better. Roles: {', '.join(group['roles']) or 'none'}.")
        say(counted(len(members), "member") + (":" if members else "."))
        if members:
            print_users(members)
    else:
        rows = [
            (g["name"], _type(g), g["min_rank"], g["member_count"], ", ".join(g["roles"])) for g in records
        ]
        print_table(("Group", "Type", "Min rank", "Members", "Roles"), rows)


def roles(
    ctx: typer.Context,
    name: Annotated[
        str | None, typer.Argument(help="A role, to see its permissions; or part of a name.")
    ] = None,
    json: Json = False,
) -> None:
    """List roles, or show one with its permissions."""
    from syncd_store import state
    from syncd_store.output.records import role_records

    with reading_store(settings_of(ctx)) as db:
        records, exact = _matching("role", name, role_records(state.catalogue(db)))
    if json:
        print_json(records)
    elif exact:
        _print_heading(records[0])
        permissions = records[0]["permissions"].items()
        rows = [(application, *level) for application, levels in permissions for level in levels.items()]
        print_table(("Application", "Resource", "Level"), rows)
        for whom, limits in records[0]["advanced"].items():
            say(f"Over {whom}: " + ", ".join(f"{key} {str(value).lower()}" for key, value in limits.items()))
    else:
        print_table(
            ("Role", "Type", "Description"), [(r["name"], _type(r), r["description"]) for r in records]
        )


def ranks(ctx: typer.Context, json: Json = False) -> None:
    """List the ranks, 1 (highest) to 10, and how many users hold each."""
    from syncd_store import state
    from syncd_store.output.records import rank_records
    from syncd_store.users import count_by_rank

    with reading_store(settings_of(ctx)) as db:
        records = rank_records(state.catalogue(db), count_by_rank(db, time.time()))
    if json:
        print_json(records)
    else:
        rows = [(r["rank"], r["name"], r["active_users"], r["description"]) for r in records]
        print_table(("Rank", "Name", "Active users", "Description"), rows)


def _matching(
    kind: str, text: str | None, records: list[dict[str, Any]]
) -> tuple[list[dict[str, Any]], bool]:
    """The records whose names hold the text, and whether it is one's whole name."""
    from syncd_store.model.names import fold_name

    if text is None:
        return records, False
    found = [record for record in records if fold_name(text) in fold_name(record["name"])]
    if found and all(fold_name(record["name"]) != fold_name(text) for record in found):
        return found, False
    name = defined_name(kind, text, [record["name"] for record in records])
    return [record for record in found if record["name"] == name], True


def _type(record: dict[str, Any]) -> str:
    return "standard" if record["standard"] else "custom"


def _print_heading(record: dict[str, Any]) -> None:
    say(f"{record['name']} ({_type(record)})", bold=True)
    if record["description"]:
        say(record["description"])
