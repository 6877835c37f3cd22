"""A conflict binds a person, so a delegate cannot spread its groups over accounts that one person can use.

Say that Pay and Audit conflict. Pat is in Pay, and has set the password of the local user Temp, so Pat can
sign in as either. No delegate may then give Temp the group Audit, though Temp alone would be in no conflict.
"""

from collections.abc import Collection
from itertools import product

from sqlalchemy import Connection

from syncd_store import users
from syncd_store.admin.escalation import granted_groups
from syncd_store.errors import Forbidden
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.resolver import resolved
from syncd_store.model.user import User


class _Passwords:
    """Who can sign in as whom, through the passwords that administrators have set for local users."""

    def __init__(self, db: Connection, changed: User, catalogue: Catalogue, now: float) -> None:
        local_users = users.current(db, users.UserSearch(source=users.LOCAL), now)
        self.accounts = {account.id: account for account in local_users}
        self.accounts[changed.id] = changed
        self._set_by = {
            account.id: account.manual.password_by
            for account in self.accounts.values()
            if account.manual.password_by and not account.source
        }
        for setter in users.by_ids(db, set(self._set_by.values()) - self.accounts.keys()):
            self.accounts[setter.id] = resolved(setter, catalogue, now)

    def who_can_use(self, account: User) -> list[int]:
        """Return the ids of the account, of whoever set its password, of whoever set theirs, and so on."""
        chain = [account.id]
        while (setter := self._set_by.get(chain[-1])) in self.accounts and setter not in chain:
            chain.append(setter)
        return chain


def require_separate_duties(
    db: Connection, actor: User, user: User, given: Collection[str] | None, catalogue: Catalogue, now: float
) -> None:
    """Raise Forbidden if a change would let one person use both sides of a conflict.

    `user` is as the change leaves them. `given` has the groups that it gives, or is None for a new password.
    """
    if not catalogue.conflicts:
        return
    if given is not None and catalogue.conflicts_by_group.keys().isdisjoint(given):
        return
    passwords = _Passwords(db, user, catalogue, now)
    can_use_user = passwords.who_can_use(user)
    person = passwords.accounts[can_use_user[-1]]
    usable = [each for each in passwords.accounts.values() if person.id in passwords.who_can_use(each)]
    if given is None:
        # A password gives the groups of its account, and of each account that can be used from there.
        reached = [account for account in usable if user.id in passwords.who_can_use(account)]
        given = {group for account in reached for group in granted_groups(account, catalogue)}

    for account in usable:
        # The resolver refuses both sides within one account. But an actor who can use that account could
        # take each side in turn, by denying it the other. For the same reason, refused grants count.
        if account.id == user.id and actor.id not in can_use_user:
            continue
        conflict = _first_conflict(granted_groups(account, catalogue), given, catalogue)
        if conflict is None:
            continue
        if account.id == user.id:
            advice = "Another administrator must make this change"
        else:
            advice = "The passwords of such accounts must be set by different administrators"
        raise Forbidden(
            f"{person.login} could then use both sides of the conflict '{conflict}', "
            f"as {user.login} and as {account.login}. {advice}"
        )


def _first_conflict(held: Collection[str], given: Collection[str], catalogue: Catalogue) -> str | None:
    """Return the name of a conflict between a group that is held and one that is given."""
    for one, other in product(sorted(held), sorted(given)):
        for name in catalogue.conflicts_among({one, other}):
            return name
    return None
