"""Whatever goes wrong, the store and older backups stay whole."""

import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest
from msgspec.structs import replace

from syncd_store import state
from syncd_store.backup import contents, file
from syncd_store.db import locks
from syncd_store.db.database import Store
from syncd_store.errors import Invalid
from tests.site import Site
from tests.syncd.backup.stores import backed_up, every_row, staffed, unused
from tests.syncd.sync.test_crashes import small_disk

KILLED_BEFORE_THE_COMMIT = """
import os, sys
from syncd.cli.main import run
from syncd_store import ledger
ledger.note = lambda *_: os.kill(os.getpid(), 9)
run(sys.argv[1:])
"""


def with_ballast(site):
    """More than SQLite's cache holds, so that a restore has written to disk before it commits."""
    with Store(site.url) as store, store.writing() as db:
        for number in range(20):
            state.save(db, f"ballast {number}", "x" * 2**20)
    return site


def test_a_cut_or_damaged_file(sqlite_site, company):
    site = staffed(sqlite_site, company)
    path = backed_up(site)
    whole, before = path.read_bytes(), every_row(site)
    places = [*range(24), *range(24, len(whole), 97), *range(len(whole) - 34, len(whole))]
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in places]
    for data in [*flipped, *(whole[:at] for at in places), whole + b"\n", whole * 2]:
        path.write_bytes(data)
        with pytest.raises(Invalid), file.opened(path):
            pass
    assert "cut short or damaged" in site.run("store", "restore", path, "--yes", code=2).err
    for other in (site.config, site.folder, site.folder / "missing"):
        assert str(other) in site.run("store", "restore", other, "--yes", code=2).err
    assert every_row(site) == before


def test_a_file_that_changes_after_its_check(sqlite_site, company):
    path = backed_up(staffed(sqlite_site, company))
    sqlite_site.run("user", "add", "late")
    with file.opened(path) as backup:
        path.write_bytes(backed_up(sqlite_site, "other").read_bytes())
        with pytest.raises(Invalid):
            list(backup.batches())


def test_a_file_that_this_release_cannot_know(sqlite_site, company, tmp_path):
    path = backed_up(staffed(sqlite_site, company))
    new = Site(tmp_path / "new", "sqlite:///new.db")
    with file.opened(path) as backup:
        header = backup.header
    for change, message in (({"revision": "9999"}, "newer syncd"), ({"columns": {}}, "the table 'audit'")):
        file.write(path, replace(header, **change), [], overwrite=True)
        assert message in new.run("store", "restore", path, code=2).err
    path.write_bytes(b"syncd backup 2\n")
    assert "Upgrade syncd" in new.run("store", "restore", path, code=2).err
    assert "there is no store" in new.run("store", "backup", tmp_path / "none", code=4).err
    assert not list(new.folder.glob("*new.db*"))


def test_a_backup_is_private_and_overwrites_only_a_backup(sqlite_site, company):
    site = staffed(sqlite_site, company)
    path = backed_up(site)
    first = path.read_bytes()
    assert "--overwrite" in site.run("store", "backup", path, code=1).err
    assert path.read_bytes() == first
    for other in ("syncd.toml", "syncd.db", "syncd.db-journal", "mappings"):
        site.run("store", "backup", site.folder / other, "--overwrite", code=1)
    assert "cannot write" in site.run("store", "backup", site.folder / "no" / "folder", code=4).err
    path.chmod(0o644)
    assert site.json("store", "backup", path, "--overwrite")["bytes"] == path.stat().st_size
    assert (path.stat().st_mode & 0o777, path.read_bytes() != first) == (0o600, True)
    assert not list(site.folder.glob(".syncd-backup-*"))


def test_a_backup_is_one_snapshot_and_holds_up_no_writer(site, company, monkeypatch):
    export, read = staffed(site, company).json("export"), contents.read

    def read_during_edits(db, schema):
        for number, batch in enumerate(read(db, schema)):
            if number == 0 and db.dialect.name == "postgresql":  # or the driver would hold a whole table
                assert db.exec_driver_sql("SELECT count(*) FROM pg_cursors WHERE name <> ''").scalar() == 1
            if number < 3:
                site.run("user", "add", f"late{number}")
            yield batch

    monkeypatch.setattr(contents, "_ROWS_A_BATCH", 1)
    monkeypatch.setattr(contents, "read", read_during_edits)
    path = backed_up(site)
    assert len(unused(site).json("store", "restore", path, "--yes")["lost"]) == 3
    assert site.json("export") == export


def test_a_store_in_use_is_refused_and_a_restore_keeps_others_out(site, company, monkeypatch):
    path = backed_up(staffed(site, company))
    with Store(site.url):
        assert "is in use" in site.run("store", "restore", path, "--yes", code=1).err
    with Store(unused(site).url, claim=False) as store, store.connect() as db, locks.lock(db, "lead corp"):
        assert "is in use" in site.run("store", "restore", path, "--yes", code=1).err
    errors = []
    monkeypatch.setattr(contents, "advance_counters", lambda *_: errors.append(site.sync(code=4).err))
    unused(site).run("store", "restore", path, "--yes")
    assert "is being restored" in errors[0]


def test_a_damaged_store_is_left_and_the_advice_works(sqlite_site, company):
    site = staffed(sqlite_site, company)
    path, export, store = backed_up(site), site.json("export"), site.folder / "syncd.db"
    whole = store.read_bytes()
    for data in (b"not a database " * 99, whole[: len(whole) // 2], whole[:-16384] + b"x" * 16384):
        store.write_bytes(data)
        assert "Move it away" in site.run("store", "restore", path, "--yes", code=4).err
        assert store.read_bytes() == data
    store.unlink()
    site.run("store", "restore", path)
    assert site.json("export") == export


def test_sigkill(site, company):
    staffed(site, company)
    path = backed_up(with_ballast(site) if site.url.startswith("sqlite") else site)
    site.run("user", "add", "late")
    before = every_row(site)
    arguments = ["--config", unused(site).config, "store", "restore", path, "--yes"]
    killed = subprocess.run([sys.executable, "-c", KILLED_BEFORE_THE_COMMIT, *arguments], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert every_row(unused(site)) == before


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_full_disk(request, company, tmp_path, database):
    with ExitStack() as stack:
        disk = stack.enter_context(small_disk())
        url = f"sqlite:///{disk}/store.db"
        if database == "postgresql":
            url = stack.enter_context(request.getfixturevalue("postgres").database_in(disk))
        site = staffed(Site(tmp_path / "site", url), company)
        large = backed_up(with_ballast(Site(tmp_path / "large", f"sqlite:///{tmp_path}/large.db")))
        older, ballast = disk / "older.backup", disk / "ballast"
        site.run("store", "backup", older)
        before, kept = every_row(site), older.read_bytes()
        stack.callback(ballast.unlink, missing_ok=True)
        stack.callback(older.unlink)
        ballast.write_bytes(bytes(shutil.disk_usage(disk).free - 65_536))

        refused = unused(site).run("store", "restore", large, "--yes", code=4).err
        assert "disk is full" in refused or "No space left" in refused
        site.configure(store={"url": f"sqlite:///{tmp_path}/large.db"})
        ballast.write_bytes(b"")
        ballast.write_bytes(bytes(shutil.disk_usage(disk).free))
        assert "No space left" in site.run("store", "backup", older, "--overwrite", code=4).err
        ballast.unlink()
        assert (every_row(site), older.read_bytes()) == (before, kept)
        assert not list(disk.glob(".syncd-backup-*"))
