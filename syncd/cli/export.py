"""`export`: everything, for other systems."""

import time
from typing import Annotated, Literal

import typer

from syncd.cli.context import Json, reading_store, settings_of
from syncd.cli.output import print_csv, print_json


def export(
    ctx: typer.Context,
    format_: Annotated[
        Literal["json", "csv"], typer.Option("--format", help="CSV has one row a user, and no definitions.")
    ] = "json",
    json: Json = False,
) -> None:
    """Write out every user, group, role, rank and conflict."""
    from syncd_store import state, users
    from syncd_store.output.records import (
        conflict_records,
        group_records,
        rank_records,
        role_records,
        user_record,
    )

    now = time.time()
    with reading_store(settings_of(ctx)) as db:
        catalogue = state.catalogue(db)
        records = [user_record(user) for user in users.current(db, users.UserSearch(), now)]
        definitions = {
            "groups": group_records(catalogue, users.count_by_group(db, now)),
            "roles": role_records(catalogue),
            "ranks": rank_records(catalogue, users.count_by_rank(db, now)),
            "overlap": catalogue.overlap,
            "conflicts": conflict_records(catalogue),
        }
    if json or format_ == "json":
        print_json({"users": records, **definitions})
        return
    plain = ("login", "kind", "source", "status", "reason", "rank")
    fields = sorted({field for record in records for field in record["attributes"]})
    rows = (
        (
            *(record[name] for name in plain),
            "; ".join(record["groups"]),
            "; ".join(refusal["group"] for refusal in record["refused"]),
            *map(record["attributes"].get, fields),
        )
        for record in records
    )
    print_csv((*plain, "groups", "refused", *fields), rows)
