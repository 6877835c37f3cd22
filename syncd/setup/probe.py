"""A first look at a directory: what it is, and who is in it."""

import time

from msgspec import Struct

from syncd.directory.model.records import DirectoryError, GroupEntry, UserEntry, Wanted
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.search import read_entry
from syncd.directory.server.collector import Collector
from syncd.directory.server.discovery import discover
from syncd.directory.server.failover import on_any_server
from syncd.settings import SourceSettings
from syncd_mappings.dn import DnError, is_under, normalize

# Servers' own trees. 389 can even name its changelog as the default.
_NO_PEOPLE = (b"", b"cn=changelog", b"cn=accesslog", b"cn=config", b"o=ipaca", b"o=netscaperoot")


class Probe(Struct, frozen=True):
    kind: str
    base_dn: str
    users: int
    skipped: int  # people with no id or no login
    groups: list[tuple[GroupEntry, int]]  # each with the number of users who are directly in it


def connect_anonymously(source: SourceSettings) -> None:
    """Connect and check the certificate, with no account. Raises DirectoryError if no server passes."""
    nobody = source.model_copy(update={"anonymous": True})
    on_any_server(
        nobody, lambda connection, _: connection.close(), time.monotonic() + source.deadline, lambda: None
    )


def probe(source: SourceSettings) -> Probe:
    """Read the whole directory once, to learn its kind, its base and its groups."""

    def look(connection: Connection, url: str) -> Probe:
        base_dn = source.base_dn or _base_dn(connection, source.bind_dn or "")
        selection = discover(connection, source.model_copy(update={"base_dn": base_dn}), Wanted())
        read = Collector(connection, selection, source.page_size, {}, lambda _: None).read(url)
        connection.close()
        users = [user for user in read.users if user.id and user.login]
        groups = _with_sizes([group for group in read.groups if group.id], users)
        return Probe(read.kind, base_dn, len(users), len(read.users) - len(users), groups)

    return on_any_server(source, look, time.monotonic() + source.deadline, lambda: None)


def _base_dn(connection: Connection, account: str) -> str:
    """Pick the base from the server's naming contexts: the only one, or the one that holds the account."""
    root = read_entry(connection, "", ("defaultNamingContext", "namingContexts"))

    def bases_in(attribute: str) -> list[str]:
        values = root.get(attribute, ())
        return [value.decode(errors="replace") for value in values if value.lower() not in _NO_PEOPLE]

    contexts = bases_in("defaultnamingcontext") or bases_in("namingcontexts")
    likely = contexts if len(contexts) == 1 else [base for base in contexts if _holds(base, account)]
    if len(likely) != 1:
        raise DirectoryError(f"the server names no single base (it lists {contexts}); set base_dn")
    return likely[0]


def _holds(base: str, account: str) -> bool:
    try:
        return is_under(normalize(account), normalize(base))
    except DnError:
        return False


def _with_sizes(groups: list[GroupEntry], users: list[UserEntry]) -> list[tuple[GroupEntry, int]]:
    """Pair each group with the number of users whom it lists, or whose primary group it is."""
    by_key = {key: user.id for user in users for key in (user.key, *user.aliases)}
    by_primary: dict[str, list[str]] = {}
    for user in users:
        for key in user.primary:
            by_primary.setdefault(key, []).append(user.id)

    def size(group: GroupEntry) -> int:
        listed = {by_key[key] for key in group.member_keys() if key in by_key}
        return len(listed.union(*(by_primary.get(alias, ()) for alias in group.aliases)))

    return [(group, size(group)) for group in groups]
