"""Whether the guard holds a source, and why."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, partial

from msgspec import Struct
from sqlalchemy import Connection

from syncd.durations import duration_in_words
from syncd.settings import GuardSettings
from syncd.sync.guard.risk import DEACTIVATION, LOSS, PROMOTION
from syncd.sync.plan.build import Plan
from syncd_store import holds, users
from syncd_store.model.user import Change

_WOULD = {
    DEACTIVATION: "be deactivated",
    LOSS: "lose a membership, rank or privileges",
    PROMOTION: "be promoted",
}

Judged = tuple[Change, set[str]]


class HoldCause(Struct):
    """Why one source is held, and which kinds of change wait."""

    reasons: list[str] = []
    held_kinds: list[str] = []
    earlier: dict[str, int] = {}  # by held kind; see Hold
    vanished: list[str] = []
    active: int | None = None


def find_hold_causes(
    db: Connection, settings: GuardSettings, plan: Plan, judged: Iterable[Judged]
) -> dict[str, HoldCause]:
    pending: dict[tuple[str, str], set[int]] = defaultdict(set)
    for change, kinds in judged:
        for kind in kinds:
            pending[users.source_of(change.user), kind].add(change.user.id)

    causes: dict[str, HoldCause] = defaultdict(HoldCause)
    standing = plan.old_held.holds
    since = plan.now - settings.window

    @cache
    def active(source: str) -> int:
        # Those deactivated within the window were active at its start.
        count = users.count(db, users.UserSearch(source=source, status="active"), plan.now)
        count += len(holds.counted(db, source, DEACTIVATION, since))
        when_held = standing[source].active if source in standing else None
        return count if when_held is None else min(count, when_held)

    for (source, kind), ids in sorted(pending.items()):
        earlier = len(holds.counted(db, source, kind, since) - ids)
        if source in standing:
            earlier = max(earlier, standing[source].earlier.get(kind, 0))
        if kind == DEACTIVATION and source in plan.mirrors and plan.mirrors[source].empty:
            reason = f"the read found no users at all, which would deactivate {len(ids):,}"
        elif settings.enabled and (
            limit := _limit_passed(settings, len(ids) + earlier, partial(active, source))
        ):
            lately = f", after {earlier:,} within {duration_in_words(settings.window)}" if earlier else ""
            reason = f"{len(ids):,} user{'s' * (len(ids) != 1)} would {_WOULD[kind]}{lately}: {limit}"
        else:
            continue
        causes[source].reasons.append(reason)
        causes[source].held_kinds.append(kind)
        causes[source].earlier[kind] = earlier

    for key, source in plan.named.vanished.items():
        ref = plan.policy.rules.group_refs[key]
        causes[source].reasons.append(
            f"the directory group '{ref.text}', named at {ref.places[0]}, has disappeared"
        )
        causes[source].vanished.append(key)
        if ref.widens:
            # There is no telling which newcomers it would have limited.
            causes[source].held_kinds.append(PROMOTION)
    for source, cause in causes.items():
        cause.active = active(source)
    return dict(causes)


def _limit_passed(settings: GuardSettings, count: int, active: Callable[[], int]) -> str | None:
    if count > settings.max_count:
        return f"over max_count ({settings.max_count:,})"
    if count <= settings.min_count:
        return None
    if count * 100 > settings.max_percent * active():
        return f"over {settings.max_percent:g}% of {active():,} active users"
    return None
