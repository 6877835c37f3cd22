"""Ranks, roles and access control groups: what there is to be granted."""

import json
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import msgspec
from msgspec import UNSET, Struct, UnsetType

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
    # These two are not stored while unset, so that older holds keep their fingerprints.
    renamed_from: str | UnsetType = UNSET
    owners: tuple[str, ...] | UnsetType = UNSET  # the groups whose members answer for this one


class Catalogue(Struct, frozen=True, dict=True, omit_defaults=True):
    overlap: Literal["maximum", "minimum"]
    applications: dict[str, tuple[str, ...]]
    ranks: dict[int, Rank]
    roles: dict[str, Role]
    groups: dict[str, Group]
    conflicts: dict[str, tuple[str, ...]] = {}  # by name: groups of which nobody may be in two

    @cached_property
    def _group_names(self) -> dict[str, str]:
        return {fold_value(name): name for name in self.groups}

    def group_name(self, spelling: str) -> str | None:
        """Return the group's name as it is defined, given in any case."""
        return spelling if spelling in self.groups else self._group_names.get(fold_value(spelling))

    def require_group(self, spelling: str) -> str:
        return self.group_name(spelling) or defined_name("group", spelling, self.groups)

    @cached_property
    def former_names(self) -> dict[str, str]:
        """The name that each group's `renamed_from` gives, by the group's name."""
        return {name: group.renamed_from for name, group in self.groups.items() if group.renamed_from}

    @cached_property
    def owners(self) -> dict[str, tuple[str, ...]]:
        """The groups that have owners, each with the groups whose members those are."""
        return {name: group.owners for name, group in self.groups.items() if group.owners}

    def owned_by(self, groups: Collection[str]) -> set[str]:
        """Return the groups that a member of these groups owns."""
        return {name for name, owners in self.owners.items() if any(each in groups for each in owners)}

    @cached_property
    def conflicts_by_group(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name, groups in self.conflicts.items():
            for group in groups:
                found.setdefault(group, []).append(name)
        return found

    def conflicts_among(self, groups: Collection[str]) -> dict[str, list[str]]:
        """Return the conflicts that have two or more of these groups, each with those that it has."""
        sides: dict[str, list[str]] = {}
        for group in sorted(self.conflicts_by_group.keys() & groups):
            for name in self.conflicts_by_group[group]:
                sides.setdefault(name, []).append(group)
        return {name: some for name, some in sorted(sides.items()) if len(some) > 1}


class Edit(Struct, frozen=True):
    """One difference between two catalogues."""

    kind: str  # overlap, rank, role, group or conflict
    name: str
    before: Rank | Role | Group | tuple[str, ...] | str | None
    after: Rank | Role | Group | tuple[str, ...] | str | None
    old_name: str | UnsetType = UNSET  # of a group that is renamed

    @property
    def groups(self) -> list[str]:
        """The groups in whose history the edit belongs."""
        if self.kind == "group":
            return [self.name, self.old_name] if self.old_name else [self.name]
        return [group for side in (self.before, self.after) if isinstance(side, tuple) for group in side]

    @property
    def action(self) -> str:
        if self.old_name:
            return "rename"
        if self.before is None:
            return "create"
        return "delete" if self.after is None else "update"


def from_document(document: Mapping[str, Any]) -> Catalogue:
    return msgspec.convert(document, Catalogue)


def standard_catalogue() -> Catalogue:
    return from_document(standard_document())


def renames(before: Catalogue, after: Catalogue) -> dict[str, str]:
    """Return the new name of each group that is renamed, by its old name.

    `renamed_from` counts only as the old name goes and the new one comes. So it never merges two groups,
    and does nothing once it has been applied.
    """
    found = {}
    for name, former in after.former_names.items():
        old = before.group_name(former)
        # A change of case alone leaves both catalogues with both names.
        replaces = before.group_name(name) in (None, old) and after.group_name(former) in (None, name)
        if old and old != name and replaces:
            found[old] = name
    return found


def edits(before: Catalogue, after: Catalogue, renamed: Mapping[str, str] | None = None) -> list[Edit]:
    """List the differences between two catalogues.

    `renamed` is for an undo, where groups go back to names that no `renamed_from` leads to.
    """
    renamed = renames(before, after) if renamed is None else renamed
    moved = {*renamed, *renamed.values()}
    found = [
        *_edits("rank", before.ranks, after.ranks),
        *_edits("role", before.roles, after.roles),
        *(Edit("group", new, before.groups[old], after.groups[new], old) for old, new in renamed.items()),
        *(edit for edit in _edits("group", before.groups, after.groups) if edit.name not in moved),
        *_edits("conflict", before.conflicts, after.conflicts),
    ]
    if before.overlap != after.overlap:
        found.append(Edit("overlap", "overlap", before.overlap, after.overlap))
    return found


def _edits(kind: str, before: Mapping[Any, Any], after: Mapping[Any, Any]) -> Iterator[Edit]:
    for name in sorted(before.keys() | after.keys()):
        if before.get(name) != after.get(name):
            yield Edit(kind, str(name), before.get(name), after.get(name))


def standard_document() -> dict[str, Any]:
    """Return a fresh copy of the standard definitions. docs/unified-cm.md says where they come from.

    Cisco's table describes each role in prose, which was read as follows.

    - To view is `read`. To configure, manage or use is `update`, and so is a CTI capability or a bulk job,
      export included.
    - To sign in is `read` on the application's `Login`, which no standard role lowers under
      `overlap: minimum`.
    - All of an application is that level on "*", which covers `Login` too. Within a role, a named resource
      beats "*".
    - `Standard SERVICEABILITY` and its `Administration` role may only view the audit trace, so they have
      `read` on `Audit Trace`. The second may download plugins, which is `read` on `Plugins`.
    - `Standard SERVICEABILITY Read Only` has `none` on `Audit Log Configuration`.
    - The Bulk Administration Tool's pages are the `Bulk ...` resources of `Cisco Call Manager
      Administration`. The Real-Time Monitoring Tool's are the `RTMT ...` resources of `Cisco Call Manager
      Serviceability`.
    """
    document: dict[str, Any] = json.loads(Path(__file__).with_name("standard.json").read_bytes())
    return document
