"""389 Directory Server, with Content Synchronization (RFC 4533) on.

The instance is filled in from the package's own template, as dscreate does it. dscreate itself
needs root and systemd, and first starts the server on every interface.
"""

import os
import pwd
import re
from base64 import b64encode
from hashlib import sha256
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12

from tests.servers.certificates import authority
from tests.servers.directory import Directory
from tests.servers.process import LOOPBACK, Process, claim_port, listening, program, run, write_private

TEMPLATES = Path("/usr/share/dirsrv/data")
FOLDERS = ("lock", "tmp", "cert", "ldif", "bak", "run", "inst", "log", "db", "db_home")
# Lines that replace or join those of an entry in the template.
CHANGES = {
    "cn=Retro Changelog Plugin,cn=plugins,cn=config": {
        "nsslapd-pluginenabled": "on",
        "nsslapd-attribute": "nsuniqueid:targetUniqueId",
    },
    "cn=Content Synchronization,cn=plugins,cn=config": {"nsslapd-pluginenabled": "on"},
    "cn=config,cn=ldbm database,cn=plugins,cn=config": {
        "nsslapd-cache-autosize": "1",
        "nsslapd-db-durable-transaction": "off",
    },
}


class Ds389(Directory):
    """`refint` rewrites `member` and `manager` after a rename or a deletion."""

    def __init__(self, *, refint=False):
        self._refint = refint
        self._ns_slapd = program("ns-slapd", "389-ds-base")
        certutil, pk12util = program("certutil", "libnss3-tools"), program("pk12util", "libnss3-tools")
        super().__init__("389")
        (self.plain_port, self.port), self._locks = zip(claim_port(), claim_port(), strict=True)
        self.host = LOOPBACK
        self.url, self.plain_url = f"ldaps://{LOOPBACK}:{self.port}", f"ldap://{LOOPBACK}:{self.plain_port}"
        self.bind_dn, self.admin_dn = f"cn=reader,{self.base_dn}", "cn=Directory Manager"
        for name in FOLDERS:
            (self.folder / name).mkdir()
        # 389 names its shared memory after this folder, so no two instances may have the same name.
        self._config = self.folder / f"slapd-{self.folder.name}"
        (self._config / "schema").mkdir(parents=True)
        # The package's own copies of these are closed to ordinary users.
        (self._config / "schema/99user.ldif").write_text("dn: cn=schema\n")
        (self._config / "certmap.conf").write_text("certmap default default\n")
        (self._config / "slapd-collations.conf").touch()
        write_private(self._config / "dse.ldif", self._dse())
        self._install_certificate(certutil, pk12util)
        self.start()
        self._add_first_entries()

    def disable(self, dn):
        return self.modify(dn, nsAccountLock="true")

    def enable(self, dn):
        return self.modify(dn, nsAccountLock=None)

    def _dse(self):
        fields = {f"{name}_dir": self.folder / name for name in FOLDERS} | {
            "config_dir": self._config,
            "schema_dir": self._config / "schema",
            "fqdn": "localhost",
            "ds_port": self.plain_port,
            "ds_user": pwd.getpwuid(os.geteuid()).pw_name,
            "rootdn": self.admin_dn,
            "ds_passwd": "{SHA256}" + b64encode(sha256(self.admin_password.encode()).digest()).decode(),
            "ds_suffix": self.base_dn,
            "ds_bename": "userRoot",
            "db_lib": "bdb",
            "ldapi_enabled": "off",
            "ldapi": self.folder / "run/socket",
            "ldapi_autobind": "off",
        }
        listener = {
            "nsslapd-listenhost": LOOPBACK,
            "nsslapd-securelistenhost": LOOPBACK,
            "nsslapd-secureport": self.port,
            "nsslapd-security": "on",
        }
        changes = CHANGES | {"cn=config": listener}
        if self._refint:
            changes["cn=referential integrity postoperation,cn=plugins,cn=config"] = {
                "nsslapd-pluginenabled": "on",
                "referint-membership-attr": "member\nreferint-membership-attr: manager",
            }
        entries = []
        for template in ("template-dse.ldif", "template-suffix-db.ldif"):
            text = re.sub(r"%(\w+)%", lambda m: str(fields[m[1]]), (TEMPLATES / template).read_text())
            for entry in text.strip().split("\n\n"):
                lines = [line for line in entry.strip().splitlines() if not line.startswith("#")]
                change = changes.pop(lines[0].removeprefix("dn: "), {}) if lines else {}
                lines = [line for line in lines if line.partition(":")[0].lower() not in change]
                entries.append("\n".join([*lines, *(f"{name}: {value}" for name, value in change.items())]))
        if changes:
            raise RuntimeError(f"389's template has no entry for {', '.join(changes)}")
        return "\n\n".join(entries) + "\n"

    def _install_certificate(self, certutil, pk12util):
        cert_file, key_file, self.ca_file = authority().issue(LOOPBACK, "localhost")
        key = serialization.load_pem_private_key(key_file.read_bytes(), None)
        certificate = x509.load_pem_x509_certificate(cert_file.read_bytes())
        bundle = self.folder / "server.p12"
        encryption = serialization.BestAvailableEncryption(self.password.encode())
        bundle.write_bytes(
            pkcs12.serialize_key_and_certificates(b"Server-Cert", key, certificate, None, encryption)
        )
        database = self.folder / "cert"
        run(certutil, "-N", "--empty-password", "-d", database)
        run(certutil, "-A", "-n", "Test CA", "-t", "CT,,", "-i", self.ca_file, "-d", database)
        run(pk12util, "-i", bundle, "-w", self.password_file, "-d", database)

    def _add_first_entries(self):
        may_read = (
            f'(version 3.0; acl "reader"; allow (read, search, compare) userdn="ldap:///{self.bind_dn}";)'
        )
        aci = f'(targetattr!="userPassword || aci"){may_read}'
        self.add(self.base_dn, objectClass="domain", dc="corp", aci=aci)
        self.add(
            self.bind_dn,
            objectClass=["organizationalRole", "simpleSecurityObject"],
            cn="reader",
            userPassword=self.password,
            nsSizeLimit=-1,
            nsLookThroughLimit=-1,
        )

    def _launch(self):
        command = [self._ns_slapd, "-d", "0", "-D", self._config, "-i", self.folder / "run/pid"]
        return Process(
            command, self.folder / "log/errors", lambda: listening(LOOPBACK, self.plain_port, self.port)
        )
