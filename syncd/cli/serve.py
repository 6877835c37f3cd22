"""`serve` and `tokens`."""

from types import ModuleType
from typing import Annotated

import typer

from syncd.cli.by_hand.admin import As, administering
from syncd.cli.context import Json, Login, checked_address, name_option, settings_of
from syncd.cli.printing.output import print_json, say
from syncd.text.counts import counted

tokens_app = typer.Typer(help="Tokens and console sessions.", no_args_is_help=True)


@tokens_app.command()
def revoke(
    ctx: typer.Context,
    login: Login,
    client_id: Annotated[str | None, name_option("Only the tokens issued to this client.")] = None,
    acting: As = None,
    json: Json = False,
) -> None:
    """Revoke a user's tokens and console sessions."""
    from syncd_store.admin.tokens import revoke_tokens

    with administering(ctx, acting) as (store, actor):
        answer = revoke_tokens(store, actor, login, client_id)
    if json:
        print_json(answer)
    else:
        revoked = answer["revoked_tokens"]
        say(f"Revoked {counted(len(revoked['clientID_tokens']), 'token')} of {revoked['user_id']}.")


def serve(
    ctx: typer.Context,
    listen: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Overrides web.listen.")] = None,
) -> None:
    """Serve the HTTP API and the console."""
    settings, server = settings_of(ctx), web_server()
    server.serve(settings, server.free_address(settings, checked_address(listen or settings.web.listen)))


def web_server() -> ModuleType:
    from syncd.settings import SettingsError

    try:
        from syncd.web import server
    except ModuleNotFoundError as missing:
        raise SettingsError(f"serving needs {missing.name}: install syncd with its `web` extra") from None
    return server
