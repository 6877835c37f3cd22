"""The server says when to poll. With a poll of an hour, nothing else can explain a change in the store."""

import math

import pytest

from syncd.daemon.listener import Bursts
from tests.site import Site
from tests.syncd.daemon.running import QUICK, polls, source_status, until, until_rank

LISTENING, DEAF = "listening for changes", "not listening"
SYNC, MANAGE_DSA_IT = "1.3.6.1.4.1.4203.1.9.1.1", "2.16.840.1.113730.3.4.2"
RULES = "default_rank: 10\nrules:\n  - {name: chiefs, when: {attribute: {title: Chief}}, rank: 5}\n"


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "site", f"sqlite:///{tmp_path}/syncd.db").rules(RULES)


def persists(request):
    return request.controls.get(SYNC, b"")[2:5] == b"\x0a\x01\x03"


def binds(proxy):
    return sum(request.kind == "bind" for request in proxy.requests)


def until_inactive(site, login):
    until(lambda: site.users()[login]["status"] == "inactive", f"{login} to be inactive")


def test_each_server_announces_an_edit(site, any_directory, start):
    ann = any_directory.add_user("listen-ann")
    daemon = start(site.source(any_directory, poll="1h")).logged(LISTENING)
    for title, rank in (("Chief", 5), ("Clerk", 10)):  # the first may be in the poll that follows the start
        any_directory.modify(ann, title=title)
        until_rank(site, "listen-ann", rank)
    daemon.stop()
    assert DEAF not in daemon.log


@pytest.mark.parametrize("order", ["before", "after"])
def test_slapd_sends_no_content_and_survives_dynlist(site, make_slapd, make_proxy, start, order):
    slapd = make_slapd(dynlist=order)
    ann, bob, *_ = [slapd.add_user(login) for login in ("ann", "bob", "cy", "di", "ed")]
    url = f"ldap:///{slapd.base_dn}??sub?(title=Chief)"
    group = slapd.add_group("chiefs", objectClass="groupOfURLs", memberURL=url)
    proxy = make_proxy(slapd)
    daemon = start(site.source(proxy, poll="1h")).logged(LISTENING)
    assert proxy.replies == 2  # the bind's, and the end of an empty refresh
    assert [MANAGE_DSA_IT in request.controls for request in proxy.searches if persists(request)] == [True]

    slapd.modify(group, description="edited")
    slapd.modify(ann, title="Chief")
    until_rank(site, "ann", 5)
    slapd.delete(bob)
    until_inactive(site, "bob")
    daemon.reload()
    daemon.logged(LISTENING, times=2).stop()
    assert slapd.search(ann)
    assert DEAF not in daemon.log


def test_the_poll_covers_for_a_listener_that_is_refused_or_silent(site, people, make_proxy, start):
    proxy = make_proxy(people)
    refusal = proxy.fail_search(53, where=persists, times=3)
    daemon = start(site.source(proxy, **QUICK)).logged(DEAF)
    people.modify(people.ann, title="Chief")
    until_rank(site, "ann", 5)
    daemon.logged(LISTENING)
    assert refusal.struck == 3

    stall = proxy.stall_connection(proxy.connections)
    people.modify(people.ann, title="Clerk")
    until_rank(site, "ann", 10)
    until(lambda: stall.struck)
    assert not source_status(site)["error"]
    daemon.stop()
    assert "failed" not in daemon.log


def test_a_lost_listener_returns_but_never_tries_a_refused_password(site, people, make_proxy, start):
    proxy = make_proxy(people)
    daemon = start(site.source(proxy, **QUICK)).logged(LISTENING)
    proxy.hang_up(proxy.connections)
    daemon.logged(LISTENING, times=2)
    assert "failed" not in daemon.log

    refusal = proxy.refuse_bind(49)
    proxy.hang_up(proxy.connections)
    daemon.shows("FAILING").polls(5)
    assert refusal.struck == 1  # the poll's own


def test_listening_can_be_turned_off(site, people, make_proxy, start):
    proxy = make_proxy(people)
    start(site.source(proxy, listen=False, **QUICK)).shows("in step")
    polls(site)
    assert binds(proxy) == 1
    assert not any(map(persists, proxy.searches))


@pytest.mark.parametrize("way", ["early sweep", "tombstone"])
def test_active_directorys_deletions_do_not_wait_for_the_sweep(site, samba_ou, start, tmp_path, way):
    leaver, *_ = [samba_ou.add_user(f"{way[:4]}-{number}") for number in range(3)]
    if way == "tombstone":
        (password := tmp_path / "password").touch(0o600)
        password.write_text(samba_ou.admin_password)
        site.source(samba_ou, bind_dn=samba_ou.admin_dn, password_file=str(password)).sync()
        samba_ou.delete(leaver)
        start(site.source(samba_ou, **site.settings["sources"]["corp"], poll="1h", listen=False))
    else:
        # Or one early sweep that was stalled would put off the next for a hundred times as long.
        share = {"syncd.directory.delta_read:SWEEP_SHARE": 1}
        daemon = start(site.source(samba_ou, sweep="1h", **QUICK), constants=share).shows("in step")
        daemon.polls(2)
        samba_ou.delete(leaver)
    until_inactive(site, f"{way[:4]}-0")


def test_a_burst_is_one_poll_and_a_flood_gets_a_share_of_the_time():
    bursts = Bursts()
    assert [bursts.hear(now) for now in (100, 100.01)] == [True, False]
    assert bursts.due_at() == pytest.approx(100.03)
    bursts.hear(101.99)
    assert bursts.due_at() == 102
    assert bursts.take()
    assert bursts.due_at() == math.inf

    now, polls_made = 200.0, 0
    while now < 1200:
        bursts.hear(now)
        now = bursts.due_at()
        bursts.take()
        bursts.charge(now, now + 1, poll=5)
        now, polls_made = now + 1, polls_made + 1
    assert 250 <= polls_made <= 260
