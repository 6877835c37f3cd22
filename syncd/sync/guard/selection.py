"""This module picks the held changes that an approval is for, and tells which of them are privileged."""

from msgspec import Struct
from msgspec.structs import replace

from syncd.settings import GuardSettings
from syncd.sync.risk import KINDS, PROMOTION, VANISHED, RiskCheck, public_kind
from syncd_store.errors import Invalid, NotFound, Refused
from syncd_store.holds import Held
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change


class Part(Struct, frozen=True):
    """An approval is for these users and these kinds of change. With neither, it is for the whole hold."""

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
        """Return the public kinds that have to be approved for this change to go through."""
        held = set(map(public_kind, self.held.holds[source].earlier))
        kinds = held.intersection(map(public_kind, self._risk.kinds(change.before, change.after)))
        return kinds | {VANISHED} if change.unproven else kinds

    def counted_kinds(self, change: Change) -> set[str]:
        return self._risk.kinds(change.before, change.after)

    def is_privileged(self, change: Change) -> bool:
        return PROMOTION in self._risk.kinds(change.before, change.after)

    def privileged_ids(self) -> set[int]:
        changes = (change for source in self.held.holds for change in self.held.changes.get(source, ()))
        return {change.user.id for change in changes if self.is_privileged(change)}

    def select(self, part: Part) -> Held:
        """Return the part of the holds that is to be approved. Raise if it names nothing that is held."""
        if not part:
            return self.held
        for kind in part.kinds:
            if kind not in KINDS:
                raise Invalid(f"'{kind}' is no kind of change; the kinds are {', '.join(KINDS)}")
        changes = {source: self._changes_in(part, source) for source in self.held.holds}
        chosen = [change for some in changes.values() for change in some]
        _raise_if_a_login_is_missing(part, chosen)

        # A hold of an older release may be for nobody.
        accepts_vanished = VANISHED in part.kinds and not part.logins
        holds = {
            source: hold
            for source, hold in self.held.holds.items()
            if changes[source] or (accepts_vanished and hold.vanished and hold.is_from_older_release)
        }
        if not holds:
            waited_for = ", ".join(sorted(self._all_kinds()))
            raise NotFound(f"no held change is only{_of_kind(part)}; they wait for: {waited_for}")
        if self.held.catalogue and any(change.user.active for change in chosen):
            raise Refused(
                "an edit to the definitions is held too, so only deactivations can be approved separately"
            )
        return Held(holds, changes)

    def _changes_in(self, part: Part, source: str) -> list[Change]:
        """A change that waits for several kinds goes through only when all of them are approved."""
        logins = set(map(fold_name, part.logins))
        found = []
        for change in self.held.changes.get(source, ()):
            if logins and logins.isdisjoint(_logins_of(change)):
                continue
            if part.kinds and VANISHED not in part.kinds:
                change = self._without_lifting(change)
            if part.kinds:
                kinds = self.kinds(source, change)
                if not kinds or not kinds.issubset(part.kinds):
                    continue
            found.append(change)
        return found

    def _without_lifting(self, change: Change) -> Change:
        """Return the part of a change that only a threshold holds, so that a loss never waits for a doubt."""
        if change.believed is None:
            return change
        believed = resolved(replace(change.user, ruling=change.believed), self._risk.new, self._risk.now)
        return Change(
            change.before, believed, "the part of a held change that does not depend on missing data"
        )

    def _all_kinds(self) -> set[str]:
        kinds: set[str] = set()
        for source in self.held.holds:
            for change in self.held.changes.get(source, ()):
                kinds |= self.kinds(source, change)
        return kinds


def _logins_of(change: Change) -> set[str]:
    return {fold_name(user.login) for user in (change.before, change.after) if user}


def _raise_if_a_login_is_missing(part: Part, chosen: list[Change]) -> None:
    missing = {fold_name(login): login for login in part.logins}
    for change in chosen:
        for key in _logins_of(change):
            missing.pop(key, None)
    if missing:
        raise NotFound(f"no change{_of_kind(part)} is held for {', '.join(missing.values())}")


def _of_kind(part: Part) -> str:
    return f" of the kind {' or '.join(part.kinds)}" if part.kinds else ""
