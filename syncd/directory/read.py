"""Read a source: what changed since a cursor where that is safe, and otherwise everything.

Everything is read:
- for `sync --full`, on the `full` schedule, and after an undo or `resume`;
- after a change of the source's settings or of syncd's version, or for an attribute that the mirror lacks;
- at another URL or DC, and after a rejected cookie, a trimmed changelog, a restart of 389 or a restore;
- for over 2,000 changes, or more than the size limit lets one RFC 4533 refresh return, and again a minute
  later if that many entries have moved;
- at each change and sweep while some entry lacks an id of its own, and always if there are no deltas.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from syncd.directory.changes.cursor import Cursor, FullReadNeeded, KnownEntries, Watch, decode_cursor
from syncd.directory.evidence.before_and_after import BeforeAndAfter
from syncd.directory.evidence.complete_groups import GroupFinder, with_complete_groups
from syncd.directory.evidence.non_user_members import with_non_users
from syncd.directory.evidence.remember import with_remembered_facts
from syncd.directory.ldif.cursor import file_cursor, same_content
from syncd.directory.model.facts import entry_may_return, may_return_unseen
from syncd.directory.model.kinds import Selection
from syncd.directory.model.records import Read, Wanted
from syncd.directory.server.session import Connections, Session
from syncd.system import logs

if TYPE_CHECKING:
    from syncd.settings import SourceSettings


class Request(Struct, frozen=True):
    last: Read | None = None  # the last read's kind, server, attributes and cursor, without its entries
    why_full: str = ""  # set if everything must be read
    sweep: bool = False  # if the server needs one
    sweep_is_due: bool = False  # on any server: none reports what the account may no longer read


def read_source(
    source: SourceSettings,
    wanted: Wanted,
    known: KnownEntries,
    request: Request,
    progress: Callable[[int], None],
    connections: Connections,
) -> Read:
    """Read what has changed in a source, or all of it. Raises DirectoryError unless the read is whole.

    `progress` gets the count of entries so far, which starts again from nothing when another try begins.
    """
    if source.ldif is not None:
        connections.drop(source.name)
        return _read_file(source, wanted, known, request, progress)

    from syncd.directory.changes.lookups import Lookups
    from syncd.directory.delta_read import read_delta
    from syncd.directory.evidence.check import check_read
    from syncd.directory.full_read import read_full

    cursor = decode_cursor(request.last.cursor) if request.last else None
    watch = known.watch()
    sweep = cursor is not None and _should_sweep(request, cursor, watch)
    why_full = _why_read_everything(request, cursor, watch, sweep)
    if why_full or sweep:
        connections.drop(source.name)  # an open connection keeps the rights that it had at its bind

    searched = known.as_searched()

    def checked(read: Read, session: Session) -> Read:
        return check_read(read, Lookups(session, lambda _: progress(0)), known, cursor)

    def read_server(session: Session) -> Read:
        reason, reread_soon = why_full, False
        if cursor and not why_full:
            try:
                return checked(
                    read_delta(session, Lookups(session, progress), searched, cursor, sweep), session
                )
            except FullReadNeeded as needed:
                # The error is not kept, since its traceback holds all that the delta had read.
                reason, reread_soon = str(needed), needed.reread_soon
        _log_full(source, reason)
        return checked(read_full(session, searched, cursor, progress, reread_soon), session)

    return connections.read(source, wanted, read_server, progress)


def _should_sweep(request: Request, cursor: Cursor, watch: Watch) -> bool:
    """Decide whether this read also lists every entry, to find changes that the server does not report."""
    if request.sweep_is_due:
        return True
    if not request.sweep:
        return False
    # No server reports that something can be read again.
    may_return = any(may_return_unseen(fact) or entry_may_return(fact) for fact in watch.remembered)
    return cursor.sweeps or watch.ous_missing or may_return


def _why_read_everything(request: Request, cursor: Cursor | None, watch: Watch, sweep: bool) -> str:
    """Return the reason why a delta will not do, or "" if one can be tried."""
    if request.why_full:
        return request.why_full
    if cursor is None:
        return "there is no cursor"
    if cursor.reread_at > 0 and time.time() >= cursor.reread_at:
        return "many entries moved, and the server may have rewritten references to them since"
    if sweep and any(map(may_return_unseen, watch.remembered)):
        return "something that a restriction rests on is missing, and may be back"
    return ""


def _read_file(
    source: SourceSettings,
    wanted: Wanted,
    known: KnownEntries,
    request: Request,
    progress: Callable[[int], None],
) -> Read:
    assert source.ldif is not None
    progress(0)
    watch = known.watch()
    has_new_ou = None in watch.ous.values()
    must_parse = bool(request.why_full) or has_new_ou or watch.named_groups_changed
    last = None if must_parse else request.last
    cursor = file_cursor(source.ldif, last.cursor if last else "")
    if last and same_content(cursor, last.cursor):
        return replace(last, method="delta", cursor=cursor)

    from syncd.directory.ldif.source import read_file

    _log_full(source, request.why_full or "the file has changed")

    def complete(read: Read, selection: Selection, finder: GroupFinder) -> Read:
        return with_complete_groups(read, known, watch, selection, finder)[0]

    read = replace(read_file(source, wanted, known.digests(), progress, watch.ous, complete), cursor=cursor)
    read = with_non_users(read, known, watch, set(read.non_users or ()).intersection)
    return with_remembered_facts(BeforeAndAfter(read, known), watch, None)


def _log_full(source: SourceSettings, reason: str) -> None:
    logs.logger().info("reading everything", source=source.name, reason=reason)
