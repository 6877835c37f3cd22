"""Pin a release: `python -m tests.releases.pin [CHECKOUT]`. DEVELOPERS.md has the steps."""

import argparse
import json
import os
import shutil
import sys
import tempfile
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from pathlib import Path

from tests.servers.postgres import Postgres
from tests.servers.scim import ScimServer
from tests.servers.slapd import Slapd


def main():
    parser = argparse.ArgumentParser(description="Record a release's stores, answers and public names.")
    parser.add_argument("checkout", nargs="?", type=Path, default=Path(), help="the release's code")
    checkout = parser.parse_args().checkout.resolve()
    # Before anything imports syncd. The daemon, which is another process, takes them from the environment.
    packages = [str(checkout / folder) for folder in ("", "store", "mappings")]
    sys.path[:0] = packages
    os.environ["PYTHONPATH"] = os.pathsep.join(packages)
    import syncd

    if Path(syncd.__file__).resolve().parents[1] != checkout:
        parser.error(f"{checkout} holds no syncd")
    release = Path(__file__).with_name(syncd.__version__)
    if release.exists():
        parser.error(f"{syncd.__version__} is pinned already")
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(Postgres()) as postgres,
        closing(Slapd()) as slapd,
        closing(ScimServer()) as scim_server,
    ):
        shutil.copytree(record(Path(scratch).resolve(), postgres, slapd, scim_server), release)
    print(f"Pinned {checkout} in {release}")


def record(scratch, postgres, slapd, scim_server):
    from tests.releases import life, pinned
    from tests.releases.documents import cursor_fields
    from tests.releases.installation import Installation, sqlite_url
    from tests.releases.scenes import delivery, restrictions
    from tests.releases.steps import answer, differences
    from tests.releases.stories import STORIES
    from tests.releases.surface import init_surface, surface
    from tests.releases.target import target_of

    @contextmanager
    def empty(database):
        folder = Path(tempfile.mkdtemp(dir=scratch))
        with postgres.database() as url:
            yield folder, url if database == "postgresql" else sqlite_url(folder)

    def record_store(folder, live, stories, servers=nullcontext, backup=True):
        """Keep one installation's store on both databases, and its answers. Return what `live` returns."""
        answers = {"postgresql": [], "sqlite": []}
        for database, lines in answers.items():
            with empty(database) as place, Installation(*place, life.START) as site, servers(site):
                shown = live(site)
                pinned.keep(site, folder)
                if backup:
                    pinned.keep_backup(site, folder)
            for story, steps in stories.items():
                with empty(database) as place, pinned.restored(folder, *place) as site, servers(site):
                    lines += [{"story": story, "step": step, "answer": answer(site, step)} for step in steps]
        if unlike := list(differences(*answers.values())):
            sys.exit("\n".join([f"The two databases answer differently in {folder.name}:", *unlike]))
        _write(folder / "answers.jsonl", map(json.dumps, answers["sqlite"]))
        return shown

    release = scratch / "release"
    record_store(release / "restrictions", restrictions.live, restrictions.STORIES)
    record_store(release / "delivery", delivery.live, delivery.STORIES, partial(target_of, scim_server))
    shown = record_store(release, life.live, STORIES, backup=False)
    _write(release / "cursor.txt", sorted(cursor_fields()))
    _write(release / "surface.txt", sorted(surface(release, shown, scratch / "surface")))
    with empty("sqlite") as place, Installation(*place, life.START) as site:
        _write(release / "init.txt", sorted(init_surface(site, slapd)))
    return release


def _write(file, lines):
    file.write_text("".join(f"{line}\n" for line in lines), "utf-8")


if __name__ == "__main__":
    main()
