"""The Python API, as another program uses it."""

import re
import subprocess
import sys
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec
import pytest
from sqlalchemy import make_url

import syncd
from syncd import NotFound, Report, SettingsError, StoreError, open_store
from tests.site import END_USERS, USER_PAGES, Site

UPDATE = ("update", *USER_PAGES)


def staffed(site):
    site.sync()
    site.run("user", "add", "ann", "--rank", 5, "--field", "email=ann@corp.example")
    site.run("grant", "ann", "Help_Desk", "--for", "1h")
    return site


@pytest.fixture
def desk(site):
    return staffed(site)


def assert_all_fail(access):
    for ask in (
        lambda login: access.can(login, *UPDATE),
        access.report,
        access.members,
        access.record_sign_in,
    ):
        with pytest.raises(StoreError):
            ask("ann")


def test_answers_have_their_declared_types(desk, company):
    company.add_group("helpdesk", [company.add_user("cy", employeeType="Contract")])
    desk.source(company).sync()
    with open_store(desk.config) as access:
        assert access.can("ANN", *UPDATE) is True
        assert access.can("cy", *UPDATE) is False
        assert (access.members("help_desk"), access.members(END_USERS)) == (["ann"], ["cy"])
        assert access.record_sign_in("ann") is True
        for login in ("ann", "cy"):
            report = access.report(login)
            # Converting checks each type, and drops any key that is not declared.
            assert msgspec.convert(report, Report) == report == desk.json("report", login)
        assert report["refused"]
        with pytest.raises(ValueError, match="'read' or 'update'"):
            access.can("ann", "none", *USER_PAGES)
    assert all(getattr(syncd, name) for name in syncd.__all__)


def test_unknown_names(desk):
    with open_store(desk.url) as access:
        for name in ("nobody", "", "ann\0", "\udc80", "%"):
            assert access.can(name, *UPDATE) is access.record_sign_in(name) is False
            for ask in (access.report, access.members):
                with pytest.raises(NotFound):
                    ask(name)


def test_an_answer_is_never_staler_than_the_bound(desk, monkeypatch):
    now = 1000.0
    monkeypatch.setattr(time, "monotonic", lambda: now)
    with open_store(desk.url) as access, open_store(desk.url, max_staleness=0) as fresh:
        assert access.can("ann", *UPDATE) and fresh.can("ann", *UPDATE)
        desk.run("revoke", "ann", "Help_Desk")
        assert not fresh.can("ann", *UPDATE)
        assert access.members("Help_Desk") == access.report("ann")["groups"] == []
        now = 1000.99
        assert access.can("ann", *UPDATE)
        now = 1001.0
        assert not access.can("ann", *UPDATE)


def test_expiries_do_not_wait_for_the_bound(desk, monkeypatch):
    now = float(int(time.time()) + 1)
    monkeypatch.setattr(time, "time", lambda: now)
    desk.run("grant", "ann", "Help_Desk", "--for", "1d")
    desk.run("support", "create", "vendor", "--days", 1)
    with open_store(desk.url, max_staleness=1e6) as access:
        for step, allowed in ((86399, True), (1, False)):
            now += step
            assert access.can("ann", *UPDATE) is access.can("vendor", "read", *USER_PAGES) is allowed
            assert access.members("Help_Desk") == (["ann"] if allowed else [])
            assert access.record_sign_in("vendor") is allowed


def test_threads_share_one_store_while_it_changes(desk):
    def ask(_):
        assert access.record_sign_in("ann") and access.report("ann")["rank"] == 5
        return access.can("ann", *UPDATE), access.can("bob", *UPDATE)

    desk.run("user", "add", "bob", "--rank", 5)
    with open_store(desk.url, max_staleness=0) as access, ThreadPoolExecutor(8) as threads:
        for command in ("grant", "revoke"):
            meanwhile = threads.map(ask, range(24))
            desk.run(command, "bob", "Help_Desk")
            assert all(ann for ann, _ in meanwhile)
            assert set(threads.map(ask, range(8))) == {(True, command == "grant")}


def test_a_missing_store_is_not_created(new_site):
    for _ in range(2):
        with pytest.raises(StoreError, match="there is no store"):
            open_store(new_site.url)
    with pytest.raises(SettingsError):
        open_store(new_site.folder / "absent.toml")


def test_a_database_outage_raises_and_then_passes(postgres, postgres_url, tmp_path):
    with open_store(staffed(Site(tmp_path, postgres_url)).url, max_staleness=0) as access:
        assert access.can("ann", *UPDATE)
        database = make_url(postgres_url).database
        postgres.execute(f'ALTER DATABASE "{database}" ALLOW_CONNECTIONS false')
        postgres.cut_off(postgres_url)
        assert_all_fail(access)
        postgres.execute(f'ALTER DATABASE "{database}" ALLOW_CONNECTIONS true')
        assert access.can("ann", *UPDATE)


def test_a_file_that_is_removed_or_replaced_raises(sqlite_site):
    path = staffed(sqlite_site).folder / "syncd.db"
    with open_store(sqlite_site.url, max_staleness=0) as access:
        assert access.can("ann", *UPDATE)
        path.unlink()
        assert_all_fail(access)
        path.write_text("not a database " * 100)
        assert_all_fail(access)
    with pytest.raises(StoreError):
        open_store(sqlite_site.url)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://ann:hunter2/db",
        "postgresql:/ann:hunter2@127.0.0.1/db",
        "://ann:hunter2@127.0.0.1/db",
        "sqlite://ann:hunter2@/",
        "sqlite://",
    ],
)
def test_a_bad_url_is_refused_without_its_password(url):
    with pytest.raises(StoreError, match="URL") as raised:
        open_store(url)
    assert "hunter2" not in "".join(traceback.format_exception(raised.value))


def test_urls_that_could_be_misread_are_refused(postgres_url):
    server = postgres_url.partition("://")[2].rpartition("@")[2]
    with pytest.raises(StoreError, match="URL") as raised:
        open_store(f"mysql://ann:hunter2@{server}")
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize("bound", [-1, float("nan"), float("inf")])
def test_the_bound_must_be_one(bound, sqlite_site):
    with pytest.raises(ValueError, match="max_staleness"):
        open_store(sqlite_site.url, max_staleness=bound)


def test_a_program_may_have_its_own_store_and_mappings(sqlite_site):
    folder = staffed(sqlite_site).folder
    (folder / "store.py").write_text("NAME = 'own store'")
    (folder / "mappings" / "__init__.py").write_text("NAME = 'own mappings'")
    program = (
        "import store, mappings, syncd\n"
        "print(store.NAME, mappings.NAME, syncd.open_store().members('Help_Desk'), sep='|')"
    )
    ended = subprocess.run([sys.executable, "-c", program], cwd=folder, capture_output=True, text=True)
    assert ended.stdout == "own store|own mappings|['ann']\n", ended.stderr


def test_the_manual_s_example_runs(sqlite_site, monkeypatch, capsys):
    manual = (Path(__file__).parents[2] / "docs/api.md").read_text()
    monkeypatch.chdir(staffed(sqlite_site).folder)
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], {})
    assert capsys.readouterr().out == "5 ['ann']\n"
