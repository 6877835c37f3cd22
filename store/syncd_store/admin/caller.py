"""What someone who has signed in may ask of the API and the console. The resolver decides each of them."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from msgspec import Struct
from msgspec.structs import replace

from syncd_store.admin.rights import Rights, rights_over, sees
from syncd_store.errors import Forbidden
from syncd_store.model.catalogue import (
    ADMINISTRATION,
    AUDIT_LOG,
    AXL,
    LEVELS,
    USER_PAGES,
    Catalogue,
)
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import privilege, roles_of
from syncd_store.model.user import User, UserKind
from syncd_store.users import UserSearch

CONSOLE_ROLE = "Standard CCM Admin Users"
KINDS: tuple[UserKind, ...] = ("end", "application", "support")

Operation = Literal[
    "check access", "read users", "read definitions", "read the audit trail", "read status",
    "report sign-ins", "introspect tokens", "revoke tokens",
]  # fmt: skip

_READ_AXL = ("read", *AXL)
_READ_USERS = [("read", ADMINISTRATION, pages) for pages in USER_PAGES.values()]
_ANY_ADMINISTRATOR = [_READ_AXL, ("read", ADMINISTRATION, "Login"), *_READ_USERS]
# Any one of an operation's privileges is enough.
_NEEDS: dict[Operation, list[tuple[str, str, str]]] = {
    "check access": [_READ_AXL],
    "read users": [_READ_AXL, *_READ_USERS],
    "read definitions": _ANY_ADMINISTRATOR,
    "read status": _ANY_ADMINISTRATOR,
    "read the audit trail": [
        _READ_AXL,
        ("read", *AUDIT_LOG),
    ],
    "report sign-ins": [("update", *AXL)],
    "introspect tokens": [_READ_AXL],
    "revoke tokens": [("update", *AXL)],
}


class Caller(Struct, frozen=True):
    """An active user, resolved as of now. Each `require` method raises Forbidden."""

    user: User
    catalogue: Catalogue

    @property
    def owned_groups(self) -> list[str]:
        return sorted(self.catalogue.owned_by(self.user.access.groups))

    def owned_group(self, spelling: str) -> str | None:
        """Return the group's name as it is defined, or None unless the caller owns it."""
        name = self.catalogue.group_name(spelling)
        return name if name in self.owned_groups else None

    def require_some_groups(self) -> None:
        if not self.owned_groups:
            self.require("read definitions")

    def require_group(self, spelling: str) -> str:
        """Return the name of a group whose definition the caller may read.

        An owner with no role gets the same refusal whether another group exists or not.
        """
        if owned := self.owned_group(spelling):
            return owned
        self._require_beyond_own_groups("read definitions")
        return self.catalogue.require_group(spelling)

    def kinds_seen_in(self, group: str) -> tuple[UserKind, ...]:
        """Return the kinds of user whom the caller may see among the group's members."""
        if self.owned_group(group):
            return KINDS
        return tuple(kind for kind in KINDS if self.sees(kind, "permissions"))

    def require_members(self, group: str) -> tuple[UserKind, ...]:
        if kinds := self.kinds_seen_in(group):
            return kinds
        self._require_beyond_own_groups("read users")
        raise Forbidden(f"{self.user.login} may not see who is in a group")

    def _require_beyond_own_groups(self, operation: Operation) -> None:
        if self.owned_groups and not self.may(operation):
            raise Forbidden(f"{self.user.login} may see only the groups that they own")
        self.require(operation)

    def rights(self, kind: UserKind) -> Rights:
        return rights_over(self.user, self.catalogue, kind)

    @property
    def may_use_console(self) -> bool:
        return self.has_console_role or bool(self.owned_groups)

    @property
    def has_console_role(self) -> bool:
        """Whether the console shows the caller more than the groups that they own."""
        return CONSOLE_ROLE in roles_of(self.user.access.groups, self.catalogue)

    def may(self, operation: Operation) -> bool:
        return any(self._has(*needed) for needed in _NEEDS[operation])

    def require(self, operation: Operation) -> None:
        if not self.may(operation):
            needs = " or ".join(f"{level} on {resource}" for level, _, resource in _NEEDS[operation])
            raise Forbidden(f"{self.user.login} may not {operation}: that needs {needs}")

    def require_check(self, logins: Iterable[str]) -> None:
        """Require the right to check these users' access. Anyone may ask about themselves."""
        if any(fold_name(login) != fold_name(self.user.login) for login in logins):
            self.require("check access")

    @property
    def may_approve(self) -> bool:
        """Whether the caller may approve a hold.

        A hold can give anyone any rank or group, so the approver's rights must have no limits.
        """
        return self.rights("end").is_unlimited

    def require_approve(self) -> None:
        if not self.may_approve:
            raise Forbidden(
                f"{self.user.login} may not approve: that needs rank 1 and unlimited update on User Web Pages"
            )

    def readable_kinds(self) -> tuple[UserKind, ...]:
        return tuple(kind for kind in KINDS if self._has(*_READ_AXL) or self.rights(kind).level != "none")

    def sees(self, kind: UserKind, part: Literal["permissions", "rank"]) -> bool:
        return sees(self.user, self.catalogue, kind, part)

    def sees_all(self, kind: UserKind) -> bool:
        """Whether the caller sees both groups and rank, as reports, explanations and history reveal both."""
        return self.sees(kind, "permissions") and self.sees(kind, "rank")

    def wholly_seen_kinds(self) -> tuple[UserKind, ...]:
        return tuple(filter(self.sees_all, KINDS))

    def searchable(self, search: UserSearch) -> UserSearch:
        """Limit the search to the kinds of user for which the caller may see every field it filters on."""
        self.require("read users")
        kinds = tuple(
            kind
            for kind in self.readable_kinds()
            if (not search.groups or self.sees(kind, "permissions"))
            and (not search.rank or self.sees(kind, "rank"))
        )
        if not kinds:
            raise Forbidden(f"{self.user.login} may not see the groups or ranks that this search asks about")
        return replace(search, kinds=kinds)

    def sees_everyones(self, part: Literal["permissions", "rank"]) -> bool:
        """Whether the caller sees this part of every kind of user.

        Counts of a group's members, or of a rank's holders, include every kind of user.
        """
        return all(self.sees(kind, part) for kind in KINDS)

    def require_all(self, kind: UserKind) -> None:
        if not self.sees_all(kind):
            raise Forbidden(f"{self.user.login} may not see both the groups and the ranks of {kind} users")

    def require_editing(self) -> None:
        """Raise Forbidden unless there is some kind of user that the caller may change."""
        if self.rights("application").level != "update":
            self.rights("end").require_pages()

    def visible(self, record: Mapping[str, Any]) -> dict[str, Any]:
        """Return a user's record, with None for what the caller may not see.

        A refusal reveals groups and rank.
        """
        hidden = [] if self.sees_all(record["kind"]) else ["refused"]
        if not self.sees(record["kind"], "permissions"):
            hidden += ["groups", "manual_grants", "manual_denies"]
        if not self.sees(record["kind"], "rank"):
            hidden += ["rank", "pinned_rank"]
        return {**record, **dict.fromkeys(hidden)}

    def visible_to_owner(self, record: Mapping[str, Any]) -> dict[str, Any]:
        """Return what `visible` does, for a user whom the caller reaches by owning a group.

        What no role shows them is cut down to their own groups, and to the user's login, kind and status.
        """
        shown = self.visible(record)
        if not self.sees(record["kind"], "permissions"):
            shown["groups"] = list(filter(self.owned_group, record["groups"]))
            for key in ("manual_grants", "manual_denies"):
                shown[key] = [made for made in record[key] if self.owned_group(made["group"])]
        if record["kind"] not in self.readable_kinds():
            shown |= dict.fromkeys(("source", "reason", "dn", "until")) | {"attributes": {}}
        return shown

    def _has(self, level: str, application: str, resource: str) -> bool:
        roles = roles_of(self.user.access.groups, self.catalogue)
        return LEVELS[privilege(roles, self.catalogue, application, resource).level] >= LEVELS[level]


class OnlyOwner(Caller, frozen=True):
    """An owner in the console without its role. Any other role of theirs counts only in the API."""

    def may(self, operation: Operation) -> bool:
        return False

    def readable_kinds(self) -> tuple[UserKind, ...]:
        return ()

    def sees(self, kind: UserKind, part: Literal["permissions", "rank"]) -> bool:
        return False
