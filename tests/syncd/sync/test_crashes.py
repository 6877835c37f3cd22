"""A sync that is killed, runs out of disk or loses its database leaves the old state or the new."""

import itertools
import os
import pickle
import resource
import shutil
import signal
import sqlite3
import subprocess
import traceback
from contextlib import ExitStack, closing, contextmanager

import pytest
from sqlalchemy import Engine, NullPool, create_engine, event, inspect, select

from syncd_store import state
from syncd_store.db import bulk, tables
from syncd_store.db.database import Store
from tests.conftest import available
from tests.servers.process import Unavailable, scratch_folder
from tests.site import RULES, Outcome, Site
from tests.syncd.sync.staff import LOGINS, dn, group_dn, staffed_slapd

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def contents(site):
    """The rows of every table that has any, read without migrating the store."""
    engine = create_engine(site.url.replace("postgresql:", "postgresql+psycopg:"), poolclass=NullPool)
    with engine.connect() as db:
        there = [tables.metadata.tables.get(name) for name in inspect(db).get_table_names()]
        rows = {table.name: set(db.execute(select(table))) for table in there if table is not None}
    assert len(rows) in (0, len(tables.metadata.tables))
    return {name: some for name, some in rows.items() if some}, bool(rows)


def summary(site):
    return site.json("export"), {name: len(rows) for name, rows in contents(site)[0].items()}


class Trial:
    """A site with a sync to do, and a twin that shows what the sync should come to."""

    def __init__(self, site, server, folder, *, first=False):
        self.site = site.source(server)
        twin = Site(folder / "twin", f"sqlite:///{folder}/twin/twin.db").source(server)
        self.code = 0 if first else 3
        if not first:
            site.sync(), twin.sync()
            # A joiner, a leaver, an edit and a hold, so that every table is written.
            server.add_user("joiner")
            server.delete(dn("u100"))
            server.modify(group_dn("helpdesk"), member=[dn("u002")])
            for login in LOGINS[120:]:
                server.modify(dn(login), title="Clerk " * 30)
            for each in (site, twin):
                each.rules(RULES + "ranks: {5: {name: Desk}}")
        twin.sync(code=self.code)
        (self.old, self.migrated), self.new = contents(site), summary(twin)

    def is_new(self):
        """Fails if the store is neither old nor new."""
        rows, self.migrated = contents(self.site)
        assert rows == self.old or summary(self.site) == self.new
        return rows != self.old

    def assert_failed_cleanly(self, outcome):
        assert (outcome.code, outcome.out) == (4, ""), outcome.err
        assert outcome.err.startswith("error: ") and outcome.err.count("\n") == 1, outcome.err
        assert "store" in outcome.err
        assert not self.is_new()

    def finish(self):
        self.site.sync(code=self.code)
        assert self.is_new()


def sync_in_child(site, prepare):
    """The outcome of a sync in a forked process, or None if that was killed."""
    reader, writer = os.pipe()
    if not (pid := os.fork()):
        try:
            prepare()
            outcome = site.sync(code=None)
        except BaseException:
            outcome = Outcome(-1, "", traceback.format_exc())
        try:
            os.write(writer, pickle.dumps(outcome))
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader, "rb") as pipe:
        told = pipe.read()
    assert os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]) == (0 if told else -signal.SIGKILL)
    return pickle.loads(told) if told else None


def at_point(number, action):
    """Act at the nth point: before each statement and commit, within each bulk insert, and on closing."""
    points, insert = itertools.count(1), bulk.insert

    def point(*_):
        if next(points) == number:
            action()

    def interrupted(rows):
        yield from rows
        point()

    def prepare():
        for name in ("before_cursor_execute", "commit", "engine_disposed"):
            event.listen(Engine, name, point)
        bulk.insert = lambda db, table, columns, rows: insert(db, table, columns, interrupted(rows))

    return prepare


def points(seed):
    """Count every seventh point. Seven seeds in a row try them all."""
    return itertools.count(1 + seed % 7, 7)


@pytest.mark.parametrize("first", [True, False], ids=["first sync", "later sync"])
@pytest.mark.seeds(0)
def test_sigkill_at_any_point(new_site, make_slapd, tmp_path, first, seed):
    trial = Trial(new_site, staffed_slapd(make_slapd), tmp_path, first=first)
    kills = 0
    # Once the migration has committed, the points are numbered afresh.
    for migrating in [True, False] if first else [False]:
        for number in points(seed):
            outcome = sync_in_child(
                trial.site, at_point(number, lambda: os.kill(os.getpid(), signal.SIGKILL))
            )
            assert outcome is None or outcome.code == trial.code, outcome
            kills += outcome is None
            if trial.is_new() or (migrating and trial.migrated):
                break
            assert outcome is None
    assert kills > 8
    trial.finish()


@pytest.mark.seeds(0)
def test_a_connection_lost_at_any_point(postgres, postgres_url, make_slapd, tmp_path, seed):
    trial = Trial(Site(tmp_path / "site", postgres_url), staffed_slapd(make_slapd), tmp_path)
    failures = 0
    for number in points(seed):
        outcome = sync_in_child(trial.site, at_point(number, lambda: postgres.cut_off(postgres_url)))
        if outcome.code == trial.code:
            break
        trial.assert_failed_cleanly(outcome)
        assert postgres.password not in outcome.err
        failures += 1
    assert failures > 8
    trial.finish()


def during_a_read(proxy, action):
    """Keep the first search waiting while the action runs. Returns a list that gets its result."""
    results = []

    def never(_):
        if not results:
            results.append(action())
        return False

    proxy.fail_search(0, where=never)
    return results


def test_a_connection_lost_during_the_read(postgres, postgres_url, make_slapd, make_proxy, tmp_path):
    server = staffed_slapd(make_slapd)
    trial = Trial(Site(tmp_path / "site", postgres_url), server, tmp_path)
    proxy = make_proxy(server)
    ended = during_a_read(proxy, lambda: postgres.cut_off(postgres_url))
    trial.assert_failed_cleanly(trial.site.source(proxy).sync(code=None))
    assert ended == [1]
    trial.finish()


def test_no_transaction_is_open_during_a_read(site, live, make_proxy):
    def write_and_count_transactions():
        with Store(site.url) as store:
            with store.writing() as db:
                state.save(db, "second writer", 1)
                if not store.path:
                    others = "datname = current_database() AND pid <> pg_backend_pid()"
                    query = f"SELECT count(xact_start) FROM pg_stat_activity WHERE {others}"
                    return db.exec_driver_sql(f"{query} AND application_name = 'syncd'").scalar()
            with closing(sqlite3.connect(store.path, timeout=0)) as db:
                return db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]  # 1 if anyone is reading

    proxy = make_proxy(live)
    open_transactions = during_a_read(proxy, write_and_count_transactions)
    site.source(proxy, read_timeout="10s", attempts=1).sync()
    assert open_transactions == [0]


def mount_tmpfs(folder):
    mount = ["mount", "-t", "tmpfs", "-o", "size=24m", "tmpfs", folder]
    if subprocess.run(mount, capture_output=True, check=False).returncode:
        raise Unavailable("a tmpfs cannot be mounted here")


@contextmanager
def small_disk():
    folder = scratch_folder("disk")
    available(mount_tmpfs, folder)
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.mark.parametrize("first", [True, False], ids=["first sync", "later sync"])
@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_full_disk(request, make_slapd, tmp_path, database, first):
    with ExitStack() as stack:
        disk = stack.enter_context(small_disk())
        url = f"sqlite:///{disk}/store.db"
        if database == "postgresql":
            url = stack.enter_context(request.getfixturevalue("postgres").database_in(disk))
        trial = Trial(Site(tmp_path / "site", url), staffed_slapd(make_slapd), tmp_path, first=first)
        ballast, failures = disk / "ballast", 0
        stack.callback(ballast.unlink, missing_ok=True)
        for free in (0, 16_384, 49_152, 131_072, 524_288):
            ballast.write_bytes(b"")
            ballast.write_bytes(bytes(shutil.disk_usage(disk).free - free))
            outcome = trial.site.sync(code=None)
            ballast.unlink()
            if outcome.code == trial.code:
                break
            trial.assert_failed_cleanly(outcome)
            failures += 1
        assert failures
        trial.finish()


def test_a_limit_on_the_size_of_files(sqlite_site, make_slapd, tmp_path):
    trial = Trial(sqlite_site, staffed_slapd(make_slapd), tmp_path)
    outcome = sync_in_child(
        sqlite_site, lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))
    )
    trial.assert_failed_cleanly(outcome)
    trial.finish()
