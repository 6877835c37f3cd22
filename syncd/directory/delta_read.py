"""Read only what changed since a cursor. Raises FullReadNeeded where that would not be safe."""

import time
from collections.abc import Iterable

from msgspec.structs import replace

from syncd.directory.changes import feeds
from syncd.directory.changes.computed_attributes import (
    computed_in_filters,
    computed_in_rules,
    references_in_rules,
)
from syncd.directory.changes.cursor import Changes, Cursor, FullReadNeeded, KnownEntries, Touched
from syncd.directory.changes.lookups import NO_ID, Lookups, key_of, lacks_id
from syncd.directory.changes.references import MOST_ENTRIES, Refetch
from syncd.directory.changes.restore_check import check_witnesses, witnesses_after
from syncd.directory.changes.unseen_writes import SWEEP_SHARE, tombstones
from syncd.directory.model.records import Read
from syncd.directory.protocol.errors import LimitError
from syncd.directory.protocol.search import first_entry, read_entry
from syncd.directory.server.session import Session
from syncd_mappings.dn import is_under

_FOLLOW_SECONDS = 15
_MOST_PROBES = 50  # beyond this one sweep is cheaper than a search for each entry
# These change all day, and hold no users or groups. In Active Directory a computer is a person.
_LEAVES = frozenset({b"person", b"inetorgperson", b"nsperson", b"posixaccount", b"dnsnode", b"idnsrecord"})
# 389's roles and classes of service give values, nsAccountLock among them, to other entries.
_TEMPLATES = frozenset({b"ldapsubentry", b"costemplate"})


def read_delta(session: Session, lookups: Lookups, known: KnownEntries, cursor: Cursor, sweep: bool) -> Read:
    if feeds.server_identity(session, lookups) != cursor.server:
        raise FullReadNeeded("another server answered, or its database has been restarted or restored")
    try:
        changes = feeds.changes(lookups, cursor)
    except LimitError as error:
        raise FullReadNeeded(str(error)) from None
    selection = session.selection
    read = Read(selection.kind, session.url, selection.kept, [], [], set(), method="delta")
    check_for_restore = _may_have_been_restored(session, lookups, cursor)
    if changes.unseen and not sweep:
        changes.gone |= tombstones(lookups, known, cursor.since)
        session.sweep_owed = True
    early_sweep = session.used and session.sweep_owed and time.monotonic() >= session.sweep_affordable_at
    has_work = changes or sweep or early_sweep or check_for_restore or cursor.follow_until
    if not has_work:
        return replace(read, cursor=changes.cursor.encoded())

    delta = _Delta(lookups, known, changes)
    delta.fetch_changes(sweep, early_sweep)
    if delta.sweep_seconds:
        session.sweep_owed = False
        session.sweep_affordable_at = time.monotonic() + SWEEP_SHARE * delta.sweep_seconds
    if check_for_restore:
        check_witnesses(cursor, delta.refetch, known, known.manager_attributes(selection.kind))
    if sweep:
        delta.reread_groups()
    users, groups = delta.refetch.users, delta.refetch.groups
    return replace(
        read,
        method="sweep" if delta.swept else "delta",
        users=users.fresh(),
        groups=groups.fresh(),
        gone=users.gone(),
        gone_groups=groups.gone(),
        cursor=delta.next_cursor().encoded(),
    )


def _may_have_been_restored(session: Session, lookups: Lookups, cursor: Cursor) -> bool:
    """Decide whether to fetch the cursor's witnesses again, which would show a restore from a backup."""
    if session.used:
        return False  # a database cannot be restored under an open connection
    if cursor.feed == "usn":
        return False  # Active Directory shows a restore by a new invocationId
    # The witnesses are fetched by the server's own ids.
    return not (lookups.has_chosen_id or cursor.irregular)


class _Delta:
    """One delta read: it turns a server's hints of change into the entries as they are now."""

    def __init__(self, lookups: Lookups, known: KnownEntries, changes: Changes) -> None:
        self._lookups, self._known, self._changes, self._cursor = lookups, known, changes, changes.cursor
        self._started = time.time()
        clock = changes.clock
        newborn = {t.id for t in changes.touched if clock and t.created and t.created > clock}
        self.refetch = Refetch(lookups, known, newborn)
        self.swept = False
        self.sweep_seconds = 0.0

    def fetch_changes(self, sweep: bool, early_sweep: bool) -> None:
        """Fetch every entry that may have changed, and sweep where the server's hints are not enough.

        An early sweep does not put off the scheduled one, which also binds anew and rereads groups.
        """
        lookups, changes, cursor, refetch = self._lookups, self._changes, self._cursor, self.refetch
        groups_may_have_changed = _may_include_groups(changes)  # and so may memberOf, on anyone
        self._raise_if_unsafe(sweep, groups_may_have_changed)
        if sweep or changes.doubtful or (changes and lookups.has_chosen_id):
            self._sweep()
        elif changes.present is not None:
            self._settle_many({*self._known.user_keys(), *self._known.all_groups()} - changes.present)

        ids = {touched.id for touched in changes.touched if touched.id} | changes.gone
        dynamic_groups = {}
        if cursor.dynamic and (changes or sweep):
            dynamic_groups = lookups.groups_where([feeds.DYNAMIC])
        refetch.settle(ids.union(cursor.follow_ids), cursor.follow_dns, ({}, dynamic_groups))

        if not self.swept:
            filters_may_match_others = groups_may_have_changed and computed_in_filters(lookups.selection)
            if filters_may_match_others or self._subtrees_may_have_moved():
                self._sweep()
            elif early_sweep:
                self._compare_listing()
        refetch.await_references()
        self._raise_if_references_are_stale()

    def _raise_if_references_are_stale(self) -> None:
        """Ask for a full read if the rules use a DN-valued attribute that a rename may have rewritten."""
        selection = self._lookups.selection
        followed = self._known.manager_attributes(selection.kind)
        if self.refetch.left_keys and (names := references_in_rules(selection).difference(followed)):
            raise FullReadNeeded(f"an entry was renamed or deleted, and the rules use {min(names)}")

    def reread_groups(self) -> None:
        """Read every group again, since a membership can end by its time to live, which moves no stamp."""
        digests = {group.digest: id_ for id_, group in self._known.all_groups().items() if group.digest}
        groups = self._lookups.collector.changed_groups(digests)
        if any(map(lacks_id, groups)):
            raise FullReadNeeded(NO_ID)
        self.refetch.settle((), found=({}, {group.id: group for group in groups}))
        self.refetch.await_references()

    def next_cursor(self) -> Cursor:
        cursor, refetch = self._cursor, self.refetch
        if self._started >= cursor.follow_until:
            cursor = replace(cursor, follow_ids=(), follow_dns=(), follow_until=0)
        if self._lookups.selection.server.references == "late" and refetch.changed:
            ids = refetch.referring_to(refetch.left_keys)
            if refetch.users.changed:
                ids.update(refetch.groups.changed)
            if ids or refetch.arrived:
                cursor = replace(
                    cursor,
                    follow_ids=tuple(sorted(ids.union(cursor.follow_ids))),
                    follow_dns=tuple(sorted(refetch.arrived.union(cursor.follow_dns))),
                    follow_until=time.time() + _FOLLOW_SECONDS,
                )
        witnesses = witnesses_after(cursor, refetch.changed)
        dynamic = cursor.dynamic or self._lookups.collector.met_dynamic_group
        return replace(cursor, witnesses=witnesses, dynamic=dynamic)

    def _raise_if_unsafe(self, sweep: bool, groups_may_have_changed: bool) -> None:
        lookups, changes = self._lookups, self._changes
        if self._cursor.irregular:
            raise FullReadNeeded(NO_ID)
        if len(changes.touched) + len(changes.gone) > MOST_ENTRIES:
            raise FullReadNeeded(f"more than {MOST_ENTRIES:,} entries changed")
        if (sweep or groups_may_have_changed) and (names := computed_in_rules(lookups.selection)):
            raise FullReadNeeded(f"the rules use {min(names)}, whose changes the server does not report")
        for touched in changes.touched:
            if touched.classes & _TEMPLATES:
                raise FullReadNeeded("a role or a class of service changed")
            if touched.id:
                continue
            for search in (lookups.users, lookups.groups):
                if _within(touched.dn, search.bases) and lookups.id_at(touched.dn, search) is not None:
                    raise FullReadNeeded(NO_ID)

    def _subtrees_may_have_moved(self) -> bool:
        """Return whether a changed entry may have others under it, whose own move is never reported."""
        changes, refetch = self._changes, self.refetch
        ids = {touched.id for touched in changes.touched} | changes.gone
        ours = {*refetch.changed, *self._known.users(ids), *self._known.groups(ids)}
        tops = [t.dn for t in changes.touched if _may_hold_entries(t, ours)] + refetch.moved
        strangers = changes.gone - ours
        if len(tops) + len(strangers) > _MOST_PROBES:
            return True
        return any(map(self._lookups.has_children, tops)) or not all(map(self._is_leaf_elsewhere, strangers))

    def _is_leaf_elsewhere(self, own_id: str) -> bool:
        """Return whether an entry that was reported as deleted is outside the bases, with nothing under it.

        OpenLDAP announces each write outside the base as a deletion, just as it does an OU that left.
        """
        lookups = self._lookups
        if not lookups.selection.server.reports_outside_writes_as_deletions:
            return False
        for value in read_entry(lookups.connection, "", ("namingContexts",)).get("namingcontexts", ()):
            context = value.decode(errors="replace")
            if _within(lookups.bases[0], [context]):
                found = first_entry(lookups.connection, context, lookups.id_terms(own_id), ("1.1",), "sub")
                return found is not None and not lookups.has_children(found[0])
        return False

    def _sweep(self) -> None:
        self.swept = True
        self._compare_listing()

    def _compare_listing(self) -> None:
        began = time.monotonic()
        users, groups = self._lookups.listed
        known_groups = {id_: group.key for id_, group in self._known.all_groups().items()}
        differing = (users.items() ^ self._known.user_keys().items()) | (
            groups.items() ^ known_groups.items()
        )
        self.sweep_seconds += time.monotonic() - began
        self._settle_many({id_ for id_, _ in differing})

    def _settle_many(self, ids: set[str]) -> None:
        if len(ids) > MOST_ENTRIES:
            raise FullReadNeeded(f"more than {MOST_ENTRIES:,} entries came, went or moved", reread_soon=True)
        self.refetch.settle(ids)


def _may_include_groups(changes: Changes) -> bool:
    """Return False only if each changed entry is known to be a person, or another kind of leaf."""
    if changes.gone or changes.present or changes.doubtful:
        return True
    return any(touched.classes.isdisjoint(_LEAVES) for touched in changes.touched)


def _may_hold_entries(touched: Touched, ours: set[str]) -> bool:
    return touched.id not in ours and touched.classes.isdisjoint(_LEAVES)


def _within(dn: str, bases: Iterable[str]) -> bool:
    return any(is_under(key_of(dn), key_of(base)) for base in bases)
