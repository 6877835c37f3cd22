"""This module finds the users whose entry has moved from one source to another, as within a forest.

An id that is a GUID names one person, whichever source shows it. Suppose that eva moves from the domain emea
to apac, and keeps her objectGUID.

- Once emea lacks the entry and apac has it, her user passes to apac, with all that was set by hand.
- If apac is read first, both have it. She stays a user of emea, and the entry in apac *waits*. A group
  may list her by either DN meanwhile, so both count.
- If emea is read first, neither has it, and she is a leaver until apac is read. The daemon avoids that by
  reading both together.
"""

import re
from collections.abc import Iterator, Mapping

from msgspec import Struct
from sqlalchemy import Connection

from syncd.directory.model.records import UserEntry, key_of_entry
from syncd.sync.read.mirror import Mirror
from syncd_store import mirror as mirror_rows
from syncd_store import users
from syncd_store.db.bulk import batches
from syncd_store.mirror import CLASH, EntryProblem
from syncd_store.model.user import User

# Any other id, such as an employee number, may well mean two people in two directories.
_GUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{8}(-[0-9a-f]{8}){3}")


class Move(Struct, frozen=True):
    user: User  # as the store has them
    from_source: str
    to_source: str
    old: UserEntry | None  # None if an earlier read had already lost it
    new: UserEntry


class Moves(Struct, frozen=True):
    done: dict[str, Move] = {}  # by entry id
    waiting: dict[str, Move] = {}  # the same, while the old source still has the entry

    def ids_in(self, source: str) -> set[str]:
        """Return the ids of the source's entries that are part of a move."""
        arriving = {id_ for id_, move in (self.done | self.waiting).items() if move.to_source == source}
        return arriving | {id_ for id_, move in self.waiting.items() if move.from_source == source}


def find_moves(db: Connection, mirrors: Mapping[str, Mirror], usable: Mapping[str, Mirror]) -> Moves:
    """Find the moves into the `usable` sources, whose users can be evaluated."""
    moves = Moves()
    if len(mirrors) < 2:
        return moves
    for source, mirror in usable.items():
        for user, new in _users_of_other_sources(db, mirror, mirrors):
            origin = mirrors[user.source or ""]
            old = Mirror(db, origin.source, origin.state).users([new.id]).get(new.id)
            found = moves.waiting if origin.users([new.id]) else moves.done
            found.setdefault(new.id, Move(user, origin.source, source, old, new))
    return moves


def waiting_problem(move: Move) -> EntryProblem:
    user = move.user
    reason = (
        f"skipped: it has the same id as {user.login} of the source {user.source}. "
        f"If they have moved here, they follow when {user.source} no longer returns them"
    )
    return EntryProblem(move.to_source, move.new.id, CLASH, move.new.dn, reason)


def _users_of_other_sources(
    db: Connection, mirror: Mirror, mirrors: Mapping[str, Mirror]
) -> Iterator[tuple[User, UserEntry]]:
    """Yield each entry of the mirror that has no user of its own, with another source's user of that id."""
    others = [name for name in mirrors if name != mirror.source and users.any_from(db, name)]
    if not others:
        return
    for batch in batches(sorted(_ids_to_check(db, mirror, mirrors)), 1000):
        ids = [id_ for id_ in batch if _GUID.fullmatch(id_)]
        found = {user.entry_id: user for name in others for user in users.by_entries(db, name, ids)}
        if not found:
            continue
        for own in users.by_entries(db, mirror.source, found):
            del found[own.entry_id]
        for id_, entry in mirror.users(found).items():
            # At the same DN it is a copy of the entry. One that lags must not keep a leaver active.
            if entry.key != key_of_entry(found[id_].dn):
                yield found[id_], entry


def _ids_to_check(db: Connection, mirror: Mirror, mirrors: Mapping[str, Mirror]) -> set[str]:
    """Return the ids that can be part of a move: those that a read touched, and those that were skipped."""
    if not mirror.state.evaluated_with:  # an undo may have taken a move back
        return mirror.user_ids()
    ids = set(mirror.new_users)
    ids.update(each.entry_id for each in mirror_rows.problems(db, mirror.source) if each.kind == CLASH)
    return ids.union(*(other.gone_users for other in mirrors.values() if other is not mirror))
