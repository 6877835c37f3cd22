"""An administrator hands out only what they hold, for no longer than they hold it. Pure functions.

The rights in question are the administrative ones: over users, AXL and the audit trail, and owning a group.
The right to approve holds follows from these and from rank.
"""

from collections.abc import Collection, Iterable
from math import inf

from msgspec.structs import replace

from syncd_store.errors import Forbidden
from syncd_store.model.advanced import effective_rights, rights_from, usable_rights
from syncd_store.model.catalogue import (
    ADMINISTRATION,
    AUDIT_LOG,
    AXL,
    HIGHEST_RANK,
    LEVELS,
    USER_PAGES,
    Advanced,
    Catalogue,
)
from syncd_store.model.names import fold_value
from syncd_store.model.resolver import privilege, resolve, roles_of
from syncd_store.model.user import Access, ManualDeny, User
from syncd_store.output.records import timestamp

AdminRights = dict[str, int]  # by name; only those that are held

_RESOURCES = (*((ADMINISTRATION, pages) for pages in USER_PAGES.values()), AXL, AUDIT_LOG)


def admin_rights(groups: Collection[str], catalogue: Catalogue) -> AdminRights:
    roles = roles_of(groups, catalogue)
    rights = {name: LEVELS[privilege(roles, catalogue, app, name).level] for app, name in _RESOURCES}
    rights |= {f"{whom}.{right}": value for (whom, right), value in usable_rights(roles, catalogue).items()}
    rights |= _ownership(catalogue.owned_by(groups))
    return {name: value for name, value in rights.items() if value}


def is_unlimited(access: Access, catalogue: Catalogue) -> bool:
    """Tell whether someone has rank 1, and update on User Web Pages with no limits."""
    if access.rank != HIGHEST_RANK:
        return False
    return rights_from(roles_of(access.groups, catalogue), catalogue, "end_users") == ("update", Advanced())


def _rights_of(access: Access, catalogue: Catalogue) -> AdminRights:
    """An unlimited administrator can do all that any owner can, and so can make others owners."""
    rights = admin_rights(access.groups, catalogue)
    if catalogue.owners and is_unlimited(access, catalogue):
        rights |= _ownership(catalogue.owners)
    return rights


def _ownership(groups: Iterable[str]) -> AdminRights:
    return {f"the ownership of {group}": 1 for group in sorted(groups)}


def require_group_held(actor: User, group: str, catalogue: Catalogue) -> None:
    if lacking := _right_beyond(admin_rights([group], catalogue), _rights_of(actor.access, catalogue)):
        raise Forbidden(f"{actor.login} cannot give anyone {group}: it has more than they have on {lacking}")


def require_no_escalation(
    actor: User, before: User | None, after: User, catalogue: Catalogue, now: float
) -> None:
    """Raise Forbidden if the change gives the user rights that the actor does not have.

    Now and after each expiry, the user may have only what they would have had anyway, or what the actor has.
    """
    earlier = set(before.manual.grants) if before else set()
    given = [(grant.group, grant.until) for grant in after.manual.grants if grant not in earlier]
    given += [(deny.group, deny.until) for deny in lifted_denies(before, after, now)]
    for moment in _moments(now, actor, before, after):
        own = _rights_at(actor, catalogue, moment)
        had = _rights_at(before, catalogue, moment) if before else {}
        lacking = _right_beyond(_rights_at(after, catalogue, moment), own, had)
        # A grant by hand, or a lifted deny, outlasts whatever else gives or limits the same rights today.
        for group, until in given:
            if (name := catalogue.group_name(group)) and (until is None or until > moment):
                lacking = lacking or _right_beyond(admin_rights([name], catalogue), own)
        if not lacking:
            continue
        actor_has_changed = moment != now and own != _rights_at(actor, catalogue, now)
        if actor_has_changed:
            raise Forbidden(
                f"{actor.login} cannot give {after.login} rights on {lacking} that outlast their own: "
                f"those end at {timestamp(moment)}, and a grant must end by then"
            )
        raise Forbidden(f"{actor.login} cannot give {after.login} more than they have on {lacking}")


def lifted_denies(before: User | None, after: User, now: float) -> list[ManualDeny]:
    """Return the denies that the change removes, or ends sooner."""
    ends = {fold_value(deny.group): deny.until or inf for deny in after.manual.denies}
    earlier = before.manual.denies if before else ()
    return [deny for deny in earlier if ends.get(fold_value(deny.group), now) < (deny.until or inf)]


def groups_given(before: User | None, after: User, catalogue: Catalogue, now: float) -> list[str]:
    """Return the groups that a change puts the user in, now or after an expiry, or stops denying them.

    Taking a group away can give another, by ending a conflict.
    """
    given = {name for deny in lifted_denies(before, after, now) if (name := catalogue.group_name(deny.group))}
    for moment in _moments(now, before, after):
        had = _groups_at(before, catalogue, moment) if before else ()
        given |= set(_groups_at(after, catalogue, moment)).difference(had)
    return sorted(given)


def owned_groups_let_in(before: User | None, after: User, catalogue: Catalogue, now: float) -> list[str]:
    """Return the owned groups that a change gives, even if something else still keeps them out today.

    A disabled account may be enabled, and a conflict ended, by the directory. No owner is asked then.
    """
    if before is None or not catalogue.owners:
        return []
    given = set(groups_given(_as_if_active(before), _as_if_active(after), catalogue, now))
    for group in granted_groups(after, catalogue):
        if after.access.rank <= catalogue.groups[group].min_rank < before.access.rank:
            given.add(group)
    return sorted(given & catalogue.owners.keys())


def _as_if_active(user: User) -> User:
    ruling = replace(user.ruling, lapsed="", unused="", expires_at=None)
    return replace(user, ruling=ruling, manual=replace(user.manual, disabled="", until=None))


def granted_groups(user: User, catalogue: Catalogue) -> set[str]:
    """Return the groups that the user is granted, whether they are refused today or not."""
    granted = (*user.ruling.grants, *(grant.group for grant in user.manual.grants))
    return {name for spelling in granted if (name := catalogue.group_name(spelling))}


def why_not_their_account(holder: User | None, user: User, catalogue: Catalogue, now: float) -> str:
    """Say what `holder` would gain by signing in as the user, or return "" if nothing.

    Grants that are refused today count too, as a later change of rank would bring them back.
    """
    groups = granted_groups(user, catalogue)
    if holder and not _denied(holder).isdisjoint(map(fold_value, groups)):
        return "is in a group that they are denied"
    if holder and user.access.rank < holder.access.rank:
        return "outranks them"
    owned = sorted(groups & catalogue.owners.keys())
    if owned and not (holder and is_unlimited(holder.access, catalogue)):
        return f"is in {owned[0]}, which only its owners can give, and never to themselves"
    if not any(admin_rights([group], catalogue) for group in groups):
        return ""
    if holder is None:
        return "has administrative rights that they lack"
    for moment in _moments(now, holder, user):
        own = _rights_at(holder, catalogue, moment)
        ended = {g.group for g in user.manual.grants if g.until is not None and g.until <= moment}
        if any(_right_beyond(admin_rights([group], catalogue), own) for group in groups - ended):
            return f"has administrative rights that {'they lack' if moment == now else 'outlast theirs'}"
    if _is_limited(holder, catalogue):
        return "has administrative rights, with which they could get round their own limits"
    return ""


def gains_anything(before: User | None, after: User, catalogue: Catalogue, now: float) -> bool:
    """Tell whether a change could matter to whoever else can use the user's account."""
    if before is None:
        return True
    is_promoted = after.access.rank < before.access.rank
    is_reactivated = after.active and not before.active
    has_new_grant = not set(after.manual.grants) <= set(before.manual.grants)
    if is_promoted or is_reactivated or has_new_grant or groups_given(before, after, catalogue, now):
        return True
    return any(
        _right_beyond(_rights_at(after, catalogue, moment), _rights_at(before, catalogue, moment))
        for moment in _moments(now, before, after)
    )


def _denied(user: User) -> set[str]:
    by_rule = (group for group, _ in user.ruling.denies)
    return set(map(fold_value, (*by_rule, *(deny.group for deny in user.manual.denies))))


def _is_limited(actor: User, catalogue: Catalogue) -> bool:
    rights = effective_rights(roles_of(actor.access.groups, catalogue), catalogue).values()
    on_self = any(level == "update" and not (own.own_permissions and own.own_rank) for level, own in rights)
    return on_self or bool(_denied(actor))


def _rights_at(user: User, catalogue: Catalogue, moment: float) -> AdminRights:
    return _rights_of(resolve(user.ruling, user.manual, catalogue, moment), catalogue)


def _groups_at(user: User, catalogue: Catalogue, moment: float) -> tuple[str, ...]:
    return resolve(user.ruling, user.manual, catalogue, moment).groups


def _moments(now: float, *users: User | None) -> list[float]:
    """Return now, and each later time at which an account, grant or deny of one of the users ends."""
    moments = {now}
    for user in filter(None, users):
        for end in (user.manual.until, user.ruling.expires_at, *user.manual.ends):
            if end is not None and end > now:
                moments.add(end)
    return sorted(moments)


def _right_beyond(rights: AdminRights, *limits: AdminRights) -> str:
    """Return the name of the first right that is above all of the limits, or "" if none is."""
    for name, value in rights.items():
        if all(value > limit.get(name, 0) for limit in limits):
            return name
    return ""
