"""`source rename`, `source retire` and `source rematch`."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from syncd.cli.context import Detail, Json, operator, settings_of
from syncd.cli.monitor.approve_undo import Yes, confirm
from syncd.cli.printing.output import print_json, print_table, say
from syncd.text.counts import counted
from syncd_store.model.names import defined_name

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from syncd.settings import Settings
    from syncd.sync.source_changes.rematch import Pair
    from syncd_store.runs import Run

source_app = typer.Typer(
    help="Rename a source, retire it, or match its users to new ids.", no_args_is_help=True
)

Name = Annotated[str, typer.Argument(help="The source's name.", show_default=False)]


class _RollBack(Exception):
    """Ends a transaction that was made only to see what would follow."""


@source_app.command()
def rename(
    ctx: typer.Context,
    old: Annotated[str, typer.Argument(help="The name that the store knows.", show_default=False)],
    new: Annotated[str, typer.Argument(help="The name that the settings now have.", show_default=False)],
    json: Json = False,
) -> None:
    """Move a source's users, mirror and hold to the name that it now has in the settings."""
    from syncd.sync.source_changes.rename import rename_source

    settings = settings_of(ctx)
    with _changing(settings, old, new) as db:
        run = rename_source(db, settings, old, new, operator(), time.time())
    _done(run, f"Renamed {old} to {new}", json)


@source_app.command()
def retire(
    ctx: typer.Context, name: Name, yes: Yes = False, detail: Detail = False, json: Json = False
) -> None:
    """Make leavers of the users of a source that has left the settings. `undo` reverses it."""
    from syncd.cli.context import reading_store
    from syncd.cli.printing import diff
    from syncd.sync.source_changes.retire import plan_retirement, retire_source

    settings = settings_of(ctx)
    with reading_store(settings) as db:
        changes = plan_retirement(db, settings, name, time.time())
    if not json:
        diff.print_changes(changes, [], detail=detail)
    confirm(f"Make leavers of {counted(len(changes), 'user')}?", yes, json)
    del changes  # retiring works them out again, and needs the memory
    with _changing(settings, name) as db:
        run = retire_source(db, settings, name, operator(), time.time())
    _done(run, f"Retired {name}", json)


@source_app.command()
def rematch(
    ctx: typer.Context, name: Name, yes: Yes = False, detail: Detail = False, json: Json = False
) -> None:
    """Pair held leavers and joiners by login, after a server was rebuilt with new ids."""
    from syncd.cli.printing import diff
    from syncd.sync.job import Result
    from syncd.sync.source_changes.rematch import find_pairs, plan_after, rematch_source

    settings = settings_of(ctx)
    name = defined_name("source", name, settings.sources)
    with suppress(_RollBack), _changing(settings, name) as db:
        pairs = find_pairs(db, name)
        rematch_source(db, name, pairs, operator(), time.time())
        plan = plan_after(db, settings, time.time())
        raise _RollBack
    if not json:
        _print_pairs(pairs, detail)
        say()
        say("Then the next sync:", bold=True)
        diff.print_result(Result(plan, {}, {}), settings, applied=False, detail=detail)
    confirm("Are these the same people?", yes, json)
    with _changing(settings, name) as db:
        run = rematch_source(db, name, pairs, operator(), time.time())
    _done(run, f"Matched {counted(len(pairs), 'user')}", json)


def _print_pairs(pairs: list[Pair], detail: bool) -> None:
    from syncd_store.model.user import NO_MANUAL

    say(f"{counted(len(pairs), 'user')} can be matched by login to a new entry.", bold=True)
    rows = [
        (pair.user.login, pair.user.dn, pair.dn, "yes" if pair.user.manual != NO_MANUAL else "")
        for pair in pairs
        if detail or pair.user.manual != NO_MANUAL or pair.user.dn != pair.dn
    ]
    if rows:
        print_table(("Login", "Old entry", "New entry", "Edited by hand"), rows)


@contextmanager
def _changing(settings: Settings, *names: str) -> Iterator[Connection]:
    from syncd.sync.job import lock_sources
    from syncd_store import sync_requests
    from syncd_store.db.database import Store, writing
    from syncd_store.errors import NotFound, Refused

    with Store(settings.store.url, create=False) as store, store.connect() as db:
        if not store.exists:
            raise NotFound(f"{store.name} is empty")
        for name in set(names) - settings.sources.keys():
            if sync_requests.has_leader(db, name):
                raise Refused(f"a daemon still follows {name}: reload or stop it first")
        with lock_sources(db, set(names)), writing(db):
            yield db


def _done(run: Run, words: str, json: bool) -> None:
    from syncd_store.history import run_record

    if json:
        print_json({"run": run_record(run)})
    else:
        say(f"{words}, as run {run.id}.", bold=True)
