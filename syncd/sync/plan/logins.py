"""Who gets which login. The holder keeps it; a leaver gives it up to a joiner from the same source."""

from collections import defaultdict
from collections.abc import Mapping

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.settings import SourceSettings
from syncd.sync.plan.causes import JOINED
from syncd.sync.plan.evaluate import UNASSIGNED
from syncd_store import users
from syncd_store.mirror import CLASH, EntryProblem
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.compact import compact_user
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change, User


def claimed_login(change: Change) -> str | None:
    """The folded login that a change takes up, if it is not the user's already."""
    if change.after is None:
        return None
    key = fold_name(change.after.login)
    return None if change.before and fold_name(change.before.login) == key else key


def settle_logins(
    db: Connection,
    changes: list[Change],
    sources: Mapping[str, SourceSettings],
    catalogue: Catalogue,
    now: float,
) -> tuple[list[Change], list[EntryProblem]]:
    """The changes that can be made with every login unique, joiners given their ids; and the clashes."""
    known = {change.before.id: change for change in changes if change.before}
    claims: dict[str, Change] = {}
    rivals: dict[str, list[Change]] = defaultdict(list)
    for change in changes:
        if (key := claimed_login(change)) and claims.setdefault(key, change) is not change:
            rivals[key].append(change)
    first_id = users.next_id(db)
    holders = {
        fold_name(user.login): (user.id in known and known[user.id].before) or compact_user(user)
        for user in users.each_by_login(db, claims if first_id > 1 else ())
    }
    problems: list[EntryProblem] = []

    def refuse(change: Change, why: str) -> None:
        """Undo a claim; and as that user now keeps their old login, any claim to that one too."""
        while True:
            user, before = change.user, change.before
            outcome = f"it stays {before.login}" if before else "skipped"
            reason = f"{outcome}: the login '{user.login}' {why}"
            problems.append(EntryProblem(user.source or "", user.entry_id, CLASH, user.dn, reason))
            if before is None:
                return
            known[user.id] = Change(before, replace(user, login=before.login))
            if (waiting := claims.pop(fold_name(before.login), None)) is None:
                return
            change, why = waiting, _held_by(before)

    # Between sources the one listed first wins; within one, nobody does.
    for key, others in rivals.items():
        if (first := claims.get(key)) and any(other.user.source == first.user.source for other in others):
            others = [claims.pop(key), *others]
        for other in others:
            refuse(other, _held_by(holders[key]) if key in holders else "is wanted by another entry too")

    retired_login = users.login_retirer(db)
    for key, holder in holders.items():
        if key not in claims:
            continue
        claimant = claims[key].user
        fate = known[holder.id].after if holder.id in known else holder
        if fate is None or fold_name(fate.login) != key:
            continue
        cannot_return = fate.source is not None and fate.source not in sources
        if (fate.source == claimant.source or cannot_return) and fate.ruling.left_at is not None:
            known[holder.id] = Change(holder, replace(fate, login=retired_login(fate, claims)))
        elif claimant.id == UNASSIGNED and _may_take_over(fate, sources[claimant.source or ""]):
            taken = replace(claimant, id=holder.id, manual=fate.manual)
            known[holder.id] = Change(holder, resolved(taken, catalogue, now))
            del claims[key]
        else:
            refuse(claims.pop(key), _held_by(holder))

    settled = [change for _, change in sorted(known.items()) if change.before != change.after]
    joiners = (claims[key].user for key in sorted(claims) if claims[key].before is None)
    settled += [Change(None, replace(user, id=id_), JOINED) for id_, user in enumerate(joiners, first_id)]
    return settled, problems


def _held_by(holder: User) -> str:
    return (
        f"belongs to {holder.dn} of the source {holder.source}"
        if holder.source
        else "belongs to a local user"
    )


def _may_take_over(holder: User, source: SourceSettings) -> bool:
    # One who has an entry id was made local on purpose.
    return source.takeover and holder.source is None and holder.kind == "end" and not holder.entry_id
