"""`export`: everything, for other systems."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from syncd.cli.context import Json, reading_store, settings_of
from syncd.cli.monitor.history import At
from syncd.cli.printing.output import print_csv, print_json_object

if TYPE_CHECKING:
    from syncd_store.model.user import User
    from syncd_store.past import Past, Present

_COLUMNS = ("login", "kind", "source", "status", "reason", "rank", "groups", "refused")


def export(
    ctx: typer.Context,
    at: At = None,
    format_: Annotated[
        Literal["json", "csv"], typer.Option("--format", help="CSV has one row a user, and no definitions.")
    ] = "json",
    json: Json = False,
) -> None:
    """Write out every user, group, role, rank and conflict."""
    from syncd_store.past import as_of
    from syncd_store.users import UserSearch

    with reading_store(settings_of(ctx)) as db:
        view = as_of(db, at)
        if json or format_ == "json":
            print_json_object(_everything(view))
        else:
            print_users_csv(lambda: view.users(UserSearch()))


def _everything(view: Present | Past) -> Iterator[tuple[str, object]]:
    from syncd_store.output import records
    from syncd_store.users import UserSearch

    members: Counter[str] = Counter()
    ranks: Counter[int] = Counter()

    def counted_users() -> Iterator[records.UserRecord]:
        for user in view.users(UserSearch()):
            members.update(user.access.groups)
            ranks[user.access.rank] += user.active
            yield records.user_record(user)

    yield "users", counted_users()
    yield "groups", records.group_records(view.catalogue, members)
    yield "roles", records.role_records(view.catalogue)
    yield "ranks", records.rank_records(view.catalogue, ranks)
    yield "overlap", view.catalogue.overlap
    yield "conflicts", records.conflict_records(view.catalogue)


def print_users_csv(found: Callable[[], Iterator[User]]) -> None:
    """Print users as CSV. They are read twice, since the headings name every field that any of them has."""
    fields = sorted({field for user in found() for field in user.attributes})
    rows = (
        (
            *(user.login, user.kind, user.source, user.status, user.access.inactive, user.access.rank),
            "; ".join(user.access.groups),
            "; ".join(refusal.group for refusal in user.access.refused),
            *map(user.attributes.get, fields),
        )
        for user in found()
    )
    # History can have a field named `reason`, which 0.1.0 allowed.
    print_csv((*_COLUMNS, *(f"attributes.{f}" if f in _COLUMNS else f for f in fields)), rows)
