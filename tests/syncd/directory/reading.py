"""Short ways to read a test server."""

from syncd.directory.read import read_source
from syncd.directory.records import Wanted
from syncd.settings import SourceSettings


def read(server, *, wanted=(), known=None, progress=lambda count: None, **settings):
    source = SourceSettings(**server.source_settings(**{"attempts": 1} | settings))
    return read_source(source, Wanted(frozenset(wanted)), known or {}, progress)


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
