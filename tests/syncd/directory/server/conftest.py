import socket
from contextlib import closing

import dns.resolver
import pytest

from syncd.directory.server import srv
from tests.servers.nameserver import Nameserver
from tests.servers.process import LOOPBACK


@pytest.fixture
def nameserver(monkeypatch):
    """The only DNS server that is asked. Every host under .example is loopback, and no other exists."""
    real_resolver, real_addresses = dns.resolver.Resolver, socket.getaddrinfo

    def resolver():
        made = real_resolver(configure=False)
        made.port, made.nameservers = server.port, [LOOPBACK]
        made.timeout = 60  # or a stall would repeat a question, and tests count them
        return made

    def addresses(host, port, family=0, type=0, proto=0, flags=0):
        host = LOOPBACK if host.endswith(".example") else host
        return real_addresses(host, port, family, type, proto, flags | socket.AI_NUMERICHOST)

    with closing(Nameserver()) as server:
        monkeypatch.setattr(dns.resolver, "Resolver", resolver)
        monkeypatch.setattr(socket, "getaddrinfo", addresses)
        monkeypatch.setattr(srv, "_answers", {})
        yield server
