"""Who is in a conflict (separation of duties), and what granted them each side."""

from sqlalchemy import Connection

from syncd_store import state, users
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.resolver import conflicts_of
from syncd_store.model.user import User
from syncd_store.output.records import Record, by_hand_words, conflict_records


def granters(user: User, group: str, catalogue: Catalogue, facts: state.RuleFacts) -> list[str]:
    by_rule = [facts.granting(group, user.ruling.rules)] if group in user.ruling.grants else []
    by_hand = (grant for grant in user.manual.grants if catalogue.group_name(grant.group) == group)
    return [*by_rule, *map(by_hand_words, by_hand)]


def conflicts_with_users(db: Connection, now: float) -> list[Record]:
    """Return every applied conflict, with the users whom it refuses now."""
    catalogue, facts = state.catalogue(db), state.rule_facts(db)
    if not catalogue.conflicts:
        return []
    found: dict[str, list[Record]] = {name: [] for name in catalogue.conflicts}
    # Time starts a conflict only by ending a deny, which is stored as a refusal too.
    for user in users.current(db, users.UserSearch(refused=True), now):
        for name, groups in conflicts_of(user, catalogue, now).items():
            sides = [{"group": group, "by": granters(user, group, catalogue, facts)} for group in groups]
            found[name].append({"login": user.login, "source": user.source, "grants": sides})
    return [record | {"users": found[record["name"]]} for record in conflict_records(catalogue)]
