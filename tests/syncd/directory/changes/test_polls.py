"""Idle polls, kept connections, timestamps and files."""

import gc
import os
import time

import pytest

from syncd.directory.changes import feed_stamps
from syncd.directory.changes.cursor import decode_cursor
from syncd.directory.changes.lookups import Lookups
from syncd.directory.ldif import source
from syncd.directory.model.records import CredentialsError, DirectoryError
from syncd_store import mirror
from tests.company import as_ldif
from tests.syncd.directory.changes.follower import staff


def forbid(monkeypatch, *names):
    for name in names:
        monkeypatch.setattr(mirror, name, lambda *_, name=name: pytest.fail(f"mirror.{name} was called"))


def test_an_idle_poll_is_one_or_two_searches_and_loads_nothing(
    follower, server, make_proxy, connections, monkeypatch, wait
):
    staff(server)
    proxy = make_proxy(server)
    follower.source(proxy, sweep="2h").follow()
    wait(hours=1)
    assert follower.follow().idle
    assert follower.poll(sweep=False, connections=connections).idle

    forbid(monkeypatch, "digests", "ids", "entries", "user_keys")
    searches, opened = len(proxy.searches), proxy.connections
    assert follower.poll(sweep=False, connections=connections).idle
    assert 1 <= len(proxy.searches) - searches <= 2
    assert proxy.connections == opened


def test_a_sweeps_listing_is_freed_without_the_cycle_collector(follower, make_slapd):
    staff(server := make_slapd(syncprov=False))
    follower.source(server).follow()
    gc.collect()
    gc.disable()
    try:
        assert follower.poll().method == "sweep"
        assert not any(type(each) is Lookups for each in gc.get_objects())
    finally:
        gc.enable()


def test_one_edit_loads_no_list_of_users(follower, slapd, monkeypatch):
    ann, *_ = staff(slapd)
    follower.source(slapd).follow()
    slapd.modify(ann, title="Clerk")
    forbid(monkeypatch, "digests", "ids", "user_keys", "user_links")
    read = follower.follow()
    assert (read.method, [user.login for user in read.users], read.groups) == ("delta", ["ann"], [])
    assert follower.users()["ann"]["attributes"]["title"] == "Clerk"


def test_sweeps_keep_to_their_interval(follower, samba_ou, wait):
    _, bob, _ = staff(samba_ou)
    follower.source(samba_ou, sweep="30m").follow()
    samba_ou.delete(bob)
    assert follower.poll(sweep=False).method == "delta"
    assert len(follower.poll(sweep=True).gone) == 1
    wait(hours=1)
    assert len(follower.poll(sweep=False).gone) == 1
    follower.follow()
    assert follower.poll(sweep=False).method == "delta"


def test_a_connection_that_died_while_idle_is_replaced(follower, slapd, connections):
    ann, *_ = staff(slapd)
    follower.source(slapd, attempts=1).follow()
    assert follower.poll(sweep=False, connections=connections).idle
    slapd.stop()
    slapd.start()
    slapd.modify(ann, title="Clerk")
    assert [user.login for user in follower.poll(sweep=False, connections=connections).users] == ["ann"]
    slapd.stop()
    assert type(follower.poll(sweep=False, connections=connections)) is DirectoryError


def test_a_refused_password_is_told_from_an_outage(follower, slapd):
    slapd.password_file.write_text("wrong")
    assert isinstance(follower.source(slapd).poll(), CredentialsError)


def test_progress_can_stop_a_delta_at_any_point(follower, slapd, connections):
    ann, *_ = staff(slapd)
    follower.source(slapd).follow()
    slapd.modify(ann, title="Clerk")
    calls = []
    follower.poll(lambda *_: calls.append(1), connections=connections)
    assert len(calls) > 3
    for allowed in range(3):
        left = iter(range(allowed))

        def stop(*_, left=left):
            if next(left, None) is None:
                raise InterruptedError

        with pytest.raises(InterruptedError):
            follower.poll(stop, connections=connections)
        assert len(follower.poll(connections=connections).users) == 1


@pytest.fixture
def stamped(make_slapd):
    return make_slapd(syncprov=False)


def test_two_edits_in_one_second_are_both_seen(follower, stamped):
    ann = stamped.add_user("ann")
    follower.source(stamped).follow()
    seen = []
    while len(seen) == len(set(seen)):
        stamped.modify(ann, title=len(seen))
        seen += stamped.values(ann, "modifyTimestamp")
        assert follower.follow(sweep=False).users[0].attributes["title"] == (str(len(seen) - 1),)
        assert len(seen) < 50


@pytest.mark.parametrize("hours", [-9, 9])
def test_the_clients_clock_and_zone_hide_nothing(follower, stamped, wait, monkeypatch, request, hours):
    request.addfinalizer(time.tzset)
    with monkeypatch.context() as patch:
        patch.setenv("TZ", f"XXX{hours:+}")
        time.tzset()
        wait(hours)
        follower.source(stamped).follow()  # an empty first read
        ann = stamped.add_user("ann")
        assert follower.catch_up(sweep=False).users
        stamped.modify(ann, title="Clerk")
        assert follower.catch_up(sweep=False).users


def test_the_overlap_is_not_read_for_ever(follower, stamped, wait):
    ann = stamped.add_user("ann")
    follower.source(stamped).follow()
    newest = feed_stamps.timestamp(stamped.values(ann, "modifyTimestamp"))
    assert decode_cursor(follower.follow().cursor).since <= newest - feed_stamps.OVERLAP
    wait(hours=1)
    assert decode_cursor(follower.follow().cursor).since == newest + 1


def test_a_late_write_and_a_stamp_from_the_future_hide_nothing(follower, stamped):
    def entry(login, offset):
        stamp = time.strftime("%Y%m%d%H%M%SZ", time.gmtime(time.time() + offset))
        names = f"objectClass: inetOrgPerson\nuid: {login}\ncn: {login}\nsn: {login}"
        return f"dn: uid={login},{stamped.base_dn}\n{names}\nmodifyTimestamp: {stamp}\n\n"

    stamped.load(entry("future", 86400 * 365))
    follower.source(stamped).follow()
    stamped.load(entry("late", -30))
    assert [user.login for user in follower.catch_up(sweep=False).users] == ["late"]


def test_a_file_is_parsed_only_when_it_has_changed(follower, company, monkeypatch, wait):
    ann = company.add_user("ann", title="Clerk")
    follower.source(company).follow()
    with monkeypatch.context() as patch:
        patch.setattr(source, "read_file", None)
        company.save()
        assert follower.follow().idle
        wait(hours=1)
        assert follower.follow().idle

    before = company.path.stat()
    company.entries[ann]["title"] = "Chief"
    company.path.write_text(as_ldif(company.entries))  # in place, so that the inode stays too
    os.utime(company.path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert follower.reread() == "the file has changed"
