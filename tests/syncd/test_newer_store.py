"""A process that is running stops reading and writing once a newer syncd has migrated its store."""

import httpx
import pytest

from syncd.api import StoreError, open_store
from syncd.web import revision_watch
from syncd_store import state
from syncd_store.db.database import Store, reading, writing
from tests.releases.installation import connected
from tests.site import END_USERS, USER_PAGES
from tests.syncd.daemon.running import until
from tests.syncd.web.conftest import Server


def migrate_further(site):
    with connected(site.url) as db:
        db.execute("UPDATE syncd_version SET version_num = '9999'")
        db.commit()


def test_no_transaction_begins(site):
    with Store(site.url) as store, store.connect() as kept:
        migrate_further(site)
        for transaction in (reading(kept), writing(kept), writing(kept, exclusive=False), store.writing()):
            with pytest.raises(StoreError, match=r"newer syncd \(its schema is 9999"), transaction:
                state.save(kept, "written", 1)
    with connected(site.url) as db:
        assert db.execute("SELECT 1 FROM state WHERE name = 'written'").fetchall() == []


def test_a_program_gets_no_answer_from_its_cache(site):
    site.run("user", "add", "lou")
    with open_store(site.url, max_staleness=0) as store:
        assert not store.can("lou", "read", *USER_PAGES)
        migrate_further(site)
        with pytest.raises(StoreError, match="newer syncd"):
            store.can("lou", "read", *USER_PAGES)


@pytest.mark.parametrize("first", ["/api/v1/check", "/healthz"])
def test_the_web_server_stops_answering(site, first, monkeypatch):
    monkeypatch.setattr(revision_watch, "_LOOK_EVERY", 0)
    monkeypatch.setattr(revision_watch, "_LONGEST_WAIT", 60)
    site.run("user", "add", "lou")
    question = {"level": "read", "application": USER_PAGES[0], "resource": USER_PAGES[1]}
    asked = {"/api/v1/check": question | {"login": "lou"}, "/api/v1/authorize": question}
    paths = [first, *asked, "/api/v1/me", "/healthz", "/readyz"]
    server = Server(site)
    bearer = {"authorization": f"Bearer {server.token('lou')}"}

    def statuses():
        return {http.get(path, params=asked.get(path)).status_code for path in paths}

    try:
        with httpx.Client(base_url=server.url, headers=bearer, trust_env=False, timeout=60) as http:
            assert statuses() == statuses() == {200, 403}  # the second time from the cache
            migrate_further(site)
            assert statuses() == {503}
    finally:
        server.close()


def test_the_daemon_ends_and_says_why(site, company):
    company.add_user("ann")
    with site.source(company, poll="100ms").spawn("run") as daemon:
        try:
            until(lambda: site.members(END_USERS) == {"ann"}, "the first sync")
            migrate_further(site)
            company.add_user("bob")
            said = daemon.communicate(timeout=40)[1]
        finally:
            daemon.kill()
    assert daemon.returncode == 4
    assert "Upgrade syncd" in said.splitlines()[-1] and "Traceback" not in said
    with connected(site.url) as db:
        assert db.execute("SELECT login FROM users").fetchall() == [("ann",)]
