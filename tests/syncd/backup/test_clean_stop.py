"""A running daemon or web server keeps a restore away, and a clean stop leaves one whole SQLite file."""

import shutil
from contextlib import ExitStack, closing, contextmanager

import pytest

from syncd import open_store
from tests.site import Site
from tests.syncd.backup.stores import backed_up, staffed
from tests.syncd.daemon.running import Daemon
from tests.syncd.web.test_serving import serving


@contextmanager
def daemon(site):
    with closing(Daemon(site)) as running:
        yield running.shows("in step")
        running.stop()


def users_in_a_copy(site, tmp_path):
    copy = shutil.copy(site.folder / "syncd.db", tmp_path / "copy.db")
    return Site(tmp_path / "copy", f"sqlite:///{copy}").users()


@pytest.mark.parametrize("service", [daemon, serving])
def test_a_service(service, sqlite_site, company, tmp_path):
    site = staffed(sqlite_site, company)
    company.add_user("di")
    with service(site):
        site.run("user", "add", "late")
        assert "is in use" in site.run("store", "restore", backed_up(site), "--yes", code=1).err
    assert [path.name for path in site.folder.glob("syncd.db*")] == ["syncd.db"]
    assert users_in_a_copy(site, tmp_path) == site.users()


@pytest.mark.parametrize("reader", [False, True], ids=["alone", "beside a reader"])
def test_a_command(reader, sqlite_site, company, tmp_path):
    site = staffed(sqlite_site, company)
    company.add_user("di")
    with ExitStack() as stack:
        if reader:
            stack.enter_context(open_store(site.url))
        with site.spawn("sync") as process:
            assert process.wait(60) == 0
        assert (site.folder / "syncd.db-wal").exists() == reader
        assert "di" in users_in_a_copy(site, tmp_path)
