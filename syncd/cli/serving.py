"""`serve`."""

from types import ModuleType
from typing import Annotated

import typer

from syncd.cli.context import settings_of


def serve(
    ctx: typer.Context,
    listen: Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Overrides web.listen.")] = None,
) -> None:
    """Serve the HTTP API and the console."""
    from syncd.addresses import split_address

    settings, server = settings_of(ctx), web_server()
    try:
        split_address(address := listen or settings.web.listen)
    except ValueError as mistake:
        raise typer.BadParameter(str(mistake), param_hint="--listen") from None
    server.serve(settings, server.listen(settings, address))


def web_server() -> ModuleType:
    from syncd.settings import SettingsError

    try:
        from syncd.web import server
    except ModuleNotFoundError as missing:
        raise SettingsError(f"serving needs {missing.name}: install syncd with its `web` extra") from None
    return server
