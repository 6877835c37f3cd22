"""PostgreSQL's standbys, and hosts that vanish."""

import copy
from contextlib import ExitStack

import pytest

from syncd_store.db.database import Store
from syncd_store.errors import StoreError
from tests.servers.process import LOOPBACK, claim_port, run
from tests.site import Site
from tests.syncd.daemon.running import QUICK, until


def standby_of(primary):
    """A streaming replica. Its folder is inside the primary's, which the server's account can write."""
    standby, program = copy.copy(primary), primary._command[0]
    standby.port, standby._lock = claim_port()
    standby.folder, standby._process = primary.folder / "standby", None
    options = ["--checkpoint=fast", "--no-sync", "--write-recovery-conf", "--pgdata=standby/data"]
    options += ["--host", primary.host, "--port", str(primary.port), "--username", primary.user]
    backup = program.with_name("pg_basebackup")
    run(backup, *options, cwd=primary.folder, env={"PGPASSWORD": primary.password}, **primary._account)
    standby._command = [
        *primary._command,
        f"--port={standby.port}",
        f"--data_directory={standby.folder}/data",
    ]
    standby._command[2] = standby.folder / "data"
    standby.start()
    return standby


def show(store, setting):
    with store.reading() as db:
        return db.exec_driver_sql(f"SHOW {setting}").scalar()


def test_writers_pass_over_a_standby_and_readers_may_use_it(
    postgres, postgres_url, tmp_path, company, start, monkeypatch
):
    company.add_user("ann")
    site = Site(tmp_path / "site", postgres_url).rules("default_rank: 9\n").source(company, **QUICK)
    site.sync()
    database = postgres_url.rpartition("/")[2]
    with ExitStack() as stack:
        standby = standby_of(postgres)
        stack.callback(standby.close)
        site.configure(store={"url": standby.url(database)})
        assert site.active() == {"ann"}
        for command in ("sync", "serve"):
            assert "read-only" in site.run(command, code=4).err

        hosts = f"host={LOOPBACK}:{standby.port}&host={LOOPBACK}:{postgres.port}"
        both = f"postgresql://{postgres.user}:{postgres.password}@/{database}?{hosts}"
        daemon = start(site.configure(store={"url": both})).shows("in step")
        postgres.cut_off(postgres_url)
        company.add_user("bob")
        until(lambda: site.active() == {"ann", "bob"})
        daemon.stop()

        assert show(stack.enter_context(Store(both)), "in_hot_standby") == "off"
        assert show(stack.enter_context(Store(both + "&target_session_attrs=any")), "in_hot_standby") == "on"
        stack.enter_context(monkeypatch.context()).setenv("PGTARGETSESSIONATTRS", "standby")
        assert show(stack.enter_context(Store(both)), "in_hot_standby") == "on"


def test_a_connection_that_turns_read_only_is_replaced(postgres_url):
    with Store(postgres_url) as store:
        with store.connect() as db:
            db.exec_driver_sql("SET default_transaction_read_only = on")
        with pytest.raises(StoreError, match="read-only"), store.writing() as db:
            db.exec_driver_sql("DELETE FROM state")
        assert show(store, "default_transaction_read_only") == "off"


def test_the_server_is_told_to_end_any_connection_of_a_vanished_host(postgres_url):
    with Store(postgres_url) as writer, Store(postgres_url, create=False) as command:
        for store in (writer, command):
            idle, interval, count = (
                int(show(store, f"tcp_keepalives_{x}")) for x in ("idle", "interval", "count")
            )
            assert idle + interval * count == 25
            assert show(store, "tcp_user_timeout") == "25000"
            assert show(store, "client_connection_check_interval") == "1s"
