"""The other tests lean on these promises. The client here is OpenLDAP's own ldapsearch, never the product."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.conftest import available
from tests.servers.ldapsearch import search
from tests.servers.process import LOOPBACK, listening, program

PEOPLE = "(objectClass=person)"


@pytest.fixture(autouse=True)
def client():
    available(program, "ldapsearch", "ldap-utils")


def add_people(server, count):
    return [server.add_user(f"user{number}") for number in range(count)]


def test_the_reader_sees_each_edit_and_is_no_person(any_directory):
    server = any_directory
    ann, bob = server.add_user("ann", cn="Lee, Ann", title="Clerk"), server.add_user("bob")
    group = server.add_group("staff", [bob])
    ann = server.move(server.rename(ann, "Lee, Anne"), server.add_ou("north", "sales"))
    server.add_member(group, ann)
    server.remove_member(group, bob)
    server.delete(bob)
    server.modify(ann, title="Director")
    server.disable(ann)
    server.stop()
    assert search(server, PEOPLE).returncode != 0
    server.start()

    flags = ["pwdAccountLockedTime", "nsAccountLock", "userAccountControl"]
    dn, *lines = search(server, PEOPLE, "title", *flags).stdout.lower().strip().splitlines()
    assert dn.endswith(f"anne,ou=north,ou=sales,{server.base_dn}")
    disabled = {"pwdaccountlockedtime: 000001010000z", "nsaccountlock: true", "useraccountcontrol: 514"}
    assert len(lines) == 2
    assert set(lines) - disabled == {"title: director"}
    assert search(server, "(cn=staff)", "member").stdout.count("member:") == 1
    assert search(server, "-ZZ", PEOPLE, urls=[server.plain_url]).returncode == 0


@pytest.mark.parametrize("fixture", ["slapd", "ds389_ou"])
def test_the_reader_may_use_content_synchronization(request, fixture):
    server = request.getfixturevalue(fixture)
    ann, _ = add_people(server, 2)
    first = search(server, "-E", "!sync=ro", PEOPLE, "title", comments=True).stdout
    cookie = first.rpartition("# cookie: ")[2].splitlines()[0]
    server.modify(ann, title="Director")
    second = search(server, "-E", f"!sync=ro/{cookie}", PEOPLE, "title").stdout
    assert [line for line in second.splitlines() if line.startswith("dn:")] == [f"dn: {ann}"]


def test_token_groups_are_nested_and_primary(samba_ou):
    ann = samba_ou.add_user("ann")
    inner = samba_ou.add_group("inner", [ann])
    outer = samba_ou.add_group("outer", [inner])
    samba_ou.set_primary_group(ann, inner)
    assert samba_ou.values(inner, "member") == []
    assert {inner, outer} < samba_ou.token_groups(ann)


def test_a_size_limit_holds_across_pages(make_slapd):
    server = make_slapd(size_limit=7)
    add_people(server, 12)
    found = search(server, "-E", "pr=3/noprompt", PEOPLE)
    assert (found.returncode, found.stdout.count("dn:")) == (4, 7)


def test_the_proxy_drops_once_after_page_one(slapd, make_proxy):
    add_people(slapd, 5)
    proxy = make_proxy(slapd)
    proxy.drop_after_first_page()
    cut, whole = (search(proxy, "-E", "pr=3/noprompt", PEOPLE, "uid") for _ in range(2))
    assert (cut.returncode != 0, cut.stdout.count("dn:")) == (True, 3)
    assert (whole.returncode, whole.stdout.count("dn:")) == (0, 5)
    assert [(s.connection, bool(s.cookie)) for s in proxy.searches] == [(1, 0), (1, 1), (2, 0), (2, 1)]
    assert (proxy.searches[0].filter, proxy.searches[0].attributes) == (PEOPLE, ["uid"])


def test_the_proxy_fails_drops_and_stalls(slapd, make_proxy):
    add_people(slapd, 5)
    proxy = make_proxy(slapd, tls=False)
    proxy.fail_search(51, nth=2)
    assert [search(proxy, PEOPLE).returncode for _ in range(3)] == [0, 51, 0]
    proxy.drop_after(3)
    assert search(proxy, PEOPLE).stdout.count("dn:") == 2
    proxy.stall()
    with pytest.raises(subprocess.TimeoutExpired):
        search(proxy, PEOPLE, timeout=0.3)


def test_the_proxy_serves_members_in_ranges(any_directory, make_proxy):
    any_directory.add_group("all", add_people(any_directory, 5))
    proxy = make_proxy(any_directory)
    proxy.cut_members(2)
    asked = ["member", "member;range=2-*", "member;range=4-*"]
    lines = [line for name in asked for line in search(proxy, "(cn=all)", name).stdout.splitlines()]
    ranges, members = zip(*(line.split(": ") for line in lines if line.startswith("member")), strict=True)
    assert [name.partition("=")[2] for name in ranges] == ["0-1", "0-1", "2-3", "2-3", "4-*"]
    assert len(set(members)) == 5


@pytest.mark.usefixtures("slapd")
def test_a_server_ends_with_a_killed_test_process():
    script = (
        "import os; from tests.servers.slapd import Slapd;"
        "server = Slapd(); print(server.port, flush=True); os.kill(os.getpid(), 9)"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    port = int(subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True).stdout)
    deadline = time.monotonic() + 30
    while listening(LOOPBACK, port):
        assert time.monotonic() < deadline
        time.sleep(0.02)
