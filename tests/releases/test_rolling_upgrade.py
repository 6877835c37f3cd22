"""No store is migrated while a release's daemon or web server has it. Both really run here."""

import socket
from contextlib import ExitStack

import pytest

from syncd_store.db import migrate, upgrading
from tests.company import Company
from tests.releases.installation import connected
from tests.releases.released_code import COMMITS, ReleasedCode
from tests.servers.process import LOOPBACK, Process, claim_port, release
from tests.site import END_USERS, Site
from tests.syncd.daemon.running import until

pytestmark = pytest.mark.server
REVISIONS = {"0.1.0": "0002", "0.2.0": "0004"}


@pytest.fixture(scope="module", params=COMMITS)
def old(request, tmp_path_factory):
    return ReleasedCode(request.param, tmp_path_factory.mktemp("release"))


def column(site, query):
    with connected(site.url) as db:
        return [row[0] for row in db.execute(query).fetchall()]


def test_a_deny_waits_until_the_older_daemon_and_web_server_have_stopped(
    old, store_url, tmp_path, monkeypatch
):
    company = Company(tmp_path / "company.ldif")
    company.add_group("helpdesk", [])
    company.add_group("admins", [])
    company.add_user("ann")
    site = Site(tmp_path / "site", store_url).source(company, poll="100ms")
    port, lock = claim_port()
    is_sqlite, host = store_url.startswith("sqlite"), socket.gethostname()

    def start(*arguments, ready):
        process = Process(old.command(site, *arguments), tmp_path / "log", ready, env=old.environment)
        running.callback(process.stop)
        return process

    def logged(word):
        return f"info {word} " in (tmp_path / "log").read_text()

    def members():
        return column(site, "SELECT login FROM syncd_memberships ORDER BY login")

    def refusal():
        with monkeypatch.context() as patch:
            patch.setattr(upgrading, "_WAIT_FOR_OTHERS", 0)
            said = site.run("deny", "ann", END_USERS, code=4).err
        assert column(site, "SELECT version_num FROM syncd_version") == [REVISIONS[old.version]]
        return " ".join(said.split())

    with ExitStack() as running:
        running.callback(release, lock)
        daemon = start("run", ready=lambda: True)
        web = start("serve", "--listen", f"{LOOPBACK}:{port}", ready=lambda: logged("serving"))
        until(lambda: logged("synced"), "the first sync")
        assert members() == ["ann"]

        said = refusal()
        if is_sqlite or old.version != "0.1.0":
            assert f"a daemon on {host} (pid {daemon.pid})" in said
        else:
            assert f"a daemon or a sync at {LOOPBACK}" in said
        company.add_user("bob")
        until(lambda: members() == ["ann", "bob"], "the older daemon to go on")

        daemon.stop()
        if is_sqlite:
            assert f"in use by a web server on {host} (pid {web.pid})." in refusal()
        else:
            assert f"a web server or another syncd process at {LOOPBACK}" in refusal()

    site.run("deny", "ann", END_USERS)
    site.sync()
    assert column(site, "SELECT version_num FROM syncd_version") == [migrate.HEAD]
    assert members() == ["bob"]
    with pytest.raises(RuntimeError, match="newer syncd"), ExitStack() as running:
        start("run", ready=lambda: False)
    assert members() == ["bob"]
