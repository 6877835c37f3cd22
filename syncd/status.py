"""How each source is doing."""

from msgspec import Struct
from msgspec.structs import asdict
from sqlalchemy import Connection

from syncd.settings import Settings
from syncd.sync.policy import synced_policy_read_at
from syncd.sync.read.remembered import rule_warnings
from syncd.sync.read.source_state import SourceState, load_states
from syncd_store import holds, mirror, state, users
from syncd_store.holds import Hold
from syncd_store.model.catalogue import Catalogue, edits
from syncd_store.output.changes import edit_record
from syncd_store.output.records import Record, timestamp

_RELOAD_FAILURE = "reload failure"
_STALE_AFTER = 15 * 60.0


class ReloadFailure(Struct, frozen=True):
    since: float
    error: str


def save_reload_failure(db: Connection, failure: ReloadFailure | None) -> None:
    state.save(db, _RELOAD_FAILURE, failure)


def status_record(db: Connection, settings: Settings, now: float, *, logins: bool = True) -> Record:
    """Without `logins`, it does not say which users a hold keeps restricted."""
    sources = source_records(db, settings, now, logins=logins)
    failure = state.load(db, _RELOAD_FAILURE, ReloadFailure)
    if failure and synced_policy_read_at(db) > failure.since:  # a later sync has found the files good
        failure = None
    return {
        "ok": not failure and not any(s["stale"] or s["held"] or s["paused"] for s in sources),
        "reload_failure": failure and {"since": timestamp(failure.since), "error": failure.error},
        "warnings": rule_warnings(db),
        "sources": sources,
    }


def _is_stale(settings: Settings, name: str, read_at: float | None, now: float) -> bool:
    if (source := settings.sources.get(name)) is None:
        return name != users.LOCAL
    return read_at is None or now - read_at > (source.stale_after or max(_STALE_AFTER, 3 * source.poll))


def hold_record(
    source: str, hold: Hold, applied: Catalogue, wanted: Catalogue | None, *, logins: bool = True
) -> Record:
    return {
        "source": source,
        "since": timestamp(hold.since),
        "reasons": list(hold.reasons),
        "kinds": list(hold.earlier),
        "totals": hold.totals,
        "vanished": [asdict(each) | {"logins": list(each.logins) if logins else []} for each in hold.missing],
        "catalogue": [edit_record(edit) for edit in edits(applied, wanted)] if wanted else [],
        "fingerprint": hold.fingerprint,
    }


def source_records(db: Connection, settings: Settings, now: float, *, logins: bool = True) -> list[Record]:
    """One record for each source in the settings, and for any other that has users or a hold."""
    states = load_states(db)
    counts = users.count_by_source(db, now)
    problems = mirror.count_problems(db)
    held = holds.load_holds(db)
    catalogues = (state.catalogue(db), holds.held_catalogue(db))
    others = (counts.keys() - {users.LOCAL}) | held.keys() | {name for name, s in states.items() if s.paused}
    others -= {name for name, source in states.items() if source.retired and name not in held}
    records = []
    for name in [*settings.sources, *sorted(others - settings.sources.keys())]:
        source = states.get(name, SourceState())
        active, inactive, refused = counts.get(name, (0, 0, 0))
        records.append(
            {
                "name": name,
                "configured": name in settings.sources or name == users.LOCAL,
                "kind": source.kind or None,
                "server": source.server or None,
                "last_sync": timestamp(source.read_at),
                "age_seconds": None if source.read_at is None else round(max(now - source.read_at, 0), 1),
                "last_full_read": timestamp(source.full_at),
                "active_users": active,
                "inactive_users": inactive,
                "refused_grants": refused,
                "stale": _is_stale(settings, name, source.read_at, now),
                "problems": problems.get(name, 0),
                "other_members": source.other_members,
                "references": source.references,
                "held": hold_record(name, held[name], *catalogues, logins=logins) if name in held else None,
                "paused": source.paused
                and {**asdict(source.paused), "since": timestamp(source.paused.since)},
                "error": source.error or None,
                "failing_since": timestamp(source.failing_since),
            }
        )
    return records
