"""The same authorities are trusted on every Python."""

import socket
import ssl

import pytest

from tests.servers.certificates import Certificate
from tests.servers.process import program, run
from tests.syncd.directory.reading import logins, read


def test_a_plain_openssl_authority_and_an_intermediate_one(make_slapd, tmp_path, monkeypatch):
    def issue(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
        request = [program("openssl", "openssl"), "req", "-x509", "-subj", f"/CN={name}", *key]
        run(*request, "-out", f"{name}.pem", *options, cwd=tmp_path)
        return tmp_path / f"{name}.pem"

    root, issuing = issue("root"), issue("issuing", "-CA", "root.pem", "-CAkey", "root.key")
    chain = issue(
        "ldap", "-CA", "issuing.pem", "-CAkey", "issuing.key", "-addext", "subjectAltName=IP:127.0.0.1"
    )
    chain.write_text(chain.read_text() + issuing.read_text())
    slapd = make_slapd(certificate=Certificate(chain, tmp_path / "ldap.key", root))
    slapd.add_user("ann")
    assert logins(read(slapd, ca_file=issuing)) == ["ann"]

    def as_in_python_3_13(**options):
        context = usual(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    usual = ssl.create_default_context
    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    with (
        socket.create_connection((slapd.host, slapd.port)) as plain,
        pytest.raises(ssl.SSLCertVerificationError, match="key usage"),
    ):
        as_in_python_3_13(cafile=root).wrap_socket(plain, server_hostname=slapd.host)
    assert logins(read(slapd, ca_file=root)) == ["ann"]
