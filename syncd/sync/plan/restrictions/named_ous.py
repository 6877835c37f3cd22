"""This module follows each OU that rules name by its id, or by the users under it where it shows none."""

from collections import Counter

from msgspec.structs import replace

from syncd.directory.model.records import OuLookup
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.remembered import NamedEntry
from syncd_mappings.dn import is_under, normalize


def follow_ou(key: str, old: NamedEntry | None, mirror: Mirror) -> NamedEntry | None:
    """Return what to remember of an OU in one source, or None if nothing is known of it there yet."""
    lookup = mirror.read.ous.get(key) if mirror.read and mirror.read.ous else None
    if lookup is None:
        if old is None and mirror.has_user_under(key):
            return NamedEntry("ou", key, mirror.source, "present", looked_up=False, listed=False)
        return old

    if old and lookup.moved_to and not (lookup.exists and old.approved_in is not None):
        return replace(old, status="moved", new_dn=lookup.moved_to)
    if lookup.exists or mirror.has_user_under(key):
        id_ = lookup.id or (old.id if old else "")
        return NamedEntry("ou", key, mirror.source, "present", id=id_, listed=bool(lookup.exists))

    return _missing_ou(key, old, lookup, mirror)


def _missing_ou(key: str, old: NamedEntry | None, lookup: OuLookup, mirror: Mirror) -> NamedEntry:
    was_there = old is not None and old.status in ("present", "moved", "gone")
    last_key = normalize(old.new_dn) if old and old.new_dn else key
    before = old if old and was_there else NamedEntry("ou", key, mirror.source, "present", listed=False)
    if new_key := _renamed_to(last_key, mirror):
        return replace(before, status="moved", new_dn=new_key, looked_up=True)
    if before.status == "moved" and mirror.has_user_under(last_key):
        return before
    if before.status == "gone":
        return before
    if before.listed:
        left = sorted(new.id for old, new in mirror.moved_users if is_under(old.key, last_key))
        return replace(before, status="gone", new_dn="", users=tuple(left))
    # Nobody is under it. If its entry was never seen, that is all there is to know.
    status_is_open = lookup.exists is None or was_there or (old is not None and old.status == "unknown")
    return NamedEntry("ou", key, mirror.source, "unknown" if status_is_open else "absent")


def _renamed_to(key: str, mirror: Mirror) -> str | None:
    """Return where its users are now, if they have the same places below an OU that had none before."""
    places = Counter(
        new.key.removeprefix(below)
        for old, new in mirror.moved_users
        if is_under(old.key, key) and new.key.startswith(below := old.key.removesuffix(key)) and below
    )
    for new_key, _ in places.most_common(1):
        if not mirror.has_user_under(new_key, before_the_read=True):
            return new_key
    return None
