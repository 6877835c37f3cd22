"""What a set of roles lets an administrator do on the pages of one kind of user."""

from collections.abc import Sequence

from msgspec.structs import fields, replace

from syncd_store.model.catalogue import ADMINISTRATION, USER_PAGES, Advanced, Catalogue, Level
from syncd_store.model.resolver import privilege

RIGHTS = tuple(field.name for field in fields(Advanced))
_ORDER = {False: 0, True: 1, "none": 0, "view": 1, "update": 2}
_NEEDS = {"own_permissions": "permissions", "own_rank": "rank"}


def rights_from(roles: Sequence[str], catalogue: Catalogue, whom: str) -> tuple[Level, Advanced]:
    """`whom` is a key of USER_PAGES."""
    found = privilege(roles, catalogue, ADMINISTRATION, USER_PAGES[whom])
    # A role counts if it has a block, or gives the effective level. With no block it allows everything.
    blocks = [
        _with_needs_met(catalogue.roles[name].advanced.get(whom, Advanced()))
        for name in roles
        if whom in catalogue.roles[name].advanced or found.roles.get(name) == found.level
    ]
    overlap = max if catalogue.overlap == "maximum" else min
    combined = {
        right: overlap((getattr(block, right) for block in blocks or [Advanced()]), key=_ORDER.__getitem__)
        for right in RIGHTS
    }
    return found.level, Advanced(**combined)


def usable_rights(roles: Sequence[str], catalogue: Catalogue) -> dict[tuple[str, str], int]:
    """Each advanced right over each kind of user as a number, kept to what the level allows."""
    usable = {}
    for whom in USER_PAGES:
        level, advanced = rights_from(roles, catalogue, whom)
        for right in RIGHTS:
            value = getattr(advanced, right)
            most = {"none": 0, "read": 0 if isinstance(value, bool) else 1, "update": 2}[level]
            usable[whom, right] = min(_ORDER[value], most)
    return usable


def _with_needs_met(block: Advanced) -> Advanced:
    """Role by role, or one that only views would lend its unused `own_` right to one that withholds it."""
    return replace(
        block, **{own: False for own, needed in _NEEDS.items() if getattr(block, needed) != "update"}
    )
