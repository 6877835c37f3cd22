"""Pin a release: `python -m tests.releases.pin [CHECKOUT]`. DEVELOPERS.md has the steps."""

import argparse
import json
import shutil
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

from tests.servers.postgres import Postgres
from tests.servers.slapd import Slapd


def main():
    parser = argparse.ArgumentParser(description="Record a release's stores, answers and public names.")
    parser.add_argument("checkout", nargs="?", type=Path, default=Path(), help="the release's code")
    checkout = parser.parse_args().checkout.resolve()
    sys.path.insert(0, str(checkout))  # before anything imports syncd
    import syncd

    if Path(syncd.__file__).resolve().parents[1] != checkout:
        parser.error(f"{checkout} holds no syncd")
    release = Path(__file__).with_name(syncd.__version__)
    if release.exists():
        parser.error(f"{syncd.__version__} is pinned already")
    with tempfile.TemporaryDirectory() as scratch, closing(Postgres()) as postgres, closing(Slapd()) as slapd:
        shutil.copytree(record(Path(scratch).resolve(), postgres, slapd), release)
    print(f"Pinned {checkout} in {release}")


def record(scratch, postgres, slapd):
    from tests.releases import life, pinned
    from tests.releases.documents import cursor_fields
    from tests.releases.installation import Installation, sqlite_url
    from tests.releases.steps import answer, differences
    from tests.releases.stories import STORIES
    from tests.releases.surface import init_surface, surface

    @contextmanager
    def empty(database):
        folder = Path(tempfile.mkdtemp(dir=scratch))
        with postgres.database() as url:
            yield folder, url if database == "postgresql" else sqlite_url(folder)

    release, answers = scratch / "release", {"postgresql": [], "sqlite": []}
    for database, lines in answers.items():
        with empty(database) as place, Installation(*place, life.START) as site:
            shown = life.live(site)
            pinned.keep(site, release)
        for story, steps in STORIES.items():
            with empty(database) as place, pinned.restored(release, *place) as site:
                lines += [{"story": story, "step": step, "answer": answer(site, step)} for step in steps]
    if unlike := list(differences(*answers.values())):
        sys.exit("\n".join(["The two databases answer differently:", *unlike]))
    _write(release / "answers.jsonl", map(json.dumps, answers["sqlite"]))
    _write(release / "cursor.txt", sorted(cursor_fields()))
    _write(release / "surface.txt", sorted(surface(release, shown, scratch / "surface")))
    with empty("sqlite") as place, Installation(*place, life.START) as site:
        _write(release / "init.txt", sorted(init_surface(site, slapd)))
    return release


def _write(file, lines):
    file.write_text("".join(f"{line}\n" for line in lines), "utf-8")


if __name__ == "__main__":
    main()
