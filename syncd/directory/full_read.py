"""Read every user and group of a server, and leave a cursor for the deltas that follow."""

import time
from collections.abc import Callable

from msgspec.structs import replace

from syncd.directory.changes import feeds
from syncd.directory.changes.cursor import Cursor, Known, Reread
from syncd.directory.changes.lookups import Lookups, lacks_id
from syncd.directory.changes.references import MOST_ENTRIES, Settling
from syncd.directory.changes.restore_check import WITNESSES, witnesses_after
from syncd.directory.model.records import Read
from syncd.directory.protocol.errors import LimitError, TransientError
from syncd.directory.server.collector import Collector
from syncd.directory.server.session import Session

_REREAD_AFTER = 60


def read_full(
    session: Session, known: Known, old: Cursor | None, progress: Callable[[int], None], twice: bool = False
) -> Read:
    lookups = Lookups(session, lambda _: progress(0))
    # First, so that what changes during the read is also in the next delta.
    cursor = feeds.start(session, lookups, old)
    digests, page_size = known.digests(), session.source.page_size
    read = Collector(session.connection, session.selection, page_size, digests, progress).read(session.url)
    irregular = any(map(lacks_id, read.users)) or any(map(lacks_id, read.groups))
    count = len(read.users) + len(read.groups) + len(read.unchanged)
    lookups = Lookups(session, lambda _: progress(count))
    renamed = _renamed_keys(read, known) if digests and read.kind != "active-directory" else set()
    written_to = cursor is not None and _written_to_since(lookups, cursor)
    if renamed or written_to:
        settling = _mend_references(read, lookups, known, renamed, irregular)
        twice |= bool(renamed and settling.groups.changed)  # the server was at it, and managers may lag too
        read = _mended(read, settling)
    if cursor is None:
        return read
    # The entries that are new to this read are the likeliest to be missing from a backup.
    witnesses = [group.id for group in read.groups[-2:]] + [user.id for user in read.users[-WITNESSES:]]
    cursor = replace(
        cursor,
        irregular=irregular,
        witnesses=witnesses_after(old, witnesses),
        reread_at=time.time() + _REREAD_AFTER if twice else 0,
    )
    return replace(read, cursor=cursor.encoded())


def _written_to_since(lookups: Lookups, cursor: Cursor) -> bool:
    try:
        return bool(feeds.changes(lookups, cursor))
    except (Reread, LimitError):
        return True


def _renamed_keys(read: Read, known: Known) -> set[str]:
    users = {user.id: user.key for user in read.users}
    groups = {group.id: group.key for group in read.groups}
    few = len(users) <= MOST_ENTRIES
    old_users = {id_: user.key for id_, user in known.users(users).items()} if few else known.user_keys()
    old_groups = {id_: group.key for id_, group in known.groups(groups).items()}
    pairs = ((old_users, users), (old_groups, groups))
    return {key for old, new in pairs for id_, key in old.items() if new.get(id_, key) != key}


def _mend_references(
    read: Read, lookups: Lookups, known: Known, renamed: set[str], irregular: bool
) -> Settling:
    """Groups were read before users. After a rename in between, they would list a DN that nobody has."""
    settling = Settling(lookups, known)
    settling.users.entries.update((user.id, user) for user in read.users if user.id)
    settling.groups.entries.update((group.id, group) for group in read.groups if group.id)
    settling.renamed_keys = renamed
    try:
        settling.settle((), found=({}, lookups.all_groups()))
        settling.await_references()
    except Reread as why:
        if not irregular:  # which no further try would cure
            raise TransientError(f"the directory changed too much while it was read ({why})") from None
    return settling


def _mended(read: Read, settling: Settling) -> Read:
    users, groups = set(settling.users.changed), set(settling.groups.changed)
    return replace(
        read,
        users=[user for user in read.users if user.id not in users] + settling.users.fresh(),
        groups=[group for group in read.groups if group.id not in groups] + settling.groups.fresh(),
        unchanged=read.unchanged - users - groups,
    )
