"""`audit --format jsonl` and the API's `after`: what they give, and where they refuse to go on."""

import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from syncd.cli.monitor import audit_lines, cursor_file
from syncd_store import audit_ids, deliveries, history_start
from syncd_store.db.database import Store, store_file
from tests.site import Site
from tests.syncd.backup.stores import backed_up, staffed
from tests.syncd.daemon.running import until
from tests.syncd.stream.reading import JSONL, add_notes, everything, parsed, stream
from tests.syncd.web.conftest import serve  # noqa: F401
from tests.syncd.web.test_api import root  # noqa: F401


def start_history_after(site, record):
    with Store(site.url) as store, store.writing() as db:
        history_start.save(db, history_start.HistoryStart(time.time(), record["run"], record["id"]))


def test_records_come_oldest_first_as_one_line_each(site, company, monkeypatch):
    monkeypatch.setattr(audit_lines, "_PAGE", 3)
    odd = "a\u2028b\x85c\x1b[2J\x7f\r\nd\U0001f600"
    add_notes(staffed(site, company), [odd])
    text, expected = site.run(*JSONL).out, everything(site)
    assert text.isascii() and text.replace("\n", "").isprintable()
    assert parsed(text) == expected and expected[-1]["cause"] == odd
    assert stream(site, "--after", expected[3]["id"]) == expected[4:]
    assert stream(site, "--after", expected[-1]["id"]) == []
    assert stream(site, "--user", "cy") == [record for record in expected if record["subject"] == "cy"]
    assert "no user has ever had the login 'cyy'" in site.run(*JSONL, "--user", "cyy").err

    cut = site.run(*JSONL, "--limit", 4)
    assert parsed(cut.out) == expected[:4]
    assert f"more records follow after {expected[3]['id']}" in cut.err
    assert site.run(*JSONL, "--limit", len(expected)).err == ""


def test_there_is_no_limit_by_default(sqlite_site):
    add_notes(sqlite_site, map(str, range(1001)))
    assert [record["cause"] for record in stream(sqlite_site)] == list(map(str, range(1001)))


@pytest.mark.parametrize(
    "options",
    [
        "--after 1",
        "--follow",
        "--cursor-file place",
        "--format jsonl --json",
        "--format jsonl --follow --limit 5",
        "--format jsonl --after 1 --cursor-file place",
        "--format jsonl --after -1",
    ],
)
def test_options_that_do_not_go_together(sqlite_site, options):
    assert sqlite_site.run("audit", *options.split(), code=2).out == ""


def test_a_missing_store_is_an_error_for_a_reader_with_a_place(sqlite_site):
    assert stream(sqlite_site) == []
    assert "there is no store" in sqlite_site.run(*JSONL, "--after", 5, code=4).err
    assert not store_file(sqlite_site.url).exists()


def test_a_place_that_would_miss_records_is_refused(site, company):
    records, place = everything(staffed(site, company)), site.folder / "place"
    last = records[-1]["id"]
    assert f"the store's last is {last}" in site.run(*JSONL, "--after", last + 1, code=2).err
    stream(site, "--user", "ann", "--cursor-file", place)

    start_history_after(site, records[-2])
    missed = site.run(*JSONL, "--after", last - 2, code=2)
    assert missed.out == "" and "were missed" in missed.err and f"go on after {last - 1}" in missed.err
    assert stream(site) == stream(site, "--after", last - 1) == records[-1:]
    # Its last record is trimmed, but it had read past all that went.
    assert stream(site, "--user", "ann", "--cursor-file", place) == []


def test_the_cursor_file(sqlite_site):
    site, place = sqlite_site, sqlite_site.folder / "place"
    add_notes(site, "abc")
    for text in ("", "seven", "1 2 3", "9" * 16, "\0"):
        place.write_text(text)
        assert f"{place} does not hold" in site.run(*JSONL, "--cursor-file", place, code=2).err
    place.write_text("\ufeff2\r\n")
    with cursor_file.held(place):
        assert "another `syncd audit`" in site.run(*JSONL, "--cursor-file", place, code=1).err
    assert [record["cause"] for record in stream(site, "--cursor-file", place)] == ["c"]
    assert site.run(*JSONL, "--cursor-file", place / "in a file", code=4).out == ""


def test_a_store_put_back_from_a_file_copy_is_noticed_after_it_has_overtaken_the_reader(sqlite_site):
    site, place = sqlite_site, sqlite_site.folder / "place"
    add_notes(site, "a")
    copy = shutil.copy(store_file(site.url), site.folder / "copy")
    add_notes(site, "b")
    stream(site, "--cursor-file", place)
    shutil.copy(copy, store_file(site.url))
    add_notes(site, "cd")
    assert "is not the one that was read" in site.run(*JSONL, "--cursor-file", place, code=2).err


def test_a_restore_tells_of_the_records_that_were_not_read(sqlite_site):
    add_notes(sqlite_site, "ab")
    file = backed_up(sqlite_site)
    add_notes(sqlite_site, "cde")
    sqlite_site.run("store", "restore", file, "--yes")
    for after in (0, 3):
        assert f"from {max(after, 2) + 1} to 5 before" in sqlite_site.run(*JSONL, "--after", after).err
    assert sqlite_site.run(*JSONL, "--after", 5).err == ""


@pytest.mark.parametrize("now", [0, 60, 1.7e9, 1e11], ids=["unset", "just booted", "slow", "far ahead"])
def test_restores_under_a_wrong_clock_are_far_apart(now):
    for highest in (500, 180_000_000_000_000):
        leaps = [audit_ids.used_before_restore(highest, 1.8e9, now) for _ in range(20)]
        assert highest + 10**9 < min(leaps) and max(leaps) < 2**52
        assert len(set(leaps)) == 20 and max(leaps) - min(leaps) > 10**9


def test_a_writer_that_skips_the_queue_cannot_commit_ahead_of_a_lower_id(postgres_url, tmp_path):
    site = Site(tmp_path / "site", postgres_url)
    add_notes(site, ["start"])
    options = ("--cursor-file", tmp_path / "place")

    def deliver(db, login):
        deliveries.record(db, 1, [deliveries.Delivery(login, "create", "")])

    def overtake():
        with store.writing(exclusive=False) as db:
            deliver(db, "fast")

    def someone_waits():
        with store.reading() as db:
            ours = "database = (SELECT oid FROM pg_database WHERE datname = current_database())"
            return db.exec_driver_sql(f"SELECT count(*) FROM pg_locks WHERE NOT granted AND {ours}").scalar()

    with Store(postgres_url) as store, ThreadPoolExecutor(1) as pool:
        with store.writing(exclusive=False) as db:
            deliver(db, "slow")
            second = pool.submit(overtake)
            until(lambda: second.done() or someone_waits())
            copy = stream(site, *options)
        second.result()
    assert [record["subject"] for record in copy + stream(site, *options)] == ["corp", "slow", "fast"]


def test_the_api(root):  # noqa: F811
    site = root.server.site
    with root.server.store.writing() as db:  # as after a restore
        db.exec_driver_sql(f"UPDATE audit SET id = id + {10**14} WHERE id > 3")
    newest_first = root.all("/audit", limit=4)
    records = newest_first[::-1]
    assert [record["id"] for record in records] == [record["id"] for record in everything(site)]
    assert "after" not in root.get("/audit")
    assert root.all("/audit", limit=4, after=0) == root.all("/audit", limit=4, after="start") == records

    page = root.get("/audit", after=records[2]["id"], limit=2)
    assert (page["items"], page["after"]) == (records[3:5], records[4]["id"])
    last = records[-1]["id"]
    assert root.get("/audit", after=last) == {"items": [], "next": None, "after": last}
    page = root.get("/audit", after=0, user="ann")
    assert ([record["subject"] for record in page["items"]], page["after"]) == (["ann"], last)

    assert f"last is {last}" in root.get("/audit", after=last + 1, code=422)["detail"]
    for bad in ({"after": -1}, {"after": ""}, {"after": 2**53}, {"from_id": 1}):
        root.get("/audit", code=422, **bad)
    root.get("/runs", after=0, code=422)
    root.of("bob").get("/audit", after=0, code=403)
    start_history_after(site, records[4])
    assert f"go on after {records[4]['id']}" in root.get("/audit", after=0, code=422)["detail"]
    assert root.all("/audit", limit=4, after="start") == records[5:]
