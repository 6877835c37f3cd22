"""`store trim`, as an administrator meets it."""

import signal
import subprocess
import sys

import pytest

from syncd.daemon.trimmer import move_line
from syncd_store import history_start
from syncd_store.db.database import Store
from syncd_store.trim.start import rewriting_history
from tests.syncd.cli.test_auditing import HOUR, hour, opened, table, wiki_rules

DAY = 24 * HOUR


@pytest.fixture
def aged(site, company, people, clock):
    """Ten hours of history, of which the first five are to go."""
    company.modify(people["ann"], mail="old-address@corp.example")
    opened(site, company)
    clock.tick()
    site.run("grant", "ann", "Wiki", "--reason", "writes the handbook")
    site.run("grant", "di", "Pay", "--for", "1h", "--reason", "month end")
    company.modify(people["ann"], mail="ann@corp.example")
    company.delete(people["cy"])
    site.rules(wiki_rules(conflict=True), "wiki.yaml").sync()
    clock.tick(3)
    site.sync()  # which purges cy
    clock.tick(3)
    company.modify(people["bob"], title="Clerk")
    site.sync()
    clock.tick(3)
    return site


def everything(site):
    return repr([site.rows(name) for name in ("runs", "audit", "user_versions", "catalogues")])


def test_what_is_older_leaves_the_store_and_the_present_stays(aged):
    questions = (("export",), ("grants", "--standing"), ("members", "Wiki"), ("audit", "--until", hour(9)))
    before = [aged.json(*question) for question in questions[1:3]], aged.users()
    assert all(text in everything(aged) for text in ("old-address", "month end", "'cy'"))

    done = aged.json("store", "trim", "--before", hour(5), "--yes")

    assert done["history_starts"] == hour(5) and done["runs"] == 5
    assert not any(text in everything(aged) for text in ("old-address", "month end", "'cy'"))
    assert len(aged.rows("catalogues")) == 1
    assert ([aged.json(*question) for question in questions[1:3]], aged.users()) == before
    [grant] = aged.json("grants")
    assert (grant["at"], grant["reason"]) == (hour(1), "writes the handbook")
    assert [(run["kind"], run["at"]) for run in aged.json("runs")] == [("trim", hour(10)), ("sync", hour(7))]
    assert [row["subject"] for row in table(aged, "audit")] == ["history", "bob"]
    assert not aged.json("plan")["changed"]


def test_an_earlier_question_says_where_history_starts(aged):
    aged.run("store", "trim", "--before", hour(5), "--yes")
    starts = f"history starts at {hour(5)}"

    for question in (("users", "--at"), ("report", "ann", "--at"), ("grants", "--until")):
        assert starts in aged.run(*question, hour(4), code=1).err
    for question in (("groups", "Wiki"), ("audit",), ("runs",), ("grants",)):
        assert starts in aged.run(*question, "--since", hour(0)).err
    assert [row["since"] for row in aged.json("groups", "Wiki", "--since", hour(0))] == [hour(5), hour(5)]


def test_undo_stops_where_history_starts(aged):
    aged.run("store", "trim", "--before", hour(5), "--yes")
    aged.run("undo", "--yes")
    assert aged.members("Wiki") == {"ann", "bob"}

    assert f"history starts at {hour(5)}" in aged.run("undo", "--yes", code=None).err
    assert aged.active() == {"ann", "bob", "di"}


def test_nothing_is_dropped_without_a_yes_a_past_time_or_the_lock(aged):
    before = everything(aged)
    asked = aged.run("store", "trim", "--before", hour(5), stdin="n\n", code=None)
    assert asked.code and "5 runs" in asked.out
    assert "in the future" in aged.run("store", "trim", "--before", hour(11), "--yes", code=None).err
    assert "keep_history" in aged.run("store", "trim", "--yes", code=None).err
    assert "nothing was dropped" in aged.run("store", "trim", "--before", hour(0), "--yes").out
    with Store(aged.url) as store, store.connect() as db, rewriting_history(db):
        assert "another process" in aged.run("store", "trim", "--before", hour(5), "--yes", code=None).err
    assert everything(aged) == before


def test_the_start_survives_a_backup_and_never_moves_back(aged, tmp_path):
    aged.configure(keep_history="5h").run("store", "trim", "--yes")
    members = aged.json("members", "Wiki")
    aged.run("store", "backup", tmp_path / "backup")
    aged.run("store", "restore", tmp_path / "backup", "--yes")

    assert aged.json("store", "trim", "--before", hour(2), "--yes")["history_starts"] == hour(5)
    assert aged.json("members", "Wiki") == members


KILLED_AT_A_COMMIT = """
import os, signal, sys, time
from sqlalchemy import Engine, event
from syncd.cli.main import run
from syncd_store.trim import start, users
time.time = lambda: {now}
start._WRITE_FOR, start._PAUSE, users._RECORDS_A_STEP = 0, 0, 1
commits = iter(range({commits}))
event.listen(Engine, "commit", lambda _: next(commits, None) is None and os.kill(os.getpid(), signal.SIGKILL))
run(sys.argv[1:])
"""


def test_a_killed_trim_leaves_a_whole_store_and_the_next_one_finishes_it(aged, clock):
    def answers():
        return aged.users(), aged.json("members", "Wiki"), aged.json("users", "--at", hour(6))

    before, arguments = (
        answers(),
        ["--config", str(aged.config), "store", "trim", "--before", hour(5), "--yes"],
    )
    code = KILLED_AT_A_COMMIT.format(now=clock.now, commits=7)
    assert subprocess.run([sys.executable, "-c", code, *arguments], check=False).returncode == -signal.SIGKILL
    with aged.reading() as db:
        assert not history_start.load(db).is_finished
    assert answers() == before

    aged.run("store", "trim", "--before", hour(5))
    assert answers() == before
    assert "month end" not in everything(aged)


def test_a_clock_that_jumps_ahead_moves_the_daemons_line_only_a_little(sqlite_site):
    now = 10_000 * DAY
    with Store(sqlite_site.url) as store, store.writing() as db:
        assert move_line(db, 730 * DAY, now) == now - 730 * DAY
        assert move_line(db, 730 * DAY, now + HOUR) == now + HOUR - 730 * DAY
        assert move_line(db, 730 * DAY, now + 3650 * DAY) == now + 3 * HOUR - 730 * DAY
        assert move_line(db, 730 * DAY, now + 2 * HOUR) == now + 2 * HOUR - 730 * DAY
        assert move_line(db, 30 * DAY, now + 2 * HOUR) == now + 2 * HOUR - 30 * DAY
