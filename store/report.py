"""The store's contents as plain data: the shapes that `--json`, exports and the APIs share."""

from datetime import UTC, datetime
from typing import Any

import msgspec

from store.catalogue import HIGHEST_RANK, LOWEST_RANK, Catalogue, Rank
from store.resolver import privileges, roles_of
from store.user import User

Record = dict[str, Any]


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
    }


def privilege_report(user: User, catalogue: Catalogue) -> Record:
    """A user's groups, roles, and effective level on each resource with where it comes from."""
    groups = user.access.groups
    roles = roles_of(groups, catalogue)
    through = {role: [group for group in groups if role in catalogue.groups[group].roles] for role in roles}
    return user_record(user) | {
        "rank_name": catalogue.ranks.get(user.access.rank, Rank()).name,
        "roles": roles,
        "overlap": catalogue.overlap,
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


def role_records(catalogue: Catalogue) -> list[Record]:
    return [{"name": name, **msgspec.to_builtins(role)} for name, role in sorted(catalogue.roles.items())]


def group_records(catalogue: Catalogue, member_counts: dict[str, int]) -> list[Record]:
    return [
        {"name": name, **msgspec.to_builtins(group), "member_count": member_counts.get(name, 0)}
        for name, group in sorted(catalogue.groups.items())
    ]


def rank_records(catalogue: Catalogue, user_counts: dict[int, int]) -> list[Record]:
    return [
        {
            "rank": rank,
            **msgspec.to_builtins(catalogue.ranks.get(rank, Rank())),
            "active_users": user_counts.get(rank, 0),
        }
        for rank in range(HIGHEST_RANK, LOWEST_RANK + 1)
    ]
