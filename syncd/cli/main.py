"""The `syncd` command. Commands import what they need when they run, so that each starts quickly."""

import copy
import gc
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from syncd import __version__
from syncd.cli import serve
from syncd.cli.ask import access, explain
from syncd.cli.by_hand import admin, erase, grants
from syncd.cli.context import Exit
from syncd.cli.look import conflicts, export, lists, members
from syncd.cli.monitor import approve_undo, history, source, status, store
from syncd.cli.printing.help import HelpCommand, HelpGroup
from syncd.cli.printing.output import error, outlet
from syncd.cli.start import check, demo, doctor, init, rule_schema
from syncd.cli.syncing import push, sync, target
from syncd.cli.syncing import run as run_command

app = typer.Typer(
    help="Sync an LDAP directory into ranks and access control groups. New here? Run `syncd demo`.",
    epilog="Exit codes: 0 done or yes, 1 no, 2 bad usage, settings or rules, "
    "3 held by the guard or paused, 4 the directory, the store or a target failed.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,  # they would print local variables, passwords among them
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _add_panel(name: str, *commands: Callable[..., None]) -> None:
    for command in commands:
        app.command(rich_help_panel=name)(command)


_add_panel("Start", demo.demo, init.init, doctor.doctor, check.check)
_add_panel("Sync", sync.plan, sync.sync, push.push, run_command.run)
_add_panel("Monitor and recover", status.status, status.problems, history.runs, history.audit)
_add_panel("Monitor and recover", approve_undo.approve, approve_undo.undo, approve_undo.resume)
_add_panel("By hand", admin.grant, admin.revoke, admin.deny, grants.grants)
_add_panel("Serve", serve.serve)
_add_panel("Look", lists.users, lists.groups, members.members, lists.roles, lists.ranks)
_add_panel("Look", conflicts.conflicts, export.export)
_add_panel("Ask", access.report, explain.explain, access.can, access.who_can)
admin.user_app.command()(erase.erase)
app.add_typer(rule_schema.rules_app, name="rules", rich_help_panel="Start")
app.add_typer(target.target_app, name="target", rich_help_panel="Start")
app.add_typer(store.store_app, name="store", rich_help_panel="Monitor and recover")
app.add_typer(admin.user_app, name="user", rich_help_panel="By hand")
app.add_typer(admin.support_app, name="support", rich_help_panel="By hand")
app.add_typer(source.source_app, name="source", rich_help_panel="Monitor and recover")
app.add_typer(serve.tokens_app, name="tokens", rich_help_panel="Serve")


def _hide_types_of_flags(group: typer.Typer) -> None:
    group.info.cls = HelpGroup
    for command in group.registered_commands:
        command.cls = HelpCommand
    for inner in group.registered_groups:
        if inner.typer_instance:
            _hide_types_of_flags(inner.typer_instance)


_hide_types_of_flags(app)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"syncd {__version__}")
        raise typer.Exit


@app.callback()
def options(
    config: Annotated[
        Path | None,
        typer.Option(help="The settings file. Else $SYNCD_CONFIG, ./syncd.toml, then /etc/syncd/syncd.toml."),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def run(arguments: list[str]) -> int:
    """Run one command and return its exit code. Unlike `main`, it leaves the process running."""
    return int(_run(arguments).code or 0)


def _run(arguments: list[str]) -> SystemExit:
    try:
        _require_text(arguments)
        _require_config_first(arguments)
        _narrowed(arguments)(arguments, prog_name="syncd")
    except SystemExit as stop:
        return stop
    except Exception as failure:
        if (code := _exit_code(failure)) is None:
            raise
        for problem in getattr(failure, "problems", None) or [failure]:
            error(str(problem))
        return SystemExit(code)
    return SystemExit(Exit.DONE)


def _narrowed(arguments: list[str]) -> typer.Typer:
    """Return the app with only the command that is asked for, since Typer builds all that it has."""
    words = arguments[2:] if arguments[:1] == ["--config"] else arguments
    commands = [c for c in app.registered_commands if c.callback and _name(c.callback) in words[:1]]
    groups = [group for group in app.registered_groups if group.name in words[:1]]
    if not (commands or groups):
        return app
    narrow = copy.copy(app)
    narrow.registered_commands, narrow.registered_groups = commands, groups
    return narrow


def _name(command: Callable[..., None]) -> str:
    return command.__name__.replace("_", "-")


def _require_text(arguments: list[str]) -> None:
    for argument in arguments:
        if any("\ud800" <= character <= "\udfff" for character in argument):
            error(f"the argument {argument!a} is not valid UTF-8")
            raise SystemExit(Exit.BAD_INPUT)


def _require_config_first(arguments: list[str]) -> None:
    options = [argument.partition("=")[0] for argument in arguments]
    if "--config" in options[1:] and not options[0].startswith("-") and "--" not in options:
        error(f"--config goes before the command: syncd --config PATH {arguments[0]}")
        raise SystemExit(Exit.BAD_INPUT)


def _exit_code(failure: Exception) -> Exit | None:
    from syncd.directory.model.records import DirectoryError
    from syncd.settings import SettingsError
    from syncd_mappings.problems import RuleError
    from syncd_store.errors import Invalid, NotFound, Refused, StoreError

    codes = {
        NotFound: Exit.NO,
        Refused: Exit.NO,
        Invalid: Exit.BAD_INPUT,
        SettingsError: Exit.BAD_INPUT,
        RuleError: Exit.BAD_INPUT,
        DirectoryError: Exit.FAILED,
        StoreError: Exit.FAILED,
        OSError: Exit.FAILED,
    }
    return next((code for kind, code in codes.items() if isinstance(failure, kind)), None)


def main() -> None:
    sys.stdout, sys.stderr = outlet(1), outlet(2)
    # A command makes up to millions of objects and hardly a cycle, so looking for cycles, or freeing each
    # object at the end, is time wasted. The commands that go on running turn the collector back on.
    gc.disable()
    # The search for plugins reads every installed package's metadata, and a plugin would see each secret.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    stop = _run(sys.argv[1:])  # its traceback keeps the command's objects
    code = int(stop.code or 0)
    try:
        sys.stdout.flush()
    except OSError as failure:
        if code != Exit.FAILED:
            error(str(failure))
        code = Exit.FAILED
    sys.stderr.flush()
    os._exit(code)
