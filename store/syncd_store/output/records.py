"""The store's contents as plain data: the shapes that `--json`, exports and the APIs share."""

from datetime import UTC, datetime
from typing import Any, Literal, TypedDict, cast

import msgspec

from syncd_store.model.advanced import effective_rights
from syncd_store.model.catalogue import HIGHEST_RANK, LOWEST_RANK, Catalogue, Level, Rank
from syncd_store.model.resolver import privileges, roles_of
from syncd_store.model.user import ManualDeny, ManualGrant, User, UserKind

Record = dict[str, Any]


class RefusedGrant(TypedDict):
    group: str
    reason: str


class GrantByHand(TypedDict):
    group: str
    by: str
    reason: str
    until: str | None


class DenyByHand(TypedDict):
    group: str
    by: str
    reason: str
    until: str | None


class Origin(TypedDict):
    role: str
    level: Level
    groups: list[str]


# Written as a call because "from" is a keyword.
Effective = TypedDict(
    "Effective", {"application": str, "resource": str, "level": Level, "from": list[Origin]}
)


class AdvancedRights(TypedDict):
    level: Level
    permissions: Literal["none", "view", "update"]
    own_permissions: bool
    rank: Literal["none", "view", "update"]
    own_rank: bool
    add_users: bool
    passwords: bool


class Report(TypedDict):
    """A user's privilege report. Times are ISO 8601, in UTC."""

    login: str
    kind: UserKind
    source: str | None
    status: Literal["active", "inactive"]
    reason: str | None
    rank: int
    rank_name: str
    groups: list[str]
    refused: list[RefusedGrant]
    attributes: dict[str, str]
    dn: str | None
    pinned_rank: int | None
    manual_grants: list[GrantByHand]
    manual_denies: list[DenyByHand]
    until: str | None
    roles: list[str]
    overlap: Literal["maximum", "minimum"]
    privileges: list[Effective]
    advanced: dict[str, AdvancedRights]  # over end_users and application_users, where the level is not none


def timestamp(seconds: float | None) -> str | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def user_record(user: User) -> Record:
    return {
        "login": user.login,
        "kind": user.kind,
        "source": user.source,
        "status": user.status,
        "reason": user.access.inactive or None,
        "rank": user.access.rank,
        "groups": list(user.access.groups),
        "refused": [{"group": refusal.group, "reason": refusal.reason} for refusal in user.access.refused],
        "attributes": user.attributes,
        "dn": user.dn or None,
        "pinned_rank": user.manual.pinned_rank,
        "manual_grants": [_by_hand_record(grant) for grant in user.manual.grants],
        "manual_denies": [_by_hand_record(deny) for deny in user.manual.denies],
        "until": timestamp(user.manual.until),
    }


def _by_hand_record(made: ManualGrant | ManualDeny) -> Record:
    return {"group": made.group, "by": made.by, "reason": made.reason, "until": timestamp(made.until)}


def by_hand_words(made: ManualGrant | ManualDeny) -> str:
    until = f" until {timestamp(made.until)}" if made.until else ""
    return f"{made.by}, by hand{until}" + (f": {made.reason}" if made.reason else "")


def privilege_report(user: User, catalogue: Catalogue) -> Report:
    """A user's groups, roles, and effective level on each resource with where it comes from."""
    groups = user.access.groups
    roles = roles_of(groups, catalogue)
    through = {role: [group for group in groups if role in catalogue.groups[group].roles] for role in roles}
    record = user_record(user) | {
        "rank_name": catalogue.ranks.get(user.access.rank, Rank()).name,
        "roles": roles,
        "overlap": catalogue.overlap,
        "advanced": {
            whom: {"level": level, **msgspec.to_builtins(advanced)}
            for whom, (level, advanced) in effective_rights(roles, catalogue).items()
            if level != "none"
        },
        "privileges": [
            {
                "application": privilege.application,
                "resource": privilege.resource,
                "level": privilege.level,
                "from": [
                    {"role": role, "level": level, "groups": through[role]}
                    for role, level in privilege.roles.items()
                ],
            }
            for privilege in privileges(roles, catalogue)
        ],
    }
    return cast(Report, record)


def role_records(catalogue: Catalogue) -> list[Record]:
    return [{"name": name, **msgspec.to_builtins(role)} for name, role in sorted(catalogue.roles.items())]


def group_records(catalogue: Catalogue, member_counts: dict[str, int]) -> list[Record]:
    return [
        {"name": name, **msgspec.to_builtins(group), "member_count": member_counts.get(name, 0)}
        for name, group in sorted(catalogue.groups.items())
    ]


def conflict_records(catalogue: Catalogue) -> list[Record]:
    return [{"name": name, "groups": list(groups)} for name, groups in sorted(catalogue.conflicts.items())]


def rank_records(catalogue: Catalogue, user_counts: dict[int, int]) -> list[Record]:
    return [
        {
            "rank": rank,
            **msgspec.to_builtins(catalogue.ranks.get(rank, Rank())),
            "active_users": user_counts.get(rank, 0),
        }
        for rank in range(HIGHEST_RANK, LOWEST_RANK + 1)
    ]
