"""`audit --follow` as a process of its own: restores, outages, signals, and readers that stall or go."""

import resource
import select

from syncd.cli.monitor import audit_lines
from syncd_store.db.database import Store
from tests.site import Site
from tests.syncd.backup.stores import backed_up, unused
from tests.syncd.stream.reading import JSONL, add_notes, everything, following, parsed, spawned, stream


def test_it_follows_through_a_restore_and_an_outage(postgres, postgres_url, tmp_path):
    site = Site(tmp_path / "site", postgres_url)
    add_notes(site, ["kept"])
    file, database = backed_up(site), postgres_url.rpartition("/")[2]
    add_notes(site, ["replaced"])
    with following(site) as follower:
        follower.until_printed("replaced")
        unused(site).run("store", "restore", file, "--yes")
        postgres.execute(f"ALTER DATABASE {database} ALLOW_CONNECTIONS false")
        follower.until_told("Waiting for the store")
        postgres.execute(f"ALTER DATABASE {database} ALLOW_CONNECTIONS true")
        add_notes(site, ["afterwards"])
        follower.until_printed("afterwards")
        causes = [record["cause"].split()[0] for record in follower.stop()]
    assert causes == ["kept", "replaced", "restored", "afterwards"]
    assert postgres.password not in follower.errors.read_text()


def test_it_follows_into_a_new_file_and_ends_at_a_newer_schema(sqlite_site):
    site = sqlite_site
    add_notes(site, ["kept"])
    file = backed_up(site)
    add_notes(site, ["lost"])
    with following(site, "--kind", "manual") as follower:
        follower.until_printed("lost")
        for each in site.folder.glob("syncd.db*"):
            each.unlink(missing_ok=True)
        follower.until_told("Waiting for the store")
        site.run("store", "restore", file)
        add_notes(site, ["afterwards"])
        follower.until_printed("afterwards")
        with Store(site.url) as store, store.writing() as db:
            db.exec_driver_sql("UPDATE syncd_version SET version_num = '9999'")
        assert follower.process.wait(30) == 4
    assert "newer syncd" in follower.errors.read_text()
    assert [each["cause"] for each in parsed(follower.output.read_text())] == ["kept", "lost", "afterwards"]


def test_it_gives_up_on_a_store_that_stays_away(sqlite_site, monkeypatch):
    monkeypatch.setattr(audit_lines, "_PATIENCE", 0.05)
    monkeypatch.setattr(audit_lines, "_POLL", 0.01)
    told = sqlite_site.run(*JSONL, "--follow", code=4).err
    assert told.count("Waiting for the store") == 1 and "error: there is no store" in told


def test_a_closed_pipe_ends_it_although_nothing_happens(sqlite_site):
    add_notes(sqlite_site, ["only"])
    with spawned(sqlite_site, "--follow") as process:
        assert "only" in process.stdout.readline()
        process.stdout.close()
        assert (process.wait(30), process.stderr.read()) == (0, "")


def test_sigterm_behind_a_stalled_reader_keeps_the_place(sqlite_site):
    site, options = sqlite_site, ("--cursor-file", sqlite_site.folder / "place")
    add_notes(site, ["x" * 1000] * 400)
    copy = []
    for more, code in ((["--follow"], 0), ([], 143)):
        with spawned(site, *options, *more) as process:
            assert select.select([process.stdout], [], [], 30)[0]
            process.terminate()
            assert (process.wait(30), process.stderr.read()) == (code, "")
            copy += parsed(process.stdout.read())
    assert 0 < len(copy) < 400
    assert copy + stream(site, *options) == everything(site)


def test_sigkill_repeats_records_and_skips_none(sqlite_site):
    site, options = sqlite_site, ("--cursor-file", sqlite_site.folder / "place")
    add_notes(site, "a")
    stream(site, *options)
    add_notes(site, ["x" * 1000] * 200)
    with spawned(site, "--follow", *options) as process:
        assert '"id":2,' in process.stdout.readline()
    assert stream(site, *options) == everything(site)[1:]


def test_a_full_disk_leaves_whole_lines_and_the_place_of_the_last(sqlite_site):
    site, options = sqlite_site, ("--cursor-file", sqlite_site.folder / "place")
    add_notes(site, ["x" * 1000] * 200)
    copy = site.folder / "copy.jsonl"

    def with_little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    with copy.open("a") as out, spawned(site, *options, stdout=out, preexec_fn=with_little_room) as process:
        assert process.wait(30) == 4
        assert "cannot write the result" in process.stderr.read()
    assert parsed(copy.read_text()) + stream(site, *options) == everything(site)
