"""Real PgBouncer: a mode that shares sessions is refused before any harm, and session mode works."""

import threading
from contextlib import ExitStack, closing

import psycopg
import pytest

from syncd.api import StoreError, open_store
from syncd_store.db import locks, migrate, pooler
from syncd_store.db.database import Store
from tests.releases.installation import connected
from tests.site import END_USERS, Site
from tests.store.db.test_migrations import at_first_schema

NAMED = "behind a transaction pooler"


def assert_unharmed(url):
    with connected(url) as db:
        assert db.execute("SELECT count(*) FROM pg_tables WHERE schemaname = 'public'").fetchone() == (0,)
        ours = "pg_locks JOIN pg_database ON pg_database.oid = database AND datname = current_database()"
        assert db.execute(f"SELECT count(*) FROM {ours} WHERE locktype = 'advisory'").fetchone() == (0,)


@pytest.mark.parametrize("size", [1, 20])
@pytest.mark.parametrize("mode", ["transaction", "statement"])
def test_an_idle_pooler_that_shares_sessions_is_refused(
    make_pgbouncer, postgres_url, tmp_path, company, mode, size
):
    url = make_pgbouncer(pool_mode=mode, default_pool_size=size).url(postgres_url)
    company.add_user("ann")
    site = Site(tmp_path / "site", url).source(company)
    backup = tmp_path / "backup"
    for command in (["sync"], ["users"], ["user", "add", "lou"], ["store", "backup", backup]):
        assert NAMED in " ".join(site.run(*command, code=4).err.split())
    [store] = [check for check in site.json("doctor", code=1)["checks"] if NAMED in check["message"]]
    assert store["status"] == "failed"
    with pytest.raises(StoreError, match=NAMED):
        open_store(url)
    assert_unharmed(postgres_url)
    with connected(url) as db:
        assert db.execute("SELECT count(*) FROM pg_prepared_statements").fetchone() == (0,)


def test_the_daemon_and_the_web_server_do_not_start(make_pgbouncer, postgres_url, tmp_path, company):
    site = Site(tmp_path / "site", make_pgbouncer(pool_mode="transaction").url(postgres_url)).source(company)
    for process in [site.spawn("run"), site.spawn("serve", "--listen", "127.0.0.1:0")]:
        with process:
            try:
                assert NAMED in " ".join(process.communicate(timeout=60)[1].split())
            finally:
                process.kill()
        assert process.returncode == 4
    assert_unharmed(postgres_url)


@pytest.mark.parametrize("busy", [False, True])
@pytest.mark.parametrize("in_rotation", [0, 1])
def test_so_is_one_with_several_sessions(make_pgbouncer, postgres_url, in_rotation, busy):
    url = make_pgbouncer(pool_mode="transaction", server_round_robin=in_rotation).url(postgres_url)
    stop = threading.Event()

    def keep_asking(client):
        while not stop.is_set():
            client.execute("SELECT pg_sleep(0.001)", prepare=False)

    with ExitStack() as stack:
        clients = [stack.enter_context(closing(psycopg.connect(url, autocommit=True))) for _ in range(2)]
        for statement in ("BEGIN", "COMMIT"):  # which makes the pool open a session for each
            for client in clients:
                client.execute(statement)
        for client in clients if busy else ():
            thread = threading.Thread(target=keep_asking, args=[client])
            thread.start()
            stack.callback(thread.join)
        stack.callback(stop.set)
        for _ in range(10):
            with pytest.raises(StoreError, match=NAMED):
                Store(url)
    assert_unharmed(postgres_url)


def test_session_mode_migrates_syncs_and_keeps_locks(make_pgbouncer, postgres_url, tmp_path, company):
    url = make_pgbouncer(pool_mode="session").url(postgres_url)
    with at_first_schema(url):
        pass  # Its sessions stay in the pool, and must not count as processes that have the store.
    company.add_user("ann")
    site = Site(tmp_path / "site", url).source(company)
    site.sync()
    assert site.members(END_USERS) == {"ann"}
    assert "up to date" in site.run("doctor", code=None).out
    with (
        Store(url) as store,
        store.connect() as one,
        store.connect() as other,
        locks.lock(one, "lead corp"),
        locks.lock(other, "lead corp", wait=False) as second_leader,
    ):
        assert not second_leader


def test_session_mode_works_with_only_one_session(make_pgbouncer, postgres_url, monkeypatch):
    monkeypatch.setattr(pooler, "_WAIT_FOR_A_SESSION", 0.1)
    url = make_pgbouncer(pool_mode="session", default_pool_size=1).url(postgres_url)
    with Store(url) as store, store.reading() as db:
        assert migrate.revision(db, "") == migrate.HEAD


def test_a_direct_connection_is_not_probed(postgres_url, monkeypatch):
    monkeypatch.setattr(pooler, "_keeps_its_session", lambda *_: pytest.fail("it was probed"))
    with Store(postgres_url) as store:
        assert store.exists
