"""A read is whole, or it raises and says why."""

import socket
import threading
import time
from contextlib import suppress

import pytest

from syncd.directory.model.records import CredentialsError, DirectoryError
from syncd.directory.protocol.errors import bind_failure
from syncd.directory.protocol.replies import LdapResult
from tests.servers.certificates import Authority, authority
from tests.syncd.directory.reading import add_users, group, logins, read


def failure(server, **settings):
    with pytest.raises(DirectoryError) as raised:
        read(server, **settings)
    return str(raised.value)


def asks_for(part):
    return lambda request: any(part in name for name in request.attributes)


def test_a_size_limit_says_whose_limit_to_raise(make_slapd):
    slapd = make_slapd(size_limit=7)
    add_users(slapd, 12)
    message = failure(slapd, page_size=3)
    assert message.startswith(slapd.url)
    assert f"raise the size limit for '{slapd.bind_dn}'" in message


@pytest.mark.parametrize(("limit", "page_size"), [("nsPagedSizeLimit", 10), ("nsPagedLookThroughLimit", 3)])
def test_the_limits_of_389_fail_the_read(ds389_ou, limit, page_size):
    server = ds389_ou
    add_users(server, 12)
    aci = '(targetattr="*")(version 3.0; acl "all"; allow (read, search) userdn="ldap:///all";)'
    server.modify(server.base_dn, aci=aci)
    limited = server.add_user("limited", userPassword=server.password, **{limit: 7})
    message = failure(server, bind_dn=limited, page_size=page_size)
    assert f"for '{limited}' on the server" in message and "page_size" not in message
    assert (limit in message) == ("LookThrough" in limit)
    if limit == "nsPagedSizeLimit":  # which counts each page alone
        assert len(read(server, bind_dn=limited, page_size=3).users) == 13


def test_a_page_limit_says_to_lower_page_size(make_slapd):
    slapd = make_slapd(page_limit=5, unpaged_limit=2)
    add_users(slapd, 3)
    assert "lower page_size" in failure(slapd)


def test_a_missing_base(any_directory):
    assert "does not exist" in failure(any_directory, group_bases=[f"ou=gone,{any_directory.base_dn}"])


def test_a_stopped_server_is_passed_over(slapd, make_slapd):
    spare = make_slapd()
    spare.add_user("ann")
    slapd.stop()
    result = read(spare, urls=[slapd.url, spare.url])
    assert (result.server, logins(result)) == (spare.url, ["ann"])
    spare.stop()
    lines = failure(spare, urls=[slapd.url, spare.url]).splitlines()
    assert [line.partition(": ")[0] for line in lines] == [slapd.url, spare.url]
    assert "refused" in lines[0]


@pytest.mark.parametrize(("code", "connections"), [(50, 1), (51, 2)])
def test_a_failed_group_search_is_retried_only_if_that_can_help(slapd, make_proxy, code, connections):
    proxy = make_proxy(slapd)
    proxy.fail_search(code, where=asks_for("member"), times=9)
    assert f"result {code}" in failure(proxy, attempts=2)
    assert proxy.connections == connections


def test_a_connection_lost_between_pages_starts_again(slapd, make_proxy):
    add_users(slapd, 7)
    proxy = make_proxy(slapd)
    fault = proxy.drop_after_first_page(times=2)
    assert "mid-read" in failure(proxy, page_size=3)
    assert logins(read(proxy, page_size=3, attempts=2)) == [f"user{number:02}" for number in range(7)]
    assert fault.struck == 2


@pytest.mark.parametrize(("after", "doing"), [(0, "binding"), (10, "searching")])
def test_a_silent_server_is_given_up(slapd, make_proxy, after, doing):
    add_users(slapd, 3)
    proxy = make_proxy(slapd)
    proxy.stall(after)
    # On a busy machine the shortest limit can run out before the server has fallen silent.
    advice = f"while {doing}; check the server, or raise read_timeout"
    assert any(advice in failure(proxy, read_timeout=seconds) for seconds in (0.4, 3, 15))
    assert "raise deadline" in failure(proxy, deadline=0.4, attempts=50)
    result = read(slapd, urls=[proxy.url, slapd.url], insecure_plaintext=True, read_timeout=1, attempts=5)
    assert (result.server, len(result.users)) == (slapd.url, 3)


@pytest.mark.parametrize(("scheme", "start"), [("ldap", b"\x30\x82\x40\0"), ("ldaps", b"\x16\3\3\x40\0")])
def test_a_trickle_of_bytes_does_not_hold_off_the_timeout(slapd, scheme, start):
    def trickle():
        with suppress(OSError), listener.accept()[0] as client:
            client.sendall(start)
            for _ in range(400):
                client.sendall(b"\0")
                time.sleep(0.05)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=trickle, daemon=True)
        thread.start()
        url = f"{scheme}://127.0.0.1:{listener.getsockname()[1]}"
        assert "raise connect_timeout" in failure(slapd, urls=[url], connect_timeout=0.3)
        thread.join(10)
        assert not thread.is_alive()


@pytest.mark.parametrize("code", [0, 32, 50, 52])
def test_a_range_that_breaks_off_fails_the_read(slapd, make_proxy, code):
    slapd.add_group("big", [f"cn={number}" for number in range(12)])
    proxy = make_proxy(slapd)
    proxy.cut_members(5)
    proxy.fail_search(code, nth=2, where=asks_for(";range="))
    assert "cn=big" in failure(proxy)


def test_a_member_removed_between_ranges_loses_no_other(slapd, make_proxy):
    members = [f"cn={number}" for number in range(10)]
    big = slapd.add_group("big", members)
    proxy = make_proxy(slapd)
    proxy.cut_members(5)

    def remove_one(count):
        if len(members) == 10:
            slapd.remove_member(big, members.pop(0))

    assert group(read(proxy, progress=remove_one, attempts=2), "big").members.split("\n") == members
    assert proxy.connections == 2


def test_a_wrong_password_is_tried_once(any_directory, make_proxy, tmp_path):
    first, second = make_proxy(any_directory), make_proxy(any_directory)
    wrong = tmp_path / "wrong"
    wrong.write_text("not-the-password")
    wrong.chmod(0o600)
    message = failure(first, urls=[first.url, second.url], password_file=str(wrong), attempts=3)
    assert "the password or the account name is wrong" in message
    assert "not-the-password" not in message
    assert [request.kind for request in first.requests + second.requests].count("bind") == 1


def test_a_password_is_sent_as_given(slapd, tmp_path):
    password = tmp_path / "password"
    password.write_text("ﬁ\u00a0pässword", encoding="utf-8")
    password.chmod(0o600)
    ann = slapd.add_user("ann", userPassword=password.read_bytes())
    assert logins(read(slapd, bind_dn=ann, password_file=str(password))) == ["ann"]


def test_an_anonymous_read(make_slapd):
    slapd = make_slapd(config=["access to * by * read"])
    slapd.add_user("ann")
    assert logins(read(slapd, anonymous=True, bind_dn=None, password_file=None)) == ["ann"]


def test_active_directory_says_why_it_refuses_a_bind(samba_ou):
    plaintext = {"urls": [samba_ou.plain_url], "insecure_plaintext": True, "ca_file": None}
    assert "demands a protected connection" in failure(samba_ou, **plaintext)
    samba_ou.disable(samba_ou.add_user("off", password=samba_ou.password))
    assert "the account is disabled" in failure(samba_ou, bind_dn="off@corp.example")


@pytest.mark.parametrize(
    ("data", "words"), [("532", "has expired"), ("775", "locked out"), ("80090346", "channel binding")]
)
def test_the_reasons_that_windows_gives(data, words):
    said = f"80090308: LdapErr: DSID-0C09044E, comment: AcceptSecurityContext error, data {data}, v4563\0"
    error = bind_failure(LdapResult(49, message=said), "reader")
    assert isinstance(error, CredentialsError)
    assert words in str(error)


@pytest.mark.parametrize("url", ["url", "plain_url"])
def test_certificates_are_checked(make_slapd, url):
    for certificate, words in [
        (Authority().issue("127.0.0.1"), "set ca_file"),
        (authority().issue("other.example"), "certificate is not for 127.0.0.1"),
        (authority().issue("127.0.0.1", expired=True), "certificate has expired"),
    ]:
        slapd = make_slapd(certificate=certificate)
        assert words in failure(slapd, urls=[getattr(slapd, url)])


def test_no_password_is_sent_after_start_tls_is_refused(make_slapd, make_proxy):
    proxy = make_proxy(make_slapd(tls=False), tls=False)
    assert "refused StartTLS" in failure(proxy, insecure_plaintext=False)
    assert proxy.requests
    assert "bind" not in [request.kind for request in proxy.requests]
