"""These checks follow a read of a server, so that nothing that a restriction rests on is missed."""

from functools import partial

from msgspec.structs import replace

from syncd.directory.changes.cursor import Cursor, KnownEntries, decode_cursor
from syncd.directory.changes.lookups import Lookups
from syncd.directory.evidence.before_and_after import BeforeAndAfter
from syncd.directory.evidence.complete_groups import may_need_completing, show_members, with_complete_groups
from syncd.directory.evidence.holders import checked_holders
from syncd.directory.evidence.non_user_members import with_non_users
from syncd.directory.evidence.ous import look_up_ous
from syncd.directory.evidence.remember import with_remembered_facts
from syncd.directory.evidence.server_answers import ServerAnswers
from syncd.directory.evidence.server_groups import ServerGroups
from syncd.directory.evidence.server_non_users import find_non_users
from syncd.directory.model.global_catalog import raise_if_lacking
from syncd.directory.model.records import Read


def check_read(read: Read, lookups: Lookups, known: KnownEntries, old_cursor: Cursor | None) -> Read:
    """After a delta, raises FullReadNeeded if more may have changed than the server reported."""
    watch, completed = known.watch(), bool(old_cursor and old_cursor.completed)
    if not watch.last_server:
        raise_if_lacking(read, watch.attributes)
    # Remembered, so that an edit need not load every group to learn that there is nothing to complete.
    shown = bool(old_cursor and old_cursor.members_shown) and show_members(read.groups)
    # Any edit to a user can make a dynamic group's filter find them.
    dynamic = bool(old_cursor and old_cursor.dynamic) or any(group.member_urls for group in read.groups)
    in_doubt = not read.idle and (dynamic or may_need_completing(watch, lookups.selection, shown))
    if completed or watch.named_groups_changed or read.method != "delta" or in_doubt:
        read, completed = with_complete_groups(read, known, watch, lookups.selection, ServerGroups(lookups))
        shown = bool(watch.named_groups) and show_members([*read.groups, *known.all_groups().values()])
    if old_cursor and old_cursor.seconds:
        watch = replace(
            watch, open_seconds={at for at, second in old_cursor.seconds.items() if not second.closed}
        )
    entries, server = BeforeAndAfter(read, known), ServerAnswers(lookups)
    read = with_remembered_facts(entries, watch, server)
    if cursor := decode_cursor(read.cursor):
        holders = checked_holders(old_cursor.holders if old_cursor else {}, entries, watch, server)
        cursor = replace(cursor, holders=holders, completed=completed, members_shown=shown)
        read = replace(read, cursor=cursor.encoded())
    read = with_non_users(read, known, watch, partial(find_non_users, lookups))
    if watch.ous and (read.method != "delta" or entries.moved_users or None in watch.ous.values()):
        return replace(read, ous=look_up_ous(lookups, watch.ous))
    return read
