"""How each source is doing."""

from sqlalchemy import Connection

from store import mirror, users
from store.report import Record, timestamp
from syncd.settings import Settings
from syncd.sync.sources import SourceState, load_states


def source_records(db: Connection, settings: Settings, now: float) -> list[Record]:
    """One record for each source in the settings, and for any other that still has users."""
    states = load_states(db)
    counts = users.count_by_source(db, now)
    problems = mirror.count_problems(db)
    records = []
    for name in [*settings.sources, *sorted(counts.keys() - settings.sources.keys() - {users.LOCAL})]:
        source = states.get(name, SourceState())
        active, inactive = counts.get(name, (0, 0))
        records.append(
            {
                "name": name,
                "configured": name in settings.sources,
                "kind": source.kind or None,
                "server": source.server or None,
                "last_sync": timestamp(source.read_at),
                "age_seconds": None if source.read_at is None else round(max(now - source.read_at, 0), 1),
                "last_full_read": timestamp(source.full_at),
                "active_users": active,
                "inactive_users": inactive,
                "problems": problems.get(name, 0),
                "other_members": source.other_members,
                "references": source.references,
                "error": source.error or None,
                "failing_since": timestamp(source.failing_since),
            }
        )
    return records
