"""`demo`: the bundled company, synced in a scratch folder."""

import os
import shlex
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from syncd.cli.context import Json, operator
from syncd.cli.output import print_json, print_table, say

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
    json: Json = False,
) -> None:
    """Sync a small bundled company and show who got what. Needs no server and no settings."""
    from store import users
    from store.database import Store
    from store.report import user_record
    from syncd.cli.diff import totals_in_words
    from syncd.cli.listing import print_users
    from syncd.settings import load_settings
    from syncd.sync.job import sync
    from syncd.sync.policy import load_policy

    config = _lay_out(folder)
    with _without_overrides():
        settings = load_settings(config)
    with Store(settings.store.url) as store:
        result = sync(store, settings, load_policy(settings.mappings, settings.sources), actor=operator())
        with store.reading() as db:
            company = list(users.current(db, users.Search(), time.time()))
    if json:
        print_json({"config": str(config), "users": [user_record(user) for user in company]})
        return

    say(f"Synced a sample company: {totals_in_words(result.run.totals if result.run else {})}.", bold=True)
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


def _lay_out(folder: Path | None) -> Path:
    import mappings

    folder = folder.absolute() if folder else Path(tempfile.mkdtemp(prefix="syncd-demo-"))
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise typer.BadParameter(f"{folder} is not an empty folder", param_hint="--folder")
    (folder / "mappings").mkdir(parents=True)
    for rule_file in Path(mappings.__file__).with_name("starter").glob("*.yaml"):
        shutil.copyfile(rule_file, folder / "mappings" / rule_file.name)
    shutil.copyfile(Path(__file__).parents[1] / "demo" / "company.ldif", folder / "company.ldif")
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
