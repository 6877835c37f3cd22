"""This says which directory entries were refused a login, for whoever asks about that login."""

from sqlalchemy import Connection

from syncd.sync.read.mirror import decode_user
from syncd_store import mirror, users
from syncd_store.errors import NotFound
from syncd_store.model.names import fold_name
from syncd_store.model.user import User

_MOST_SHOWN = 5


def clashes_over(db: Connection, login: str, holder: User | None = None) -> list[str]:
    """Describe each entry that wants this login, and the holder's own entry if it wants another."""
    clashes = mirror.clashes(db)
    involved = {(holder.source, holder.entry_id)} if holder else set()
    for source in {clash.source for clash in clashes}:
        ids = [clash.entry_id for clash in clashes if clash.source == source]
        for entry in map(decode_user, mirror.entries(db, mirror.USERS, source, ids)):
            if fold_name(entry.login) == fold_name(login):
                involved.add((source, entry.id))
    lines = [
        f"{clash.dn} of the source {clash.source} has a login clash ({clash.reason})"
        for clash in clashes
        if (clash.source, clash.entry_id) in involved
    ]
    if len(lines) > _MOST_SHOWN:
        return [*lines[:_MOST_SHOWN], f"`syncd problems` lists {len(lines) - _MOST_SHOWN:,} more"]
    return lines


def no_user_to_explain(db: Connection, login: str) -> NotFound:
    """Return the error for a login that no user has, with any clashes that are the reason."""
    return NotFound("; ".join([str(users.no_such_user(login)), *clashes_over(db, login)]))
