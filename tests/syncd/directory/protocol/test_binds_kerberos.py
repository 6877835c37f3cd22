"""Binding with a keytab, against the Samba DC and its KDC."""

import hashlib
import importlib
import os
import socket
import ssl
import sys
import uuid

import pytest

import syncd.directory.protocol
from syncd.directory.model.records import CredentialsError, DirectoryError
from syncd.directory.password_check import binds_as
from syncd.directory.protocol.replies import LdapResult
from syncd.settings import SourceSettings
from tests.conftest import available
from tests.servers.certificates import authority
from tests.servers.process import Unavailable
from tests.syncd.directory.reading import logins, read


def import_gssapi():
    try:
        return importlib.import_module("gssapi")
    except ImportError:
        raise Unavailable("gssapi is not installed (the kerberos extra)") from None


@pytest.fixture
def keys(samba, tmp_path, monkeypatch):
    available(import_gssapi)
    monkeypatch.setenv("KRB5_CONFIG", str(samba.kerberos_config()))
    monkeypatch.setenv("KRB5CCNAME", f"FILE:{tmp_path}/shared-cache")

    def settings(login="reader", password=samba.password, **more):
        keytab = available(samba.keytab, login, password, tmp_path / f"{uuid.uuid4()}.keytab")
        kerberos = {"keytab": keytab, "principal": f"{login}@{samba.realm}"}
        return {"bind_dn": None, "password_file": None} | kerberos | more

    return settings


def test_a_read_leaves_no_ticket_behind(samba_ou, keys, tmp_path):
    samba_ou.add_user("kerberos-ann")
    environment = dict(os.environ)
    for url in (samba_ou.url, samba_ou.plain_url):
        assert logins(read(samba_ou, **keys(urls=[url]))) == ["kerberos-ann"]
    assert not (tmp_path / "shared-cache").exists()
    assert dict(os.environ) == environment


def test_a_keytab_from_systemd(samba_ou, keys, tmp_path, monkeypatch):
    samba_ou.add_user("kerberos-bob")
    settings = keys()
    settings["keytab"] = tmp_path / "closed" / settings["keytab"].name
    with pytest.raises(DirectoryError, match="cannot read keytab"):
        read(samba_ou, **settings)
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert logins(read(samba_ou, **settings)) == ["kerberos-bob"]


def test_failures_are_explained_though_another_source_has_a_ticket(samba_ou, keys):
    samba_ou.disable(samba_ou.add_user("kerberos-off", password=samba_ou.password))
    read(samba_ou, **keys())
    for settings, kind, words in [
        (keys(password="wrong"), CredentialsError, "wrong or out of date"),
        (keys("nobody"), CredentialsError, "knows no such account"),
        (keys("kerberos-off"), CredentialsError, "is disabled"),
        (keys(principal="other@CORP.EXAMPLE"), DirectoryError, "no key for this principal"),
        (keys(keytab=samba_ou.ca_file), DirectoryError, "is not a keytab"),
    ]:
        with pytest.raises(kind, match=words):
            read(samba_ou, **settings)


def test_a_server_that_the_kdc_does_not_know(slapd, keys):
    with pytest.raises(DirectoryError, match=f"knows no service ldap/{slapd.host}"):
        read(slapd, **keys())


def test_a_silent_kdc_is_given_up(samba, keys, tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        config = (
            samba.kerberos_config().read_text().replace(samba.host, f"127.0.0.1:{silent.getsockname()[1]}")
        )
        (tmp_path / "krb5.conf").write_text(config)
        monkeypatch.setenv("KRB5_CONFIG", str(tmp_path / "krb5.conf"))
        with pytest.raises(DirectoryError, match="no answer from the KDC"):
            read(samba, **keys("unheard", read_timeout=0.3))


def test_the_ticket_is_tied_to_the_servers_certificate(samba, keys, monkeypatch):
    import gssapi

    from syncd.directory.protocol import kerberos

    monkeypatch.setenv("KRB5RCACHETYPE", "none")
    ours, other = (ssl.PEM_cert_to_DER_cert(authority().issue("dc").cert_file.read_text()) for _ in range(2))
    store = {"keytab": f"FILE:{samba.folder}/private/secrets.keytab"}
    settings = keys()

    def accept(token):
        data = b"tls-server-end-point:" + hashlib.sha256(ours).digest()
        acceptor = gssapi.SecurityContext(
            creds=gssapi.Credentials(usage="accept", store=store),
            channel_bindings=gssapi.raw.ChannelBindings(application_data=data),
        )
        acceptor.step(token)
        return LdapResult(52, message=str(acceptor.initiator_name) if acceptor.complete else ""), b""

    def bind(certificate):
        return kerberos.bind(settings["principal"], settings["keytab"], samba.host, certificate, accept, 30)

    assert bind(ours).message == settings["principal"]
    with pytest.raises(DirectoryError, match="channel bindings"):
        bind(other)


def test_a_sign_in_needs_the_users_own_password(samba_ou, keys):
    dn = samba_ou.add_user("kerberos-cat", password=samba_ou.password)
    entry_id = read(samba_ou, **keys()).users[0].id
    source = SourceSettings(**samba_ou.source_settings(**keys(bind="kerberos")))
    assert binds_as(source, dn, entry_id, samba_ou.password)
    assert not binds_as(source, dn, entry_id, "wrong")


def test_the_missing_extra_is_named(slapd, monkeypatch):
    monkeypatch.setitem(sys.modules, "gssapi", None)
    monkeypatch.delitem(sys.modules, "syncd.directory.protocol.kerberos", raising=False)
    monkeypatch.delattr(syncd.directory.protocol, "kerberos", raising=False)
    with pytest.raises(DirectoryError, match=r"pip install 'syncd\[kerberos\]'"):
        read(slapd, bind="kerberos", keytab="keytab", principal="svc")
