import stat
import time
from contextlib import ExitStack

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from syncd_store import state
from syncd_store.db import locks, migrate, tables
from syncd_store.db.database import Store, room_for
from syncd_store.db.locks import lock
from syncd_store.errors import StoreError


def test_the_migrations_build_todays_tables(store_url):
    with Store(store_url) as store, store.reading() as db:
        context = MigrationContext.configure(db, opts={"version_table": migrate.VERSION_TABLE})
        assert compare_metadata(context, tables.metadata) == []
    scripts = ScriptDirectory(str(migrate.MIGRATIONS)).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == migrate.REVISIONS


def test_a_store_newer_than_the_program_is_refused(store_url):
    with Store(store_url) as store, store.writing() as db:
        db.exec_driver_sql(f"UPDATE {migrate.VERSION_TABLE} SET version_num = '9999'")
    for create in (True, False):
        with pytest.raises(StoreError, match="newer syncd"):
            Store(store_url, create=create)


def test_a_failed_transaction_leaves_nothing(store_url):
    with Store(store_url) as store:
        with pytest.raises(StoreError, match="nowhere"), store.writing() as db:
            state.save(db, "x", 1)
            db.exec_driver_sql("SELECT * FROM nowhere")
        with store.reading() as db:
            assert state.load(db, "x", int) is None


def test_a_reader_sees_one_state_and_waits_for_no_writer(store_url):
    with Store(store_url) as store, store.reading() as reader:
        with store.writing() as writer:
            state.save(writer, "x", 1)
            assert state.load(reader, "x", int) is None
        assert state.load(reader, "x", int) is None


def test_a_lock_has_one_holder(store_url):
    with Store(store_url) as store, store.connect() as one, store.connect() as other:
        with lock(one, "a"), lock(other, "a", wait=False) as same, lock(other, "b", wait=False) as another:
            assert (same, another) == (False, True)
        with lock(other, "a", wait=False) as freed:
            assert freed


def test_looking_creates_no_store(store_url):
    for _ in range(2):
        with Store(store_url, create=False) as store, store.reading() as db:
            assert not store.exists
            assert len(state.catalogue(db).roles) == 37


def test_sqlite_files_are_private_and_in_wal_mode(tmp_path):
    with Store(f"sqlite:///{tmp_path}/new/syncd.db") as store, store.reading() as db:
        assert db.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        modes = {file.name: stat.S_IMODE(file.stat().st_mode) for file in (tmp_path / "new").iterdir()}
    assert "syncd.db-wal" in modes
    assert set(modes.values()) == {0o600}


def test_sqlite_has_a_larger_cache_only_during_a_very_large_write(tmp_path):
    def cache():
        return -db.exec_driver_sql("PRAGMA cache_size").scalar()

    with Store(f"sqlite:///{tmp_path}/syncd.db") as store, store.writing() as db:
        usual = cache()
        with room_for(db, 10):
            assert cache() == usual
        with room_for(db, 1_000_000):
            assert cache() == 10 * usual
        assert cache() == usual


def test_a_file_that_is_no_database_is_named(tmp_path):
    (tmp_path / "syncd.db").write_text("not a database, but long enough to have a header" * 9)
    with pytest.raises(StoreError, match=r"syncd\.db failed: file is not a database"):
        Store(f"sqlite:///{tmp_path}/syncd.db")


def test_a_failed_connection_does_not_show_the_password(postgres_url):
    host = postgres_url.rpartition("@")[2]
    with pytest.raises(StoreError) as failure:
        Store(f"postgresql://nobody:hunter2@{host}?password=hunter2")
    assert "nobody" in str(failure.value) and "hunter2" not in str(failure.value)


def test_someone_who_only_asks_about_a_lock_does_not_keep_it_from_others(tmp_path, monkeypatch):
    with Store(f"sqlite:///{tmp_path}/syncd.db") as store, store.connect() as db, ExitStack() as asking:
        asking.enter_context(locks.file_lock(store.path, "lead corp", shared=True))  # as `is_held` does
        monkeypatch.setattr(time, "sleep", lambda _: asking.close())
        with (
            locks.lock(db, "lead corp", wait=False) as first,
            locks.lock(db, "lead corp", wait=False) as second,
        ):
            assert (first, second) == (True, False)
