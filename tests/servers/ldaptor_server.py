"""ldaptor's server, in memory: no schema, paging, ids, timestamps or TLS. It takes any attribute."""

import sys
from importlib.util import find_spec

from tests.servers.directory import Directory
from tests.servers.process import (
    LOOPBACK,
    Process,
    Unavailable,
    claim,
    claim_port,
    listening,
    write_private,
)

_SERVE = """
import sys
from ldaptor.inmemory import fromLDIFFile
from ldaptor.interfaces import IConnectedLDAPEntry
from ldaptor.protocols.ldap.ldapserver import LDAPServer
from twisted.internet import protocol, reactor
from twisted.python.components import registerAdapter

def serve(root):
    registerAdapter(lambda factory: root, protocol.ServerFactory, IConnectedLDAPEntry)
    reactor.listenTCP(int(sys.argv[2]), protocol.ServerFactory.forProtocol(LDAPServer), interface=sys.argv[1])

fromLDIFFile(open("first.ldif", "rb")).addCallback(serve)
reactor.run()
"""


class Ldaptor(Directory):
    """With a `port`, it listens on a loopback address where that one is free."""

    def __init__(self, *, port=None):
        if not find_spec("ldaptor"):
            raise Unavailable("ldaptor is not installed (it is in the dev extra)")
        super().__init__("ldaptor")
        if port:
            hosts = (f"127.0.38.{number}" for number in range(1, 255))
            self.host, lock = next((host, lock) for host in hosts if (lock := claim(host, port)))
        else:
            self.host, (port, lock) = LOOPBACK, claim_port()
        self.port, self._locks = port, [lock]
        self.url = self.plain_url = f"ldap://{self.host}:{port}"
        self.ca_file = None
        self.bind_dn, self.admin_dn = f"cn=reader,{self.base_dn}", f"cn=admin,{self.base_dn}"
        accounts = ((self.bind_dn, self.password), (self.admin_dn, self.admin_password))
        entries = [f"dn: {self.base_dn}\nobjectClass: domain\n\n"]
        entries += [f"dn: {dn}\nobjectClass: top\nuserPassword: {word}\n\n" for dn, word in accounts]
        write_private(self.folder / "first.ldif", "".join(entries))
        self.start()

    def source_settings(self, **overrides):
        return super().source_settings(**{"ca_file": None, "insecure_plaintext": True} | overrides)

    def _launch(self):
        command = [sys.executable, "-c", _SERVE, self.host, str(self.port)]
        return Process(command, self.folder / "log", lambda: listening(self.host, self.port))
