"""The peak memory of each command that lists, or changes, everyone."""

import csv
import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

from syncd_store import users
from syncd_store.db.database import Store
from tests.bench import workload
from tests.bench.check import mistakes
from tests.bench.measure import Wrong, measure, require_none
from tests.bench.rig import SYNCD

HELD = 3
_EXTRA = """\
groups: {Extra: {min_rank: 10, roles: [Standard CCM End Users]}}
rules: [{name: extra, grant: [Extra]}]
"""


class Copy:
    """An installation of its own, so that what one story does cannot reach another."""

    def __init__(self, original, folder, size, peaks):
        self.folder, self.size, self.peaks = folder, size, peaks
        shutil.copytree(original / "mappings", folder / "mappings")
        shutil.copy(original / "syncd.toml", folder)

    def run(self, label, *arguments, code=0):
        """Records the peak, and returns the file that has the output."""
        output = self.folder / "output"
        script = f'"$@" > "$0"; test $? = {code}'
        command = ["sh", "-c", script, output, SYNCD, "--config", self.folder / "syncd.toml", *arguments]
        environment = {k: v for k, v in os.environ.items() if not k.upper().startswith("SYNCD_")}
        self.peaks[label] = measure(command, environment)["mebibytes"]
        return output

    def edit(self, name, change):
        file = self.folder / name
        file.write_text(change(file.read_text()))

    def require(self, what, found, wanted=None):
        wanted = self.size if wanted is None else wanted
        if found != wanted:
            raise Wrong(f"{what}: {found:,}, not {wanted:,}")

    def require_lines(self, output, text):
        with output.open(encoding="utf-8") as lines:
            self.require(f"lines with {text!r}", sum(text in line for line in lines))

    def require_users(self, wanted, **search):
        with Store(f"sqlite:///{self.folder / 'syncd.db'}") as store, store.reading() as db:
            self.require(f"users with {search}", users.count(db, users.UserSearch(**search), 0), wanted)


def measure_memory(company):
    """Only memory counts here, so two stories run at once."""
    peaks, folder = {}, company.folder / "memory"
    first = Copy(company.folder, folder / "first", len(company.everyone), peaks)

    def tell(story):
        site = Copy(first.folder, folder / story.__name__, first.size, peaks)
        for file in first.folder.glob("syncd.db*"):
            shutil.copy(file, site.folder)
        story(site)
        shutil.rmtree(site.folder)

    try:
        first.run("the first `sync`", "sync")
        require_none(mistakes(company.everyone, json.loads(first.run("`export`", "export").read_bytes())))
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(tell, STORIES))
    finally:
        shutil.rmtree(folder)
    return {"peaks": peaks, "worst": max(peaks, key=peaks.get)}


def _listings(site):
    with site.run("`export --format csv`", "export", "--format", "csv").open(newline="") as rows:
        site.require("rows", sum(workload.EVERYONE in row["groups"] for row in csv.DictReader(rows)))
    site.require_lines(site.run("`users`", "users"), " active ")
    site.require_lines(site.run("`groups NAME`", "groups", workload.EVERYONE), " active ")
    asked = ("read", "Cisco Call Manager End User", "Login")
    site.require_lines(site.run("`who-can`", "who-can", *asked), " has ")
    site.require_lines(site.run("`audit --json`", "audit", "--limit", "99999999", "--json"), "joined the")
    site.run("`undo` of the first sync", "undo", "--yes")
    site.require_users(0)


def _one_more_group(site):
    (site.folder / "mappings" / "extra.yaml").write_text(_EXTRA)
    site.require_lines(site.run("`plan --json`", "plan", "--json"), '"action": "update"')
    site.require_lines(site.run("`plan --detail`", "plan", "--detail"), ": +Extra")
    site.run("`sync` of a group for everyone", "sync")
    site.require_users(site.size, groups=("Extra",))
    site.run("`undo` of a group for everyone", "undo", "--yes")
    site.require_users(0, groups=("Extra",))
    site.require_users(site.size, groups=(workload.EVERYONE,))


def _everyone_held(site):
    rule = f"  - name: everyone\n    grant: [{workload.EVERYONE}]\n"
    site.edit("mappings/grants.yaml", lambda text: text.replace(rule, ""))
    site.run("`sync` that holds everyone", "sync", code=HELD)
    site.run("`sync` while everyone is held", "sync", code=HELD)
    status = json.loads(site.run("`status` while everyone is held", "status", "--json").read_bytes())
    site.require("held changes", status["sources"][0]["held"]["totals"]["revoked"])
    site.require_users(site.size, groups=(workload.EVERYONE,))
    site.run("`approve` of everyone", "approve", "--yes")
    site.require_users(0, groups=(workload.EVERYONE,))


def _renamed_and_retired(site):
    site.edit("syncd.toml", lambda text: text.replace("[sources.corp]", "[sources.head]"))
    site.run("`source rename`", "source", "rename", "corp", "head")
    site.require_users(site.size, source="head")
    site.edit("syncd.toml", lambda text: text.partition("[sources.head]")[0])
    site.run("`source retire`", "source", "retire", "head", "--yes")
    site.require_users(site.size, status="inactive")


def _new_ids(site):
    site.edit("syncd.toml", lambda text: text + 'id_attribute = "cn"\n')
    site.run("`sync` after every id changed", "sync", code=HELD)
    done = json.loads(
        site.run("`source rematch`", "source", "rematch", "corp", "--yes", "--json").read_bytes()
    )
    site.require("matched users", done["run"]["totals"]["update"])
    site.require_users(site.size, status="active")


STORIES = (_new_ids, _everyone_held, _one_more_group, _listings, _renamed_and_retired)
