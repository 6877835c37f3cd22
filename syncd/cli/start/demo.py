"""`demo`: the bundled company, synced in a scratch folder."""

from __future__ import annotations

import os
import secrets
import shlex
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from syncd.cli.context import Json, checked_address, operator
from syncd.cli.printing.output import print_json, print_table, say
from syncd.cli.serve import web_server
from syncd.text.counts import totals_in_words

if TYPE_CHECKING:
    from syncd.web.server import Address
    from syncd_store.db.database import Store

_ADMINISTRATOR = "admin"
_SETTINGS = """\
mappings = "mappings"

[store]
url = "sqlite:///syncd.db"

[sources.corp]
ldif = "company.ldif"
"""


def demo(
    folder: Annotated[
        Path | None, typer.Option(help="A new or empty folder to work in. Default: a temporary one.")
    ] = None,
    serve: Annotated[bool, typer.Option("--serve", help="Then serve the console on it.")] = False,
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Where to serve. Default: 127.0.0.1:8080, or a free port."),
    ] = None,
    json: Json = False,
) -> None:
    """Sync a small bundled company and show who got what. Needs no server and no settings."""
    from syncd.cli.look.lists import print_users
    from syncd.settings import load_settings
    from syncd.sync.job import sync
    from syncd.sync.policy import load_policy
    from syncd.system import logs
    from syncd_store import users
    from syncd_store.db.database import Store
    from syncd_store.output.records import user_record

    if listen is not None and not serve:
        raise typer.BadParameter("it needs --serve", param_hint="--listen")
    listen = listen and checked_address(listen)
    server = web_server() if serve else None
    logs.configure()
    address = _free_address(listen) if server else None  # first, so that a port in use leaves no files
    config = _lay_out(folder)
    with _without_overrides():
        settings = load_settings(config)
    with Store(settings.store.url) as store:
        result = sync(store, settings, load_policy(settings.mappings, settings.sources), actor=operator())
        with store.reading() as db:
            company = list(users.current(db, users.UserSearch(), time.time()))
        password = _add_administrator(store) if server else None
    record = {"config": str(config), "users": [user_record(user) for user in company]}
    synced = f"Synced a sample company: {totals_in_words(result.run.totals if result.run else {})}."
    if server:
        url = f"{server.url_of(settings, address)}/console/"

        def announce() -> None:
            if json:
                print_json(record | {"url": url, "login": _ADMINISTRATOR, "password": password})
            else:
                say(synced, bold=True)
                say(f"  Console:  {url}")
                say(f"  Login:    {_ADMINISTRATOR}")
                say(f"  Password: {password}")
                say(f"Its files are in {config.parent}. Ctrl-C stops the server.")
            sys.stdout.flush()

        server.serve(settings, address, announce)
        return
    if json:
        print_json(record)
        return

    say(synced, bold=True)
    say()
    print_users(company)
    refusals = [(user.login, r.group, r.reason) for user in company for r in user.access.refused]
    say()
    print_table(("Refused", "Group", "Why"), refusals)
    say()
    say("Try next:", bold=True)
    say(f"  cd {shlex.quote(str(config.parent))}")
    say("  syncd explain ada")
    say("  syncd report ben")
    say("  syncd can ada update 'Cisco Call Manager Administration' 'User Web Pages'")
    say("  Edit company.ldif or the rules in mappings/, then: syncd plan, syncd sync")


def _free_address(asked: str | None) -> Address:
    """Return the address that was asked for. With none, take the usual one, or else any free port."""
    from syncd.settings import Settings

    settings = Settings(path=Path())
    try:
        address: Address = web_server().free_address(settings, asked or settings.web.listen)
    except OSError:
        if asked:
            raise
        address = web_server().free_address(settings, "127.0.0.1:0")
    return address


def _add_administrator(store: Store) -> str:
    """Add a local administrator, and return the password. An LDIF file cannot check its users' own."""
    from syncd_store.admin import accounts, grants
    from syncd_store.admin.action import Actor

    actor, password = Actor(operator()), secrets.token_urlsafe(12)
    accounts.add_user(store, actor, _ADMINISTRATOR, rank=1, password=password)
    grants.grant(store, actor, _ADMINISTRATOR, "Standard CCM Super Users", reason="to try the console")
    return password


def _lay_out(folder: Path | None) -> Path:
    import syncd_mappings

    folder = folder.absolute() if folder else Path(tempfile.mkdtemp(prefix="syncd-demo-"))
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise typer.BadParameter(f"{folder} is not an empty folder", param_hint="--folder")
    (folder / "mappings").mkdir(parents=True)
    for rule_file in Path(syncd_mappings.__file__).with_name("starter").glob("*.yaml"):
        shutil.copyfile(rule_file, folder / "mappings" / rule_file.name)
    shutil.copyfile(Path(__file__).parents[2] / "demo" / "company.ldif", folder / "company.ldif")
    (folder / "syncd.toml").write_text(_SETTINGS)
    return folder / "syncd.toml"


@contextmanager
def _without_overrides() -> Iterator[None]:
    """An administrator's SYNCD_STORE__URL must not send the sample company into the real store."""
    hidden = {name: os.environ.pop(name) for name in list(os.environ) if name.upper().startswith("SYNCD_")}
    try:
        yield
    finally:
        os.environ.update(hidden)
