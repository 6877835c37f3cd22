"""Read every user and group of a server, and leave a cursor for the deltas that follow."""

import time
from collections.abc import Callable

from msgspec.structs import replace

from syncd.directory import feeds
from syncd.directory.collector import Collector
from syncd.directory.cursor import Cursor, Known, Reread
from syncd.directory.delta import WITNESSES
from syncd.directory.failures import LimitError, TransientError
from syncd.directory.lookups import Lookups, lacks_id
from syncd.directory.records import Read
from syncd.directory.session import Session
from syncd.directory.settling import Settling

_REREAD_AFTER = 60


def read_full(
    session: Session, known: Known, old: Cursor | None, progress: Callable[[int], None], twice: bool = False
) -> Read:
    lookups = Lookups(session, lambda _: progress(0))
    # First, so that what changes during the read is also in the next delta.
    cursor = feeds.start(session, lookups, old)
    digests, page_size = known.digests(), session.source.page_size
    read = Collector(session.connection, session.selection, page_size, digests, progress).read(session.url)
    if cursor is None:
        return read
    irregular = any(map(lacks_id, read.users)) or any(map(lacks_id, read.groups))
    count = len(read.users) + len(read.groups) + len(read.unchanged)
    lookups = Lookups(session, lambda _: progress(count))
    if _written_to_since(lookups, cursor) and not irregular:
        try:
            read = _with_late_renames(read, lookups, known)
        except Reread as why:
            raise TransientError(
                f"the directory changed too much while it was read ({why}); try again"
            ) from None
    # The entries that are new to this read are the likeliest to be missing from a backup.
    witnesses = [group.id for group in read.groups[-2:]] + [user.id for user in read.users[-WITNESSES:]]
    cursor = replace(
        cursor,
        irregular=irregular,
        witnesses=tuple(dict.fromkeys((*witnesses, *(old.witnesses if old else ()))))[:WITNESSES],
        reread_at=time.time() + _REREAD_AFTER if twice else 0,
    )
    return replace(read, cursor=cursor.encoded())


def _written_to_since(lookups: Lookups, cursor: Cursor) -> bool:
    try:
        return bool(feeds.changes(lookups, cursor))
    except (Reread, LimitError):
        return True


def _with_late_renames(read: Read, lookups: Lookups, known: Known) -> Read:
    """Groups were read before users. After a rename in between, they would list a DN that nobody has."""
    settling = Settling(lookups, known)
    settling.users.entries.update((user.id, user) for user in read.users)
    settling.groups.entries.update((group.id, group) for group in read.groups)
    settling.settle((), found=({}, lookups.all_groups()))
    users, groups = set(settling.users.changed), set(settling.groups.changed)
    return replace(
        read,
        users=[user for user in read.users if user.id not in users] + settling.users.fresh(),
        groups=[group for group in read.groups if group.id not in groups] + settling.groups.fresh(),
        unchanged=read.unchanged - users - groups,
    )
