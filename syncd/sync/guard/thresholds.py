"""This module decides whether the guard holds a source, and says why."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import partial

from msgspec import Struct
from sqlalchemy import Connection

from syncd.settings import GuardSettings
from syncd.sync.plan.build import Plan
from syncd.sync.risk import CUT_OFF, DEACTIVATION, DISABLING, LOSS, PROMOTION, REACTIVATION, public_kind
from syncd.text.counts import counted, some_of
from syncd.text.durations import duration_in_words
from syncd_store import holds, users
from syncd_store.holds import Missing
from syncd_store.model.names import fold_name
from syncd_store.model.user import Change

_WOULD = {
    DISABLING: "be deactivated",
    DEACTIVATION: "be deactivated",
    REACTIVATION: "become active again",
    LOSS: "lose a membership, rank or privileges",
    PROMOTION: "be promoted",
}

_MOST_NAMED = 3  # groups in a reason

Judged = tuple[Change, frozenset[str]]


class HoldCause(Struct):
    """This says why one source is held, and which kinds of change wait."""

    reasons: list[str] = []
    held_kinds: list[str] = []  # every change of these kinds waits
    earlier: dict[str, int] = {}  # by each kind that needs approval; see Hold
    vanished: list[str] = []
    missing: list[Missing] = []
    active: int | None = None
    rebuilt: bool = False  # its entries have new ids, so every leaver waits, even one who is inactive


def find_hold_causes(
    db: Connection, settings: GuardSettings, plan: Plan, judged: Iterable[Judged]
) -> dict[str, HoldCause]:
    """Return why each source is held. One that is not held is left out."""
    causes: dict[str, HoldCause] = defaultdict(HoldCause)
    window = _Window(db, settings, plan)
    for (source, kind), changes in _by_source_and_kind(judged):
        ids = {change.user.id for change in changes}
        if kind == REACTIVATION:  # bringing back those who were just cut off by mistake is a repair
            for cut_off_by in {users.source_of(change.before) for change in changes if change.before}:
                ids -= window.cut_off(cut_off_by)
            if not ids:
                continue
        earlier = window.count_besides(source, kind, ids)
        counting = [change for change in changes if change.user.id in ids]
        if reason := _why_too_many(settings, plan, window, source, kind, counting, earlier):
            causes[source].reasons.append(reason)
            causes[source].held_kinds.append(kind)
            causes[source].earlier[kind] = earlier

    if settings.enabled:
        _hold_rebuilt_sources(db, plan, causes)
    for source, cause in causes.items():
        cause.active = window.active(source)
    return dict(causes)


def add_kinds_of_lifts(
    db: Connection,
    settings: GuardSettings,
    plan: Plan,
    judged: Iterable[Judged],
    causes: dict[str, HoldCause],
) -> None:
    """Lifting restrictions past a threshold waits as that kind too. It holds up nobody else."""
    window = _Window(db, settings, plan)
    for (source, kind), changes in _by_source_and_kind(judged):
        cause, standing = causes[source], plan.old_holds.get(source)
        earlier = standing.earlier.get(kind, 0) if standing else 0
        limit = limit_passed(settings, kind, len(changes) + earlier, partial(window.active, source))
        if settings.enabled and limit and kind not in cause.held_kinds:
            cause.earlier[kind] = earlier
            cause.reasons.append(
                f"if that is approved, {counted(len(changes), 'user')} would {_WOULD[kind]}: {limit}. "
                f"So `--kind vanished` needs `--kind {public_kind(kind)}` beside it"
            )


def _by_source_and_kind(judged: Iterable[Judged]) -> list[tuple[tuple[str, str], list[Change]]]:
    found: dict[tuple[str, str], list[Change]] = defaultdict(list)
    for change, kinds in judged:
        for kind in kinds:
            found[users.source_of(change.user), kind].append(change)
    return [(key, found[key]) for key in sorted(found)]


class _Window:
    """This is what the guard has counted within its window, or since a standing hold began."""

    def __init__(self, db: Connection, settings: GuardSettings, plan: Plan) -> None:
        self._db, self._now, self._standing = db, plan.now, plan.old_holds
        self._since = plan.now - settings.window
        self._active: dict[str, int] = {}

    def users(self, source: str, kind: str) -> set[int]:
        return holds.counted(self._db, source, kind, self._since)

    def cut_off(self, source: str) -> set[int]:
        return {id_ for kind in CUT_OFF for id_ in self.users(source, kind)}

    def count_besides(self, source: str, kind: str, ids: set[int]) -> int:
        count = len(self.users(source, kind) - ids)
        hold = self._standing.get(source)
        if hold is None:
            return count
        return max(count, hold.earlier.get(public_kind(kind) if hold.is_from_older_release else kind, 0))

    def active(self, source: str) -> int:
        if source not in self._active:
            count = users.count(self._db, users.UserSearch(source=source, status="active"), self._now)
            # Those deactivated within the window were active at its start.
            count += len(self.cut_off(source))
            when_held = self._standing[source].active if source in self._standing else None
            self._active[source] = count if when_held is None else min(count, when_held)
        return self._active[source]


def _why_too_many(
    settings: GuardSettings,
    plan: Plan,
    window: _Window,
    source: str,
    kind: str,
    changes: list[Change],
    earlier: int,
) -> str | None:
    count = len(changes)
    if kind == DEACTIVATION and source in plan.mirrors and plan.mirrors[source].empty:
        return f"the read found no users at all, which would deactivate {count:,}"
    if not settings.enabled:
        return None
    limit = limit_passed(settings, kind, count + earlier, partial(window.active, source))
    if limit is None:
        return None
    lately = f"with {earlier:,} more within {duration_in_words(settings.window)}, that is " if earlier else ""
    return f"{counted(count, 'user')} would {_what(kind, changes)}{_because(kind, changes)}: {lately}{limit}"


def _what(kind: str, changes: list[Change]) -> str:
    """Say what would happen to most of them."""
    if kind == LOSS and (lost := _commonest(group for change in changes for group in change.lost)):
        all_lose_all = all(len(change.lost) in (0, len(lost)) for change in changes)
        return f"lose {'' if all_lose_all else 'one or more of '}{some_of(lost, _MOST_NAMED)}"
    if kind == PROMOTION and (gained := _commonest(group for change in changes for group in change.gained)):
        return f"be promoted, and gain {some_of(gained, _MOST_NAMED)}"
    return _WOULD[kind]


def _because(kind: str, changes: list[Change]) -> str:
    """Name the edit in the directory that is behind most of the changes."""
    if kind == DEACTIVATION:
        return ", because the directory no longer returns them"
    edits = Counter(edit for change in changes for edit in {effect.edit for effect in change.by_rule} if edit)
    if kind == DISABLING and not edits:
        edits = Counter(f"they are marked '{c.user.access.inactive}'" for c in changes if not c.user.active)
    if not edits:
        return ""
    edit, count = min(edits.items(), key=lambda item: (-item[1], item[0]))
    return f", because {edit}" if count == len(changes) else f", {count:,} of them because {edit}"


def _commonest(names: Iterable[str]) -> list[str]:
    counts = Counter(names)
    return sorted(counts, key=lambda name: (-counts[name], name))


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
            f"rebuilt, run `syncd source rematch {source}`: approving drops the grants and ranks set by hand"
        )
        if DEACTIVATION not in cause.held_kinds:
            cause.held_kinds.append(DEACTIVATION)
            cause.earlier[DEACTIVATION] = 0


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
