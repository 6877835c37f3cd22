"""Letting a removal overtake a long push or a comparison.

Suppose that 1,000 accounts are being created, and a sync disables ann. Between two jobs the push sees the
new run and loads ann again. It lets the running requests finish, deactivates her, and goes on. Whatever else
has changed about her waits for the next pass.
"""

import time
from functools import partial

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.targets import schedule
from syncd.targets.bookkeeping import load_users
from syncd.targets.journal import Journal
from syncd.targets.known import Known
from syncd.targets.send import Sender
from syncd.targets.wanted import Person, follow_groups
from syncd.targets.workers import Urgent
from syncd_store import runs, state, users
from syncd_store.db.database import reading

_LOOK_EVERY = 0.05  # seconds


class GroupsChanged(Exception):
    """The listed groups have changed in mid-pass, so the push has to begin again."""


class Overtaker:
    def __init__(self, db: Connection, known: Known, journal: Journal, sender: Sender) -> None:
        self._db, self._known, self._journal, self._sender = db, known, journal, sender
        self._seen_run, self._look_at = known.run_id, time.monotonic() + _LOOK_EVERY
        with reading(db):
            self._next_expiry = schedule.next_expiry_after(db, known.now, known.now)
        self.links_are_of_this_target = known.state.address == schedule.address_of(known.settings)

    def look(self) -> Urgent | None:
        """Take in what has changed in the store, and return the work of its removals, if it has any."""
        if time.monotonic() < self._look_at:
            return None
        self._look_at = time.monotonic() + _LOOK_EVERY
        if runs.peek_last_id(self._db) == self._seen_run and time.time() < self._next_expiry:
            return None
        losers = self._load_changes()
        return partial(self._remove, losers) if losers and self.links_are_of_this_target else None

    def _load_changes(self) -> set[int]:
        """Load the changed users again. Return the ids of those who may have lost something."""
        db, known, now = self._db, self._known, time.time()
        fresh = replace(known, people={}, links={}, now=now)
        with reading(db):
            fresh.catalogue = state.catalogue(db)
            if follow_groups(replace(known.state), known.settings, fresh.catalogue):
                raise GroupsChanged
            ids = schedule.changed_users(db, self._seen_run, now)
            load_users(db, fresh, users.each_by_id(db, ids), ids - known.links.keys())
            self._seen_run, self._next_expiry = runs.last_id(db), schedule.next_expiry_after(db, now, now)
        # Someone whose expiry has passed counts as changed until a sync, though nothing about them is new.
        ids = {id_ for id_ in ids if fresh.people.get(id_) != known.people.get(id_) or id_ in fresh.links}
        losers = {id_ for id_ in ids if _may_have_lost(known.people.get(id_), fresh.people.get(id_))}
        for user_id in ids - fresh.people.keys():
            known.people.pop(user_id, None)
        known.people |= fresh.people
        known.links |= fresh.links
        self._journal.remember(fresh.links.values())
        known.catalogue = fresh.catalogue
        known.changed |= ids
        known.changed_meanwhile |= ids
        return losers

    def _remove(self, user_ids: set[int]) -> None:
        links = [self._known.links[id_] for id_ in user_ids if id_ in self._known.links]
        if removals := self._sender.removals_asked_for(links):
            self._sender.take_access(removals)
            self._journal.save(links)


def _may_have_lost(before: Person | None, after: Person | None) -> bool:
    return before is None or after is None or not before.groups <= after.groups or before.name != after.name
