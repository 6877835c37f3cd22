"""The standard groups and roles that nobody holds, which lists fold away so that one's own stand out.

Each function takes the number of members by group. Count only the users whose groups the reader may see, or
what is folded would tell them about the others.
"""

from collections.abc import Mapping

from syncd_store.model.catalogue import Catalogue


def unheld_standard_groups(catalogue: Catalogue, members: Mapping[str, int]) -> set[str]:
    return {name for name, group in catalogue.groups.items() if group.standard and not members.get(name)}


def unheld_standard_roles(catalogue: Catalogue, members: Mapping[str, int]) -> set[str]:
    held = {role for name, group in catalogue.groups.items() if members.get(name) for role in group.roles}
    return {name for name, role in catalogue.roles.items() if role.standard and name not in held}
