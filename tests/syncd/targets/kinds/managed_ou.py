"""A real directory as both the source and the target, with an account that may write in one OU only."""

import contextlib
import socket
import struct

import ldap3
from ldap3.utils.dn import escape_rdn

from syncd.directory.protocol.errors import TransientError
from syncd.targets.kinds.ldap_connection import WritingConnection
from syncd_mappings.dn import normalize
from tests.servers.directory import BASE_DN
from tests.servers.ds389 import Ds389
from tests.servers.samba import Samba

SLAPD_ACCESS = [
    "access to attrs=userPassword by anonymous auth by * none",
    f'access to dn.subtree="ou=managed,{BASE_DN}" by dn.exact="cn=writer,{BASE_DN}" write by users read',
]
EVERY_RIGHT, INHERITED = 0xF01FF, 2


class ManagedOu:
    """It is both the `people` and the `target` of a History."""

    def __init__(self, server, site, monkeypatch):
        self.server, self.monkeypatch, self.is_windows = server, monkeypatch, isinstance(server, Samba)
        self.ou, self.staff_ou = server.add_ou("managed"), server.add_ou("staff")
        self.dns, self.writer = {}, self._add_writer()
        self._hired = self._fired = 0
        self.places = [server.add_ou(name, self.staff_ou) for name in ("east", "Süd, west")]
        self.hire("boss", ["other"])
        site.source(server, user_bases=[self.staff_ou], login_attribute="sn")

    def _add_writer(self):
        server = self.server
        if self.is_windows:
            dn = server.add_user("writer", "services", password=server.password)
            body = struct.pack("<I", EVERY_RIGHT) + server.values(dn, "objectSid")[0]
            allow = struct.pack("<BBH", 0, INHERITED, 4 + len(body)) + body
            server._edit_access_list(self.ou, lambda entries: [allow, *entries])
            return dn
        classes = ["organizationalRole", "simpleSecurityObject"]
        dn = server.add(
            f"cn=writer,{server.base_dn}", objectClass=classes, cn="writer", userPassword=server.password
        )
        if isinstance(server, Ds389):
            aci = '(targetattr="*")(version 3.0; acl "writer"; allow ({}) userdn="ldap:///{}";)'
            server.modify(BASE_DN, aci=[*server.values(BASE_DN, "aci"), aci.format("read, search", dn)])
            server.modify(self.ou, aci=aci.format("all", dn))
        return dn

    def settings(self):
        own = self.server.source_settings(urls=None, base_dn=self.ou, bind_dn=self.writer)
        return {"kind": "ldap", "url": self.server.url, "source": "corp", **own}

    def hire(self, login, words):
        self._hired += 1
        own = {"sn": login, "businessCategory": words}
        if self.is_windows:
            own["sAMAccountName"] = f"person{self._hired}"
            self.dns[login] = self.server.add_user(login, self.places[0], **own)
        else:  # named by cn, as 389 takes only ASCII in a uid
            dn = f"cn={escape_rdn(login)},{self.places[0]}"
            self.dns[login] = self.server.add(dn, objectClass="inetOrgPerson", cn=login, **own)

    def regroup(self, login, words):
        self.server.modify(self.dns[login], businessCategory=words)

    def fire(self, login):
        """Every other leaver is moved out of the source's bases, and the rest are deleted."""
        self._fired += 1
        if self._fired % 2:
            self.server.move(self.dns.pop(login), f"former{self._fired}")
        elif self.is_windows:
            self.server.admin.delete(self.dns.pop(login))
        else:
            self.server.delete(self.dns.pop(login))

    def disable(self, login):
        self.server.disable(self.dns[login])

    def rename(self, old, new):
        self.dns[new] = self.server.modify(self.server.rename(self.dns.pop(old), new), sn=new)

    def move(self, login):
        is_east = self.dns[login].endswith(self.places[0])
        self.dns[login] = self.server.move(self.dns[login], self.places[is_east])

    def groups(self):
        found = self.server.search(self.ou, "(cn=*)")
        return {self.server.values(dn, "cn")[0].decode(): dn for dn in found}

    def members(self):
        """A value that is no user's DN is given as it is, so that it is never taken for right."""
        logins = {normalize(dn): login for login, dn in self.dns.items()}
        found = {}
        for name, dn in self.groups().items():
            keys = {normalize(value.decode()) for value in self.server.values(dn, "member")} - {""}
            found[name] = {logins.get(key, key) for key in keys}
        return found

    def drift(self, random, group, login):
        if group not in self.groups():
            return False
        is_member = login in self.members()[group]
        how = ldap3.MODIFY_DELETE if is_member else ldap3.MODIFY_ADD
        self.server.admin.modify(self.groups()[group], {"member": [(how, [self.dns[login]])]})
        return True

    @contextlib.contextmanager
    def failing(self, random):
        """The connection breaks just before a request, or just after, so that its reply is lost."""
        left, is_after = [random.randint(1, 14)], random.random() < 0.5

        def cutting(original):
            def request(connection, *arguments):
                left[0] -= 1
                if not left[0] and not is_after:
                    socket.socket.shutdown(connection.channel, socket.SHUT_RDWR)
                answer = original(connection, *arguments)
                if not left[0] and is_after:
                    connection.interrupt()
                    raise TransientError("the reply was lost")
                return answer

            return request

        with self.monkeypatch.context() as patched:
            for name in ("send", "_write"):
                patched.setattr(WritingConnection, name, cutting(getattr(WritingConnection, name)))
            yield
