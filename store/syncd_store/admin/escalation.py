"""An administrator hands out only what they hold, for no longer than they hold it. Pure functions.

The rights in question are the administrative ones: over users, AXL and the audit trail. The right to approve
holds follows from these and from rank.
"""

from collections.abc import Iterable
from math import inf

from syncd_store.errors import Forbidden
from syncd_store.model.advanced import effective_rights, usable_rights
from syncd_store.model.catalogue import ADMINISTRATION, AUDIT_LOG, AXL, LEVELS, USER_PAGES, Catalogue
from syncd_store.model.names import fold_value
from syncd_store.model.resolver import privilege, resolve, roles_of
from syncd_store.model.user import ManualDeny, User
from syncd_store.output.records import timestamp

AdminRights = dict[str, int]  # by name; only those that are held

_RESOURCES = (*((ADMINISTRATION, pages) for pages in USER_PAGES.values()), AXL, AUDIT_LOG)


def admin_rights(groups: Iterable[str], catalogue: Catalogue) -> AdminRights:
    roles = roles_of(groups, catalogue)
    rights = {name: LEVELS[privilege(roles, catalogue, app, name).level] for app, name in _RESOURCES}
    rights |= {f"{whom}.{right}": value for (whom, right), value in usable_rights(roles, catalogue).items()}
    return {name: value for name, value in rights.items() if value}


def require_group_held(actor: User, group: str, catalogue: Catalogue) -> None:
    if lacking := _right_beyond(
        admin_rights([group], catalogue), admin_rights(actor.access.groups, catalogue)
    ):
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


def granted_groups(user: User, catalogue: Catalogue) -> set[str]:
    """Return the groups that the user is granted, whether they are refused today or not."""
    granted = (*user.ruling.grants, *(grant.group for grant in user.manual.grants))
    return {name for spelling in granted if (name := catalogue.group_name(spelling))}


def why_not_their_password(holder: User | None, user: User, catalogue: Catalogue, now: float) -> str:
    """Say what `holder` would gain by signing in as the user, or return "" if nothing.

    Grants that are refused today count too, as a later change of rank would bring them back.
    """
    groups = granted_groups(user, catalogue)
    if holder and not _denied(holder).isdisjoint(map(fold_value, groups)):
        return "is in a group that they are denied"
    if holder and user.access.rank < holder.access.rank:
        return "outranks them"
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
    """Whether a change could matter to whoever knows the user's password."""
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
    return admin_rights(_groups_at(user, catalogue, moment), catalogue)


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
