"""These records say how each source and target, and their daemons, are doing."""

from collections.abc import Collection
from typing import cast, get_args

from msgspec import Struct
from sqlalchemy import Connection

from syncd.reports.records import (
    HoldRecord,
    MissingRecord,
    PauseRecord,
    RuleFilesRecord,
    SourceRecord,
    StatusRecord,
)
from syncd.settings import Settings, SettingsError, load_settings
from syncd.sync.policy import SYNCED_FILES, synced_policy_read_at
from syncd.sync.read.remembered import status_warnings
from syncd.sync.read.resumed import settings_fingerprint, standing_read_at
from syncd.sync.read.source_state import Pause, SourceState, load_states
from syncd.sync.risk import public_kind
from syncd.targets.delivery import needs_attention, target_records
from syncd.targets.records import DaemonRecord, DaemonState
from syncd_mappings.files import read_rule_files
from syncd_mappings.problems import RuleError
from syncd_store import daemons, holds, mirror, state, users
from syncd_store.erase import erased
from syncd_store.holds import Hold, Missing
from syncd_store.model import clock
from syncd_store.model.catalogue import Catalogue, edits
from syncd_store.model.user import UserKind
from syncd_store.output.changes import edit_record
from syncd_store.output.records import timestamp

_RELOAD_FAILURE = "reload failure"
_STALE_AFTER = 15 * 60.0


class ReloadFailure(Struct, frozen=True):
    since: float
    error: str
    turn: int = 0  # among the readings of the rule files. Up to 0.2.0, `since` served as that


def save_reload_failure(db: Connection, failure: ReloadFailure | None) -> None:
    state.save(db, _RELOAD_FAILURE, failure)


def status_record(
    db: Connection, settings: Settings, now: float, *, kinds: Collection[UserKind] = get_args(UserKind)
) -> StatusRecord:
    """Report on every source and target. The record names only users of these `kinds`."""
    sources = source_records(db, settings, now, logins="end" in kinds)
    targets = target_records(db, settings.targets, now, kinds)
    failure = state.load(db, _RELOAD_FAILURE, ReloadFailure)
    if failure and standing_read_at(db) > (failure.turn or failure.since):
        failure = None  # a later sync or resume has found the files good
    daemons_of = _daemon_records(db, settings)
    for source in sources:
        source["daemons"] = daemons_of.get(source["name"], [])
    for target in targets:
        target["daemons"] = daemons_of.get(daemons.TARGET_PREFIX + target["name"], [])
    in_trouble = any(map(_source_needs_attention, sources)) or any(map(needs_attention, targets))
    return {
        "ok": not failure and not in_trouble,
        "rule_files": _rule_files_record(db, settings),
        "reload_failure": {"since": timestamp(failure.since), "error": failure.error} if failure else None,
        "warnings": status_warnings(db) + erased.unfinished_warnings(db),
        "sources": sources,
        "targets": targets,
    }


def _source_needs_attention(source: SourceRecord) -> bool:
    states = {daemon["state"] for daemon in source["daemons"]}
    abandoned = "dead" in states and states <= {"dead", "stopped"}
    refused = any(daemon["password_refused"] for daemon in source["daemons"])
    return bool(source["stale"] or source["held"] or source["paused"] or abandoned or refused)


def _daemon_records(db: Connection, settings: Settings) -> dict[str, list[DaemonRecord]]:
    """Group the daemons by the source or target that they work for."""
    reports = daemons.reports(db)
    in_the_file = _settings_in_the_file(settings) if reports else None
    found: dict[str, list[DaemonRecord]] = {}
    for report, alive in reports:
        found.setdefault(report.source, []).append(_daemon_record(db, report, alive, in_the_file))
    return found


def _daemon_record(db: Connection, report: daemons.Report, alive: bool, settings: str | None) -> DaemonRecord:
    said_it_stopped = report.state == daemons.STOPPED
    running = alive and not said_it_stopped
    # After a one-off sync, a timer may have taken the daemon's place for good.
    replaced = synced_policy_read_at(db) > report.rules_read_at
    if running:
        daemon_state = cast(DaemonState, report.state)
    elif said_it_stopped or replaced:
        daemon_state = "stopped"
    else:
        daemon_state = "dead"
    return {
        "host": report.host,
        "pid": report.pid,
        "state": daemon_state,
        "since": timestamp(report.since) if running or said_it_stopped else None,
        "retry_at": timestamp(report.retry_at) if running else None,
        "password_refused": running and report.password_refused,
        "settings_differ": running and settings not in (None, report.settings),
    }


def _settings_in_the_file(settings: Settings) -> str | None:
    """Fingerprint the settings file as it is now, since a web server's settings are as old as its start."""
    try:
        return settings_fingerprint(load_settings(settings.path))
    except SettingsError:
        return None


def _rule_files_record(db: Connection, settings: Settings) -> RuleFilesRecord:
    """List the files that were edited, added or removed since the rules were last applied."""
    applied = state.load(db, SYNCED_FILES, dict[str, str])
    try:
        files = read_rule_files(settings.mappings)
    except RuleError as error:
        return {"changed": [], "error": str(error)}
    changed = {name for name, _ in files.items() ^ applied.items()} if applied else ()
    return {"changed": sorted(changed), "error": None}


def _is_stale(settings: Settings, name: str, read_at: float | None, now: float) -> bool:
    if (source := settings.sources.get(name)) is None:
        return name != users.LOCAL
    limit = source.stale_after or max(_STALE_AFTER, 3 * source.poll)
    return read_at is None or clock.has_passed(limit, read_at, now)


def hold_record(
    source: str, hold: Hold, applied: Catalogue, wanted: Catalogue | None, *, logins: bool = True
) -> HoldRecord:
    return {
        "source": source,
        "since": timestamp(hold.since),
        "reasons": list(hold.reasons),
        "kinds": list(dict.fromkeys(map(public_kind, hold.earlier))),
        "totals": hold.totals,
        "vanished": [_missing_record(each, logins=logins) for each in hold.missing],
        "catalogue": [edit_record(edit) for edit in edits(applied, wanted)] if wanted else [],
        "fingerprint": hold.fingerprint,
    }


def _missing_record(missing: Missing, *, logins: bool) -> MissingRecord:
    return {
        "what": missing.what,
        "name": missing.name,
        "new_dn": missing.new_dn,
        "users": missing.users,
        "logins": list(missing.logins) if logins else [],
    }


def _pause_record(pause: Pause) -> PauseRecord:
    return {"since": timestamp(pause.since), "by": pause.by, "reason": pause.reason}


def source_records(
    db: Connection, settings: Settings, now: float, *, logins: bool = True
) -> list[SourceRecord]:
    """Report on each source in the settings, and on any other that has users, a hold or a pause."""
    states = load_states(db)
    counts = users.count_by_source(db, now)
    problems = mirror.count_problems(db)
    held = holds.load_holds(db)
    catalogues = (state.catalogue(db), holds.held_catalogue(db))
    others = (counts.keys() - {users.LOCAL}) | held.keys() | {name for name, s in states.items() if s.paused}
    others -= {name for name, source in states.items() if source.retired and name not in held}
    records: list[SourceRecord] = []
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
                "paused": _pause_record(source.paused) if source.paused else None,
                "error": source.error or None,
                "failing_since": timestamp(source.failing_since),
                "daemons": [],  # status_record adds them
            }
        )
    return records
