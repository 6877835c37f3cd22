"""Whether a restored store has caught up with its sources. Until then, it may give a leaver's access back."""

from collections.abc import Collection

from sqlalchemy import Connection

from syncd_store import holds, state

_READ = "read since restore"  # the names of the sources. There is no such document once all have caught up


def note_restore(db: Connection) -> None:
    state.save(db, _READ, [])


def note_sync(db: Connection, sources: Collection[str], just_read: Collection[str] = ()) -> None:
    """Call this after a sync or an approval, with all the sources of the settings."""
    read = state.load(db, _READ, list[str])
    if read is None:
        return
    state.save(db, _READ, sorted({*read, *just_read}))
    if not sources_behind(db, sources):
        state.save(db, _READ, None)


def sources_behind(db: Connection, sources: Collection[str]) -> list[str]:
    """Return the sources that have not been read since a restore, or that are held."""
    read = state.load(db, _READ, list[str])
    if read is None:
        return []
    held = holds.load_holds(db)
    return [name for name in sources if name not in read or name in held]
