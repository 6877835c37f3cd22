"""Warnings about roles and groups that do not give or limit what they seem to."""

from collections.abc import Iterator

from syncd.sync.policy import Policy
from syncd_mappings.conditions import EVERYONE
from syncd_store.admin.rights import rights_over
from syncd_store.errors import Forbidden
from syncd_store.model.advanced import rights_from
from syncd_store.model.catalogue import ADMINISTRATION, LEVELS, USER_PAGES, Advanced
from syncd_store.model.resolver import privileges, role_level, roles_of
from syncd_store.model.user import Access, Ruling, User


def role_warnings(policy: Policy) -> Iterator[str]:
    for name, role in policy.catalogue.roles.items():
        for whom, block in role.advanced.items():
            if block != Advanced() and (why := _why_no_limit(policy, name, whom)):
                yield f"{policy.rules.places['role', name]}: the limits of the role '{name}' on {whom} {why}"
    yield from _administration_by_pattern(policy)
    yield from _unowned_sides_of_conflicts(policy)
    if policy.catalogue.overlap == "minimum":
        yield from _cancelling_roles(policy)


def _unowned_sides_of_conflicts(policy: Policy) -> Iterator[str]:
    catalogue = policy.catalogue
    if not catalogue.conflicts:
        return
    help_desks = list(_help_desks(policy))
    for group in sorted(catalogue.conflicts_by_group.keys() - catalogue.owners.keys()):
        for desk in help_desks:
            try:
                rights_over(desk, catalogue, "end").require_group(group)
            except Forbidden:
                continue
            place, conflict = (
                policy.rules.places.get(("group", group)),
                catalogue.conflicts_by_group[group][0],
            )
            warning = (
                f"{group} is in the conflict '{conflict}' and has no `owners`, "
                f"so a member of {desk.login} can grant it, for good and with no reason"
            )
            yield f"{place}: {warning}" if place else warning
            break


def _help_desks(policy: Policy) -> Iterator[User]:
    """Yield a member of each group that the files use, and whose members can grant groups within limits."""
    catalogue, rules = policy.catalogue, policy.rules.rules
    used = {name for kind, name in policy.rules.places if kind == "group"}.union(*(r.grant for r in rules))
    for group in sorted(used):
        ranks = [rule.rank for rule in rules if rule.rank and group in rule.grant]
        rank = min(catalogue.groups[group].min_rank, *ranks, policy.rules.default_rank)
        member = User(0, group, Ruling(rank), Access(rank, (group,)))
        rights = rights_over(member, catalogue, "end")
        if rights.level == "update" and rights.advanced.permissions == "update" and not rights.is_unlimited:
            yield member


def _administration_by_pattern(policy: Policy) -> Iterator[str]:
    for rule in policy.rules.rules:
        if not rule.made_from:
            continue
        for group in rule.grant:
            roles = roles_of([group], policy.catalogue)
            if any(rights_from(roles, policy.catalogue, whom)[0] == "update" for whom in USER_PAGES):
                yield (
                    f"{rule.place}: the rule '{rule.made_from}' can grant {group}, which administers users, "
                    "to whoever can name a directory group; give it another name, and a rule of its own"
                )


def _why_no_limit(policy: Policy, name: str, whom: str) -> str:
    catalogue, role = policy.catalogue, policy.catalogue.roles[name]
    if catalogue.overlap == "maximum":
        if role_level(role, ADMINISTRATION, USER_PAGES[whom]) in (None, "none"):
            return f"have no effect: it gives nothing on {USER_PAGES[whom]}, and cannot limit other roles"
        for group in (group for group, defined in catalogue.groups.items() if name in defined.roles):
            for other in roles_of(_always_together(policy, group), catalogue):
                level, advanced = rights_from([other], catalogue, whom)
                if level == "update" and advanced == Advanced():
                    return f"have no effect in {group}, whose members also have the unlimited role '{other}'"
    for other, pages in USER_PAGES.items():
        if other not in role.advanced and role_level(role, ADMINISTRATION, pages) == "update":
            return f"leave its update on {pages} unlimited; add a block for {other}"
    return ""


def _always_together(policy: Policy, group: str) -> set[str]:
    """Return the group, and those that rules give to everyone, or give with it every time."""
    rules = policy.rules.rules
    with_it = [set(rule.grant) for rule in rules if group in rule.grant]
    for_everyone = (name for rule in rules if rule.when == EVERYONE for name in rule.grant)
    return {group, *for_everyone, *(set.intersection(*with_it) if with_it else ())}


def _cancelling_roles(policy: Policy) -> Iterator[str]:
    """Warn of each group that the files grant or edit, and whose roles lower each other."""
    places = {name: rule.place for rule in policy.rules.rules for name in rule.grant}
    places |= {name: place for (kind, name), place in policy.rules.places.items() if kind == "group"}
    for group, place in sorted(places.items()):
        for found in privileges(roles_of([group], policy.catalogue), policy.catalogue):
            best = max(found.roles, key=lambda role: LEVELS[found.roles[role]])
            if found.roles[best] != found.level:
                worst = min(found.roles, key=lambda role: LEVELS[found.roles[role]])
                yield (
                    f"{place}: under overlap: minimum the roles of {group} cancel each other: '{best}' gives "
                    f"{found.roles[best]} on {found.resource}, but '{worst}' lowers that to {found.level}"
                )
                break
