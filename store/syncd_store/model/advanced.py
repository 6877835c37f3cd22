"""What a set of roles lets an administrator do on the pages of one kind of user."""

from collections.abc import Sequence

from msgspec.structs import fields, replace

from syncd_store.model.catalogue import ADMINISTRATION, USER_PAGES, Advanced, Catalogue, Level
from syncd_store.model.resolver import privilege

RIGHTS = tuple(field.name for field in fields(Advanced))
_ORDER = {False: 0, True: 1, "none": 0, "view": 1, "update": 2}
_NEEDS = {"own_permissions": "permissions", "own_rank": "rank"}


def rights_from(roles: Sequence[str], catalogue: Catalogue, whom: str) -> tuple[Level, Advanced]:
    """Return the level and the advanced rights that the roles give over `whom`, a key of USER_PAGES."""
    found = privilege(roles, catalogue, ADMINISTRATION, USER_PAGES[whom])
    # A role counts if it has a block, or gives the effective level. With no block it allows everything.
    blocks = [
        _with_needs_met(_lent(catalogue, name, whom, found.roles.get(name, "none")))
        for name in roles
        if whom in catalogue.roles[name].advanced or found.roles.get(name) == found.level
    ]
    overlap = max if catalogue.overlap == "maximum" else min
    combined = {
        right: overlap((getattr(block, right) for block in blocks or [Advanced()]), key=_ORDER.__getitem__)
        for right in RIGHTS
    }
    return found.level, Advanced(**combined)


def effective_rights(roles: Sequence[str], catalogue: Catalogue) -> dict[str, tuple[Level, Advanced]]:
    """Return, for each kind of user, the level and the advanced rights that can be used at that level."""
    found = {whom: rights_from(roles, catalogue, whom) for whom in USER_PAGES}
    return {whom: (level, _within(level, advanced)) for whom, (level, advanced) in found.items()}


def usable_rights(roles: Sequence[str], catalogue: Catalogue) -> dict[tuple[str, str], int]:
    """Return each advanced right over each kind of user, as a number to compare."""
    return {
        (whom, right): _ORDER[getattr(advanced, right)]
        for whom, (_, advanced) in effective_rights(roles, catalogue).items()
        for right in RIGHTS
    }


def _lent(catalogue: Catalogue, role: str, whom: str, level: Level) -> Advanced:
    """Return the advanced rights that one role adds to those of the user's other roles.

    A role lends no more than its own level allows. Under `minimum` it lends nothing, and only limits.
    """
    block = catalogue.roles[role].advanced.get(whom, Advanced())
    return _within(level, block) if catalogue.overlap == "maximum" else block


def _within(level: Level, block: Advanced) -> Advanced:
    if level == "update":
        return block
    return Advanced(
        permissions="view" if level == "read" and block.permissions != "none" else "none",
        own_permissions=False,
        rank="view" if level == "read" and block.rank != "none" else "none",
        own_rank=False,
        add_users=False,
        passwords=False,
    )


def _with_needs_met(block: Advanced) -> Advanced:
    """Drop each `own_` right whose general right is not `update`.

    This is done role by role, or one that only views would lend its unused right to one that withholds it.
    """
    return replace(
        block, **{own: False for own, needed in _NEEDS.items() if getattr(block, needed) != "update"}
    )
