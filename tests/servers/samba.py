"""A Samba Active Directory domain controller. Its ports are fixed, so each one takes its own address."""

import json
import random
import struct
from pathlib import Path

from ldap3.utils.dn import escape_rdn

from tests.servers.certificates import authority
from tests.servers.directory import Directory
from tests.servers.process import (
    Process,
    Unavailable,
    claim,
    listening,
    program,
    require_root,
    run,
    write_private,
)

REALM = "CORP.EXAMPLE"
NORMAL_ACCOUNT, DISABLED = 0x200, 0x2
# The arguments come on standard input, because one of them is the administrator's password.
SAMBA_TOOL = """
import runpy, sys
sys.argv = sys.stdin.read().splitlines()
runpy.run_path(sys.argv[0], run_name="__main__")
"""
# A migration writes sIDHistory, and LDAP cannot, so this writes it to the DC's own database.
SET_OLD_SIDS = """
import json, sys
from samba.auth import system_session
from samba.param import LoadParm
from samba.samdb import SamDB
config, by_dn = sys.argv[1], json.loads(sys.argv[2])
settings = LoadParm()
settings.load(config)
db = SamDB(settings.samdb_url(), session_info=system_session(), lp=settings)
for dn, sids in by_dn.items():
    values = "".join(f"sIDHistory: {sid}\\n" for sid in sids)
    db.modify_ldif(f"dn: {dn}\\nchangetype: modify\\nreplace: sIDHistory\\n{values}")
"""
READ_PROPERTY, LIST_CHILDREN = 0x10, 0x04


class Samba(Directory):
    """It refuses a simple bind without TLS. The reader is a user in CN=Users: work in own_ou to leave it out.

    Logins and group names are unique in the whole domain. `options` are more smb.conf settings, by name.
    """

    def __init__(self, *, options=None):
        self._samba = program("samba", "samba")
        samba_tool = program("samba-tool", "samba-ad-dc")
        if not Path("/usr/share/samba/setup/ad-schema").is_dir():
            raise Unavailable("Samba's AD schema is not installed (Debian package samba-ad-provision)")
        require_root("Samba")
        super().__init__("samba")
        self.host, lock = _claim_address()
        self._locks = [lock]
        self.port, self.plain_port, self.realm = 636, 389, REALM
        self.url, self.plain_url = f"ldaps://{self.host}", f"ldap://{self.host}"
        self.domain_dn = self.base_dn
        self.bind_dn, self.admin_dn = "reader@corp.example", "Administrator@corp.example"
        self.config_file = self.folder / "etc/smb.conf"
        cert_file, key_file, self.ca_file = authority().issue(self.host, "dc1.corp.example")
        settings = {
            "interfaces": f"{self.host}/8",  # with a mask, Samba takes an address that no interface lists
            "bind interfaces only": "yes",
            "server services": "ldap kdc",
            "ldap server require strong auth": "allow_sasl_over_tls",
            "pid directory": self.folder,
            "ncalrpc dir": self.folder / "ncalrpc",
            "winbindd socket directory": self.folder / "winbindd",
            "log file": self.folder / "log",
            "tls certfile": cert_file,
            "tls keyfile": key_file,
            "tls cafile": self.ca_file,
        } | (options or {})
        arguments = [samba_tool, "domain", "provision", f"--targetdir={self.folder}", "-s", "/dev/null"]
        arguments += [f"--realm={REALM}", "--domain=CORP", "--server-role=dc", "--dns-backend=NONE"]
        arguments += ["--host-name=dc1", f"--host-ip={self.host}", f"--adminpass={self.admin_password}"]
        arguments += [f"--option={name}={value}" for name, value in settings.items()]
        run("/usr/bin/python3", "-I", "-c", SAMBA_TOOL, input="\n".join(arguments), cwd=self.folder)
        self.start()
        self.reader_dn = self.add_user("reader", f"cn=Users,{self.domain_dn}", password=self.password)

    @property
    def admin_url(self):
        return self.url

    def add_user(self, login, ou="people", password=None, **attributes):
        defaults = {
            "objectClass": "user",
            "sAMAccountName": login,
            "userAccountControl": NORMAL_ACCOUNT,
            "unicodePwd": password and f'"{password}"'.encode("utf-16-le"),
        }
        name = attributes.pop("cn", login)
        return self.add(f"cn={escape_rdn(name)},{self._ou_dn(ou)}", **defaults | attributes)

    def add_group(self, name, members=(), ou="groups", **attributes):
        return super().add_group(
            name, members, ou, **{"objectClass": "group", "sAMAccountName": name} | attributes
        )

    def delete(self, dn):
        # The DC keeps a group for as long as it is someone's primary group.
        for user in self.search(dn, "(objectClass=user)"):
            if user.lower() != dn.lower():
                self.admin.delete(user)
        return super().delete(dn)

    def disable(self, dn):
        return self.modify(dn, userAccountControl=int(self.values(dn, "userAccountControl")[0]) | DISABLED)

    def enable(self, dn):
        return self.modify(dn, userAccountControl=int(self.values(dn, "userAccountControl")[0]) & ~DISABLED)

    def set_primary_group(self, user, group):
        """The user must be a member already. The DC then drops the user from the group's `member`."""
        return self.modify(user, primaryGroupID=_sid(self.values(group, "objectSid")[0]).rpartition("-")[2])

    def set_old_sids(self, by_dn):
        run("/usr/bin/python3", "-I", "-c", SET_OLD_SIDS, str(self.config_file), json.dumps(by_dn))

    def deny_reader(self, dn, attribute=None):
        """Add an inherited entry to the access list that denies the reader an attribute, or everything."""
        sid = self.values(self.reader_dn, "objectSid")[0]
        if attribute:
            schema = f"cn=Schema,cn=Configuration,{self.domain_dn}"
            guid = self.values(self.search(schema, f"(lDAPDisplayName={attribute})")[0], "schemaIDGUID")[0]
            kind, body = 6, struct.pack("<II", READ_PROPERTY, 1) + guid + sid
        else:
            kind, body = 1, struct.pack("<I", READ_PROPERTY | LIST_CHILDREN) + sid
        self._edit_access_list(dn, lambda aces: [struct.pack("<BBH", kind, 2, 4 + len(body)) + body, *aces])

    def allow_reader(self, dn):
        sid = self.values(self.reader_dn, "objectSid")[0]
        self._edit_access_list(dn, lambda aces: [ace for ace in aces if not ace.endswith(sid)])

    def _edit_access_list(self, dn, edit):
        only_the_dacl = [("1.2.840.113556.1.4.801", True, b"\x30\x03\x02\x01\x04")]
        self.admin.search(
            dn, "(objectClass=*)", "BASE", attributes=["nTSecurityDescriptor"], controls=only_the_dacl
        )
        descriptor = self.admin.response[0]["raw_attributes"]["nTSecurityDescriptor"][0]
        start = struct.unpack_from("<I", descriptor, 16)[0]
        at, aces = start + 8, []
        for _ in range(struct.unpack_from("<H", descriptor, start + 4)[0]):
            aces.append(descriptor[at : at + struct.unpack_from("<H", descriptor, at + 2)[0]])
            at += len(aces[-1])
        aces = edit(aces)
        header = struct.pack("<BxHH2x", 4, 8 + sum(map(len, aces)), len(aces))
        change = {
            "nTSecurityDescriptor": [("MODIFY_REPLACE", [descriptor[:start] + header + b"".join(aces)])]
        }
        self.admin.modify(dn, change, controls=only_the_dacl)

    def token_groups(self, dn):
        """The DC's own answer for a user's nested and primary groups: a set of DNs, in lower case."""
        sids = "".join(f"(objectSid={_sid(raw)})" for raw in self.values(dn, "tokenGroups"))
        return {group.lower() for group in self.search(self.domain_dn, f"(|{sids})")}

    def kerberos_config(self):
        """A krb5.conf for KRB5_CONFIG that asks no DNS. The DC's address becomes one of its service names."""
        account = f"cn=DC1,ou=Domain Controllers,{self.domain_dn}"
        names = {*self.values(account, "servicePrincipalName"), f"ldap/{self.host}".encode()}
        self.modify(account, servicePrincipalName=sorted(names))
        lookups = (
            "dns_lookup_kdc",
            "dns_lookup_realm",
            "dns_uri_lookup",
            "dns_canonicalize_hostname",
            "rdns",
        )
        lines = ["[libdefaults]", f"default_realm = {REALM}", *(f"{name} = false" for name in lookups)]
        lines += ["udp_preference_limit = 1", "[realms]", f"{REALM} = {{", f"kdc = {self.host}", "}", ""]
        return write_private(self.folder / "krb5.conf", "\n".join(lines))

    def keytab(self, login, password, path):
        commands = f"addent -password -p {login}@{REALM} -k 1 -e aes256-cts\n{password}\nwkt {path}\n"
        run(program("ktutil", "krb5-user"), input=commands)
        return path

    def _launch(self):
        command = [self._samba, "-s", self.config_file, "-F", "-M", "single", "--no-process-group"]
        command += ["--debug-stdout", f"--log-basename={self.folder}"]
        return Process(command, self.folder / "log", lambda: listening(self.host, 389, 636, 88))


def _claim_address():
    for number in random.SystemRandom().sample(range(256, 65536), 50):
        host = f"127.{number >> 8}.{number & 255}.1"
        if lock := claim(host, 389):
            return host, lock
    raise Unavailable("Samba needs port 389, and another server has it on every address")


def _sid(raw):
    parts = struct.unpack(f"<{raw[1]}I", raw[8:])
    return "-".join(map(str, ["S", raw[0], int.from_bytes(raw[2:8]), *parts]))
