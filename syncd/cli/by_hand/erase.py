"""`user erase`."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from syncd.cli.by_hand.admin import As, administering
from syncd.cli.context import Json, Login, settings_of
from syncd.cli.monitor.approve_undo import Yes, confirm
from syncd.cli.printing.output import print_json, print_table, say, say_wrapped
from syncd.text.counts import some_of

if TYPE_CHECKING:
    from syncd.erase.job import Erasure, Person
    from syncd.erase.links import TargetAccount

_COPIES = (
    "Earlier backups, streamed copies of the audit trail, logs, and sent notices and webhook events still "
    "have the name. After restoring such a backup, erase again."
)
_POSTGRESQL = (
    "PostgreSQL keeps the old rows until a vacuum, and their bytes until it reuses the space or you run "
    "VACUUM (FULL, ANALYZE). Its write-ahead log, archives and standbys may have them too."
)


def erase(
    ctx: typer.Context,
    login: Login,
    only_id: Annotated[
        int | None, typer.Option("--id", metavar="N", help="Of several who had the login, only this one.")
    ] = None,
    yes: Yes = False,
    acting: As = None,
    json: Json = False,
) -> None:
    """Replace a former user's personal data with a pseudonym, in all history. It cannot be undone."""
    from syncd.erase import job

    def ask(erasure: Erasure) -> None:
        if not json:
            _print_people(erasure, login)
        confirm("Erase for good?", yes, json)

    gc.enable()  # memory must not grow with the store
    with administering(ctx, acting) as (store, actor):
        done = job.erase(store, settings_of(ctx), actor, login, only_id, None if yes else ask)
        copies = [_COPIES] if store.path else [_COPIES, _POSTGRESQL]
    if json:
        spared = [{"user_id": user.id, "login": user.login} for user in done.spared]
        print_json({"erased": list(map(_record, done.people)), "spared": spared, "out_of_reach": copies})
        return
    for person in done.people:
        say(f"Erased user {person.user_id}, who is now {person.pseudonym} in all history.", bold=True)
    _print_spared(done, login)
    if done.held_sources:
        say("If `syncd approve` says that the standing hold has changed, sync first.")
    say()
    say("Out of syncd's reach:")
    for line in (*(line for person in done.people for line in _out_of_reach(person)), *copies):
        say_wrapped(line, "  ")


def _print_people(erasure: Erasure, login: str) -> None:
    say("This replaces the logins, names, DNs and fields of these users with a pseudonym, in all history:")
    rows = [(p.user_id, *_who(p)) for p in erasure.people]
    print_table(("Id", "Last login", "Name", "Entry"), rows, indent="  ")
    if len(rows) > 1:
        say(f"Each of them had the login {login}. `--id N` erases only one.", "yellow")
    _print_spared(erasure, login)
    for person in erasure.people:
        if person.last and (person.last.manual.disabled or person.last.manual.denies):
            say(f"If user {person.user_id} returns, what was taken from them by hand no longer applies.")


def _who(person: Person) -> tuple[str, str, str]:
    if person.last is None:
        return person.pseudonym, "(their erasure has begun already)", ""
    return person.last.login, person.last.attributes.get("display_name", ""), person.last.dn


def _print_spared(erasure: Erasure, login: str) -> None:
    for user in erasure.spared:
        say(f"User {user.id}, now {user.login}, also has or had the login {login}, and stays as they are.")


def _name_of(account: TargetAccount) -> str | None:
    from syncd_store.erase.erased import is_masked

    return None if is_masked(account.name) else account.name


def _out_of_reach(person: Person) -> Iterator[str]:
    for account in person.accounts:
        name = f"'{account.name}'" if _name_of(account) else f"with the id {account.id}"
        active = ", and may still give access" if account.has_access else ""
        yield f"The account {name} is still at the target {account.target}{active}. Delete it there."
    if person.mentions:
        entries = some_of([f"{each.attribute} of '{each.dn}'" for each in person.mentions])
        yield f"The directory still names them: {entries}. Change that there, or a sync can bring it back."
    if person.rule_files:
        yield f"The rules may name them, and the store has a copy: {', '.join(person.rule_files)}."


def _record(person: Person) -> dict[str, object]:
    return {
        "user_id": person.user_id,
        "pseudonym": person.pseudonym,
        "accounts": [
            {"target": each.target, "id": each.id, "name": _name_of(each), "has_access": each.has_access}
            for each in person.accounts
        ],
        "entries": [{"source": m.source, "dn": m.dn, "attribute": m.attribute} for m in person.mentions],
        "rule_files": person.rule_files,
    }
