"""Granting and revoking groups by hand."""

import time
from collections.abc import Sequence

from msgspec.structs import replace

from syncd_store import state
from syncd_store.admin.accounts import refuse_support
from syncd_store.admin.action import Action, Actor, admin_action, require_text
from syncd_store.admin.rights import Rights
from syncd_store.conflicts import granters
from syncd_store.db.database import Store
from syncd_store.errors import Invalid, Refused
from syncd_store.model.catalogue import HIGHEST_RANK
from syncd_store.model.names import fold_name
from syncd_store.model.reasons import RefusalKind
from syncd_store.model.resolver import conflicts_of, is_conflict, resolve
from syncd_store.model.user import Change, ManualGrant, User
from syncd_store.output.records import timestamp


def grant(
    store: Store,
    actor: Actor,
    login: str,
    group: str,
    *,
    reason: str = "",
    seconds: float | None = None,
    until: float | None = None,
) -> User:
    return grant_many(store, actor, [login], group, reason=reason, seconds=seconds, until=until)[0]


def grant_many(
    store: Store,
    actor: Actor,
    logins: Sequence[str],
    group: str,
    *,
    reason: str = "",
    seconds: float | None = None,
    until: float | None = None,
) -> list[User]:
    """Grant a group to all of the users or none, in one run, in place of any earlier grant by hand."""
    if not logins:
        raise Invalid("name at least one user")
    for login in logins:
        require_text("login", login)
    require_text("reason", reason)
    require_term("grant", seconds, until)
    with admin_action(store, actor, logins[0], f"grant {group}", group) as action:
        end = until if seconds is None else action.now + seconds
        granted = (checked_grant(action, *action.target(login), group, reason, end) for login in logins)
        changes = list({change.user.id: change for change in granted}.values())
        if made := [change for change in changes if change.after != change.before]:
            action.record(made, made[0].cause)
    return [change.user for change in changes]


def checked_grant(
    action: Action, user: User, rights: Rights, group: str, reason: str, until: float | None
) -> Change:
    """Return the change that gives the action's subject a group, or raise."""
    rights.require("permissions", user)
    refuse_support(user)
    name = action.catalogue.require_group(group)
    rights.require_group(name, user)
    rights.require_terms(name, reason, until)
    replaces = _without(user, name) != user.manual.grants
    grants = (*_without(user, name), ManualGrant(name, action.actor.name, reason, until))
    user = replace(user, manual=replace(user.manual, grants=grants))
    require_member(action, user, name)
    cause = f"{name} granted by hand" + (f" until {timestamp(until)}" if until else "")
    cause += ", in place of an earlier grant" if replaces else ""
    return action.checked(user, cause + (f": {reason}" if reason else ""))


def revoke(store: Store, actor: Actor, login: str, group: str, *, reason: str = "") -> User:
    """Revoke a grant that was made by hand. The user stays a member if a rule grants the group too."""
    require_text("reason", reason)
    with admin_action(store, actor, login, f"revoke {group}", group) as action:
        user, rights = action.target(login)
        rights.require("permissions", user)
        refuse_support(user)
        name = action.catalogue.group_name(group) or group
        if (grants := _without(user, name)) != user.manual.grants:
            user = replace(user, manual=replace(user.manual, grants=grants))
            return action.save(user, f"{name} revoked by hand" + (f": {reason}" if reason else ""))
        if name in user.ruling.grants:
            rules = state.rule_facts(action.db).granting(name, user.ruling.rules)
            raise Refused(
                f"{user.login} is granted {name} by {rules}, not by hand. Change that, or the directory"
            )
        raise Refused(f"{user.login} has no grant of {action.catalogue.require_group(name)}")


def require_member(action: Action, user: User, group: str) -> None:
    access = resolve(user.ruling, user.manual, action.catalogue, action.now)
    if access.inactive:
        raise Refused(f"{user.login} is inactive: {access.inactive}", discreetly=f"{user.login} is inactive")
    for refusal in access.refused:
        if refusal.group == group and not is_conflict(refusal):
            by_rank = refusal.kind is RefusalKind.RANK
            in_doubt = by_rank and user.ruling.in_doubt and user.ruling.rank_cap > HIGHEST_RANK
            cap = f", and a cap may apply, because {user.ruling.in_doubt}" if in_doubt else ""
            # A doubt names the user's directory groups or values.
            by_rule = refusal.kind is RefusalKind.DENIED_BY_RULE
            raise Refused(
                f"{user.login} cannot be in {group}: {refusal.reason}{cap}",
                reveals_rank=by_rank,
                discreetly=f"{user.login} cannot be in {group}: denied by a rule" if by_rule else "",
            )
    _require_no_conflict(action, user, group)


def _require_no_conflict(action: Action, user: User, group: str) -> None:
    """Refuse a grant that is in a conflict now, when a deny runs out, or once a held edit is approved."""
    until = next(grant.until for grant in user.manual.grants if grant.group == group)
    later = sorted(end for end in user.manual.ends if until is None or end < until)
    for catalogue in filter(None, (action.catalogue, action.held_catalogue)):
        for moment in (action.now, *later):
            for name, sides in conflicts_of(user, catalogue, moment).items():
                if group not in sides:
                    continue
                facts = state.rule_facts(action.db)
                others = " and ".join(
                    f"{side}, granted by {' and by '.join(granters(user, side, catalogue, facts))}"
                    for side in sides
                    if side != group
                )
                held = "" if catalogue is action.catalogue else ", which waits for approval,"
                when = "" if moment == action.now else f" once a deny ends at {timestamp(moment)}"
                raise Refused(
                    f"{user.login} cannot be in {group}{when}: "
                    f"the conflict '{name}'{held} keeps it apart from {others}",
                    discreetly=f"{user.login} cannot be in {group}: "
                    f"the conflict '{name}' keeps it apart from another of their groups",
                )


def require_term(what: str, seconds: float | None, until: float | None) -> None:
    """A grant or a deny lasts for some `seconds`, or `until` a Unix time, or else for good."""
    if until is not None:
        if seconds is not None:
            raise Invalid(f"give either a {what}'s duration or its end")
        seconds = until - time.time()
        if seconds <= 0:
            raise Invalid(f"the {what} would end at {timestamp(until)}, which has passed")
    if seconds is not None and not 0 < seconds <= 36500 * 86400:
        raise Invalid(f"a {what}'s duration must be above zero and less than 100 years")


def _without(user: User, group: str) -> tuple[ManualGrant, ...]:
    return tuple(grant for grant in user.manual.grants if fold_name(grant.group) != fold_name(group))
