"""A throwaway certificate authority."""

import functools
import ipaddress
import uuid
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from tests.servers.process import scratch_folder, write_private

PEM = serialization.Encoding.PEM


class Certificate(NamedTuple):
    cert_file: Path
    key_file: Path
    ca_file: Path


class Authority:
    def __init__(self):
        self._folder = scratch_folder("ca")
        self._key = ec.generate_private_key(ec.SECP256R1())
        self._name = _name(f"syncd test {self._folder.name}")
        signing_only = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
        certificate = (
            self._draft(self._name, self._key, days_left=30)
            .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
            .add_extension(signing_only, critical=True)
            .sign(self._key, hashes.SHA256())
        )
        self.ca_file = self._folder / "ca.pem"
        self.ca_file.write_bytes(certificate.public_bytes(PEM))

    def issue(self, *hosts, expired=False, client=False):
        """With `client`, a client's certificate, whose subject is CN= the first name."""
        usage = ExtendedKeyUsageOID.CLIENT_AUTH if client else ExtendedKeyUsageOID.SERVER_AUTH
        key = ec.generate_private_key(ec.SECP256R1())
        certificate = (
            self._draft(_name(hosts[0]), key, days_left=-1 if expired else 30)
            .add_extension(x509.SubjectAlternativeName([_host(host) for host in hosts]), critical=False)
            .add_extension(x509.ExtendedKeyUsage([usage]), critical=False)
            .sign(self._key, hashes.SHA256())
        )
        cert_file = self._folder / f"{uuid.uuid4().hex}.pem"
        cert_file.write_bytes(certificate.public_bytes(PEM))
        secret = key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        key_file = write_private(cert_file.with_suffix(".key"), secret.decode())
        return Certificate(cert_file, key_file, self.ca_file)

    def _draft(self, subject, key, days_left):
        now = datetime.now(UTC)
        # Python 3.13 verifies strictly, and so wants both key identifiers.
        issuer_id = x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key())
        return (
            x509.CertificateBuilder()
            .subject_name(subject)
            .issuer_name(self._name)
            .public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(now - timedelta(days=2))
            .not_valid_after(now + timedelta(days=days_left))
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
            .add_extension(issuer_id, critical=False)
        )


@functools.cache
def authority():
    """The one that signs for every test server, so that one ca_file serves a source with several URLs."""
    return Authority()


def _name(common_name):
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)])


def _host(host):
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)
