"""`user`, `grant`, `revoke`, `deny` and `support`: administration by hand."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from syncd.cli.context import Json, Login, end_option, operator, settings_of
from syncd.cli.printing.output import print_json, say, warn

if TYPE_CHECKING:
    from syncd_store.admin.action import Actor
    from syncd_store.admin.caller import Caller
    from syncd_store.db.database import Store
    from syncd_store.model.user import User

user_app = typer.Typer(help="Add, change and remove users by hand.", no_args_is_help=True)
support_app = typer.Typer(help="Temporary accounts for outside support.", no_args_is_help=True)

As = Annotated[str | None, typer.Option("--as", metavar="LOGIN", help="Act with this user's rights.")]
Group = Annotated[str, typer.Argument(help="An access control group.", show_default=False)]
Reason = Annotated[str, typer.Option(help="For the audit trail.", show_default=False)]
Duration = Annotated[str | None, typer.Option("--for", metavar="DURATION", help="Such as 8h or '2 days'.")]
Until = Annotated[float | None, end_option("When it ends, in place of --for")]


@user_app.callback()
def _user_options(acting: As = None) -> None:
    pass


@contextmanager
def administering(ctx: typer.Context, acting: str | None) -> Iterator[tuple[Store, Actor]]:
    from syncd_store.admin.action import Actor
    from syncd_store.db.database import Store

    if acting is None and ctx.parent:
        acting = ctx.parent.params.get("acting")
    settings = settings_of(ctx)
    with Store(settings.store.url) as store:
        if acting is None:
            yield store, Actor(operator(), naming_fields=settings.naming_fields)
        else:
            yield store, Actor(acting, acting, operator(), settings.naming_fields)


def _show(user: User, json: bool, text: str) -> None:
    from syncd_store.output.records import user_record

    print_json(user_record(user)) if json else say(text)


def _owner_who_sees_less(store: Store, actor: Actor, user: User) -> Caller | None:
    """Return the acting user if they own a group, and no role of theirs shows them this user's groups."""
    from syncd_store import state, users
    from syncd_store.admin.caller import Caller

    if actor.login is None:
        return None
    with store.reading() as db:
        caller = Caller(users.get(db, actor.login), state.catalogue(db))
    return caller if caller.owned_groups and not caller.sees(user.kind, "permissions") else None


def _record_for(store: Store, actor: Actor, user: User) -> Mapping[str, Any]:
    from syncd_store.output.records import user_record

    owner = _owner_who_sees_less(store, actor, user)
    return owner.visible_to_owner(user_record(user)) if owner else user_record(user)


def _show_edited_groups(store: Store, actor: Actor, user: User, json: bool, done: str) -> None:
    if json:
        print_json(_record_for(store, actor, user))
    elif _owner_who_sees_less(store, actor, user):
        say(done)
    else:
        say(f"{done} {_standing(user)}")


def _warn_of_holders(store: Store, actor: Actor, users: list[User]) -> None:
    from syncd_store.admin.accounts import holder_warnings

    for user in users:
        warnings = holder_warnings(store, actor, user)
        if warnings and not _owner_who_sees_less(store, actor, user):
            for warning in warnings:
                warn(warning)


def _standing(user: User) -> str:
    from syncd_store.model.resolver import is_conflict

    if not user.active:
        return f"{user.login} is inactive: {user.access.inactive}."
    groups = ", ".join(user.access.groups) or "no group"
    barred = ", ".join(refusal.group for refusal in user.access.refused if is_conflict(refusal))
    conflict = f" A conflict refuses them {barred}." if barred else ""
    return f"{user.login} is active, with rank {user.access.rank}, in {groups}.{conflict}"


def _read_password() -> str:
    """Read a password from a prompt or standard input, as a command line is visible to everyone."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    try:
        return sys.stdin.readline(4096).removeprefix("\ufeff").rstrip("\r\n")
    except UnicodeDecodeError:
        raise typer.BadParameter("the password on standard input is not UTF-8") from None


def seconds_of(duration: str | None, until: float | None) -> float | None:
    from syncd.text.durations import parse_duration

    if until is not None and duration is not None:
        raise typer.BadParameter("give either --for or --until")
    try:
        return None if duration is None else parse_duration(duration)
    except ValueError as mistake:
        raise typer.BadParameter(str(mistake), param_hint="--for") from None


def _fields(pairs: list[str] | None) -> dict[str, str]:
    if any("=" not in pair for pair in pairs or ()):
        raise typer.BadParameter("a field is written NAME=VALUE, such as email=ann@corp.example")
    return dict(pair.split("=", 1) for pair in pairs or ())


@user_app.command()
def add(
    ctx: typer.Context,
    login: Login,
    rank: Annotated[int | None, typer.Option(min=1, max=10, help="Default: the rules' default_rank.")] = None,
    application: Annotated[bool, typer.Option("--application", help="A program, not a person.")] = False,
    field: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Such as email=...")] = None,
    password: Annotated[
        bool, typer.Option("--password", help="Ask for a password, or read standard input.")
    ] = False,
    acting: As = None,
    json: Json = False,
) -> None:
    """Add a local end user or an application user."""
    from syncd.sync.policy import load_policy
    from syncd_store import state
    from syncd_store.admin import accounts

    fields, secret = _fields(field), _read_password() if password else None
    with administering(ctx, acting) as (store, actor):
        with store.reading() as db:
            synced = state.stored_catalogue(db) is not None
        # Before the first sync only the files can keep a user from being rank 1 by omission.
        usual = None if synced or rank else load_policy(settings_of(ctx).mappings, None).rules.default_rank
        user = accounts.add_user(
            store,
            actor,
            login,
            application=application,
            rank=rank,
            fields=fields,
            password=secret,
            default_rank=usual,
        )
    _show(user, json, f"Added the {user.kind} user {user.login}, with rank {user.access.rank}.")


@user_app.command()
def rank(
    ctx: typer.Context,
    login: Login,
    rank: Annotated[int | None, typer.Argument(min=1, max=10, help="1 (highest) to 10.")] = None,
    unpin: Annotated[bool, typer.Option("--unpin", help="Let the rules decide again.")] = False,
    acting: As = None,
    json: Json = False,
) -> None:
    """Set a local user's rank, or pin a directory user's."""
    from syncd_store.admin import accounts

    if unpin == (rank is not None):
        raise typer.BadParameter("give either a rank or --unpin")
    with administering(ctx, acting) as (store, actor):
        user = accounts.set_rank(store, actor, login, rank)
        _warn_of_holders(store, actor, [user])
    if rank and rank != user.access.rank:
        warn(f"the rank is pinned at {rank}, but a rule's rank_cap limits it to {user.access.rank}")
    _show(user, json, _standing(user))


@user_app.command("set")
def set_fields(
    ctx: typer.Context,
    login: Login,
    fields: Annotated[list[str], typer.Argument(metavar="NAME=VALUE...", help="An empty value removes one.")],
    acting: As = None,
    json: Json = False,
) -> None:
    """Set a local user's fields."""
    from syncd_store.admin import accounts

    with administering(ctx, acting) as (store, actor):
        user = accounts.set_fields(store, actor, login, _fields(fields))
    _show(user, json, f"Updated {user.login}.")


@user_app.command()
def password(ctx: typer.Context, login: Login, acting: As = None, json: Json = False) -> None:
    """Set a local user's password, from a prompt or standard input."""
    from syncd_store.admin import accounts

    with administering(ctx, acting) as (store, actor):
        user = accounts.set_password(store, actor, login, _read_password())
    _show(user, json, f"Set the password of {user.login}.")


@user_app.command()
def unlock(ctx: typer.Context, login: Login, acting: As = None, json: Json = False) -> None:
    """Clear a user's failed sign-ins, which ends a lockout."""
    from syncd_store.admin import sign_ins

    with administering(ctx, acting) as (store, actor):
        user = sign_ins.unlock(store, actor, login)
    _show(user, json, f"Cleared the failed sign-ins of {user.login}.")


@user_app.command()
def disable(
    ctx: typer.Context, login: Login, reason: Reason = "", acting: As = None, json: Json = False
) -> None:
    """Make a user inactive, whatever syncs find."""
    from syncd_store.admin import accounts

    with administering(ctx, acting) as (store, actor):
        user = accounts.disable(store, actor, login, reason)
    _show(user, json, _standing(user))


@user_app.command()
def enable(ctx: typer.Context, login: Login, acting: As = None, json: Json = False) -> None:
    """Enable a user who was disabled by hand or as unused."""
    from syncd_store.admin import accounts

    with administering(ctx, acting) as (store, actor):
        user = accounts.enable(store, actor, login)
    _show(user, json, _standing(user))


@user_app.command()
def delete(ctx: typer.Context, login: Login, acting: As = None, json: Json = False) -> None:
    """Remove a local user or a leaver. Their history stays."""
    from syncd_store.admin import accounts

    with administering(ctx, acting) as (store, actor):
        user = accounts.delete(store, actor, login)
    _show(user, json, f"Deleted {user.login}.")


@user_app.command()
def convert(ctx: typer.Context, login: Login, acting: As = None, json: Json = False) -> None:
    """Make a directory user local, with the rank and groups that they have now."""
    from syncd_store.admin import accounts

    with administering(ctx, acting) as (store, actor):
        user = accounts.make_local(store, actor, login)
    _show(user, json, f"{user.login} is now local, and no rule applies to them. {_standing(user)}")


def grant(
    ctx: typer.Context,
    login: Annotated[
        list[str] | None, typer.Argument(help="One or more logins, in any case.", show_default=False)
    ] = None,
    group: Annotated[str | None, typer.Argument(help="An access control group.", show_default=False)] = None,
    duration: Duration = None,
    until: Until = None,
    reason: Reason = "",
    csv: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the grants from these columns: login, group, until, reason."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="That of the CSV file, such as windows-1250.")
    ] = None,
    acting: As = None,
    json: Json = False,
) -> None:
    """Grant a group by hand, to all of these users or to none. Their ranks must admit it."""
    from syncd_store.admin import grants
    from syncd_store.output.records import timestamp

    seconds = seconds_of(duration, until)
    if csv is not None:
        from syncd.cli.by_hand.grant_csv import grant_rows, read_file

        if login or group is not None:
            raise typer.BadParameter("cannot go with logins or a group", param_hint="--csv")
        rows = read_file(settings_of(ctx), csv, encoding, reason, seconds, until)
        with administering(ctx, acting) as (store, actor):
            code, granted = grant_rows(store, actor, csv, rows, json)
            _warn_of_holders(store, actor, granted)
        raise typer.Exit(code)
    if encoding is not None:
        raise typer.BadParameter("needs --csv", param_hint="--encoding")
    if not login or group is None:
        raise typer.BadParameter("give one or more logins and then a group, or --csv FILE")
    with administering(ctx, acting) as (store, actor):
        granted = grants.grant_many(store, actor, login, group, reason=reason, seconds=seconds, until=until)
        _warn_of_holders(store, actor, granted)
        records = [_record_for(store, actor, user) for user in granted] if json else []
    made = granted[0].manual.grants[-1]
    if json:
        print_json(records if len(login) > 1 else records[0])
    else:
        end = f" until {timestamp(made.until)}" if made.until else ""
        say(f"Granted {made.group} to {', '.join(user.login for user in granted)}{end}.")


def revoke(
    ctx: typer.Context, login: Login, group: Group, reason: Reason = "", acting: As = None, json: Json = False
) -> None:
    """Revoke a grant that was made by hand."""
    from syncd_store import state
    from syncd_store.admin import grants

    with administering(ctx, acting) as (store, actor):
        user = grants.revoke(store, actor, login, group, reason=reason)
        with store.reading() as db:
            if (name := state.catalogue(db).group_name(group)) and name in user.access.groups:
                rules = state.rule_facts(db).granting(name, user.ruling.rules)
                warn(f"{user.login} stays in {name}, by {rules}")
        _show_edited_groups(store, actor, user, json, "Revoked the manual grant.")


def deny(
    ctx: typer.Context,
    login: Login,
    group: Group,
    duration: Duration = None,
    until: Until = None,
    lift: Annotated[bool, typer.Option("--lift", help="End a deny that was made by hand.")] = False,
    reason: Reason = "",
    acting: As = None,
    json: Json = False,
) -> None:
    """Keep one group from one user, whatever the rules say."""
    from syncd_store.admin import denies
    from syncd_store.model.names import fold_value
    from syncd_store.output.records import timestamp

    if lift and (duration is not None or until is not None):
        raise typer.BadParameter("give either --for or --lift")
    seconds = seconds_of(duration, until)
    with administering(ctx, acting) as (store, actor):
        if lift:
            user, done = denies.lift(store, actor, login, group, reason=reason), "Lifted the deny."
            for name, rule in user.ruling.denies:
                if fold_value(name) == fold_value(group):
                    warn(f"{user.login} is still denied {name}, by the rule '{rule}'")
        else:
            user = denies.deny(store, actor, login, group, reason=reason, seconds=seconds, until=until)
            made = user.manual.denies[-1]
            done = f"Denied {made.group}" + (f" until {timestamp(made.until)}." if made.until else ".")
        _warn_of_holders(store, actor, [user])
        _show_edited_groups(store, actor, user, json, done)


@support_app.command()
def create(
    ctx: typer.Context,
    name: Annotated[str, typer.Argument(help="The account's login.", show_default=False)],
    days: Annotated[int, typer.Option(min=1, max=30, help="How long it lasts.", show_default=False)],
    json: Json = False,
) -> None:
    """Create an account that expires by itself, and show its passphrase once."""
    from syncd_store.admin.support import create_support
    from syncd_store.output.records import timestamp, user_record

    support = settings_of(ctx).support
    with administering(ctx, None) as (store, actor):
        user, passphrase = create_support(store, actor.name, name, days, support.groups, support.rank)
    if json:
        print_json(user_record(user) | {"passphrase": passphrase})
    else:
        say(f"{_standing(user)} It ends at {timestamp(user.manual.until)}.")
        say(f"Passphrase, shown only this once: {passphrase}", bold=True)
