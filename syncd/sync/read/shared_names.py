"""This module finds the `memberUid` values that fit more than one user of a source.

Such a name gives none of those users anything, and restricts each of them. The names are stored with the
source, so that a read has to look only at those that it could have changed.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

from syncd.directory.model.records import UID_KEY, GroupEntry

SharedNames = dict[str, tuple[str, ...]]  # by member key, the ids of the users whom it fits


def listed_names(groups: Iterable[GroupEntry]) -> set[str]:
    """Return the `memberUid` values of these groups, as member keys."""
    names: set[str] = set()
    for group in groups:
        # A mirror from 0.1.0 does not say which attribute listed the members.
        if "memberuid" in group.member_attributes or not group.member_attributes:
            names.update(key for key in group.member_keys() if key.startswith(UID_KEY))
    return names


def newly_listed_names(altered: Iterable[tuple[GroupEntry | None, GroupEntry | None]]) -> set[str]:
    """Return the names that these groups have come to list. Each pair is a group before and after."""
    names: set[str] = set()
    for old, new in altered:
        if new and (listed := listed_names([new])):
            names |= listed.difference(old.member_keys() if old else ())
    return names


def shared_among(
    names: set[str], users_with: Callable[[Collection[str]], Iterable[tuple[str, list[str]]]]
) -> SharedNames:
    """Return those of the names that fit several users. `users_with` yields their ids and keys."""
    if not names:
        return {}
    first: dict[str, str] = {}
    shared: dict[str, set[str]] = defaultdict(set)
    for id_, keys in users_with(names):
        for name in names.intersection(keys):
            if first.setdefault(name, id_) != id_:
                shared[name].update((first[name], id_))
    return {name: tuple(sorted(ids)) for name, ids in sorted(shared.items())}
