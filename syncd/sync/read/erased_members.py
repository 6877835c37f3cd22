"""Giving a group back a member whose name was erased from the mirror, once a new entry has that name."""

from collections.abc import Collection, Iterable, Iterator

from msgspec.structs import replace

from syncd.directory.model.records import GroupEntry, UserEntry
from syncd_store.erase.erased import mask


def with_members_back(groups: Iterable[GroupEntry], arrivals: Collection[UserEntry]) -> Iterator[GroupEntry]:
    """Yield the groups that the directory has listing one of these users, as it has them."""
    waiting = [group for group in groups if group.erased_members]
    masks = {masked for group in waiting for masked in group.erased_members}
    keys = (key for entry in (arrivals if masks else ()) for key in (entry.key, *entry.aliases))
    known = {mask(key): key for key in keys if mask(key) in masks}
    for group in waiting:
        if back := [known[masked] for masked in group.erased_members if masked in known]:
            yield replace(
                group,
                members="\n".join(sorted({*group.member_keys(), *back})),
                erased_members=tuple(masked for masked in group.erased_members if masked not in known),
            )
