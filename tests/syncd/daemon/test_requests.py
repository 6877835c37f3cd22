"""Requests to sync now, which the console leaves in the store."""

import time

from syncd_store import sync_requests
from syncd_store.db.database import Store
from tests.servers.process import write_private
from tests.syncd.daemon.running import QUICK, until


def test_a_request_does_not_try_a_refused_password_again(sqlite_site, people, start, tmp_path):
    password = write_private(tmp_path / "password", "not-the-password")
    site = sqlite_site.source(people, password_file=str(password), **QUICK)
    daemon = start(site).shows("FAILING")
    with Store(site.url) as store:

        def waiting():
            with store.reading() as db:
                return sync_requests.waiting(db, "corp")

        with store.writing() as db:
            sync_requests.ask(db, "corp", sync_requests.SyncRequest(time.time(), "hana"))
        daemon.polls(3)
        assert waiting() and daemon.log.count("retry_in") == 1
        write_private(password, people.password_file.read_text())
        daemon.reload()
        until(lambda: not waiting(), "the request to be done")
    assert "ann" in site.active()
