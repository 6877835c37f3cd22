"""`users`, `groups`, `roles` and `ranks`."""

from __future__ import annotations

import time
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

import typer

from syncd.cli.context import Json, name_option, reading_store, settings_of, time_option
from syncd.cli.look.export import print_users_csv
from syncd.cli.look.members import GROUP_COLUMNS, SeenBy, print_group_table, print_groups_seen_by
from syncd.cli.monitor.history import At, Format, require_span, say_as_of, tell_span
from syncd.cli.printing.output import print_json, print_records, print_table, say, tell
from syncd.text.counts import counted
from syncd_store.model.names import defined_name

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from syncd_store.model.user import User
    from syncd_store.output.records import GroupRecord, RoleRecord

Definition = TypeVar("Definition", "GroupRecord", "RoleRecord")
ShowAll = Annotated[bool, typer.Option("--all", help="Also list the standard ones that nobody holds.")]

_SPAN_COLUMNS = (
    *("login", "earlier_logins", "user_id", "name", "source", "group"),
    *("since", "until", "began_because", "ended_because"),
)


def users(
    ctx: typer.Context,
    text: Annotated[
        str | None, typer.Argument(help="Words of a login, name, email or department, or a phone number.")
    ] = None,
    group: Annotated[str | None, name_option("Only members of this access control group.")] = None,
    rank: Annotated[int | None, typer.Option(min=1, max=10, help="Only users of this rank.")] = None,
    source: Annotated[str | None, name_option("Only this source's users; or `local`.")] = None,
    status: Annotated[Literal["active", "inactive"] | None, typer.Option(help="Only such users.")] = None,
    kind: Annotated[
        Literal["end", "application", "support"] | None, typer.Option(help="Only such users.")
    ] = None,
    at: At = None,
    format_: Format = "table",
    json: Json = False,
    manager: Annotated[str | None, name_option("Only those who report directly to this login.")] = None,
) -> None:
    """List and search users."""
    from syncd_store.output.records import user_record
    from syncd_store.past import as_of, reports_of
    from syncd_store.users import UserSearch

    with reading_store(settings_of(ctx)) as db:
        view = as_of(db, at)
        groups = (view.group(group),) if group else ()
        search = UserSearch(text=text, source=source, kind=kind, status=status, rank=rank, groups=groups)
        found = partial(reports_of, view, manager, search) if manager else partial(view.users, search)
        if json or format_ == "json":
            print_json(map(user_record, found()))
        elif format_ == "csv":
            print_users_csv(found)
        else:
            say_as_of(at)
            print_users(found())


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
    at: At = None,
    since: Annotated[
        float | None, time_option("Everyone who was a member at any moment from this time", end=False)
    ] = None,
    until: Annotated[float | None, time_option("With --since, up to this time and not now")] = None,
    acting: SeenBy = None,
    format_: Format = "table",
    json: Json = False,
    show_all: ShowAll = False,
) -> None:
    """List access control groups, or show one with its members."""
    format_ = "json" if json else format_
    if until is not None and since is None:
        raise typer.BadParameter("needs --since", param_hint="--until")
    if at is not None and since is not None:
        raise typer.BadParameter("cannot go with --since", param_hint="--at")
    if name is None and (at, since) != (None, None):
        raise typer.BadParameter("needs the name of a group", param_hint="--since" if at is None else "--at")
    if name is not None and acting is not None:
        raise typer.BadParameter("for one group, use `syncd members GROUP --as LOGIN`", param_hint="--as")
    require_span(since, until)
    with reading_store(settings_of(ctx)) as db:
        if acting is not None:
            _tell_folded(print_groups_seen_by(db, acting, format_, show_all), "group")
        elif name is not None and since is not None:
            _print_span(db, name, since, until, format_)
        else:
            _print_groups(db, name, at, format_, show_all)


def _print_groups(db: Connection, name: str | None, at: float | None, format_: str, show_all: bool) -> None:
    from syncd.reports.unheld import unheld_standard_groups
    from syncd_store.output.records import group_records
    from syncd_store.past import as_of
    from syncd_store.users import UserSearch, count_by_group

    view = as_of(db, at)
    if name is not None and at is not None:
        name = view.group(name)
    counts = count_by_group(db, view.at) if at is None else {}
    records, exact = _matching("group", name, group_records(view.catalogue, counts))
    if not exact:
        if format_ == "table":
            folded = set() if show_all or name else unheld_standard_groups(view.catalogue, counts)
            print_group_table([group for group in records if group["name"] not in folded])
            _tell_folded(len(folded), "group")
        else:
            print_records(records, GROUP_COLUMNS, json=format_ == "json")
        return
    group = records[0]
    members = partial(view.users, UserSearch(groups=(group["name"],)))
    if format_ == "csv":
        print_users_csv(members)
        return
    logins = [user.login for user in members()]
    if format_ == "json":
        print_json([{**group, "member_count": len(logins), "members": logins}])
        return
    say_as_of(at)
    _print_heading(group)
    say(f"Admits rank {group['min_rank']} or better. Roles: {', '.join(group['roles']) or 'none'}.")
    if group["owners"]:
        say(f"Owned by whoever is in {' or '.join(group['owners'])}.")
    say(counted(len(logins), "member") + (":" if logins else "."))
    if logins:
        print_users(members())


def _print_span(db: Connection, name: str, since: float, until: float | None, format_: str) -> None:
    from syncd_store.group_history import memberships
    from syncd_store.history import first_recorded, where_history_starts
    from syncd_store.output.records import timestamp

    now = time.time()
    if since > now:
        raise typer.BadParameter("it is in the future", param_hint="--since")
    until = now if until is None else min(until, now)
    found = memberships(db, name, since, until)
    if since < (first := first_recorded(db) or 0):
        tell(f"nothing earlier is known: {where_history_starts(db)}", "note")
    records = (each.record() for each in found)
    if format_ != "table":
        tell_span(since, until)
        print_records(records, _SPAN_COLUMNS, json=format_ == "json")
        return
    members = counted(len({each.user_id for each in found}), "member")
    say(f"{members} from {timestamp(max(since, first))} to {timestamp(until)}", bold=True)
    rows = (
        (
            r["login"] + (f" (earlier {', '.join(r['earlier_logins'])})" if r["earlier_logins"] else ""),
            r["name"],
            r["group"],
            r["since"] if r["began_because"] else "(the start)",
            r["until"] or "(the end)",
            r["ended_because"],
        )
        for r in records
    )
    if found:
        print_table(("Login", "Name", "Group", "From", "Until", "Ended because"), rows)


def roles(
    ctx: typer.Context,
    name: Annotated[
        str | None, typer.Argument(help="A role, to see its permissions; or part of a name.")
    ] = None,
    json: Json = False,
    show_all: ShowAll = False,
) -> None:
    """List roles, or show one with its permissions."""
    from syncd.reports.unheld import unheld_standard_roles
    from syncd_store import state
    from syncd_store.output.records import role_records
    from syncd_store.users import count_by_group

    with reading_store(settings_of(ctx)) as db:
        catalogue = state.catalogue(db)
        folds = not (json or show_all or name)
        folded = unheld_standard_roles(catalogue, count_by_group(db, time.time())) if folds else set()
    records, exact = _matching("role", name, role_records(catalogue))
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
        listed = [(r["name"], _type(r), r["description"]) for r in records if r["name"] not in folded]
        print_table(("Role", "Type", "Description"), listed)
        _tell_folded(len(folded), "role")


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


def _matching(kind: str, text: str | None, records: list[Definition]) -> tuple[list[Definition], bool]:
    """Return the records whose names hold the text, and whether the text is the whole name of one."""
    from syncd_store.model.names import fold_name

    if text is None:
        return records, False
    found = [record for record in records if fold_name(text) in fold_name(record["name"])]
    if found and all(fold_name(record["name"]) != fold_name(text) for record in found):
        return found, False
    name = defined_name(kind, text, [record["name"] for record in records])
    return [record for record in found if record["name"] == name], True


def _tell_folded(count: int, noun: str) -> None:
    if count:
        tell(f"folded away: {counted(count, f'standard {noun}')} that nobody holds. --all lists them", "note")


def _type(record: GroupRecord | RoleRecord) -> str:
    return "standard" if record["standard"] else "custom"


def _print_heading(record: GroupRecord | RoleRecord) -> None:
    say(f"{record['name']} ({_type(record)})", bold=True)
    if record["description"]:
        say(record["description"])
