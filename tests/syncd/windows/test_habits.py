"""What a Windows DC does and Samba does not, played by the proxy."""

from operator import attrgetter

import pytest
from msgspec.structs import replace

from syncd.directory.model.records import DirectoryError
from syncd.directory.password_check import binds_as
from syncd.settings import SourceSettings
from tests.servers.certificates import authority
from tests.syncd.directory.protocol.test_binds import external
from tests.syncd.directory.reading import add_users, group, logins, read, users


def test_a_read_from_the_root_equals_that_of_samba(samba, samba_ou):
    samba_ou.add_group("staff", add_users(samba_ou, 5))
    direct, proxied = read(samba), read(samba_ou, base_dn=samba.base_dn, page_size=3)
    by_id = attrgetter("id")
    assert proxied.references == direct.references > 0
    # A digest is of the bytes as they came.
    assert [replace(user, digest=b"") for user in sorted(proxied.users, key=by_id)] == [
        replace(user, digest=b"") for user in sorted(direct.users, key=by_id)
    ]
    assert {g.id: g.members for g in proxied.groups} == {g.id: g.members for g in direct.groups}
    assert len(group(proxied, "staff").members.split("\n")) == 5
    assert any(";range=" in name for search in samba_ou.proxy.searches for name in search.attributes)


def test_an_evicted_cookie_is_retried(samba_ou):
    add_users(samba_ou, 3)
    fault = samba_ou.proxy.evict_cookie()
    assert len(read(samba_ou, page_size=2, attempts=2).users) == 3
    assert (fault.struck, samba_ou.proxy.connections) == (1, 2)


@pytest.mark.parametrize("replies", [0, 3], ids=["binding", "searching"])
def test_a_notice_of_disconnection_is_quoted_and_retried(samba_ou, replies):
    samba_ou.add_user("ann")
    fault = samba_ou.proxy.drop_after(replies, times=2)
    with pytest.raises(DirectoryError, match=r"ended the connection \(result 52: .*the server is closing"):
        read(samba_ou)
    assert (logins(read(samba_ou, attempts=2)), fault.struck) == (["ann"], 2)


def test_binds_and_sign_ins(samba_ou):
    ann = samba_ou.add_user("ann", password=samba_ou.password)
    source, entry_id = SourceSettings(**samba_ou.source_settings()), users(read(samba_ou))["ann"].id
    assert binds_as(source, ann, entry_id, samba_ou.password)
    assert not binds_as(source, ann, entry_id, "wrong")
    samba_ou.disable(ann)
    with pytest.raises(DirectoryError, match="the account is disabled"):
        read(samba_ou, bind_dn="ann@corp.example")


def test_a_client_certificate_on_ldaps_needs_no_bind(samba_ou):
    samba_ou.add_user("ann")
    assert logins(read(samba_ou, **external(authority().issue("reader", client=True)))) == ["ann"]
    with pytest.raises(DirectoryError, match="names no account"):
        read(samba_ou, **external(authority().issue("stranger", client=True)))
    assert "bind" not in [request.kind for request in samba_ou.proxy.requests]
