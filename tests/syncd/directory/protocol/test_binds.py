"""Choosing a bind, and binding with a client certificate."""

import json
import shutil

import pytest
from cryptography.hazmat.primitives import serialization

from syncd.directory.model.records import DirectoryError
from syncd.directory.password_check import binds_as
from syncd.settings import SettingsError, SourceSettings, load_settings
from tests.servers.certificates import PEM, Authority, authority
from tests.syncd.directory.reading import logins, read

KERBEROS = {"keytab": "k", "principal": "svc@CORP.EXAMPLE"}


def load(folder, keys):
    keys = {"urls": ["ldaps://dc1.corp.example"], "base_dn": "dc=corp"} | keys
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    (folder / "syncd.toml").write_text("\n".join(["[sources.corp]", *lines]))
    return load_settings(folder / "syncd.toml").sources["corp"]


def external(certificate, **settings):
    files = {"client_cert": certificate.cert_file, "client_key": certificate.key_file}
    return {"bind_dn": None, "password_file": None} | files | settings


@pytest.mark.parametrize(
    ("keys", "method"),
    [
        ({"bind_dn": "svc"}, "simple"),
        ({"anonymous": True}, "simple"),
        (KERBEROS, "kerberos"),
        ({"client_cert": "c"}, "external"),
        ({"bind": "simple", "bind_dn": "svc", "client_cert": "c"}, "simple"),
    ],
)
def test_the_keys_choose_the_bind(tmp_path, keys, method):
    assert load(tmp_path, keys).bind_method == method


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"keytab": "k"}, 'principal: is required with bind = "kerberos"'),
        ({"bind": "external"}, "client_cert: is required"),
        ({"client_key": "k"}, "client_cert: is required"),
        ({"bind": "simple", "bind_dn": "svc", "client_key": "k"}, "is required with client_key"),
        ({"bind": "gssapi"}, "'simple', 'kerberos' or 'external'"),
        ({"bind": ["simple"]}, "'simple', 'kerberos' or 'external'"),
        (KERBEROS | {"bind_dn": "svc"}, "bind_dn and keytab belong to different binds"),
        (
            KERBEROS | {"bind": "kerberos", "password_file": "p"},
            ":7: sources.corp.password_file: is not used",
        ),
        (KERBEROS | {"anonymous": True}, "anonymous: cannot be true"),
        (KERBEROS | {"insecure_plaintext": True}, "only over TLS"),
        ({"client_cert": "c", "insecure_plaintext": True}, "only over TLS"),
    ],
)
def test_keys_that_do_not_go_together(tmp_path, keys, words):
    with pytest.raises(SettingsError, match=words):
        load(tmp_path, keys)


def test_a_read_with_a_client_certificate(make_slapd, tmp_path, monkeypatch):
    only_reader = 'access to * by dn.exact="cn=reader,dc=corp,dc=example" read by * none'
    slapd = make_slapd(verify_client="demand", config=[only_reader])
    slapd.add_user("ann")
    certificate = authority().issue("reader", client=True)
    for url in (slapd.url, slapd.plain_url):
        assert logins(read(slapd, **external(certificate, urls=[url]))) == ["ann"]
    shutil.copy(certificate.key_file, tmp_path / "ldap.key")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert logins(read(slapd, **external(certificate, client_key=tmp_path / "closed/ldap.key"))) == ["ann"]


@pytest.mark.parametrize("verify_client", [None, "try", "demand"])
def test_a_certificate_that_the_server_does_not_accept(make_slapd, verify_client):
    slapd = make_slapd(verify_client=verify_client, config=["access to * by * read"])
    for issuer, expired in ((Authority(), False), (authority(), True)):
        with pytest.raises(DirectoryError, match="trusts the authority of client_cert"):
            read(slapd, **external(issuer.issue("reader", client=True, expired=expired)))


def test_a_key_that_cannot_be_used(slapd, tmp_path):
    certificate = authority().issue("reader", client=True)
    key = serialization.load_pem_private_key(certificate.key_file.read_bytes(), None)
    locked = serialization.BestAvailableEncryption(b"phrase")
    (tmp_path / "locked").write_bytes(key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, locked))
    for file, words in [
        (tmp_path / "absent", "cannot read client_key .*absent: no such file"),
        (tmp_path / "locked", "has a passphrase"),
        (authority().issue("other").key_file, "is not that of"),
        (None, "no PEM key in"),
    ]:
        with pytest.raises(DirectoryError, match=words):
            read(slapd, **external(certificate, client_key=file))


def test_a_sign_in_never_presents_the_certificate(make_slapd):
    def signs_in(verify_client, password):
        slapd = make_slapd(verify_client=verify_client)
        dn = slapd.add_user("ann", userPassword="right")
        source = SourceSettings(**slapd.source_settings(**external(authority().issue("reader", client=True))))
        return binds_as(source, dn, slapd.values(dn, "entryUUID")[0].decode(), password)

    assert signs_in("try", "right")
    assert not signs_in("try", "wrong")
    with pytest.raises(DirectoryError, match="failed while"):
        signs_in("demand", "right")
