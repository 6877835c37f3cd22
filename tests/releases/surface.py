"""All that a program can rely on, one name a line: what the code declares, and what it is seen to answer."""

import re
import shlex

from prometheus_client.parser import text_string_to_metric_families

from tests.releases import declared
from tests.releases.installation import sqlite_url
from tests.releases.pinned import restored
from tests.releases.steps import answer, key_paths
from tests.releases.stories import STORIES, TOURS

# Names of applications and resources are data, and there are hundreds.
_DATA = re.compile(r"\.[A-Z*].*")


def surface(release, shown, scratch):
    """`release` holds a store that this code made, and `shown` is what its daemon showed."""
    lines = {*declared.commands(), *declared.settings(), *declared.python_names(), *_daemon(shown)}
    for at, steps in enumerate((STORIES | TOURS).values()):
        folder = scratch / str(at)
        with restored(release, folder, sqlite_url(folder)) as site:
            if at == 0:
                lines |= {*declared.rule_keys(site), *declared.routes(site.app)}
            for step in steps:
                lines |= set(_answered(step, answer(site, step)))
    return lines


def init_surface(site, slapd):
    """Apart from the rest, as it needs a server."""
    flags = ["--url", slapd.url, "--bind-dn", slapd.bind_dn, "--password-file", slapd.password_file]
    flags += ["--ca-file", slapd.ca_file, site.folder / "new"]
    step = {"run": f"init {shlex.join(map(str, flags))} --json"}
    return set(_answered({"run": "init --json"}, answer(site, step)))


def broken(released, today):
    """The lines that are gone, and the new demands on callers of what was there."""
    gone = {f"gone: {line}" for line in released - today if " needs " not in line}
    new = {line for line in today - released if " needs " in line and line.split(" needs ")[0] in released}
    return sorted(gone | {f"new: {line}" for line in new})


def _answered(step, found):
    kind, what = next(iter(step.items()))
    form = [f"{k}={v}" if k == "grant_type" else k for k, v in step.get("data", {}).items()]
    place = " ".join([kind, str(what), *form])
    for key in found.keys() - {"body"}:
        yield f"{place}: {key} {found[key]}"
    yield from (f"{place}: {_DATA.sub('.*', path)}" for path in key_paths(found.get("body")))


def _daemon(shown):
    yield from (f"webhook {path}" for event in shown["events"] for path in key_paths(event))
    for family in text_string_to_metric_families(shown["metrics"]):
        for sample in family.samples:
            if sample.name.startswith("syncd_") and not sample.name.endswith("_created"):
                yield f"metric {sample.name} {family.type}"
                yield from (f"metric {sample.name} label {label}" for label in sample.labels)
