"""Reads that fail, or that succeed with too little: exit code, message and store."""

import re
import time

import pytest

from tests.servers.directory import BASE_DN
from tests.site import SUPER_USERS


def staff(directory, count=5):
    people = [directory.add_user(f"user{number}") for number in range(count)]
    directory.add_group("admins", people[:1])
    directory.add_group("helpdesk", people[1:2])
    return people


def asks_for(part):
    return lambda request: any(part in name for name in request.attributes)


def test_a_failed_search_of_either_kind_changes_nothing(site, any_directory, make_proxy):
    people = staff(any_directory)
    proxy = make_proxy(any_directory)
    site.source(proxy, attempts=1, page_size=2).sync()
    before = site.snapshot()
    any_directory.delete(people[-1])

    for attribute, page in (("member", 1), ("mail", 2)):
        for code in (4, 32, 50, 52):
            proxy.heal()
            proxy.fail_search(code, nth=page, where=asks_for(attribute), times=9)
            assert f"result {code}" in site.sync("--full", code=4).err
    assert site.snapshot() == before

    proxy.heal()
    site.sync("--full")
    assert len(site.active()) == 4


def test_a_failed_delta_loses_no_change(site, any_directory, make_proxy):
    people = staff(any_directory)
    proxy = make_proxy(any_directory)
    site.source(proxy, attempts=1).sync()
    before = site.snapshot()
    any_directory.disable(people[0])
    proxy.fail_search(52, where=asks_for("mail"), times=9)
    site.sync(code=4)
    assert site.snapshot() == before

    proxy.heal()
    site.sync()
    assert site.members(SUPER_USERS) == set()


def test_a_read_lost_between_pages_starts_again_on_the_next_server(site, any_directory, make_proxy):
    staff(any_directory)
    first, second = make_proxy(any_directory), make_proxy(any_directory)
    fault = first.drop_after_first_page(times=9)
    site.source(first, page_size=2, attempts=1).sync(code=4)
    assert site.users() == {}

    site.source(first, urls=[first.url, second.url], page_size=2, attempts=1).sync()
    assert fault.struck == 2
    assert site.active() == {f"user{number}" for number in range(5)}
    assert site.problems() == []
    assert site.json("status")["sources"][0]["server"] == second.url


@pytest.mark.parametrize("after", [0, 8])
def test_a_silent_server_fails_the_sync_or_is_passed_over(site, slapd, make_proxy, after):
    people = staff(slapd)
    silent, sound = make_proxy(slapd), make_proxy(slapd)
    site.source(silent).sync()
    before = site.snapshot()
    slapd.delete(people[-1])
    silent.stall(after)
    site.source(silent, attempts=1, read_timeout="300ms")
    assert "read_timeout" in site.sync("--full", code=4).err
    assert site.snapshot() == before

    site.source(silent, urls=[silent.url, sound.url], read_timeout="1s", attempts=5).sync("--full")
    assert len(site.active()) == 4


LOST = {
    "users": f"dn.children=ou=people,{BASE_DN}",
    "groups": f"dn.children=ou=groups,{BASE_DN}",
}


def set_access(slapd, what, level):
    """No entry changes, so no stamp or cookie tells of it."""
    slapd.stop()
    config = slapd.config_file.read_text()
    slapd.config_file.write_text(re.sub(rf"({what} by users) \w+", rf"\1 {level}", config))
    slapd.start()


@pytest.mark.parametrize("lost", LOST)
@pytest.mark.parametrize(
    "options", [{}, {"session_log": 0}, {"syncprov": False}], ids=["syncprov", "no session log", "timestamps"]
)
def test_lost_read_access_is_held_and_recovered_from(site, make_slapd, monkeypatch, options, lost):
    slapd = make_slapd(config=[f"access to {LOST[lost]} by users read"], **options)
    staff(slapd)
    site.source(slapd).sync()
    before = site.access()
    set_access(slapd, LOST[lost], "none")
    site.sync(code=None)
    assert site.access() == before

    clock = time.time
    monkeypatch.setattr(time, "time", lambda: clock() + 600)
    site.sync(code=3)
    assert site.access() == before
    assert "HELD" in site.run("status", "--check", code=1).out

    set_access(slapd, LOST[lost], "read")
    monkeypatch.setattr(time, "time", lambda: clock() + 1200)
    site.sync()
    assert site.access() == before


def test_read_access_lost_to_one_ou_is_found_by_the_periodic_sweep(sqlite_site, make_slapd, monkeypatch):
    old = f'dn.subtree="ou=old,{BASE_DN}"'
    slapd = make_slapd(config=[f"access to {old} by users read"])
    staff(slapd)
    for number in range(12):
        slapd.add_user(f"old{number}", ou="old")
    sqlite_site.source(slapd).sync()
    clock = time.time
    for level, later, code in (("none", 600, 3), ("read", 1200, 0)):
        set_access(slapd, old, level)
        monkeypatch.setattr(time, "time", lambda later=later: clock() + later)
        sqlite_site.sync(code=code)
        assert len(sqlite_site.active()) == 17


def test_lost_read_access_on_389_is_held(site, ds389_ou):
    staff(ds389_ou)
    site.source(ds389_ou).sync()
    before = site.access()
    deny = '(targetattr="*")(version 3.0; acl "no"; deny (read, search) userdn="ldap:///all";)'
    ds389_ou.modify(ds389_ou.add_ou("people"), aci=deny)
    site.sync("--full", code=3)
    assert site.access() == before


@pytest.mark.parametrize(
    ("code", "data", "words"),
    [
        (8, "0", "protected connection"),
        (49, "52e", "password or the account name is wrong"),
        (49, "532", "password has expired"),
        (49, "533", "account is disabled"),
        (49, "775", "locked out"),
        (49, "80090346", "channel binding"),
    ],
)
def test_a_refused_bind_is_put_in_words_and_not_repeated(site, slapd, make_proxy, code, data, words):
    first, second = make_proxy(slapd), make_proxy(slapd)
    for proxy in (first, second):
        proxy.refuse_bind(code, f"80090308: LdapErr: AcceptSecurityContext error, data {data}, v4563\0")
    site.source(first, urls=[first.url, second.url], attempts=3)

    assert words in site.sync(code=4).err
    assert words in site.run("status").out
    assert (first.connections, second.connections) == (1, 0 if code == 49 else 1)


def test_a_wrong_password_costs_one_bind_and_changes_nothing(site, any_directory, make_proxy):
    staff(any_directory, 2)
    proxy = make_proxy(any_directory)
    site.source(proxy).sync()
    before = site.snapshot()
    (site.folder / "wrong").touch(0o600)
    (site.folder / "wrong").write_text("not-the-password\n")
    proxy.requests.clear()

    assert "name is wrong" in site.source(proxy, password_file="wrong").sync(code=4).err
    assert [request.kind for request in proxy.requests].count("bind") == 1
    assert site.snapshot() == before
