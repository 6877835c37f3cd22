"""`conflicts`: separation of duties."""

import time

import typer

from syncd.cli.context import Json, reading_store, settings_of
from syncd.cli.printing.output import print_json, say, warn
from syncd.text.counts import counted


def conflicts(ctx: typer.Context, json: Json = False) -> None:
    """List the conflicts, whom each one refuses, and what granted each side."""
    from syncd_store import holds, state
    from syncd_store.conflicts import conflicts_with_users

    with reading_store(settings_of(ctx)) as db:
        records = conflicts_with_users(db, time.time())
        held = holds.held_catalogue(db)
        if held and held.conflicts != state.catalogue(db).conflicts:
            warn("the guard holds an edit to the conflicts, which does not count yet: see `syncd status`")
    if json:
        print_json(records)
        return
    if not records:
        say("No conflict is defined.")
    for record in records:
        refused = counted(len(record["users"]), "user")
        say(f"{record['name']} ({', '.join(record['groups'])}): {refused} refused", bold=True)
        for user in record["users"]:
            say(f"  {user['login']}")
            for grant in user["grants"]:
                say(f"    {grant['group']}: granted by {' and by '.join(grant['by'])}")
