"""Notice a server that has been restored from a backup. Only Active Directory says so itself.

Each new connection checks that the five entries that changed last are as they were. That finds most restores.
"""

from collections.abc import Collection

from msgspec.structs import replace

from syncd.directory.changes.cursor import Cursor, FullReadNeeded, KnownEntries
from syncd.directory.changes.references import Refetch
from syncd.directory.model.records import UserEntry

WITNESSES = 5


def witnesses_after(cursor: Cursor | None, changed: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*changed[:WITNESSES], *(cursor.witnesses if cursor else ()))))[:WITNESSES]


def check_witnesses(cursor: Cursor, refetch: Refetch, known: KnownEntries, managers: Collection[str]) -> None:
    """Detect a restore: the entries that changed last must be the same, except for unreported changes."""
    ids = set(cursor.witnesses) - refetch.seen
    users, groups = known.users(ids), known.groups(ids)
    refetch.settle(ids)
    went_back = False
    for id_ in ids & refetch.users.entries.keys():
        old, new = users.get(id_), refetch.users.entries[id_]
        if old and new:
            went_back |= _written_part(old, managers) != _written_part(new, managers)
        else:
            went_back |= bool(new) or not cursor.sweeps
    for id_ in ids & refetch.groups.entries.keys():
        before, after = groups.get(id_), refetch.groups.entries[id_]
        if before and after:
            # The server does not report changes to members outside the bases.
            differing = set(before.member_keys()).symmetric_difference(after.member_keys())
            went_back |= before.key != after.key or bool(refetch.holders(differing))
        else:
            went_back |= bool(after) or not cursor.sweeps
    if went_back:
        raise FullReadNeeded("entries changed without the server reporting it, as when a server is restored")


def _written_part(user: UserEntry, managers: Collection[str]) -> UserEntry:
    attributes = {name: values for name, values in user.attributes.items() if name not in managers}
    return replace(user, attributes=attributes, digest=b"")
