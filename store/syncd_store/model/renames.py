"""A user or a catalogue with some groups under other names, and nothing else changed."""

from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold_value
from syncd_store.model.user import Refusal, User


def with_rule_names(user: User, new_names: Mapping[str, str]) -> User:
    """Return the user with today's names for the rules that match them."""
    if new_names.keys().isdisjoint(user.ruling.rules):
        return user
    rules = tuple(sorted({new_names.get(name, name) for name in user.ruling.rules}))
    return replace(user, ruling=replace(user.ruling, rules=rules))


def renamed_user(user: User, names: Mapping[str, str]) -> User:
    """Return the user with their groups renamed.

    `names` has the new names by the old. The reasons of refusals are left to the resolver.
    """
    if not names:
        return user
    by_key = {fold_value(old): new for old, new in names.items()}

    def name(group: str) -> str:
        return by_key.get(fold_value(group), group)

    def each(groups: Iterable[str]) -> tuple[str, ...]:
        return tuple(sorted(set(map(name, groups))))

    ruling, manual, access = user.ruling, user.manual, user.access
    denies = tuple(sorted((name(group), rule) for group, rule in ruling.denies))
    refused = sorted((name(refusal.group), refusal.reason) for refusal in access.refused)
    return replace(
        user,
        ruling=replace(ruling, grants=each(ruling.grants), denies=denies),
        manual=replace(
            manual,
            grants=tuple(replace(grant, group=name(grant.group)) for grant in manual.grants),
            denies=tuple(replace(deny, group=name(deny.group)) for deny in manual.denies),
        ),
        access=replace(access, groups=each(access.groups), refused=tuple(Refusal(*r) for r in refused)),
    )


def renamed_catalogue(catalogue: Catalogue, names: Mapping[str, str]) -> Catalogue:
    groups = {name: group for name, group in catalogue.groups.items() if name not in names}
    groups |= {new: replace(catalogue.groups[old], renamed_from=old) for old, new in names.items()}
    for name, group in groups.items():
        if group.owners:
            groups[name] = replace(
                group, owners=tuple(sorted(names.get(each, each) for each in group.owners))
            )
    conflicts = {
        conflict: tuple(sorted(names.get(group, group) for group in sides))
        for conflict, sides in catalogue.conflicts.items()
    }
    return replace(catalogue, groups=groups, conflicts=conflicts)
