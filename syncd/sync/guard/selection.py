"""Which of the held changes an approval is for, and which of them are privileged."""

from msgspec import Struct

from syncd.settings import GuardSettings
from syncd.sync.guard.risk import KINDS, PROMOTION, VANISHED, RiskCheck
from syncd_store.errors import Invalid, NotFound, Refused
from syncd_store.holds import Held
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold_name
from syncd_store.model.user import Change


class Part(Struct, frozen=True):
    """With neither logins nor kinds, it is the whole hold."""

    logins: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.logins or self.kinds)

    def __str__(self) -> str:
        return "; ".join(", ".join(names) for names in (self.kinds, self.logins) if names)


class HeldChanges:
    """The held changes of some sources, with the kinds for which each one waits."""

    def __init__(self, held: Held, applied: Catalogue, settings: GuardSettings, now: float) -> None:
        self.held = held
        self._risk = RiskCheck(applied, held.catalogue or applied, settings, now)

    def kinds(self, source: str, change: Change) -> set[str]:
        if change.unproven:
            return {VANISHED}
        return self._risk.kinds(change.before, change.after).intersection(self.held.holds[source].earlier)

    def is_privileged(self, change: Change) -> bool:
        return PROMOTION in self._risk.kinds(change.before, change.after)

    def privileged_ids(self) -> set[int]:
        changes = (change for source in self.held.holds for change in self.held.changes.get(source, ()))
        return {change.user.id for change in changes if self.is_privileged(change)}

    def select(self, part: Part) -> Held:
        """A change that waits for several kinds goes through only when all of them are approved."""
        held = self.held
        if not part:
            return held
        for kind in set(part.kinds).difference(KINDS):
            raise Invalid(f"'{kind}' is no kind of change; the kinds are {', '.join(KINDS)}")
        wanted = {fold_name(login): login for login in part.logins}
        found: set[str] = set()
        changes: dict[str, list[Change]] = {}
        for source in held.holds:
            changes[source] = []
            for change in held.changes.get(source, ()):
                logins = {fold_name(user.login) for user in (change.before, change.after) if user}
                kinds = self.kinds(source, change)
                if (not wanted or logins & wanted.keys()) and (
                    not part.kinds or (kinds and kinds <= {*part.kinds})
                ):
                    changes[source].append(change)
                    found |= logins
        of_kind = f" of the kind {' or '.join(part.kinds)}" if part.kinds else ""
        if missing := [login for key, login in wanted.items() if key not in found]:
            raise NotFound(f"no change{of_kind} is held for {', '.join(missing)}")
        accepts = VANISHED in part.kinds and not part.logins
        holds = {s: hold for s, hold in held.holds.items() if changes[s] or (accepts and hold.vanished)}
        if not holds:
            kinds = {kind for s in held.holds for c in held.changes.get(s, ()) for kind in self.kinds(s, c)}
            raise NotFound(f"no held change is only{of_kind}; they wait for: {', '.join(sorted(kinds))}")
        if held.catalogue and any(change.user.active for some in changes.values() for change in some):
            raise Refused(
                "an edit to the definitions is held too, so only deactivations can be approved apart"
            )
        return Held(holds, changes)
