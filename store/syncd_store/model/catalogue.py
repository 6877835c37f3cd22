"""Ranks, roles and access control groups: what there is to be granted."""

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import msgspec
from msgspec import Struct

from syncd_store.model.names import defined_name, fold_value

HIGHEST_RANK = 1
LOWEST_RANK = 10
EVERY_RESOURCE = "*"
ADMINISTRATION = "Cisco Call Manager Administration"
AXL = ("Cisco Call Manager AXL Database", "AXL Database API")
AUDIT_LOG = ("Cisco Call Manager Serviceability", "Audit Log Configuration")
USER_PAGES = {"end_users": "User Web Pages", "application_users": "Application User Web Pages"}

Level = Literal["none", "read", "update"]
LEVELS: dict[str, int] = {"none": 0, "read": 1, "update": 2}


class Rank(Struct, frozen=True):
    name: str = ""
    description: str = ""


class Advanced(Struct, frozen=True):
    """What an administrator may do on the pages of one kind of user."""

    permissions: Literal["none", "view", "update"] = "update"
    own_permissions: bool = True
    rank: Literal["none", "view", "update"] = "update"
    own_rank: bool = True
    add_users: bool = True
    passwords: bool = True


class Role(Struct, frozen=True, dict=True):
    permissions: dict[str, dict[str, Level]]  # application, then resource
    standard: bool = False
    description: str = ""
    advanced: dict[str, Advanced] = {}  # for "end_users" and "application_users"

    @cached_property
    def folded_permissions(self) -> dict[str, dict[str, Level]]:
        return {
            fold_value(application): {fold_value(resource): level for resource, level in resources.items()}
            for application, resources in self.permissions.items()
        }


class Group(Struct, frozen=True):
    min_rank: int = HIGHEST_RANK
    roles: tuple[str, ...] = ()
    standard: bool = False
    description: str = ""


class Catalogue(Struct, frozen=True, dict=True):
    overlap: Literal["maximum", "minimum"]
    applications: dict[str, tuple[str, ...]]
    ranks: dict[int, Rank]
    roles: dict[str, Role]
    groups: dict[str, Group]

    @cached_property
    def _group_names(self) -> dict[str, str]:
        return {fold_value(name): name for name in self.groups}

    def group_name(self, spelling: str) -> str | None:
        """The group's name as it is defined, given in any case."""
        return spelling if spelling in self.groups else self._group_names.get(fold_value(spelling))

    def require_group(self, spelling: str) -> str:
        return self.group_name(spelling) or defined_name("group", spelling, self.groups)


class Edit(Struct, frozen=True):
    """One difference between two catalogues."""

    kind: str  # overlap, rank, role or group
    name: str
    before: Rank | Role | Group | str | None
    after: Rank | Role | Group | str | None

    @property
    def action(self) -> str:
        return "create" if self.before is None else "delete" if self.after is None else "update"


def from_document(document: Mapping[str, Any]) -> Catalogue:
    return msgspec.convert(document, Catalogue)


def standard_catalogue() -> Catalogue:
    return from_document(standard_document())


def edits(before: Catalogue, after: Catalogue) -> list[Edit]:
    found = [
        *_edits("rank", before.ranks, after.ranks),
        *_edits("role", before.roles, after.roles),
        *_edits("group", before.groups, after.groups),
    ]
    if before.overlap != after.overlap:
        found.append(Edit("overlap", "overlap", before.overlap, after.overlap))
    return found


def _edits(kind: str, before: Mapping[Any, Any], after: Mapping[Any, Any]) -> Iterator[Edit]:
    for name in sorted(before.keys() | after.keys()):
        if before.get(name) != after.get(name):
            yield Edit(kind, str(name), before.get(name), after.get(name))


def standard_document() -> dict[str, Any]:
    """A fresh copy of the standard definitions. docs/catalogue.md says where they come from."""
    document: dict[str, Any] = json.loads(Path(__file__).with_name("standard.json").read_bytes())
    return document
