"""This module holds what waits for a doubt: the difference between a user as believed and as seen."""

from collections import defaultdict

from msgspec import Struct
from msgspec.structs import replace

from syncd.sync.guard.thresholds import HoldCause
from syncd.sync.plan.build import Plan
from syncd.sync.plan.restrictions import words
from syncd.sync.plan.restrictions.limits import same_access
from syncd.sync.plan.restrictions.model import Doubt
from syncd.sync.plan.restrictions.rulings import Rulings
from syncd.sync.read.remembered import UnheldDoubt
from syncd_store import users
from syncd_store.holds import Missing
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Access, Change, User

_KEPT_LOGINS = 50


class Lift(Struct, frozen=True):
    """This is what an approval would do for one user: take the directory as it looks."""

    change: Change
    believed: Access
    doubts: frozenset[Doubt]


def lift_of(plan: Plan, for_now: User | None, believed: User, rulings: Rulings) -> Lift | None:
    """`for_now` lags behind `believed` while a threshold holds that. None means that nothing would differ."""
    ruling = replace(rulings.seen, unused=believed.ruling.unused)
    seen = resolved(replace(believed, ruling=ruling), plan.catalogue, plan.now)
    if same_access(resolved(believed, plan.catalogue, plan.now).access, seen.access):
        return None  # they were disabled after they were evaluated
    noted = replace(believed, ruling=replace(believed.ruling, in_doubt=rulings.believed.in_doubt))
    change = replace(
        plan.causes.explained(Change(noted, seen, unproven=True)),
        before=noted if for_now == believed else for_now,
        unproven=True,
        waits_for=tuple(sorted(doubt.key for doubt in rulings.waits_for)),
        believed=None if for_now == believed else believed.ruling,
    )
    return Lift(change, believed.access, rulings.waits_for)


def add_doubts(causes: dict[str, HoldCause], lifts: list[Lift]) -> None:
    """Give each source whose users wait a reason for each doubt that they wait for."""
    waiting: dict[tuple[str, Doubt], list[Lift]] = defaultdict(list)
    for lift in lifts:
        for doubt in lift.doubts:
            waiting[users.source_of(lift.change.user), doubt].append(lift)
    for source, doubt in sorted(waiting, key=lambda pair: (pair[1].what, pair[1].name, pair[1].key)):
        some, cause = waiting[source, doubt], causes.setdefault(source, HoldCause())
        logins = sorted(lift.change.user.login for lift in some)
        cause.reasons.append(
            words.hold_reason(doubt, [(lift.believed, lift.change.user.access) for lift in some])
        )
        cause.vanished.append(doubt.key)
        cause.missing.append(
            Missing(
                what=doubt.what,
                name=doubt.name,
                new_dn=doubt.new_dn,
                users=len(logins),
                logins=tuple(logins[:_KEPT_LOGINS]),
            )
        )


def unheld_doubts(plan: Plan, lifts: list[Lift]) -> list[UnheldDoubt]:
    """Return the doubts for which nobody waits. A source that was not looked at may still wait for some."""
    held = {doubt.key for lift in lifts for doubt in lift.doubts}
    for source in plan.skipped_sources.keys() & plan.old_holds.keys():
        held.update(plan.old_holds[source].vanished)
    lasting = (doubt for doubt in plan.doubts.lasting() if doubt.key not in held)
    return [UnheldDoubt(doubt.source, doubt.key, words.warning(doubt)) for doubt in lasting]
