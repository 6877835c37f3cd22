"""Which edits a group's page offers. It asks the checks that the edits themselves go through."""

from syncd.web.console.forms import passes
from syncd_store.admin.caller import Caller
from syncd_store.admin.rights import Rights
from syncd_store.errors import Forbidden
from syncd_store.model.user import User, UserKind

_CHANGEABLE: tuple[UserKind, ...] = ("end", "application")  # a support account stays as it was created


class Offers:
    def __init__(self, me: Caller, group: str) -> None:
        self.group = group
        seen = [kind for kind in _CHANGEABLE if kind in me.kinds_seen_in(group)]
        every = {kind: me.rights(kind).over_own_group(group) for kind in seen}
        self._rights = {kind: rights for kind, rights in every.items() if passes(_require_changes, rights)}
        grantable = [kind for kind, rights in self._rights.items() if passes(rights.require_group, group)]
        self.deny = bool(self._rights)
        self.grant = bool(grantable)
        # Owning a group gives no right to look through everyone.
        self.searchable = tuple(kind for kind in grantable if me.sees(kind, "permissions"))
        self.needs_terms = not passes(me.rights("end").require_terms, group, "", None)

    def why_no_grant(self) -> str:
        """Say why someone who may take the group away may not give it."""
        try:
            for rights in self._rights.values():
                rights.require_group(self.group)
        except Forbidden as refusal:
            return str(refusal)
        return ""

    def may_take_from(self, user: User) -> bool:
        return passes(self._require_reach, user)

    def may_lift(self, user: User) -> bool:
        return passes(self.require_give, user)

    def require_give(self, user: User) -> None:
        self._require_reach(user)
        self._rights[user.kind].require_group(self.group, user)

    def _require_reach(self, user: User) -> None:
        if user.kind not in self._rights:
            raise Forbidden(f"{user.kind} users are out of reach")
        self._rights[user.kind].require_reach(user)
        self._rights[user.kind].require("permissions", user)


def _require_changes(rights: Rights) -> None:
    rights.require_pages()
    rights.require("permissions")
