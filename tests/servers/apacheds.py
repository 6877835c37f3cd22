"""ApacheDS, as an instance of its own in a scratch folder. It needs no root.

It gives a new entry no modifyTimestamp, and does not rewrite `member` after a rename or a deletion.
"""

import re
from pathlib import Path
from zipfile import ZipFile

from tests.servers.directory import Directory
from tests.servers.process import LOOPBACK, Process, Unavailable, claim_port, listening, program

LIBRARIES = Path("/usr/share/apacheds/lib")
# Debian's package needs these too, and neither depends on them nor links to them.
OTHER_JARS = [
    Path(f"/usr/share/java/{name}.jar")
    for name in ("caffeine", "commons-collections4", "commons-lang3", "commons-pool2")
]
FIRST_ADMIN_PASSWORD = "secret"  # every new instance has it


class ApacheDs(Directory):
    def __init__(self):
        self._java = program("java", "apacheds")
        if not all(jar.exists() for jar in (LIBRARIES / "apache-directory-api-all.jar", *OTHER_JARS)):
            raise Unavailable("ApacheDS is not installed (the Debian packages of APACHEDS in the Makefile)")
        super().__init__("apacheds", "dc=example,dc=com")
        self.host, (self.port, lock) = LOOPBACK, claim_port()
        self._locks = [lock]
        self.url = self.plain_url = f"ldap://{LOOPBACK}:{self.port}"
        self.ca_file = None
        self.bind_dn, self.admin_dn = f"cn=reader,{self.base_dn}", "uid=admin,ou=system"
        (self.folder / "conf").mkdir()
        (self.folder / "conf/config.ldif").write_text(self._config())
        self.start()
        self._add_first_entries()

    def source_settings(self, **overrides):
        return super().source_settings(**{"ca_file": None, "insecure_plaintext": True} | overrides)

    def disable(self, dn):
        return self.modify(dn, pwdAccountLockedTime="000001010000Z")

    def enable(self, dn):
        return self.modify(dn, pwdAccountLockedTime=None)

    def _config(self):
        """The default configuration, in which only LDAP is on, with one listener on loopback."""
        with ZipFile(LIBRARIES / "apacheds-server-config.jar") as jar:
            entries = jar.read("config.ldif").decode().split("\n\n")
        text = "\n\n".join(entry for entry in entries if "dn: ads-transportid=ldaps," not in entry)
        text = re.sub(r"(?m)^(ads-transportaddress:).*", rf"\1 {LOOPBACK}", text)
        return text.replace("ads-systemport: 10389", f"ads-systemport: {self.port}")

    def _add_first_entries(self):
        password, self.admin_password = self.admin_password, FIRST_ADMIN_PASSWORD
        self.modify(self.admin_dn, userPassword=password)
        self.admin_password = password
        classes = ["organizationalRole", "simpleSecurityObject"]
        self.add(self.bind_dn, objectClass=classes, cn="reader", userPassword=self.password)

    def _launch(self):
        class_path = ":".join(map(str, [LIBRARIES / "*", *OTHER_JARS]))
        # The first compiler alone starts it sooner.
        options = [
            "-Xmx256m",
            "-XX:TieredStopAtLevel=1",
            "-XX:+UseSerialGC",
            f"-Djava.io.tmpdir={self.folder}",
        ]
        # It makes itself a certificate with classes that Java 17 hides.
        options += [f"--add-exports=java.base/sun.security.{name}=ALL-UNNAMED" for name in ("x509", "util")]
        command = [
            self._java,
            *options,
            "-cp",
            class_path,
            "org.apache.directory.server.UberjarMain",
            self.folder,
        ]
        return Process(command, self.folder / "output", lambda: listening(LOOPBACK, self.port))
