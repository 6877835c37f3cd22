"""A conflict binds a person, so a delegate cannot spread its groups over accounts that one person can use."""

from collections.abc import Collection

from sqlalchemy import Connection

from syncd_store import users
from syncd_store.admin.escalation import granted_groups
from syncd_store.errors import Forbidden
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.resolver import resolved
from syncd_store.model.user import User


def require_separate_duties(
    db: Connection, actor: User, user: User, given: Collection[str] | None, catalogue: Catalogue, now: float
) -> None:
    """`user` is as the change leaves them. `given` is what it gives them, or None for a new password."""
    if not catalogue.conflicts or (
        given is not None and catalogue.conflicts_by_group.keys().isdisjoint(given)
    ):
        return
    known = {found.id: found for found in users.current(db, users.UserSearch(source=users.LOCAL), now)}
    known[user.id] = user
    setters = {
        found.id: by for found in known.values() if not found.source and (by := found.manual.password_by)
    }
    for setter in users.by_ids(db, set(setters.values()) - known.keys()):
        known[setter.id] = resolved(setter, catalogue, now)

    def who_can_use(account: int) -> list[int]:
        chain = [account]
        while (setter := setters.get(chain[-1])) in known and setter not in chain:
            chain.append(setter)
        return chain

    people = who_can_use(user.id)
    accounts = [found for found in known.values() if people[-1] in who_can_use(found.id)]
    if given is None:
        reached = (found for found in accounts if user.id in who_can_use(found.id))
        given = {group for found in reached for group in granted_groups(found, catalogue)}
    # Refused grants count, or an actor could take each side in turn by denying themselves the other.
    for account in (found for found in accounts if found.id != user.id or actor.id in people):
        for other in sorted(granted_groups(account, catalogue)):
            for group in sorted(given):
                for name in catalogue.conflicts_among({group, other}):
                    raise Forbidden(
                        f"{known[people[-1]].login} could then use both sides of the conflict '{name}', "
                        f"as {user.login} and as {account.login}. "
                        + (
                            "Another administrator must make this change"
                            if account.id == user.id
                            else "The passwords of such accounts must be set by different administrators"
                        )
                    )
