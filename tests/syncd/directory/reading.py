"""Short ways to read a test server."""

from contextlib import closing

from syncd.directory.ldif.source import read_file
from syncd.directory.model.records import Wanted
from syncd.directory.server.collector import Collector
from syncd.directory.server.session import Connections
from syncd.settings import SourceSettings


def read(server, *, wanted=(), known=None, progress=lambda count: None, **settings):
    source = SourceSettings(**server.source_settings(**{"attempts": 1} | settings))
    wanted = Wanted(frozenset(wanted))
    if source.ldif:
        return read_file(source, wanted, known or {}, progress)

    def collect(session):
        collector = Collector(session.connection, session.selection, source.page_size, known or {}, progress)
        return collector.read(session.url)

    with closing(Connections()) as connections:
        return connections.read(source, wanted, collect, lambda count: None)


def users(result):
    return {user.login: user for user in result.users}


def logins(result):
    return sorted(user.login for user in result.users)


def group(result, name):
    (found,) = (entry for entry in result.groups if name in entry.names)
    return found


def digests(result):
    return {entry.digest: entry.id for entry in result.users + result.groups if entry.digest}


def add_users(server, count):
    return [server.add_user(f"user{number:02}") for number in range(count)]
