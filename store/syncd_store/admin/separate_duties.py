"""A conflict binds a person, so a delegate cannot spread its groups over accounts that one person can use.

Say that Pay and Audit conflict. Pat is in Pay, and has set the password of the local user Temp, so Pat can
sign in as either. No delegate may then give Temp the group Audit, though Temp alone would be in no conflict.
"""

from collections.abc import Collection, Mapping
from itertools import product

from sqlalchemy import Connection

from syncd_store import users
from syncd_store.admin.account_holders import holders_of
from syncd_store.admin.escalation import granted_groups
from syncd_store.errors import Forbidden
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.resolver import resolved
from syncd_store.model.user import User


class _Accounts:
    """Who can sign in as whom, through the passwords and addresses that administrators have set."""

    def __init__(
        self,
        db: Connection,
        changed: User,
        naming_fields: Collection[str],
        catalogue: Catalogue,
        now: float,
        unwritten: Mapping[int, User],
    ) -> None:
        local_users = users.current(db, users.UserSearch(source=users.LOCAL), now)
        self.by_id = {account.id: unwritten.get(account.id, account) for account in local_users}
        self.by_id[changed.id] = changed
        self._holders = {
            id_: {holder for _, holder in holders_of(each, naming_fields)} for id_, each in self.by_id.items()
        }
        for holder in users.by_ids(db, set[int]().union(*self._holders.values()) - self.by_id.keys()):
            self.by_id[holder.id] = resolved(unwritten.get(holder.id, holder), catalogue, now)

    def who_can_use(self, account: User) -> list[int]:
        """Return the ids of the account, of whoever can use it, of whoever can use theirs, and so on."""
        found = [account.id]
        for id_ in found:
            found += sorted(self._holders.get(id_, set()).intersection(self.by_id).difference(found))
        return found

    def usable_by(self, id_: int) -> list[User]:
        return [account for account in self.by_id.values() if id_ in self.who_can_use(account)]


def require_separate_duties(
    db: Connection,
    actor: User,
    user: User,
    given: Collection[str] | None,
    naming_fields: Collection[str],
    catalogue: Catalogue,
    now: float,
    unwritten: Mapping[int, User],
) -> None:
    """Raise Forbidden if a change would let one person use both sides of a conflict.

    `user` is as the change leaves them. `given` has the groups that it gives, or is None for a new password
    or address. `unwritten` has, by id, the users whom the same run has changed already.
    """
    if not catalogue.conflicts:
        return
    if given is not None and catalogue.conflicts_by_group.keys().isdisjoint(given):
        return
    accounts = _Accounts(db, user, naming_fields, catalogue, now, unwritten)
    can_use_user = accounts.who_can_use(user)
    if given is None:
        # That gives the groups of the account, and of each account that can be used from there.
        given = {group for each in accounts.usable_by(user.id) for group in granted_groups(each, catalogue)}

    for person_id in reversed(can_use_user):
        for account in accounts.usable_by(person_id):
            # The resolver refuses both sides within one account. But an actor who can use that account could
            # take each side in turn, by denying it the other. For the same reason, refused grants count.
            if account.id == user.id and actor.id not in can_use_user:
                continue
            if conflict := _first_conflict(granted_groups(account, catalogue), given, catalogue):
                raise Forbidden(
                    f"{accounts.by_id[person_id].login} could then use both sides of the conflict "
                    f"'{conflict}', as {user.login} and as {account.login}. {_advice(account, user)}"
                )


def _advice(account: User, user: User) -> str:
    if account.id == user.id:
        return "Another administrator must make this change"
    return "The passwords and addresses of such accounts must be set by different administrators"


def _first_conflict(held: Collection[str], given: Collection[str], catalogue: Catalogue) -> str | None:
    """Return the name of a conflict between a group that is held and one that is given."""
    for one, other in product(sorted(held), sorted(given)):
        for name in catalogue.conflicts_among({one, other}):
            return name
    return None
