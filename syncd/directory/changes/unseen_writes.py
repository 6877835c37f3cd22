"""Find Active Directory's deletions before the next sweep. They use an update number and show no entry.

An account that may read CN=Deleted Objects finds the tombstone at that poll. For any other, a gap in the
numbers brings an early sweep. A busy domain always has gaps, so these sweeps are spaced by 100 times the
length of the last listing: 5 s after a listing of 50 ms.
"""

from syncd.directory.changes.cursor import KnownEntries
from syncd.directory.changes.feed_stamps import USN
from syncd.directory.changes.lookups import Lookups
from syncd.directory.model.decode import entry_id
from syncd.directory.protocol.replies import ENTRY, decode_entry
from syncd.directory.protocol.requests import search_request, show_deleted_control
from syncd.directory.protocol.search import read_entry

# A busy domain always has unseen writes, so looking for them gets one part in this many of the time.
SWEEP_SHARE = 100
_MOST_TOMBSTONES = 1000  # a page, by Active Directory's default


def tombstones(lookups: Lookups, known: KnownEntries, since: int) -> set[str]:
    """Return the known ids that were deleted, or none if the account may not list Deleted Objects."""
    connection = lookups.connection
    ids: set[str] = set()
    for domain in read_entry(connection, "", ("defaultNamingContext",)).get("defaultnamingcontext", ()):
        deleted = f"(&({USN}>={since})(isDeleted=TRUE))"
        request = search_request(
            domain.decode(errors="replace"), deleted, lookups.own_ids, "sub", _MOST_TOMBSTONES
        )
        for messages in connection.replies(connection.send(request, show_deleted_control())):
            entries = (decode_entry(each.body)[1] for each in messages if each.operation == ENTRY)
            ids.update(entry_id(lookups.own_ids, raw, []) for raw in entries)
    return {*known.users(ids), *known.groups(ids)} if ids else ids
