"""Readers of the audit stream, and ways to fill it."""

import json
import time
from contextlib import contextmanager

from syncd_store import ledger, runs
from syncd_store.db.database import Store
from tests.syncd.daemon.running import until

JSONL = ("audit", "--format", "jsonl")


def parsed(text):
    return [json.loads(line) for line in text.splitlines()]


def stream(site, *options):
    return parsed(site.run(*JSONL, *options).out)


def everything(site):
    """The whole trail, oldest first, from the listing that is newest first."""
    return site.json("audit", "--limit", 100_000)[::-1]


def add_notes(site, causes):
    with Store(site.url) as store, store.writing() as db:
        run_id = runs.add(db, runs.Run(at=time.time(), kind="manual", actor="test"))
        for cause in causes:
            ledger.note(db, run_id, "source", "corp", "sync now", cause)


class Follower:
    def __init__(self, process, output, errors):
        self.process, self.output, self.errors = process, output, errors

    def until_printed(self, text):
        until(lambda: text in self.output.read_text(), f"the follower to print {text}")

    def until_told(self, text):
        until(lambda: text in self.errors.read_text(), f"the follower to say {text}")

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.errors.read_text()
        return parsed(self.output.read_text())


@contextmanager
def spawned(site, *options, **pipes):
    with site.spawn(*JSONL, *options, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def following(site, *options):
    output, errors = site.folder / "copy.jsonl", site.folder / "errors"
    with (
        output.open("a") as out,
        errors.open("w") as err,
        spawned(site, "--follow", *options, stdout=out, stderr=err) as process,
    ):
        yield Follower(process, output, errors)
