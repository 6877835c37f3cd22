"""Read every user and group of a server, and leave a cursor for the deltas that follow."""

import time
from collections.abc import Callable

from msgspec.structs import replace

from syncd.directory.changes import feeds
from syncd.directory.changes.cursor import Cursor, FullReadNeeded, KnownEntries
from syncd.directory.changes.fallbacks import fallbacks
from syncd.directory.changes.lookups import Lookups, lacks_id
from syncd.directory.changes.references import MOST_ENTRIES, Refetch
from syncd.directory.changes.restore_check import WITNESSES, witnesses_after
from syncd.directory.model.records import Read
from syncd.directory.protocol.errors import LimitError, TransientError
from syncd.directory.server.collector import Collector
from syncd.directory.server.session import Session

_REREAD_AFTER = 60


def read_full(
    session: Session,
    known: KnownEntries,
    old: Cursor | None,
    progress: Callable[[int], None],
    reread_soon: bool = False,
) -> Read:
    lookups = Lookups(session, lambda _: progress(0))
    # First, so that what changes during the read is also in the next delta.
    cursor, why = feeds.start(session, lookups, old)
    digests, page_size = known.digests(), session.source.page_size
    read = Collector(session.connection, session.selection, page_size, digests, progress).read(session.url)
    irregular = any(map(lacks_id, read.users)) or any(map(lacks_id, read.groups))
    count = len(read.users) + len(read.groups) + len(read.unchanged)
    lookups = Lookups(session, lambda _: progress(count))
    references_can_lag = session.selection.server.references != "linked"
    renamed = _renamed_keys(read, known) if digests and references_can_lag else set()
    written_to = cursor.feed != "none" and _written_to_since(lookups, cursor)
    if renamed or written_to:
        refetch = _refetch_references(read, lookups, known, renamed, irregular)
        if renamed and refetch.groups.changed:
            reread_soon = True  # the server was rewriting references, so managers may lag
        read = _with_refetched(read, refetch)
    in_use = fallbacks(session.connection, cursor, why)
    session.warnings = [text for key, text in in_use.items() if not old or key not in old.fallbacks]
    # The entries that are new to this read are the likeliest to be missing from a backup.
    witnesses = [group.id for group in read.groups[-2:]] + [user.id for user in read.users[-WITNESSES:]]
    cursor = replace(
        cursor,
        irregular=irregular,
        fallbacks=tuple(in_use),
        witnesses=witnesses_after(old, witnesses),
        reread_at=time.time() + _REREAD_AFTER if reread_soon else 0,
    )
    return replace(read, cursor=cursor.encoded())


def _written_to_since(lookups: Lookups, cursor: Cursor) -> bool:
    try:
        return bool(feeds.changes(lookups, cursor))
    except (FullReadNeeded, LimitError):
        return True


def _renamed_keys(read: Read, known: KnownEntries) -> set[str]:
    users = {user.id: user.key for user in read.users}
    groups = {group.id: group.key for group in read.groups}
    if len(users) <= MOST_ENTRIES:
        old_users = {id_: user.key for id_, user in known.users(users).items()}
    else:
        old_users = known.user_keys()
    old_groups = {id_: group.key for id_, group in known.groups(groups).items()}
    pairs = ((old_users, users), (old_groups, groups))
    return {key for old, new in pairs for id_, key in old.items() if new.get(id_, key) != key}


def _refetch_references(
    read: Read, lookups: Lookups, known: KnownEntries, renamed: set[str], irregular: bool
) -> Refetch:
    """Read the groups again, and wait until they list renamed entries by their new DNs.

    Groups were read before users. After a rename in between, they would list a DN that nobody has.
    """
    refetch = Refetch(lookups, known)
    refetch.users.entries.update((user.id, user) for user in read.users if user.id)
    refetch.groups.entries.update((group.id, group) for group in read.groups if group.id)
    refetch.renamed_keys = renamed
    try:
        refetch.settle((), found=({}, lookups.all_groups()))
        refetch.await_references()
    except FullReadNeeded as why:
        if not irregular:  # a retry would not give an entry its missing id
            raise TransientError(f"the directory changed too much while it was read ({why})") from None
    return refetch


def _with_refetched(read: Read, refetch: Refetch) -> Read:
    users, groups = set(refetch.users.changed), set(refetch.groups.changed)
    return replace(
        read,
        users=[user for user in read.users if user.id not in users] + refetch.users.fresh(),
        groups=[group for group in read.groups if group.id not in groups] + refetch.groups.fresh(),
        unchanged=read.unchanged - users - groups,
    )
