"""Writing a plan: the users, the audit trail, the mirror and each source's state, in one transaction."""

from collections import Counter
from collections.abc import Iterable

from msgspec.structs import replace
from sqlalchemy import Connection

from store import ledger, state
from store import mirror as mirror_rows
from store.runs import Run
from store.user import Change
from syncd.settings import Settings
from syncd.sync.mirror import Mirror
from syncd.sync.named_groups import remember_named
from syncd.sync.plan import Plan
from syncd.sync.policy import put_in_force
from syncd.sync.reading import read_fingerprint
from syncd.sync.scope import count_other_members
from syncd.sync.sources import save_state


def totals(changes: Iterable[Change]) -> dict[str, int]:
    counts: Counter[str] = Counter()
    granted = revoked = 0
    for change in changes:
        counts[change.action] += 1
        granted += len(change.gained)
        revoked += len(change.lost)
    return dict(counts + Counter(granted=granted, revoked=revoked))


def apply_plan(db: Connection, settings: Settings, plan: Plan, run: Run) -> int | None:
    """Returns the run's id, or None when there was nothing to record."""
    for name, mirror in plan.mirrors.items():
        _save_source(db, settings, plan, mirror)
        if plan.problems[name] != mirror_rows.problems(db, name):
            mirror_rows.replace_problems(db, name, plan.problems[name])
    if plan.mirrors:
        remember_named(db, plan.named.seen)
    put_in_force(db, plan.policy)

    catalogue = None if plan.catalogue == state.stored_catalogue(db) else plan.catalogue
    if not plan.changes and catalogue is None:
        return None
    return ledger.record(db, run, plan.changes, catalogue)


def _save_source(db: Connection, settings: Settings, plan: Plan, mirror: Mirror) -> None:
    now, read = plan.now, mirror.read
    source = replace(mirror.state, evaluated_with=plan.policy.fingerprint)
    if read:
        if mirror.altered:
            source = replace(source, other_members=count_other_members(mirror, plan.mirrors, plan.nesting))
        source = replace(
            source,
            kind=read.kind,
            server=read.server,
            attributes=read.attributes,
            read_with=read_fingerprint(settings.sources[mirror.source], plan.policy),
            read_at=now,
            full_at=now,
            references=read.references,
            error="",
            failing_since=None,
        )
        mirror.save(plan.policy.fields(read.kind)["manager"])
    if source != mirror.state:
        save_state(db, mirror.source, source)
