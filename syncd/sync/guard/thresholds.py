"""This module decides whether the guard holds a source, and says why."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from msgspec import Struct
from sqlalchemy import Connection

from syncd.settings import GuardSettings
from syncd.sync.plan.build import Plan
from syncd.sync.plan.doubts import Doubt
from syncd.sync.risk import DEACTIVATION, LOSS, PROMOTION, REACTIVATION
from syncd.text.counts import counted
from syncd.text.durations import duration_in_words
from syncd_store import holds, users
from syncd_store.holds import Missing
from syncd_store.model.names import fold_name
from syncd_store.model.user import Change

_WOULD = {
    DEACTIVATION: "be deactivated",
    REACTIVATION: "become active again",
    LOSS: "lose a membership, rank or privileges",
    PROMOTION: "be promoted",
}

_KEPT_LOGINS = 50

Judged = tuple[Change, frozenset[str]]


class HoldCause(Struct):
    """This says why one source is held, and which kinds of change wait."""

    reasons: list[str] = []
    held_kinds: list[str] = []
    earlier: dict[str, int] = {}  # by held kind; see Hold
    vanished: list[str] = []
    missing: list[Missing] = []
    active: int | None = None
    rebuilt: bool = False  # its entries have new ids, so every leaver waits, even one who is inactive


def find_hold_causes(
    db: Connection, settings: GuardSettings, plan: Plan, judged: Iterable[Judged]
) -> dict[str, HoldCause]:
    """Return why each source is held. One that is not held is left out."""
    pending: dict[tuple[str, str], set[int]] = defaultdict(set)
    for change, kinds in judged:
        for kind in kinds:
            pending[users.source_of(change.user), kind].add(change.user.id)

    causes: dict[str, HoldCause] = defaultdict(HoldCause)
    window = _Window(db, settings, plan)
    for (source, kind), ids in sorted(pending.items()):
        if kind == REACTIVATION:  # bringing back those who were just cut off by mistake is a repair
            ids -= window.users(source, DEACTIVATION)
            if not ids:
                continue
        earlier = window.count_besides(source, kind, ids)
        if reason := _why_too_many(settings, plan, window, source, kind, len(ids), earlier):
            causes[source].reasons.append(reason)
            causes[source].held_kinds.append(kind)
            causes[source].earlier[kind] = earlier

    if settings.enabled:
        _hold_rebuilt_sources(db, plan, causes)
    for doubt, missing in _missing(plan):
        cause = causes[doubt.source]
        cause.reasons.append(doubt.text)
        cause.vanished.append(doubt.key)
        cause.missing.append(missing)
        if doubt.holds_promotions:
            cause.held_kinds.append(PROMOTION)
    for source, cause in causes.items():
        cause.active = window.active(source)
    return dict(causes)


class _Window:
    """This is what the guard has counted within its window, or since a standing hold began."""

    def __init__(self, db: Connection, settings: GuardSettings, plan: Plan) -> None:
        self._db, self._now, self._standing = db, plan.now, plan.old_holds
        self._since = plan.now - settings.window
        self._active: dict[str, int] = {}

    def users(self, source: str, kind: str) -> set[int]:
        return holds.counted(self._db, source, kind, self._since)

    def count_besides(self, source: str, kind: str, ids: set[int]) -> int:
        count = len(self.users(source, kind) - ids)
        if source in self._standing:
            return max(count, self._standing[source].earlier.get(kind, 0))
        return count

    def active(self, source: str) -> int:
        if source not in self._active:
            count = users.count(self._db, users.UserSearch(source=source, status="active"), self._now)
            # Those deactivated within the window were active at its start.
            count += len(self.users(source, DEACTIVATION))
            when_held = self._standing[source].active if source in self._standing else None
            self._active[source] = count if when_held is None else min(count, when_held)
        return self._active[source]


def _why_too_many(
    settings: GuardSettings, plan: Plan, window: _Window, source: str, kind: str, count: int, earlier: int
) -> str | None:
    if kind == DEACTIVATION and source in plan.mirrors and plan.mirrors[source].empty:
        return f"the read found no users at all, which would deactivate {count:,}"
    if not settings.enabled:
        return None
    limit = limit_passed(settings, kind, count + earlier, partial(window.active, source))
    if limit is None:
        return None
    lately = f", after {earlier:,} within {duration_in_words(settings.window)}" if earlier else ""
    return f"{counted(count, 'user')} would {_WOULD[kind]}{lately}: {limit}"


def _hold_rebuilt_sources(db: Connection, plan: Plan, causes: dict[str, HoldCause]) -> None:
    """Hold each source where most users would leave while new entries take their logins."""
    for source, count in _replaced_under_their_logins(plan).items():
        present = users.count(db, users.UserSearch(source=source), plan.now)
        present -= len(users.leavers(db, source, plan.now))
        if count < 2 or 2 * count <= present:
            continue
        cause = causes[source]
        cause.rebuilt = True
        cause.reasons.append(
            f"{count:,} users would leave while new entries take their logins. If the server was "
            f"rebuilt, run `syncd source rematch {source}`: approving drops all that was set by hand"
        )
        if DEACTIVATION not in cause.held_kinds:
            cause.held_kinds.append(DEACTIVATION)


def _replaced_under_their_logins(plan: Plan) -> Counter[str]:
    leaving = {(c.before.source, fold_name(c.before.login)) for c in plan.changes if c.before and leaves(c)}
    if not leaving:
        return Counter()
    joiners = (change.user for change in plan.changes if change.before is None)
    return Counter(
        users.source_of(user) for user in joiners if (user.source, fold_name(user.login)) in leaving
    )


def leaves(change: Change) -> bool:
    return bool(change.before and not change.before.ruling.left_at and change.user.ruling.left_at)


def _missing(plan: Plan) -> Iterator[tuple[Doubt, Missing]]:
    logins: dict[Doubt, list[str]] = defaultdict(list)
    for kept in plan.unproven.values():
        for doubt in kept.doubts:
            logins[doubt].append(kept.user.login)
    for doubt in plan.doubts.all:
        if doubt.source not in plan.skipped_sources:  # which keeps the hold that it has
            first = tuple(sorted(logins[doubt])[:_KEPT_LOGINS])
            yield (
                doubt,
                Missing(
                    what=doubt.what,
                    name=doubt.name,
                    new_dn=doubt.new_dn,
                    users=len(logins[doubt]),
                    logins=first,
                ),
            )


def limit_passed(settings: GuardSettings, kind: str, count: int, active: Callable[[], int]) -> str | None:
    if kind == PROMOTION and settings.max_promotions is not None and count > settings.max_promotions:
        return f"over max_promotions ({settings.max_promotions:,})"
    if count > settings.max_count:
        return f"over max_count ({settings.max_count:,})"
    if count <= settings.min_count:
        return None
    if count * 100 > settings.max_percent * active():
        return f"over {settings.max_percent:g}% of {active():,} active users"
    return None
