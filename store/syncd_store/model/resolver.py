"""The one place where grants become memberships, and memberships become privileges. Pure functions."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import lru_cache

from msgspec import Struct
from msgspec.structs import replace

from syncd_store.model import reasons
from syncd_store.model.catalogue import EVERY_RESOURCE, LEVELS, Catalogue, Level, Role, renames
from syncd_store.model.names import fold_value
from syncd_store.model.renames import renamed_user
from syncd_store.model.user import Access, Manual, Refusal, Ruling, User


class Privilege(Struct, frozen=True):
    application: str
    resource: str
    level: Level
    roles: dict[str, Level]  # what each of the user's roles that mentions the resource says


class Decision(Struct, frozen=True):
    allowed: bool
    level: Level
    reason: str


def resolve(ruling: Ruling, manual: Manual, catalogue: Catalogue, now: float) -> Access:
    rank = _rank(ruling, manual)
    if inactive := _why_inactive(ruling, manual, now):
        return Access(rank, inactive=inactive)
    groups, refused = _admitted(ruling, manual, rank, catalogue, now)
    # All conflicts are found before any group is refused, so that their order cannot matter.
    if catalogue.conflicts and (conflicts := catalogue.conflicts_among(groups)):
        barred = {group for sides in conflicts.values() for group in sides}
        groups = [group for group in groups if group not in barred]
        refused += [Refusal(group, reasons.in_conflict(group, conflicts)) for group in barred]
        refused.sort(key=lambda refusal: refusal.group)
    return Access(rank, tuple(groups), tuple(refused))


def conflicts_of(user: User, catalogue: Catalogue, now: float) -> dict[str, list[str]]:
    """Return the conflicts that the user is in, each with the groups that it refuses them."""
    if not catalogue.conflicts or _why_inactive(user.ruling, user.manual, now):
        return {}
    rank = _rank(user.ruling, user.manual)
    return catalogue.conflicts_among(_admitted(user.ruling, user.manual, rank, catalogue, now)[0])


def is_conflict(refusal: Refusal) -> bool:
    return refusal.kind is reasons.RefusalKind.CONFLICT


def _rank(ruling: Ruling, manual: Manual) -> int:
    return max(manual.pinned_rank or ruling.rank, ruling.rank_cap)


def _admitted(
    ruling: Ruling, manual: Manual, rank: int, catalogue: Catalogue, now: float
) -> tuple[list[str], list[Refusal]]:
    """Return the granted groups that denies and rank let through, and the refusals of the others."""
    grants: Iterable[str] = ruling.grants
    if manual.grants:
        granted_by_hand = [grant.group for grant in manual.grants if not _over(grant.until, now)]
        grants = sorted({catalogue.group_name(name) or name for name in (*grants, *granted_by_hand)})
    # Most users have no deny, and this runs for each of them, so nothing is built or folded without one.
    denying_rules = denied_by_hand = None
    if ruling.denies:
        denying_rules = {fold_value(group): rule for group, rule in ruling.denies}
    if manual.denies:
        denied_by_hand = {fold_value(deny.group) for deny in manual.denies if not _over(deny.until, now)}
    defined = catalogue.groups
    groups, refused = [], []
    for grant in grants:
        name = grant if grant in defined else catalogue.group_name(grant)
        if name is None:
            refused.append(Refusal(grant, reasons.NO_SUCH_GROUP))
        elif denying_rules and fold_value(name) in denying_rules:
            refused.append(Refusal(name, _why_denied(ruling, denying_rules[fold_value(name)])))
        elif denied_by_hand and fold_value(name) in denied_by_hand:
            refused.append(Refusal(name, reasons.DENIED_BY_HAND))
        elif rank > (min_rank := defined[name].min_rank):
            refused.append(rank_refusal(name, rank, min_rank))
        else:
            groups.append(name)
    return groups, refused


def _why_denied(ruling: Ruling, rule: str) -> str:
    if ruling.in_doubt and rule not in ruling.rules:
        return reasons.denied_by_rule_in_doubt(rule, ruling.in_doubt)
    return reasons.denied_by_rule(rule)


def resolved(user: User, catalogue: Catalogue, now: float) -> User:
    """Return the user as of now: expired grants and denies dropped, and access recomputed."""
    manual = user.manual
    if any(_over(grant.until, now) for grant in manual.grants):
        manual = replace(manual, grants=tuple(g for g in manual.grants if not _over(g.until, now)))
    if manual.denies:
        manual = replace(manual, denies=tuple(d for d in manual.denies if not _over(d.until, now)))
    return replace(user, manual=manual, access=resolve(user.ruling, manual, catalogue, now))


def redefined(user: User, old: Catalogue, new: Catalogue, now: float) -> User:
    """Return the user as of now, when one catalogue gives way to another.

    Deleting a group deletes its grants, or a later group of that name would inherit the members.
    Its denies stay, so that deleting a group and defining it again lifts none.
    """
    renamed = renames(old, new) if new.former_names and old is not new else {}
    if user.manual.grants:
        kept = tuple(
            grant
            for grant in user.manual.grants
            if (name := old.group_name(grant.group)) and (name in renamed or new.group_name(name))
        )
        user = replace(user, manual=replace(user.manual, grants=kept))
    return resolved(renamed_user(user, renamed), new, now)


@lru_cache(maxsize=1 << 16)  # a large directory repeats the same few refusals many times
def rank_refusal(group: str, rank: int, min_rank: int) -> Refusal:
    return Refusal(group, reasons.rank_too_low(rank, min_rank))


def _why_inactive(ruling: Ruling, manual: Manual, now: float) -> str:
    if ruling.lapsed:
        return ruling.lapsed
    if ruling.expires_at is not None and ruling.expires_at <= now:
        return expiry_reason(ruling.expires_at)
    if manual.disabled or ruling.unused:
        return manual.disabled or ruling.unused
    return "the account has expired" if _over(manual.until, now) else ""


def expiry_reason(expires_at: float) -> str:
    return f"the account expired on {datetime.fromtimestamp(expires_at, UTC):%Y-%m-%d}"


def account_end(user: User) -> float | None:
    """Return when the clock alone will make the user inactive."""
    return min((end for end in (user.manual.until, user.ruling.expires_at) if end is not None), default=None)


def next_expiry(user: User, now: float) -> float | None:
    """Return when the clock alone will next change the resolver's answer."""
    ends = (account_end(user), *user.manual.ends)
    return min((end for end in ends if end is not None and end > now), default=None)


def _over(until: float | None, now: float) -> bool:
    return until is not None and until <= now


def membership_spans(user: User, catalogue: Catalogue) -> Iterator[tuple[str, float, float | None]]:
    """Yield each group that the clock alone leaves or puts the user in, its start (0 if past) and end.

    The end of a deny can start a membership or a conflict, and the end of a grant can end either.
    """
    since = dict.fromkeys(user.access.groups, 0.0)
    end = account_end(user)
    for moment in sorted({at for at in user.manual.ends if end is None or at < end}):
        groups = resolve(user.ruling, user.manual, catalogue, moment).groups
        for group in [group for group in since if group not in groups]:
            yield group, since.pop(group), moment
        for group in groups:
            since.setdefault(group, moment)
    yield from ((group, start, end) for group, start in since.items())


def roles_of(groups: Iterable[str], catalogue: Catalogue) -> list[str]:
    return sorted({role for group in groups for role in catalogue.groups[group].roles})


def role_level(role: Role, application: str, resource: str) -> Level | None:
    """Return one role's level on a resource; None if it sets none.

    A named resource overrides the wildcard.
    """
    resources = role.folded_permissions.get(fold_value(application), {})
    return resources.get(fold_value(resource)) or resources.get(EVERY_RESOURCE)


def privilege(roles: Iterable[str], catalogue: Catalogue, application: str, resource: str) -> Privilege:
    said: dict[str, Level] = {
        name: level for name in roles if (level := role_level(catalogue.roles[name], application, resource))
    }
    overlap = max if catalogue.overlap == "maximum" else min
    effective: Level = overlap(said.values(), key=LEVELS.__getitem__, default="none")
    return Privilege(application, resource, effective, said)


def decide(
    user: User | None, catalogue: Catalogue, now: float, wanted: str, application: str, resource: str
) -> Decision:
    """Decide whether the user may read, or update, a resource."""
    if user is None:
        return Decision(False, "none", "no user has that login")
    access = resolve(user.ruling, user.manual, catalogue, now)
    if access.inactive:
        return Decision(False, "none", f"{user.login} is inactive: {access.inactive}")
    found = privilege(roles_of(access.groups, catalogue), catalogue, application, resource)
    if LEVELS[found.level] < LEVELS[wanted]:
        # Name the refusal that is to blame, if one of the refused groups would have given the level.
        for refusal in access.refused:
            if refusal.group not in catalogue.groups:
                continue
            roles = roles_of((*access.groups, refusal.group), catalogue)
            if LEVELS[privilege(roles, catalogue, application, resource).level] >= LEVELS[wanted]:
                reason = f"{user.login} is refused {refusal.group}: {refusal.reason}"
                return Decision(False, found.level, reason)
    if not found.roles:
        return Decision(False, "none", f"no role of {user.login} mentions that resource")
    deciding = ", ".join(role for role, level in found.roles.items() if level == found.level)
    reason = f"{user.login} has {found.level} from {deciding}"
    if len(set(found.roles.values())) > 1:
        reason += f", the {catalogue.overlap} of their roles"
    return Decision(LEVELS[found.level] >= LEVELS[wanted], found.level, reason)


def privileges(roles: list[str], catalogue: Catalogue) -> Iterator[Privilege]:
    """Yield the privilege on each resource that a role mentions. "*" stands for those not listed."""
    mentioned: set[tuple[str, str]] = set()
    for name in roles:
        for application, resources in catalogue.roles[name].permissions.items():
            listed = catalogue.applications.get(application, ()) if EVERY_RESOURCE in resources else ()
            mentioned.update((application, resource) for resource in (*resources, *listed))
    for application, resource in sorted(mentioned):
        yield privilege(roles, catalogue, application, resource)
