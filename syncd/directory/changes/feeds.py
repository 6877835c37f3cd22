"""Choose how to detect a server's changes, and ask for them."""

from contextlib import suppress
from hashlib import blake2b

from msgspec import msgpack
from msgspec.structs import replace

from syncd.directory.changes import feed_stamps, feed_syncrepl
from syncd.directory.changes.computed_attributes import computed_in_filters, computed_in_rules
from syncd.directory.changes.cursor import Changes, Cursor, FullReadNeeded
from syncd.directory.changes.lookups import Lookups
from syncd.directory.model.decode import entry_id
from syncd.directory.model.kinds import LdapSearch
from syncd.directory.protocol.errors import LimitError
from syncd.directory.protocol.search import read_entry
from syncd.directory.server.session import Session
from syncd.system import logs

DYNAMIC = "(|(memberURL=*)(labeledURI=*))"
_TIMES = {feed_stamps.TIME: "modifyTimestamp", feed_stamps.CREATED: "createTimestamp"}


def server_identity(session: Session, lookups: Lookups) -> str:
    """Return a fingerprint that differs for another server, and for a rebuilt or restored database."""
    if not session.identity:
        connection = session.connection
        root = read_entry(connection, "", ("dsServiceName", "dataversion"))
        names = [name.decode(errors="replace") for name in root.get("dsservicename", ())]
        invocations = [read_entry(connection, name, ("invocationId",)) for name in names]
        bases = [read_entry(connection, base, lookups.own_ids) for base in lookups.bases]
        parts = (session.url, session.selection, root, invocations, bases)
        session.identity = blake2b(msgpack.encode(parts, order="sorted"), digest_size=12).hexdigest()
        session.has_invocation_id = any(invocations)
    return session.identity


def start(session: Session, lookups: Lookups, old: Cursor | None) -> tuple[Cursor, str]:
    """Return a cursor for this moment, by the best feed that can miss nothing, and why no better is used."""
    server, deltas = server_identity(session, lookups), session.source.deltas
    old = old if old and (old.server, old.feed) == (server, "time") else None
    reasons = []
    for feed in _feeds_to_try(session):
        try:
            cursor = _start(feed, session, lookups, old)
            if isinstance(cursor, str):
                reasons.append(cursor)
                continue
            dynamic = "memberurl" in lookups.groups.attributes and (
                lookups.sample(lookups.groups, DYNAMIC, ("1.1",)) is not None
            )
        except LimitError as error:
            reasons.append(str(error))
            continue
        computed = computed_in_filters(session.selection) or computed_in_rules(session.selection)
        sweeps = cursor.feed != "sync" or bool(computed)
        return replace(cursor, server=server, deltas=deltas, sweeps=sweeps, dynamic=dynamic), "".join(reasons)
    if reasons:
        logs.logger().info("deltas are not possible", source=session.source.name, reason=reasons[-1])
    return Cursor("none", server=server, deltas=deltas), reasons[-1] if reasons else ""


def _feeds_to_try(session: Session) -> tuple[str, ...]:
    """List the feeds that the `deltas` setting allows on this kind of server, the best first."""
    if session.source.deltas == "off":
        return ()
    best = session.selection.server.feed
    if session.source.deltas == "timestamps" or best == "time":
        return ("time",)
    return (best, "time")


def changes(lookups: Lookups, cursor: Cursor) -> Changes:
    if cursor.deltas != lookups.deltas:
        raise FullReadNeeded("the deltas setting changed")
    if cursor.feed == "none":
        raise FullReadNeeded("deltas are off" if cursor.deltas == "off" else "the server offers no deltas")
    feed = {"sync": feed_syncrepl.changes, "usn": feed_stamps.usn_changes, "time": feed_stamps.time_changes}
    return feed[cursor.feed](lookups, cursor)


def _start(feed: str, session: Session, lookups: Lookups, old: Cursor | None) -> Cursor | str:
    """Return a cursor of this feed, or the reason why it cannot be used.

    The reason is empty if the server does not offer the feed, which is nothing to warn of.
    """
    if feed == "usn":
        if why_not := _why_stamp_is_unusable(lookups, feed_stamps.USN):
            return why_not
        cursor = feed_stamps.start_usn(lookups) if session.has_invocation_id else None
        return cursor or "the account cannot read invocationId and highestCommittedUSN"
    if feed == "sync":
        # OpenLDAP searches by entryCSN with the account's rights, and finds no change if it has none.
        return _why_stamp_is_unusable(lookups, session.selection.server.sync_needs) or feed_syncrepl.start(
            lookups
        )
    return _start_by_timestamps(lookups, old)


def _start_by_timestamps(lookups: Lookups, old: Cursor | None) -> Cursor | str:
    # Only where it is needed: createTimestamp seldom has an index, and would slow every poll.
    if not lookups.selection.server.stamps_new_entries and _can_search_by_creation(lookups):
        with suppress(LimitError):  # a server may refuse the wider search for want of that index
            return _why_edits_may_not_show(lookups) or feed_stamps.start_time(lookups, old, by_creation=True)
    why_not = _why_stamp_is_unusable(lookups, feed_stamps.TIME)
    return why_not or feed_stamps.start_time(lookups, old, by_creation=False)


def _can_search_by_creation(lookups: Lookups) -> bool:
    try:
        return not _why_stamp_is_unusable(lookups, feed_stamps.CREATED)
    except LimitError:
        return False


def _why_edits_may_not_show(lookups: Lookups) -> str:
    """Return why modifyTimestamp cannot be relied on, or "", on a server where only edited entries have it.

    If no entry shows it, it may just as well be hidden, and deltas would then miss every lock.
    """
    edited = f"({feed_stamps.TIME}=*)"
    for noun, search in (("user", lookups.users), ("group", lookups.groups)):
        has_entries = lookups.sample(search, "", ("1.1",)) is not None
        if has_entries and lookups.sample(search, edited, ("1.1",)) is None:
            return f"no {noun} shows modifyTimestamp (some servers give it only once an entry is edited)"
    return _why_stamp_is_unusable(lookups, feed_stamps.TIME, among=edited)


def _why_stamp_is_unusable(lookups: Lookups, stamp: str, among: str = "") -> str:
    """Return why changes cannot be found by this stamp, or "" if they can.

    One user and one group are tried, since a server hides what is forbidden without an error.
    They are taken from those that match the filter `among`.
    """
    for search in (lookups.users, lookups.groups):
        if (raw := lookups.sample(search, among, (*lookups.own_ids, stamp))) is None:
            continue
        own_id = entry_id(lookups.own_ids, raw, [])
        if not own_id or _finds_nothing(lookups, search, own_id, f"({stamp}=*)"):
            return f"the account cannot search by {lookups.own_ids[0]} and {stamp}"
        if stamp not in raw:
            return f"the account cannot read {stamp}"
        # A server that cannot compare times may find nothing, which would pass for "no changes".
        if stamp in _TIMES and _finds_nothing(lookups, search, own_id, f"({stamp}>=19700101000000Z)"):
            return f"the server finds nothing by {_TIMES[stamp]}>="
    return ""


def _finds_nothing(lookups: Lookups, search: LdapSearch, own_id: str, term: str) -> bool:
    return lookups.sample(search, f"(|{lookups.id_terms(own_id)}){term}", ("1.1",)) is None
