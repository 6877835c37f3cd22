"""What an administrator may do to other users. Pure functions."""

from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from syncd_store.admin.escalation import is_unlimited, require_group_held, why_not_their_account
from syncd_store.errors import Forbidden
from syncd_store.model.advanced import rights_from
from syncd_store.model.catalogue import AXL, HIGHEST_RANK, USER_PAGES, Advanced, Catalogue, Level
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import privilege, roles_of
from syncd_store.model.user import User, UserKind

_IN_WORDS = {
    "permissions": "change users' groups",
    "own_permissions": "change their own groups",
    "rank": "change users' ranks",
    "own_rank": "change their own rank",
    "add_users": "add users",
    "passwords": "set passwords",
}


class Rights(Struct, frozen=True):
    """One actor's rights over one kind of user. Each `require` method raises Forbidden."""

    actor: User | None  # None for the operator, who can write to the store directly anyway
    catalogue: Catalogue
    pages: str
    level: Level
    advanced: Advanced
    only_as_owner: bool = False  # these are an owner's rights over one group, which no role gives

    @property
    def is_unlimited(self) -> bool:
        return self.actor is None or is_unlimited(self.actor.access, self.catalogue)

    def owns(self, group: str) -> bool:
        return self.actor is not None and group in self.catalogue.owned_by(self.actor.access.groups)

    def over_own_group(self, group: str | None) -> "Rights":
        """Return the rights to grant, revoke and deny this group. Its owner needs no role for that."""
        has_a_role = self.level == "update" and self.advanced.permissions == "update"
        if has_a_role or not (group and self.owns(group)):
            return self
        advanced = Advanced(rank="none", own_rank=False, add_users=False, passwords=False)
        return replace(self, level="update", advanced=advanced, only_as_owner=True)

    @property
    def rank(self) -> int:
        return self.actor.access.rank if self.actor else HIGHEST_RANK

    def require_pages(self) -> None:
        if self.actor and not self.actor.active:
            raise Forbidden(f"{self.actor.login} is inactive")
        if self.level != "update":
            raise self._forbidden(f"needs update on {self.pages}")

    def require_reach(self, user: User) -> None:
        self.require_pages()
        if user.access.rank < self.rank:
            theirs = "who outranks them" if self.advanced.rank == "none" else f"of rank {user.access.rank}"
            raise self._rank_too_low(f"change {user.login}, {theirs}")

    def require(self, right: str, user: User | None = None) -> None:
        """Require one of the advanced rights.

        `right` is a field of Advanced. To change oneself, the matching `own_` field is needed too.
        """
        own = f"own_{right}" if self.actor and user and user.id == self.actor.id else None
        for name in (right, own):
            if name in _IN_WORDS and getattr(self.advanced, name) not in (True, "update"):
                raise self._forbidden(f"has no role that lets them {_IN_WORDS[name]}")

    def require_rank(self, rank: int) -> None:
        if rank < self.rank:
            raise self._rank_too_low(f"give rank {rank}")

    def require_group(self, group: str, user: User | None = None) -> None:
        """Require the right to give a group. With no `user`, require it for somebody else."""
        min_rank = self.catalogue.groups[group].min_rank
        if self.rank > min_rank:
            raise self._rank_too_low(f"grant {group}, whose minimum is {min_rank}")
        if self.actor is None:
            return
        self._require_ownership(self.actor, group, user)
        for denied, rule in self.actor.ruling.denies:
            if fold_name(denied) == fold_name(group):
                raise self._forbidden(f"is denied {group} by the rule '{rule}', and so cannot grant it")
        for deny in self.actor.manual.denies:
            if fold_name(deny.group) == fold_name(group):
                raise self._forbidden(f"is denied {group} by hand, and so cannot give it to anyone")
        require_group_held(self.actor, group, self.catalogue)

    def _require_ownership(self, actor: User, group: str, user: User | None) -> None:
        owners = self.catalogue.owners.get(group)
        if owners and not self.is_unlimited:
            if not self.owns(group):
                raise self._forbidden(
                    f"cannot give {group}: ask its owners, who are in {' or '.join(owners)}"
                )
            if user and user.id == actor.id:
                raise self._forbidden(f"owns {group}, and cannot give it to themselves: ask another owner")
        elif self.only_as_owner and not owners:
            raise self._forbidden(f"does not own {group}, which this would give")

    def require_terms(self, group: str, reason: str, until: float | None) -> None:
        """An owner answers for each grant, so it has a reason and an end."""
        if group in self.catalogue.owners and not self.is_unlimited and not (reason.strip() and until):
            raise self._forbidden(f"owns {group}, and can grant it only for a time and with a reason")

    def require_password(self, user: User, now: float) -> None:
        """Require the right to set this user's password, which counts as taking over the account."""
        self.require("passwords")
        if self.actor is None or self.actor.id == user.id:
            return
        if why := why_not_their_account(self.actor, user, self.catalogue, now):
            raise self._forbidden(f"cannot set the password of {user.login}, who {why}")

    def _rank_too_low(self, to_do: str) -> Forbidden:
        return self._forbidden(f"has rank {self.rank}, and cannot {to_do}", reveals_rank=True)

    def _forbidden(self, why: str, *, reveals_rank: bool = False) -> Forbidden:
        who = self.actor.login if self.actor else "the operator"
        return Forbidden(f"{who} {why}", reveals_rank=reveals_rank)


def rights_over(actor: User | None, catalogue: Catalogue, kind: UserKind) -> Rights:
    """Return the actor's rights over one kind of user.

    The actor must be resolved as of now. Support accounts are on the end users' pages.
    """
    whom = "application_users" if kind == "application" else "end_users"
    pages = USER_PAGES[whom]
    if actor is None:
        return Rights(None, catalogue, pages, "update", Advanced())
    level, advanced = rights_from(roles_of(actor.access.groups, catalogue), catalogue, whom)
    return Rights(actor, catalogue, pages, level, advanced)


def sees(user: User, catalogue: Catalogue, kind: UserKind, part: Literal["permissions", "rank"]) -> bool:
    """Whether users' groups, or their ranks, may be shown to someone: an `advanced` block can say none."""
    rights = rights_over(user, catalogue, kind)
    reads_axl = privilege(roles_of(user.access.groups, catalogue), catalogue, *AXL).level != "none"
    return reads_axl or (rights.level != "none" and getattr(rights.advanced, part) != "none")
