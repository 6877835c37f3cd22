"""`run`: the daemon."""

import signal
from typing import Annotated, Literal

import typer

from syncd.cli.context import settings_of


def run(
    ctx: typer.Context,
    log_format: Annotated[Literal["text", "json"] | None, typer.Option(help="Overrides log.format.")] = None,
) -> None:
    """Follow the directories until stopped. SIGHUP reloads, and SIGUSR1 syncs now."""
    # A signal that arrives during start-up must wait to be handled, and not end the process.
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP, signal.SIGUSR1})
    from syncd.daemon.service import serve

    serve(settings_of(ctx), log_format)
