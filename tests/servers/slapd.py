"""OpenLDAP in a scratch folder. It needs no root."""

import time
from pathlib import Path

from ldap3.utils.conv import escape_filter_chars

from tests.servers.certificates import authority
from tests.servers.directory import BASE_DN, Directory
from tests.servers.process import LOOPBACK, Process, claim_port, listening, program, run, write_private

SCHEMAS = ("core", "cosine", "inetorgperson", "nis", "dyngroup")
# groupOfNames must have a member, so an empty group holds the empty DN, as is the custom.
NO_MEMBER = ""
DYNLIST = (
    "overlay dynlist",
    "dynlist-attrset groupOfURLs memberURL member",
    "dynlist-attrset labeledURIObject labeledURI member",
)


class Slapd(Directory):
    """Options:

    ldif           entries under base_dn, as text or a Path, parents first
    syncprov       offer RFC 4533, with a session log of `session_log` operations (0 for none)
    refint         rewrite `member` and `manager` after a rename or a deletion, which waits for that
    dynlist        "before" or "after" syncprov. A groupOfURLs gets `member` from its memberURL, and a
                   group with the class labeledURIObject from its labeledURI
    subordinate    the name of an OU under base_dn that is a glued database of its own. syncprov covers it
                   only with config="overlay glue"
    paging         False to refuse the reader's paged searches
    unpaged_limit  the most entries that the reader gets from a search that is not paged
    size_limit     the most entries that the reader gets from a search, paged or not
    page_limit     the largest page that the reader may ask for
    config         lines for the database section; access lines here come before the defaults
    global_config  lines before it, such as moduleload and include
    certificate    one to serve instead of a good one, from Authority.issue
    tls            False for a server with no certificate, which refuses StartTLS
    verify_client  "try" or "demand" a client certificate; that of CN=reader binds as the reader
    """

    def __init__(
        self,
        *,
        ldif="",
        base_dn=BASE_DN,
        syncprov=True,
        session_log=1000,
        refint=False,
        dynlist=None,
        subordinate=None,
        paging=True,
        unpaged_limit=None,
        size_limit=None,
        page_limit=None,
        config=(),
        global_config=(),
        certificate=None,
        tls=True,
        verify_client=None,
    ):
        self._slapd = program("slapd", "slapd")
        super().__init__("slapd", base_dn)
        (self.plain_port, self.port), self._locks = zip(claim_port(), claim_port(), strict=True)
        self.host, self._suffix, self._refint = LOOPBACK, base_dn, refint
        self.plain_url = f"ldap://{LOOPBACK}:{self.plain_port}"
        self.url = f"ldaps://{LOOPBACK}:{self.port}" if tls else None
        self.ca_file = authority().ca_file
        self.bind_dn, self.admin_dn = f"cn=reader,{base_dn}", f"cn=admin,{base_dn}"
        self.config_file = self.folder / "slapd.conf"

        lines = [f"include /etc/ldap/schema/{schema}.schema" for schema in SCHEMAS]
        lines += ["modulepath /usr/lib/ldap", "moduleload back_mdb", "moduleload ppolicy"]
        lines += ["moduleload syncprov"] if syncprov else []
        lines += ["moduleload refint"] if refint else []
        lines += ["moduleload dynlist"] if dynlist else []
        if tls:
            cert_file, key_file, _ = certificate or authority().issue(LOOPBACK, "localhost")
            lines += [f'TLSCertificateFile "{cert_file}"', f'TLSCertificateKeyFile "{key_file}"']
        if verify_client:
            lines += [f'TLSCACertificateFile "{self.ca_file}"', f"TLSVerifyClient {verify_client}"]
            lines += [f'authz-regexp "^cn=reader$" "{self.bind_dn}"']
        lines += _lines(global_config)
        limits = _limits(paging, unpaged_limit, size_limit, page_limit)
        if subordinate:
            lines += self._database(f"ou={subordinate},{base_dn}", "glued", ["subordinate", limits])
        lines += self._database(base_dn, "data", [f"rootpw {self.admin_password}", *_lines(config), limits])
        if refint:
            lines += [
                "overlay refint",
                "refint_attributes member manager",
                f'refint_nothing "{self.bind_dn}"',
            ]
        lines += DYNLIST if dynlist == "before" else []
        if syncprov:
            lines += ["overlay syncprov", *([f"syncprov-sessionlog {session_log}"] if session_log else [])]
        lines += DYNLIST if dynlist == "after" else []
        write_private(self.config_file, "\n".join(lines) + "\n")

        if isinstance(ldif, Path):
            self._slapadd(self._first_entries())
            self._slapadd(ldif)
        else:
            self._slapadd(self._first_entries() + ldif)
        self.start()
        if subordinate:
            self.add_ou(subordinate)

    def load(self, ldif):
        """Add many entries fast, from text or a Path. The server restarts."""
        self.stop()
        self._slapadd(ldif)
        self.start()

    def backup(self):
        return run(self._slapd, "-T", "cat", "-f", self.config_file, encoding="utf-8", cwd=self.folder)

    def restore(self, backup):
        self.stop()
        for file in (self.folder / "data").iterdir():
            file.unlink()
        self._slapadd(backup)
        self.start()

    def add_group(self, name, members=(), ou="groups", **attributes):
        if not members and "objectClass" not in attributes:
            members = [NO_MEMBER]
        return super().add_group(name, members, ou, **attributes)

    def remove_member(self, group, member):
        if [value.decode().lower() for value in self.values(group, "member")] == [member.lower()]:
            return self.modify(group, member=NO_MEMBER)
        return super().remove_member(group, member)

    def disable(self, dn):
        return self.modify(dn, pwdAccountLockedTime="000001010000Z")

    def enable(self, dn):
        return self.modify(dn, pwdAccountLockedTime=None)

    def rename(self, dn, name):
        return self._once_mended(dn, super().rename(dn, name))

    def move(self, dn, ou):
        return self._once_mended(dn, super().move(dn, ou))

    def delete(self, dn):
        self._once_mended(super().delete(dn), "")
        return dn

    def _once_mended(self, old, new):
        """refint starts work after the edit has been answered, and would race whatever comes next."""
        if self._refint and old.lower() != new.lower():
            terms = (f"({name}:dnSubtreeMatch:={escape_filter_chars(old)})" for name in ("member", "manager"))
            stale, deadline = f"(|{''.join(terms)})", time.monotonic() + 60
            while found := self.search(self._suffix, stale):
                assert time.monotonic() < deadline, f"refint has left {old} in {found}"
                time.sleep(0.002)
        return new

    def _database(self, suffix, folder, config):
        (self.folder / folder).mkdir()
        return [
            "database mdb",
            f'suffix "{suffix}"',
            f'rootdn "{self.admin_dn}"',
            f"directory {folder}",
            "maxsize 17179869184",
            "dbnosync",
            "index objectClass,entryUUID,entryCSN eq",
            *config,
            "access to attrs=userPassword by anonymous auth by * none",
            "access to * by users read by * none",
        ]

    def _first_entries(self):
        naming, _, name = self.base_dn.partition(",")[0].partition("=")
        object_class = "domain" if naming.lower() == "dc" else "organization"
        return (
            f"dn: {self.base_dn}\nobjectClass: {object_class}\n{naming}: {name}\n\n"
            f"dn: {self.bind_dn}\nobjectClass: organizationalRole\nobjectClass: simpleSecurityObject\n"
            f"cn: reader\nuserPassword: {self.password}\n\n"
        )

    def _slapadd(self, ldif):
        command = [self._slapd, "-T", "add", "-q", "-w", "-f", self.config_file]
        command += ["-g", "-b", self.base_dn]  # with glue on, slapadd 2.5 crashes on an empty subordinate
        if isinstance(ldif, Path):
            run(*command, "-l", ldif.resolve(), cwd=self.folder)
        else:
            run(*command, input=ldif, encoding="utf-8", cwd=self.folder)

    def _launch(self):
        urls = [self.plain_url, self.url] if self.url else [self.plain_url]
        ports = [self.plain_port, self.port][: len(urls)]
        command = [self._slapd, "-d", "none", "-f", self.config_file, "-h", " ".join(urls)]
        return Process(command, self.folder / "log", lambda: listening(LOOPBACK, *ports))


def _limits(paging, unpaged_limit, size_limit, page_limit):
    size = unpaged_limit or size_limit or "unlimited"
    total = (size_limit or "unlimited") if paging else "disabled"
    page = page_limit or "unlimited"
    return f"limits users size.soft={size} size.hard={size} size.prtotal={total} size.pr={page}"


def _lines(config):
    return config.splitlines() if isinstance(config, str) else list(config)
