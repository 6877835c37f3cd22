"""How a user's privileges compare across a change of groups, of catalogue, or of both."""

from collections.abc import Container, Iterable, Sequence

from syncd_store.model.advanced import usable_rights
from syncd_store.model.catalogue import ADMINISTRATION, EVERY_RESOURCE, LEVELS, USER_PAGES, Catalogue
from syncd_store.model.resolver import privilege, roles_of

Roles = tuple[str, ...]
Membership = tuple[Iterable[str], Catalogue]  # groups, and the catalogue that defines them


def exceeds(membership: Membership, limits: Sequence[Membership]) -> bool:
    """Whether the membership gives a higher level or advanced right than all of the limits do."""
    sides = [(roles_of(groups, catalogue), catalogue) for groups, catalogue in (membership, *limits)]
    mentioned = {
        (application, resource)
        for roles, catalogue in sides
        for name in roles
        for application, resources in catalogue.roles[name].permissions.items()
        for resource in resources
    }
    for resource in mentioned:
        level, *others = [LEVELS[privilege(roles, catalogue, *resource).level] for roles, catalogue in sides]
        if level > max(others):
            return True
    own, *allowed = (usable_rights(roles, catalogue) for roles, catalogue in sides)
    return any(value > max(rights[key] for rights in allowed) for key, value in own.items())


class Comparison:
    """Compares privileges under two catalogues. It keeps answers by set of roles, as many users share one."""

    def __init__(self, old: Catalogue, new: Catalogue) -> None:
        self.old, self.new = old, new
        self._redefined = {
            name
            for name, role in old.roles.items()
            if old.overlap != new.overlap
            or name not in new.roles
            or new.roles[name].permissions != role.permissions
            or new.roles[name].advanced != role.advanced
        }
        # The groups whose members may have other privileges, though they stay members.
        self.altered_groups = {
            name
            for name, group in old.groups.items()
            if name in new.groups
            and (group.roles != new.groups[name].roles or self._redefined.intersection(group.roles))
        }
        for name, owners in new.owners.items():
            self.altered_groups.update(set(owners).difference(old.owners.get(name, ())) & old.groups.keys())
        self._lost: dict[tuple[Roles, Roles], bool] = {}
        self._empowered: dict[tuple[Roles, Roles], bool] = {}

    def loses(self, before: Iterable[str], after: Iterable[str]) -> bool:
        """Whether going from these groups to those lowers the level on any resource."""
        roles = self._roles(before, after)
        if roles not in self._lost:
            shifts = [self._shift(roles, *resource) for resource in self._at_stake(*roles)]
            self._lost[roles] = any(
                shift < 0 for shift in (*shifts, *self._advanced_shifts(roles, USER_PAGES))
            )
        return self._lost[roles]

    def empowers(self, before: Iterable[str], after: Iterable[str]) -> bool:
        """Whether the change of groups newly lets someone administer users, or lifts a limit on that."""
        roles = self._roles(before, after)
        if roles not in self._empowered:
            administered = [
                whom
                for whom, pages in USER_PAGES.items()
                if privilege(roles[1], self.new, ADMINISTRATION, pages).level == "update"
            ]
            shifts = [self._shift(roles, ADMINISTRATION, USER_PAGES[whom]) for whom in administered]
            self._empowered[roles] = any(
                s > 0 for s in (*shifts, *self._advanced_shifts(roles, administered))
            )
        return self._empowered[roles]

    def _advanced_shifts(self, roles: tuple[Roles, Roles], kinds: Container[str]) -> list[int]:
        old, new = usable_rights(roles[0], self.old), usable_rights(roles[1], self.new)
        return [new[whom, right] - old[whom, right] for whom, right in old if whom in kinds]

    def _roles(self, before: Iterable[str], after: Iterable[str]) -> tuple[Roles, Roles]:
        return tuple(roles_of(before, self.old)), tuple(roles_of(after, self.new))

    def _shift(self, roles: tuple[Roles, Roles], application: str, resource: str) -> int:
        old = privilege(roles[0], self.old, application, resource).level
        return LEVELS[privilege(roles[1], self.new, application, resource).level] - LEVELS[old]

    def _at_stake(self, before: Roles, after: Roles) -> set[tuple[str, str]]:
        differing = set(before).symmetric_difference(after) | self._redefined
        roles = [(name, self.old.roles[name]) for name in before] + [
            (name, self.new.roles[name]) for name in after
        ]
        applications = {a for name, role in roles if name in differing for a in role.permissions}
        return {
            (application, resource)
            for application in applications
            for _, role in roles
            for resource in (EVERY_RESOURCE, *role.permissions.get(application, ()))
        }
