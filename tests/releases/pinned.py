"""The folder that is kept for a release: writing its store, and opening a copy of it."""

import base64
import json
import shutil
from pathlib import Path

from tests.releases import dumps
from tests.releases.corrections import corrected
from tests.releases.installation import Installation, database_of

HOME = Path(__file__).parent
RELEASES = sorted(file.parent for file in HOME.glob("*/surface.txt"))


def scenes(name):
    """List the folders of that scene, in each release that has it."""
    return [release / name for release in RELEASES if (release / name).is_dir()]


def keep(site, release):
    database, others = database_of(site.url), shutil.ignore_patterns("syncd.db*", ".*")
    shutil.copytree(site.folder, release / "inputs", ignore=others, dirs_exist_ok=True)
    (release / f"{database}.sql").write_text(dumps.dump(site.url, site.folder), "utf-8")
    facts = {"now": site.now, "secrets": site.secrets}
    (release / f"{database}.json").write_text(json.dumps(facts, indent=2) + "\n")


def keep_backup(site, release):
    file = site.folder / ".backup"
    assert site.run(f"store backup {file}")[0] == 0
    (release / f"{database_of(site.url)}.backup.base64").write_bytes(base64.encodebytes(file.read_bytes()))


def before_restoring(release, database, folder, url):
    """Make an installation with no store, and `pinned.backup`, which was taken from that database."""
    shutil.copytree(release / "inputs", folder, dirs_exist_ok=True)
    text = (release / f"{database}.backup.base64").read_text()
    (folder / "pinned.backup").write_bytes(base64.b64decode(text))
    return Installation(folder, url, **json.loads((release / f"{database}.json").read_text()))


def restored(release, folder, url):
    database = database_of(url)
    shutil.copytree(release / "inputs", folder, dirs_exist_ok=True)
    if database == "sqlite":
        (folder / "syncd.db").touch(0o600)  # as syncd makes it, and `doctor` wants it
    dumps.load((release / f"{database}.sql").read_text("utf-8"), url, folder)
    return Installation(folder, url, **json.loads((release / f"{database}.json").read_text()))


def recorded(release):
    """By story, each step and the release's answer."""
    stories = {}
    for line in map(json.loads, (release / "answers.jsonl").read_text().splitlines()):
        stories.setdefault(line["story"], []).append((line["step"], line["answer"]))
    return {story: list(corrected(story, steps)) for story, steps in stories.items()}
