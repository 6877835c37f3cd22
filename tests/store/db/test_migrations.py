"""A store is at its old schema or at today's, and never between them."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
from alembic import command
from sqlalchemy import inspect

from syncd_store import state
from syncd_store.backup.restore import restore_backup
from syncd_store.backup.take import take_backup
from syncd_store.db import file_holders, migrate, tables, upgrading
from syncd_store.db.database import Store
from syncd_store.errors import Refused, StoreError
from tests.releases.installation import connected


@contextmanager
def at_first_schema(url):
    """A transaction of a program that knows only the first migration."""
    upgrade = command.upgrade
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(command, "upgrade", lambda config, _: upgrade(config, migrate.REVISIONS[0]))
        with Store(url) as store, store.writing() as db:
            yield db


def test_an_older_store_is_upgraded_and_keeps_its_rows(store_url):
    with at_first_schema(store_url) as db:
        state.save(db, "kept", 1)
        assert not inspect(db).has_table("tokens")
    with Store(store_url) as store, store.reading() as db:
        assert (migrate.revision(db, ""), state.load(db, "kept", int)) == (migrate.HEAD, 1)
        assert set(inspect(db).get_table_names()) == {*tables.metadata.tables, migrate.VERSION_TABLE}


def test_an_upgrade_that_fails_half_way_leaves_the_old_schema(store_url):
    with at_first_schema(store_url) as db:
        db.exec_driver_sql("CREATE TABLE sign_in_failures (x integer)")  # the next migration's second table
        before = set(inspect(db).get_table_names())
    with pytest.raises(StoreError, match="sign_in_failures"):
        Store(store_url)
    with at_first_schema(store_url) as db:
        assert (migrate.revision(db, ""), set(inspect(db).get_table_names())) == ("0001", before)
        db.exec_driver_sql("DROP TABLE sign_in_failures")
    with Store(store_url) as store, store.reading() as db:
        assert migrate.revision(db, "") == migrate.HEAD


def test_two_that_both_find_the_old_schema_both_open_it(store_url, monkeypatch):
    with at_first_schema(store_url):
        pass
    revision, both, found = migrate.revision, threading.Barrier(2), []

    def look_together(db, name):
        seen = revision(db, name)
        if len(found) < 2:  # the first look of each
            found.append(seen)
            both.wait(60)
        return seen

    def open_store(_):
        with Store(store_url) as store, store.reading() as db:
            return revision(db, "")

    monkeypatch.setattr(migrate, "revision", look_together)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(open_store, range(2))) == [migrate.HEAD] * 2
    assert found == ["0001"] * 2


# Each says that it is ready, does its work when it reads a line, says so, and ends with its input.
_PROGRAM = """
import sys
{imports}
print(flush=True); input()
{work}
print("done", flush=True); sys.stdin.read()
"""
_STORE = "import psycopg, syncd.api; from syncd_store.db.database import Store"


@contextmanager
def program(imports, work, url):
    command = [sys.executable, "-c", _PROGRAM.format(imports=imports, work=work), url]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield process


def set_off(*processes):
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(file=process.stdin, flush=True)
    assert [process.stdout.readline() for process in processes] == ["done\n"] * len(processes)


def stored_revision(url):
    with connected(url) as db:
        return db.execute("SELECT version_num FROM syncd_version").fetchone()[0]


def test_processes_that_start_together_and_stay_all_come_up(store_url):
    with at_first_schema(store_url):
        pass
    with ExitStack() as stack:
        set_off(
            *(stack.enter_context(program(_STORE, "s = Store(sys.argv[1])", store_url)) for _ in range(3))
        )
    assert stored_revision(store_url) == migrate.HEAD


def test_one_that_comes_during_a_migration_stops_it_and_a_restore_too(store_url, tmp_path, monkeypatch):
    with at_first_schema(store_url):
        pass
    take_backup(store_url, tmp_path / "backup", "0")
    upgrade = migrate.upgrade

    def upgrade_and_be_joined(db):
        upgrade(db)
        monkeypatch.setattr(upgrading, "_WAIT_FOR_OTHERS", 0)
        monkeypatch.setattr(migrate, "upgrade", upgrade)
        set_off(latecomer)

    monkeypatch.setattr(migrate, "upgrade", upgrade_and_be_joined)
    unclaimed = "s = Store(sys.argv[1], upgrade=False, claim=False); s.connect().__enter__()"
    with program(_STORE, unclaimed, store_url) as latecomer:
        with pytest.raises(StoreError, match="is in use by"):
            Store(store_url)
        with pytest.raises((StoreError, Refused), match="is in use"):
            restore_backup(store_url, tmp_path / "backup", "me", lambda *_: None)
    assert stored_revision(store_url) == "0001"


def test_a_reader_of_the_views_is_in_nobodys_way(store_url):
    with at_first_schema(store_url):
        pass
    driver = "sqlite3" if store_url.startswith("sqlite") else "psycopg"
    work = (
        f"db = {driver}.connect(sys.argv[1].removeprefix('sqlite:///'));"
        "db.execute('SELECT * FROM syncd_memberships').fetchall(); db.commit()"
    )
    with program(f"import {driver}", work, store_url) as reader:
        set_off(reader)
        Store(store_url).close()
    assert stored_revision(store_url) == migrate.HEAD


def test_a_holder_is_found_in_a_sandbox_that_hides_the_list_of_locks(tmp_path, monkeypatch):
    url = f"sqlite:///{tmp_path}/store.db"
    with at_first_schema(url):
        pass
    monkeypatch.setattr(upgrading, "_WAIT_FOR_OTHERS", 0)
    monkeypatch.setattr(file_holders, "_listed_holders", lambda _: set())
    work = f"db = sqlite3.connect('{tmp_path}/store.db'); db.execute('SELECT * FROM users').fetchall()"
    with program("import sqlite3", work, url) as holder:
        set_off(holder)
        with pytest.raises(StoreError, match=rf"\(pid {holder.pid}\)"):
            Store(url)
