"""This module decides who gets which login.

The holder of a login keeps it, but a leaver gives it up to a joiner from the same source. For example, jsmith
leaves, and a new entry with the login jsmith arrives: the leaver becomes `jsmith~42`, and the joiner gets
`jsmith`. If jsmith had stayed, the joiner would be skipped, and `syncd problems` would list the clash.

Logins compare without case. A leaver whose source has left the settings gives way to any joiner. While a
leaver's deactivation is held, the joiner waits too. A user who is renamed to a taken login keeps the old one.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.settings import SourceSettings
from syncd.sync.plan.causes import JOINED
from syncd.sync.plan.evaluate import UNASSIGNED
from syncd_store import users
from syncd_store.admin.account_holders import field_set_by_a_delegate
from syncd_store.mirror import CLASH, EntryProblem
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.compact import compact_user
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change, User, with_restrictions_of

INHERITED = "inherited restriction"


def claimed_login(change: Change) -> str | None:
    """Return the folded login that a change takes up, or None if the user has that login already."""
    if change.after is None:
        return None
    key = fold_name(change.after.login)
    if change.before and fold_name(change.before.login) == key:
        return None
    return key


def settle_logins(
    db: Connection,
    changes: list[Change],
    sources: Mapping[str, SourceSettings],
    catalogue: Catalogue,
    now: float,
    naming_fields: Collection[str],
) -> tuple[list[Change], list[EntryProblem]]:
    """Return the changes that leave every login unique, with an id for each joiner, and the clashes."""
    claims = _Claims(changes)
    first_id = users.next_id(db)
    holders = claims.load_holders(db) if first_id > 1 else {}
    claims.refuse_rivals(holders)

    retired_login = users.login_retirer(db)
    for key, holder in holders.items():
        if key not in claims.by_login:
            continue
        claimant = claims.by_login[key].user
        planned = claims.of_known_users.get(holder.id)
        holder_after = planned.after if planned else holder
        if holder_after is None or fold_name(holder_after.login) != key:
            continue  # the holder is purged or renamed by this very plan
        if _gives_up_login(holder_after, claimant, sources):
            retired = replace(holder_after, login=retired_login(holder_after, claims.by_login))
            claims.of_known_users[holder.id] = Change(holder, retired)
        elif claimant.id == UNASSIGNED and _may_take_over(holder_after, sources[claimant.source or ""]):
            if field := field_set_by_a_delegate(db, holder, naming_fields, catalogue, now):
                claims.refuse(claims.by_login.pop(key), _not_vouched_for(field))
                continue
            taken = replace(claimant, id=holder.id, manual=holder_after.manual)
            claims.of_known_users[holder.id] = Change(holder, resolved(taken, catalogue, now))
            del claims.by_login[key]
        else:
            claims.refuse(claims.by_login.pop(key), _held_by(holder))
    return claims.settled_changes(first_id), claims.clashes


def pass_on_restrictions(
    changes: list[Change], catalogue: Catalogue, now: float
) -> tuple[list[Change], list[EntryProblem]]:
    """Give whoever takes a leaver's login the disabling and denies that the leaver had by hand.

    They may be the same person, whose entry was deleted and added again. Also returns a problem for each.
    """
    leavers = {}
    for change in changes:
        before = change.before
        if before and _is_restricted_by_hand(before) and change.user.ruling.left_at and claimed_login(change):
            leavers[fold_name(before.login)] = change.user
    if not leavers:
        return changes, []
    found, problems = [], []
    for change in changes:
        if leaver := leavers.get(claimed_login(change) or ""):
            unpinned = replace(leaver, manual=replace(leaver.manual, pinned_rank=None))
            heir = resolved(with_restrictions_of(change.user, unpinned), catalogue, now)
            change = replace(change, after=heir)
            problems.append(
                EntryProblem(heir.source or "", heir.entry_id, INHERITED, heir.dn, _inherits(leaver))
            )
        found.append(change)
    return found, problems


def still_inherits(db: Connection, problem: EntryProblem) -> bool:
    """The problem stands until an administrator has lifted what was passed on."""
    return any(map(_is_restricted_by_hand, users.by_entries(db, problem.source, [problem.entry_id])))


def _is_restricted_by_hand(user: User) -> bool:
    return bool(user.manual.disabled or user.manual.denies)


def _inherits(leaver: User) -> str:
    taken = ["disabled"] if leaver.manual.disabled else []
    taken += [f"denied {deny.group}" for deny in leaver.manual.denies]
    return (
        f"it is {' and '.join(taken)} by hand, like the last holder of its login, who is now {leaver.login}. "
        "If this is someone else, use `syncd user enable` or `syncd deny --lift`"
    )


class _Claims:
    """These are the logins that a plan's changes ask for, as they are granted or refused."""

    def __init__(self, changes: list[Change]) -> None:
        self.of_known_users = {change.before.id: change for change in changes if change.before}
        self.by_login: dict[str, Change] = {}  # the first change that asks for each
        self.clashes: list[EntryProblem] = []
        self._rivals: dict[str, list[Change]] = defaultdict(list)  # the later ones
        for change in changes:
            key = claimed_login(change)
            if not key:
                continue
            if key in self.by_login:
                self._rivals[key].append(change)
            else:
                self.by_login[key] = change

    def load_holders(self, db: Connection) -> dict[str, User]:
        """Load the users who have one of the claimed logins now, by folded login."""
        holders = {}
        for user in users.each_by_login(db, self.by_login):
            planned = self.of_known_users.get(user.id)
            # The plan's copy of the user is in memory already.
            holder = planned.before if planned and planned.before else compact_user(user)
            holders[fold_name(user.login)] = holder
        return holders

    def refuse_rivals(self, holders: Mapping[str, User]) -> None:
        """Between sources, the one that is listed first wins. Within one source, nobody does."""
        for key, losers in self._rivals.items():
            first = self.by_login.get(key)
            if first and any(other.user.source == first.user.source for other in losers):
                losers = [self.by_login.pop(key), *losers]
            why = _held_by(holders[key]) if key in holders else "is wanted by another entry too"
            for loser in losers:
                self.refuse(loser, why)

    def refuse(self, change: Change, why: str) -> None:
        """Undo a claim. That user now keeps their old login, so any claim to that one is undone too."""
        while True:
            user, before = change.user, change.before
            outcome = f"it stays {before.login}" if before else "skipped"
            reason = f"{outcome}: the login '{user.login}' {why}"
            self.clashes.append(EntryProblem(user.source or "", user.entry_id, CLASH, user.dn, reason))
            if before is None:
                return
            self.of_known_users[user.id] = Change(before, replace(user, login=before.login))
            waiting = self.by_login.pop(fold_name(before.login), None)
            if waiting is None:
                return
            change, why = waiting, _held_by(before)

    def settled_changes(self, first_id: int) -> list[Change]:
        """Return the changes to known users in order of id, then the joiners in order of login."""
        settled = [c for _, c in sorted(self.of_known_users.items()) if c.before != c.after]
        granted = (self.by_login[key] for key in sorted(self.by_login))
        joiners = (change.user for change in granted if change.before is None)
        settled += [Change(None, replace(user, id=id_), JOINED) for id_, user in enumerate(joiners, first_id)]
        return settled


def _held_by(holder: User) -> str:
    if holder.source:
        return f"belongs to {holder.dn} of the source {holder.source}"
    return "belongs to a local user"


def _not_vouched_for(field: str) -> str:
    return (
        f"belongs to a local user whose {field} was set by a delegate, who may be able to use their accounts "
        f"at targets. Delete that user, or check the {field} and set it again with `syncd user set`"
    )


def _gives_up_login(holder: User, claimant: User, sources: Mapping[str, SourceSettings]) -> bool:
    if holder.ruling.left_at is None:
        return False
    cannot_return = holder.source is not None and holder.source not in sources
    return holder.source == claimant.source or cannot_return


def _may_take_over(holder: User, source: SourceSettings) -> bool:
    # One who has an entry id was made local on purpose.
    return source.takeover and holder.source is None and holder.kind == "end" and not holder.entry_id
