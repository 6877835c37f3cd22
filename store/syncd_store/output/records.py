"""The store's contents as the plain data that `--json`, exports and the APIs share.

Each record is declared once, as a TypedDict: mypy holds its builder to it, and the OpenAPI document is made
from it. Times are ISO 8601, in UTC.
"""

from datetime import UTC, datetime
from typing import Annotated, Any, Literal, NotRequired, TypedDict, overload

from msgspec import UNSET
from msgspec.structs import asdict

from syncd_store.model.advanced import effective_rights
from syncd_store.model.catalogue import HIGHEST_RANK, LOWEST_RANK, Catalogue, Group, Level, Rank
from syncd_store.model.resolver import privileges, roles_of
from syncd_store.model.user import ManualDeny, ManualGrant, User, UserKind
from syncd_store.output.marks import Api

Record = dict[str, Any]


class RefusalRecord(TypedDict):
    group: str
    reason: str


class ManualGrantRecord(TypedDict):
    group: str
    by: str
    reason: str
    until: str | None


class ManualDenyRecord(ManualGrantRecord):
    pass


class UserRecord(TypedDict):
    login: str
    kind: UserKind
    source: str | None
    status: Literal["active", "inactive"]
    reason: str | None
    rank: Annotated[int, Api.MAY_HIDE]
    groups: Annotated[list[str], Api.MAY_HIDE]
    refused: Annotated[list[RefusalRecord], Api.MAY_HIDE]
    attributes: dict[str, str]
    dn: str | None
    pinned_rank: int | None
    manual_grants: Annotated[list[ManualGrantRecord], Api.MAY_HIDE]
    manual_denies: Annotated[list[ManualDenyRecord], Api.MAY_HIDE]
    until: str | None


class OriginRecord(TypedDict):
    role: str
    level: Level
    groups: list[str]


# Written as a call because "from" is a keyword.
PrivilegeRecord = TypedDict(
    "PrivilegeRecord", {"application": str, "resource": str, "level": Level, "from": list[OriginRecord]}
)


class AdvancedRightsRecord(TypedDict):
    level: Literal["read", "update"]
    permissions: Literal["none", "view", "update"]
    own_permissions: bool
    rank: Literal["none", "view", "update"]
    own_rank: bool
    add_users: bool
    passwords: bool


class Report(UserRecord):
    """A user's privilege report. Times are ISO 8601, in UTC."""

    rank_name: str
    roles: list[str]
    overlap: Literal["maximum", "minimum"]
    privileges: list[PrivilegeRecord]
    advanced: dict[str, AdvancedRightsRecord]  # over end_users and application_users, if the user has a level


class RoleRecord(TypedDict):
    name: str
    permissions: dict[str, dict[str, Level]]
    standard: bool
    description: str
    advanced: dict[str, dict[str, bool | str]]


class _FormerName(TypedDict):
    renamed_from: NotRequired[Annotated[str, Api.LEAVES_OUT]]


class GroupRecord(_FormerName):
    name: str
    owners: list[str]
    min_rank: int
    roles: list[str]
    standard: bool
    description: str
    member_count: Annotated[int, Api.MAY_HIDE]


class RankRecord(TypedDict):
    rank: int
    name: str
    description: str
    active_users: Annotated[int, Api.MAY_HIDE]


@overload
def timestamp(seconds: float) -> str: ...
@overload
def timestamp(seconds: None) -> None: ...
def timestamp(seconds: float | None) -> str | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def user_record(user: User) -> UserRecord:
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


def _by_hand_record(made: ManualGrant | ManualDeny) -> ManualGrantRecord:
    return {"group": made.group, "by": made.by, "reason": made.reason, "until": timestamp(made.until)}


def by_hand_words(made: ManualGrant | ManualDeny) -> str:
    until = f" until {timestamp(made.until)}" if made.until else ""
    return f"{made.by}, by hand{until}" + (f": {made.reason}" if made.reason else "")


def privilege_report(user: User, catalogue: Catalogue) -> Report:
    """Report a user's groups, roles, and effective level on each resource, with where it comes from."""
    groups = user.access.groups
    roles = roles_of(groups, catalogue)
    through = {role: [group for group in groups if role in catalogue.groups[group].roles] for role in roles}
    return {
        **user_record(user),
        "rank_name": catalogue.ranks.get(user.access.rank, Rank()).name,
        "roles": roles,
        "overlap": catalogue.overlap,
        "advanced": _advanced_rights(roles, catalogue),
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


def _advanced_rights(roles: list[str], catalogue: Catalogue) -> dict[str, AdvancedRightsRecord]:
    return {
        whom: {
            "level": level,
            "permissions": rights.permissions,
            "own_permissions": rights.own_permissions,
            "rank": rights.rank,
            "own_rank": rights.own_rank,
            "add_users": rights.add_users,
            "passwords": rights.passwords,
        }
        for whom, (level, rights) in effective_rights(roles, catalogue).items()
        if level != "none"
    }


def role_records(catalogue: Catalogue) -> list[RoleRecord]:
    return [
        {
            "name": name,
            "permissions": role.permissions,
            "standard": role.standard,
            "description": role.description,
            "advanced": {whom: asdict(rights) for whom, rights in role.advanced.items()},
        }
        for name, role in sorted(catalogue.roles.items())
    ]


def group_records(catalogue: Catalogue, member_counts: dict[str, int]) -> list[GroupRecord]:
    return [
        {
            "name": name,
            "min_rank": group.min_rank,
            "roles": list(group.roles),
            "standard": group.standard,
            "description": group.description,
            "owners": list(group.owners or ()),
            **_former_name(group),
            "member_count": member_counts.get(name, 0),
        }
        for name, group in sorted(catalogue.groups.items())
    ]


def _former_name(group: Group) -> _FormerName:
    return {} if group.renamed_from is UNSET else {"renamed_from": group.renamed_from}


def conflict_records(catalogue: Catalogue) -> list[Record]:
    return [{"name": name, "groups": list(groups)} for name, groups in sorted(catalogue.conflicts.items())]


def rank_records(catalogue: Catalogue, user_counts: dict[int, int]) -> list[RankRecord]:
    ranks = {number: catalogue.ranks.get(number, Rank()) for number in range(HIGHEST_RANK, LOWEST_RANK + 1)}
    return [
        {
            "rank": number,
            "name": rank.name,
            "description": rank.description,
            "active_users": user_counts.get(number, 0),
        }
        for number, rank in ranks.items()
    ]
