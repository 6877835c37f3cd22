"""Why a user changes, in words."""

from collections.abc import Iterator

from syncd_store.model.user import NO_MANUAL, Change, User

MARKED_INACTIVE = " user is marked inactive"


def cause_of(change: Change) -> str:
    before, after = change.before, change.after
    if before is None:
        return "joined the directory"
    if after is None:
        return "purged, having left longer ago than the retention"
    if after.ruling.unused and not before.ruling.unused:
        return after.login + MARKED_INACTIVE
    if before.active and not after.active:
        return after.access.inactive
    return "; ".join(_causes(before, after)) or "its record was brought up to date"


def _causes(before: User, after: User) -> Iterator[str]:
    old, new = before.ruling, after.ruling
    if before.source != after.source:
        yield f"taken over by the source {after.source}"
        return
    if old.lapsed != new.lapsed:
        yield new.lapsed or ("back in the directory" if old.left_at else "enabled in the directory")
    if before.login != after.login:
        yield "their login went to a newcomer" if new.left_at else "renamed in the directory"
    elif before.dn != after.dn:
        yield "moved in the directory"
    if before.attributes != after.attributes:
        yield "attributes changed"
    if old.expires_at != new.expires_at:
        yield "the account's expiry changed"
    if before.manual != after.manual and before.manual != NO_MANUAL:
        yield "a manual grant expired"

    if old.rules != new.rules:
        yield from (f"the rule '{name}' now matches" for name in new.rules if name not in old.rules)
        yield from (f"the rule '{name}' no longer matches" for name in old.rules if name not in new.rules)
    elif (old.rank, old.rank_cap, old.grants, old.denies) != (new.rank, new.rank_cap, new.grants, new.denies):
        yield "the rules were edited"
    elif before.access != after.access and old.lapsed == new.lapsed and before.manual == after.manual:
        yield "a group's definition changed"
