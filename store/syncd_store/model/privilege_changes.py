"""How a user's privileges compare across a change of groups, of catalogue, or of both."""

from collections.abc import Iterable, Sequence

from syncd_store.model.catalogue import ADMINISTRATION, EVERY_RESOURCE, LEVELS, USER_PAGES, Catalogue
from syncd_store.model.resolver import privilege, roles_of

Roles = tuple[str, ...]
Membership = tuple[Iterable[str], Catalogue]  # groups, and the catalogue that defines them


def exceeds(membership: Membership, limits: Sequence[Membership]) -> bool:
    """Whether it gives a higher level, on any resource, than all of the limits do."""
    sides = [(roles_of(groups, catalogue), catalogue) for groups, catalogue in (membership, *limits)]
    mentioned = {
        (application, resource)
        for roles, catalogue in sides
        for name in roles
        for application, resources in catalogue.roles[name].permissions.items()
        for resource in resources
    }
    levels = (
        [LEVELS[privilege(roles, catalogue, *resource).level] for roles, catalogue in sides]
        for resource in mentioned
    )
    return any(level > max(others) for level, *others in levels)


class Comparison:
    """Answers are kept by set of roles, as many users share one."""

    def __init__(self, old: Catalogue, new: Catalogue) -> None:
        self.old, self.new = old, new
        self._redefined = {
            name
            for name, role in old.roles.items()
            if old.overlap != new.overlap
            or name not in new.roles
            or new.roles[name].permissions != role.permissions
        }
        # The groups whose members may have other privileges, though they stay members.
        self.altered_groups = {
            name
            for name, group in old.groups.items()
            if name in new.groups
            and (group.roles != new.groups[name].roles or self._redefined.intersection(group.roles))
        }
        self._lost: dict[tuple[Roles, Roles], bool] = {}
        self._empowered: dict[tuple[Roles, Roles], bool] = {}

    def loses(self, before: Iterable[str], after: Iterable[str]) -> bool:
        """Whether going from these groups to those lowers the level on any resource."""
        roles = self._roles(before, after)
        if roles not in self._lost:
            self._lost[roles] = any(self._shift(roles, *resource) < 0 for resource in self._at_stake(*roles))
        return self._lost[roles]

    def empowers(self, before: Iterable[str], after: Iterable[str]) -> bool:
        """Whether it newly lets someone administer users."""
        roles = self._roles(before, after)
        if roles not in self._empowered:
            self._empowered[roles] = any(
                self._shift(roles, ADMINISTRATION, pages) > 0
                and privilege(roles[1], self.new, ADMINISTRATION, pages).level == "update"
                for pages in USER_PAGES.values()
            )
        return self._empowered[roles]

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
