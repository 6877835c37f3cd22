"""A store is at its old schema or at today's, and never between them."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from alembic import command
from sqlalchemy import inspect

from syncd_store import state
from syncd_store.db import migrate, tables
from syncd_store.db.database import Store
from syncd_store.errors import StoreError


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
        found.append(seen := revision(db, name))
        both.wait(60)
        return seen

    def open_store(_):
        with Store(store_url) as store, store.reading() as db:
            return revision(db, "")

    monkeypatch.setattr(migrate, "revision", look_together)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(open_store, range(2))) == [migrate.HEAD] * 2
    assert found == ["0001"] * 2
