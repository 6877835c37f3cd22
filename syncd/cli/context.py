"""What every command shares: exit codes, common options, the settings and the store."""

from __future__ import annotations

import os
import pwd
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from syncd.cli.printing.output import tell

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from syncd.settings import Settings


class Exit(IntEnum):
    DONE = 0
    NO = 1
    BAD_INPUT = 2
    HELD = 3
    FAILED = 4


Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Detail = Annotated[bool, typer.Option("--detail", "-v", help="List every user's changes.")]
Login = Annotated[str, typer.Argument(help="The user's login, in any case.", show_default=False)]

_TIMES = "2026-03-01, 2026-03-01T09:30 (local time), 2026-03-01T09:30Z"


def time_option(purpose: str, *, end: bool = True) -> Any:
    def parse(text: str) -> float:
        from syncd.text.durations import parse_time

        with _as_bad_parameter():
            return parse_time(text, end=end)

    example = f"{_TIMES}, yesterday, or 2h or '90 days' for that long ago"
    return typer.Option(parser=parse, metavar="TIME", help=f"{purpose}: {example}.")


def end_option(purpose: str) -> Any:
    def parse(text: str) -> float:
        from syncd.text.durations import parse_end

        with _as_bad_parameter():
            return parse_end(text)

    return typer.Option(parser=parse, metavar="TIME", help=f"{purpose}: {_TIMES}, or tomorrow.")


@contextmanager
def _as_bad_parameter() -> Iterator[None]:
    try:
        yield
    except ValueError as mistake:
        raise typer.BadParameter(str(mistake)) from None


def name_option(purpose: str) -> Any:
    """Make an option that refuses an empty name, so that an unset shell variable turns no filter off."""

    def parse(text: str) -> str:
        if not text.strip():
            raise typer.BadParameter("it is empty")
        return text

    return typer.Option(parser=parse, metavar="NAME", help=purpose)


def checked_address(listen: str) -> str:
    from syncd.system.addresses import split_address

    try:
        split_address(listen)
    except ValueError as mistake:
        raise typer.BadParameter(str(mistake), param_hint="--listen") from None
    return listen


def settings_of(ctx: typer.Context) -> Settings:
    from syncd.settings import load_settings

    return load_settings(ctx.find_root().params["config"])


def settings_if_any(ctx: typer.Context) -> Settings | None:
    """Return None only if no settings file is named or present. One that is named or broken is an error."""
    from syncd.settings import loading

    is_named = ctx.find_root().params["config"] is not None or os.environ.get("SYNCD_CONFIG")
    if is_named or any(map(loading.may_exist, loading.SEARCH_PATH)):
        return settings_of(ctx)
    return None


@contextmanager
def reading_store(settings: Settings) -> Iterator[Connection]:
    """Open a consistent view of the store. Reading never creates a store."""
    from syncd_store.db.database import Store

    with Store(settings.store.url, create=False) as store, store.reading() as db:
        if not store.exists:
            tell(f"{store.name} is empty: `syncd sync` fills it", "note")
        yield db


def operator() -> str:
    """Name whoever is at the keyboard, for the audit trail."""
    try:
        name = pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        name = f"uid {os.getuid()}"
    sudoer = os.environ.get("SUDO_USER") if os.getuid() == 0 else None
    return f"os:{sudoer or name}"
