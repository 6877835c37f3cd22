"""Renaming, retiring and rematching a source, with the commands of docs/directories.md."""

import time

import pytest

from syncd_store import sync_requests
from syncd_store.db.database import Store
from syncd_store.db.locks import lock
from tests.site import END_USERS, SUPER_USERS
from tests.test_docs import blocks, syncd_lines

RENAME, RETIRE, REMATCH = map(syncd_lines, blocks("docs/directories.md", "sh"))


def follow(site, lines):
    return [site.run(*words, stdin="y\n") for words in lines]


def staffed(site, directory):
    """ann has a grant by hand, bob is disabled by hand, and cy is a contractor among the admins."""
    dns = [
        directory.add_user("ann"),
        directory.add_user("bob"),
        directory.add_user("cy", employeeType="Contract"),
    ]
    directory.add_group("admins", [dns[0], dns[2]])
    directory.add_group("helpdesk", [dns[0]])
    site.source(directory).sync()
    site.run("grant", "ann", "Standard CCM Admin Users")
    site.run("user", "disable", "bob")
    return dns


def test_a_renamed_source_keeps_its_users_and_still_sees_leavers(site, slapd):
    staffed(site, slapd)
    dee = slapd.add_user("dee")
    site.sync()
    before, rows = site.access(), site.snapshot()
    assert "first rename" in site.run(*RENAME[0], code=2).err
    site.configure(sources={}).source(slapd, "head-office")
    for command in ("plan", "sync"):
        assert "syncd source rename corp head-office" in site.run(command, code=2).err
    assert site.snapshot() == rows
    assert "source retire" in site.run("user", "delete", "dee", code=1).err

    with Store(site.url) as store, store.connect() as db, lock(db, sync_requests.lead_lock_name("corp")):
        assert "a daemon still follows corp" in site.run(*RENAME[0], code=1).err
    assert "No changes" in follow(site, RENAME)[1].out
    assert site.access() == before and not site.problems()
    assert [source["name"] for source in site.json("status", "--check")["sources"]] == ["head-office"]
    assert "cannot be undone" in site.run("undo", "--yes", code=1).err
    slapd.delete(dee)
    site.sync()
    assert site.active() == {"ann", "cy"}


def test_a_hold_and_what_has_vanished_move_with_the_name(sqlite_site, company):
    site, cy = sqlite_site, staffed(sqlite_site, company)[2]
    company.modify(dee := company.add_user("dee"), employeeType="Contract")
    site.sync()
    for dn in (cy, dee):
        company.modify(dn, employeeType=None)
    site.sync(code=3)
    site.configure(sources={}).source(company, "head-office").run(*RENAME[0])
    assert site.json("status")["sources"][0]["held"]["vanished"][0]["logins"] == ["cy"]
    site.sync(code=3)
    assert site.members(SUPER_USERS) == {"ann"}
    site.run("approve", "--yes")
    assert site.members(SUPER_USERS) == {"ann", "cy"}


def test_a_retired_source_s_users_leave_and_can_come_back(site, company, slapd, monkeypatch):
    staffed(site.rules("default_rank: 1\nrules: [{name: all, grant: Standard CCM End Users}]"), company)
    slapd.add_user("dee")
    before = site.access()
    assert "first take" in site.run(*RETIRE[0], "--yes", code=2).err
    site.configure(sources={}).source(slapd, "new")
    site.run(*RETIRE[0], stdin="n\n", code=1)
    assert site.access() == before

    follow(site, RETIRE)
    assert site.active() == set() and "was retired" in site.run("audit", "--user", "ann").out
    site.run("undo", "--yes")
    assert site.access() == before and "NOT IN THE SETTINGS" in site.run("status").out
    follow(site, RETIRE)
    slapd.add_user("ann")
    site.sync()
    site.run("status", "--check")
    assert site.access()["ann"] == ("active", 1, [END_USERS])
    later = time.time() + 31 * 86400
    monkeypatch.setattr(time, "time", lambda: later)
    site.sync()
    assert site.users().keys() == {"ann", "dee"}


@pytest.mark.parametrize("approved", [False, True])
def test_a_rebuilt_server_s_users_are_matched_by_login(site, company, approved):
    dns = staffed(site, company)
    before = site.access()
    site.run(*REMATCH[0], "--yes", code=1)
    for dn in list(company.entries):
        company.add(dn, **{name: v for name, v in company.entries[dn].items() if name != "entryUUID"})
    company.modify(dns[0], employeeType="Contract")
    for _ in range(2):
        site.sync(code=3)
        assert site.access() == before
    assert "syncd source rematch corp" in site.run("status").out
    if approved:
        site.run("approve", "--yes")
        assert "undo" in site.run(*REMATCH[0], "--yes", code=1).err
        assert "bob" not in site.active()  # the disabling by hand has passed to the new entry
        site.run("user", "enable", "bob")
        site.run("grant", "bob", END_USERS)
        site.run("deny", "cy", END_USERS)
        site.run("undo", "--yes")
        before["cy"] = ("active", 7, [])
        assert {login: site.access()[login] for login in before} == before

    rows = site.snapshot()
    shown = site.run(*REMATCH[0], stdin="n\n", code=1).out
    assert "3 users can be matched" in shown and "contractors" in shown and site.snapshot() == rows
    follow(site, REMATCH[:1])
    site.run("resume")
    site.sync()
    assert site.access() == before | {"ann": ("active", 7, [END_USERS])}
    assert site.users()["ann"]["manual_grants"]
