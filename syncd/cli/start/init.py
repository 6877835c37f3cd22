"""`init`: settings and starter rules for a real server."""

from __future__ import annotations

import os
import re
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from syncd.cli.context import Exit, Json
from syncd.cli.printing.output import error, print_json, say, tell, warn
from syncd.text.counts import counted

if TYPE_CHECKING:
    from syncd.settings import SourceSettings
    from syncd.setup.probe import Probe

# The directory's messages name settings, and there is no settings file yet.
_FLAGS = {
    "base_dn, user_bases and group_bases": "--base-dn",
    "insecure_plaintext = true": "--insecure-plaintext",
    "insecure_plaintext": "--insecure-plaintext",
    "base_dn": "--base-dn",
    "bind_dn": "--bind-dn",
    "ca_file": "--ca-file",
    "password_file": "--password-file",
    "urls": "--url",
}
_TRUST = (
    "Ask the directory's administrator for the certificate of the authority that signed the server's, as a "
    "PEM file. Do not take it from this connection: an impostor would hand you its own."
)


def init(
    ctx: typer.Context,
    folder: Annotated[Path | None, typer.Argument(help="Where to write. Default: here.")] = None,
    url: Annotated[
        list[str] | None,
        typer.Option(
            help="ldaps://host, or ldap://host for StartTLS; repeat for replicas. Or a domain, to ask DNS."
        ),
    ] = None,
    bind_dn: Annotated[str | None, typer.Option(help="An account that can read users and groups.")] = None,
    password_file: Annotated[Path | None, typer.Option(help="A file that holds its password.")] = None,
    ca_file: Annotated[
        Path | None, typer.Option(help="The authority that signed the server's certificate, as PEM.")
    ] = None,
    base_dn: Annotated[str | None, typer.Option(help="Where to search. Default: ask the server.")] = None,
    anonymous: Annotated[bool, typer.Option("--anonymous", help="Read without an account.")] = False,
    insecure_plaintext: Annotated[
        bool, typer.Option("--insecure-plaintext", help="Use ldap:// without TLS, password and all.")
    ] = False,
    json: Json = False,
) -> None:
    """Connect to a directory, and write settings and starter rules for it. Asks for what is left out."""
    from syncd.setup.new_files import write_new
    from syncd.setup.starter_rules import starter_rules, suggestions
    from syncd.setup.starter_settings import PASSWORD, RULES, STORE, starter_settings
    from syncd.system import logs

    if anonymous and (bind_dn or password_file):
        raise typer.BadParameter("it cannot go with --bind-dn or --password-file", param_hint="--anonymous")
    config = _settings_file(ctx.find_root().params["config"], folder)
    folder = config.parent
    keeps_password = not anonymous and not (password_file and _is_lasting_file(password_file))
    to_write = [config, folder / RULES, folder / STORE]
    if keeps_password:
        to_write.append(folder / PASSWORD)
    _require_free(to_write)

    given = url or [_ask("Domain or LDAP URL", "--url")]
    urls = [each if "://" in each else f"ldaps://{each}" for each in given]
    fields: dict[str, Any] = {"urls": urls, "base_dn": base_dn, "ca_file": ca_file and ca_file.absolute()}
    fields |= {"anonymous": anonymous, "insecure_plaintext": insecure_plaintext}
    _source(fields)  # a mistake in these is reported before anything more is asked
    logs.configure("error")
    if len(given) == 1 and _has_srv_records(given[0]):
        # A name with no scheme may also be that of a host.
        fields = _first_reachable(fields | {"urls": [], "srv": given[0]}, fields)
    elif _has_terminal():
        fields = _first_reachable(fields)
    source = _source(fields)
    if not anonymous:
        fields["bind_dn"] = bind_dn or _ask("Account (a DN, or user@domain)", "--bind-dn")
        if password_file:
            fields["password_file"] = password_file.absolute()
        else:
            fields["password"] = _ask("Password", "--password-file", secret=True)
        source = _source(fields)
        if keeps_password:
            source = _source(fields | {"password": _password(source) + "\n", "password_file": None})
        else:
            _password(source)
    found = _survey(source)

    files = {folder / RULES / name: text for name, text in starter_rules(found).items()}
    if keeps_password:
        files[folder / PASSWORD] = source.bind_password() + "\n"
    files[config] = starter_settings(source, found, folder)
    write_new(files, private=[folder / PASSWORD])

    if not found.users:
        warn("no users were found: check base_dn, and that the account may read them")
    if found.skipped:
        warn(f"{counted(found.skipped, 'entry', 'entries')} with no id or no login will be skipped")
    groups = {f"{RULES}/{purpose}.yaml": group.dn for purpose, group in suggestions(found).items()}
    if json:
        counts = {"users": found.users, "skipped": found.skipped, "groups": len(found.groups)}
        written = {"config": str(config), "files": list(map(str, files)), "named_groups": groups}
        print_json({"kind": found.kind, "base_dn": found.base_dn} | counts | written)
    else:
        _report(found, config, [str(path.relative_to(folder)) for path in files], groups)


def _settings_file(config: str | Path | None, folder: Path | None) -> Path:
    if config and folder:
        raise typer.BadParameter("give it or --config, not both", param_hint="FOLDER")
    return Path(config or (folder or Path()) / "syncd.toml").absolute()


def _is_lasting_file(file: Path) -> bool:
    """A pipe or a descriptor ends with this command, so what it holds is kept like a typed password."""
    return file.is_file() and not str(file).startswith(("/dev/stdin", "/dev/fd/", "/proc/"))


def _require_free(paths: list[Path]) -> None:
    from syncd.settings import SettingsError

    folder = next(parent for parent in paths[0].parents if os.path.lexists(parent))
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise SettingsError(f"{folder} is not a folder that you can write to")
    if taken := [str(path) for path in paths if os.path.lexists(path)]:
        raise SettingsError(f"init overwrites nothing, and found {', '.join(taken)}; name another folder")


def _has_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def _ask(question: str, flag: str, *, secret: bool = False) -> str:
    if not _has_terminal():
        raise typer.BadParameter("it is needed, as there is no terminal to ask at", param_hint=flag)
    answer: str = typer.prompt(question, hide_input=secret, err=True)
    return answer if secret else answer.strip()


def _source(fields: dict[str, Any]) -> SourceSettings:
    from pydantic import ValidationError

    from syncd.settings import SettingsError, SourceSettings

    try:
        return SourceSettings(name="init", attempts=1, **fields)
    except ValidationError as mistakes:
        problems = (f"{m['loc'][0]}: {m['msg'].removeprefix('Value error, ')}" for m in mistakes.errors())
        raise SettingsError(*map(_with_flags, problems)) from None


def _password(source: SourceSettings) -> str:
    from syncd.settings import SettingsError

    try:
        return source.bind_password()
    except SettingsError as mistake:
        raise SettingsError(str(mistake).removeprefix("sources.init: ")) from None


def _has_srv_records(name: str) -> bool:
    from syncd.directory.model.records import DirectoryError
    from syncd.directory.server.srv import NoRecordsError, server_urls
    from syncd.settings import SettingsError

    try:
        return "." in name and bool(server_urls(_source({"srv": name})))
    except (SettingsError, NoRecordsError):
        return False
    except DirectoryError as failure:
        warn(f"{_with_flags(str(failure))}. Trying {name} as a host")
        return False


def _first_reachable(*choices: dict[str, Any]) -> dict[str, Any]:
    """Return the first choice of fields that reaches a trusted server. Ask for the authority if needed."""
    from syncd.directory.model.records import DirectoryError
    from syncd.setup.probe import connect_anonymously

    answer: dict[str, Path] = {}
    while True:
        failures = []
        for fields in choices:
            try:
                connect_anonymously(_source(fields | answer))
            except DirectoryError as failure:
                failures.append(failure)
            else:
                return fields | answer
        is_wrong_file = bool(answer) and not _holds_certificates(answer["ca_file"])
        another_file_may_help = _any_untrusted(failures) or is_wrong_file
        if not (another_file_may_help and _has_terminal()):
            _give_up(failures)
        _explain(failures)
        file = typer.prompt("The authority's PEM file (Enter to stop)", "", show_default=False, err=True)
        if not file.strip():
            _give_up([])
        answer = {"ca_file": Path(os.path.expanduser(file.strip())).absolute()}  # noqa: PTH111 (never raises)


def _holds_certificates(ca_file: Path) -> bool:
    from syncd.system.certificates import checking_context

    try:
        checking_context(ca_file)
    except ValueError:
        return False
    return True


def _survey(source: SourceSettings) -> Probe:
    from syncd.directory.model.records import DirectoryError
    from syncd.setup.probe import probe

    tell("Reading the directory...")
    try:
        return probe(source)
    except DirectoryError as failure:
        _give_up([failure])


def _any_untrusted(failures: Sequence[Exception]) -> bool:
    from syncd.directory.protocol.errors import UntrustedError

    return any(isinstance(failure, UntrustedError) for failure in failures)


def _explain(failures: Sequence[Exception]) -> None:
    for failure in failures:
        for line in filter(None, str(failure).split("\n")):
            error(_with_flags(line))
    if _any_untrusted(failures):
        tell(_TRUST, "note")


def _give_up(failures: Sequence[Exception]) -> NoReturn:
    _explain(failures)
    tell("Nothing was written.")
    raise typer.Exit(Exit.FAILED) from None


def _with_flags(message: str) -> str:
    return re.sub(rf"(?<!\S)({'|'.join(_FLAGS)})(?![\w=])", lambda match: _FLAGS[match[1]], message)


def _report(found: Probe, config: Path, files: list[str], groups: dict[str, str]) -> None:
    from syncd.setup.starter_rules import SWITCHED_OFF

    counts = f"{counted(found.users, 'user')} and {counted(len(found.groups), 'group')}"
    say(f"Found {counts} under {found.base_dn} ({found.kind}).", bold=True)
    say()
    say(f"Wrote, in {config.parent}:", bold=True)
    for name in sorted(files):
        notes = []
        if Path(name).name in SWITCHED_OFF:
            notes.append("switched off")
        if name in groups:
            notes.append(f"for {groups[name]}")
        say(f"  {name:<27}{', '.join(notes)}".rstrip())
    say("Everyone gets end-user access. Nobody is an administrator until you switch admins.yaml on.")
    say()
    is_default = config == Path("syncd.toml").absolute() and not os.environ.get("SYNCD_CONFIG")
    syncd = "syncd" if is_default else f"syncd --config {shlex.quote(str(config))}"
    say("Run next:", bold=True)
    say(f"  {syncd} doctor   # check the server, the rules and the files")
    say(f"  {syncd} plan     # see what a sync would do")
    say(f"  {syncd} sync     # do it")
