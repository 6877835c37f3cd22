"""What an administrator may do to other users. Pure functions."""

from typing import Literal

from msgspec import Struct

from syncd_store.admin.escalation import require_group_held, why_not_their_password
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

    def require_group(self, group: str) -> None:
        min_rank = self.catalogue.groups[group].min_rank
        if self.rank > min_rank:
            raise self._rank_too_low(f"grant {group}, whose minimum is {min_rank}")
        if self.actor is None:
            return
        for denied, rule in self.actor.ruling.denies:
            if fold_name(denied) == fold_name(group):
                raise self._forbidden(f"is denied {group} by the rule '{rule}', and so cannot grant it")
        for deny in self.actor.manual.denies:
            if fold_name(deny.group) == fold_name(group):
                raise self._forbidden(f"is denied {group} by hand, and so cannot give it to anyone")
        require_group_held(self.actor, group, self.catalogue)

    def require_password(self, user: User, now: float) -> None:
        """Require the right to set this user's password, which counts as taking over the account."""
        self.require("passwords")
        if self.actor is None or self.actor.id == user.id:
            return
        if why := why_not_their_password(self.actor, user, self.catalogue, now):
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
