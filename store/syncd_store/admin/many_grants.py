"""Granting many groups to many users in one run.

Each grant is judged as `grant` would judge it if the earlier ones had been made. Say that Pay and Audit
conflict, and a list gives Ann both. Either would pass alone, and the order of a list is no decision, so both
are refused.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

from msgspec import Struct
from sqlalchemy import Connection

from syncd_store import ledger, runs, users
from syncd_store.admin.action import Action, Actor, require_text
from syncd_store.admin.grants import checked_grant, require_term
from syncd_store.errors import Invalid, NotFound, Refused
from syncd_store.model.names import fold_name
from syncd_store.model.user import Change, User

Fault = Refused | NotFound | Invalid


class WantedGrant(Struct, frozen=True, kw_only=True):
    who: str  # a login or an address, as someone wrote it
    group: str
    reason: str = ""
    until: float | None = None
    user_id: int | None = None  # if it is known, `who` must be that user's login
    # What `who` and `group` may be instead, where the encoding of their file is not known.
    other_readings: tuple[tuple[str, str], ...] = ()


class Granted(Struct, frozen=True):
    user: User
    group: str
    reason: str
    until: float | None


class Outcome(Struct, frozen=True):
    """Both dicts go by the place of a grant in the list."""

    allowed: dict[int, Granted]
    faults: dict[int, Fault]
    run_id: int | None = None  # None if nobody was changed


def grant_list(
    db: Connection,
    actor: Actor,
    wanted: Sequence[WantedGrant],
    origin: str,
    *,
    all_or_none: bool = True,
    only_judge: bool = False,
) -> Outcome:
    """Make the grants and audit the refusals, in the caller's transaction. `origin` is for the run's note."""
    require_text("actor", actor.name)
    action = Action(db, actor)
    judge = _Judge(action, wanted)
    judge.run()
    outcome = Outcome(judge.allowed, dict(sorted(judge.faults.items())))
    if only_judge:
        return outcome
    if judge.refusals:
        run_id = runs.add(db, action.run("refused", f"grants {origin}: {len(judge.refusals):,} refused"))
        for login, group, cause in judge.refusals:
            ledger.note(db, run_id, "user", login, "refuse", cause, groups=[group])
    changes = [change for change in judge.changes.values() if change.after != change.before]
    if not changes or (all_or_none and outcome.faults):
        return outcome
    return Outcome(outcome.allowed, outcome.faults, action.record(changes, f"granted by hand {origin}"))


class _Names:
    """This finds the one user whom a cell of a spreadsheet can mean."""

    def __init__(self, db: Connection, wanted: Sequence[WantedGrant]) -> None:
        written = {who for each in wanted for who, _ in ((each.who, ""), *each.other_readings)}
        keys = {fold_name(who) for who in written if users.storable(who)}
        self._users: dict[str, dict[int, User]] = defaultdict(dict)
        are_logins = all(each.user_id for each in wanted) or not any("@" in k or k.isdigit() for k in keys)
        for user in users.each_by_login(db, keys) if are_logins else users.scan(db, users.UserSearch(), 0):
            for key in keys.intersection(self._spellings(user)):
                self._users[key][user.id] = user

    @staticmethod
    def _spellings(user: User) -> list[str]:
        spellings = [fold_name(user.login)]
        if "@" in (address := user.attributes.get("email", "")):
            spellings.append(fold_name(address))
        if user.login.isdigit():  # a spreadsheet takes 00123 for a number
            spellings.append(user.login.lstrip("0") or "0")
        return spellings

    def fitting(self, who: str) -> dict[int, User]:
        return self._users.get(fold_name(who), {})

    def user_of(self, wanted: WantedGrant) -> User:
        found = self.fitting(wanted.who)
        if not found:
            what = "login or address" if "@" in wanted.who else "login"
            hint = ". If the file is not in Windows-1252, give --encoding" if wanted.other_readings else ""
            raise NotFound(f"no user has the {what} '{wanted.who}'{hint}")
        if wanted.user_id is not None:
            if wanted.user_id not in found:
                raise Invalid(f"'{wanted.who}' is now another user than number {wanted.user_id}")
            return found[wanted.user_id]
        if len(found) > 1:
            how = "once leading zeros are lost" if wanted.who.isdigit() else "as a login or an address"
            raise Invalid(
                f"'{wanted.who}' fits {len(found)} users {how}. Name them another way, or use `syncd grant`"
            )
        [user] = found.values()
        for who, _ in wanted.other_readings:
            if self.fitting(who).keys() - {user.id}:
                raise Invalid(f"'{wanted.who}' is another user in another encoding: give --encoding")
        return user


class _Judge:
    def __init__(self, action: Action, wanted: Sequence[WantedGrant]) -> None:
        self._action, self._wanted = action, wanted
        self.allowed: dict[int, Granted] = {}
        self.faults: dict[int, Fault] = {}  # as the actor may be told them
        self.refusals: list[tuple[str, str, str]] = []  # for the audit trail: the login, group and cause
        self.changes: dict[int, Change] = {}  # by user id
        self._named: dict[int, tuple[User, str]] = {}  # by place: the user, and the group's defined name

    def run(self) -> None:
        names = _Names(self._action.db, self._wanted)
        for place, wanted in enumerate(self._wanted):
            try:
                self._named[place] = self._identify(names, wanted)
            except (Refused, NotFound, Invalid) as fault:
                self._fail(place, fault)
        self._compare_each_user_s_grants()
        for place, (user, group) in self._named.items():
            if place not in self.faults and (change := self._check(place)):
                wanted, earlier = self._wanted[place], self.changes.get(user.id)
                cause = change.cause
                if earlier:
                    cause = earlier.cause if change.after == change.before else f"{earlier.cause}; {cause}"
                self.changes[user.id] = Change(user, change.after, cause)
                self._action.unwritten[user.id] = change.user
                self.allowed[place] = Granted(change.user, group, wanted.reason, wanted.until)

    def _identify(self, names: _Names, wanted: WantedGrant) -> tuple[User, str]:
        action = self._action
        for name, text in (("login", wanted.who), ("group", wanted.group), ("reason", wanted.reason)):
            require_text(name, text)
        require_term("grant", None, wanted.until)
        action.turn_to(wanted.group)
        try:
            user = names.user_of(wanted)
        except (NotFound, Invalid):
            action.rights("end").require_pages()  # someone with no rights does not learn who exists
            raise
        action.rights(user.kind).require_pages()
        group = action.catalogue.require_group(wanted.group)
        if any(action.catalogue.group_name(other) not in (None, group) for _, other in wanted.other_readings):
            raise Invalid(f"'{group}' is another group in another encoding: give --encoding")
        return user, group

    def _compare_each_user_s_grants(self) -> None:
        """Refuse the grants that contradict each other, so that the order of the list settles nothing."""
        places: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for place, (user, group) in self._named.items():
            places[user.id][group].append(place)
        catalogue = self._action.catalogue
        for by_group in places.values():
            for group, same in by_group.items():
                if len({(self._wanted[place].until, self._wanted[place].reason) for place in same}) > 1:
                    for place in same:
                        why = f"is given {group} more than once, with different ends or reasons"
                        self._fail(place, Invalid(f"{self._wanted[place].who} {why}"))
            sides = [group for group in by_group if group in catalogue.conflicts_by_group]
            if len(sides) < 2:
                continue
            sides = [group for group in sides if self._check(by_group[group][0])]
            for pair in combinations(sides, 2):
                for conflict in catalogue.conflicts_among(set(pair)):
                    for group, other in (pair, pair[::-1]):
                        for place in by_group[group]:
                            self._refuse_side(place, conflict, other)

    def _refuse_side(self, place: int, conflict: str, other: str) -> None:
        user, group = self._named[place]
        self._action.turn_to(group)
        why = f"the conflict '{conflict}' keeps it apart from {other}, which they would be granted too"
        self._fail(place, Refused(f"{user.login} cannot be in {group}: {why}"))

    def _check(self, place: int) -> Change | None:
        action, wanted, (user, group) = self._action, self._wanted[place], self._named[place]
        action.turn_to(group)
        try:
            target = action.reach(action.unwritten.get(user.id, user))
            return checked_grant(action, *target, group, wanted.reason, wanted.until)
        except Refused as refusal:
            self._fail(place, refusal)
            return None

    def _fail(self, place: int, fault: Fault) -> None:
        if place in self.faults:
            return
        if isinstance(fault, Refused):
            wanted = self._wanted[place]
            login = self._named[place][0].login if place in self._named else wanted.who
            self.refusals.append((login, wanted.group, f"grant {wanted.group}: {fault}"))
            fault = self._action.without_hidden_rank(self._action.without_other_groups(fault))
        self.faults[place] = fault
