"""The rules and settings that `plan` showed during a pause, which `resume` hands to the daemons."""

from msgspec import Struct
from sqlalchemy import Connection

from syncd.settings import Settings
from syncd.settings.effects import ACCESS, values_affecting
from syncd.sync.policy import Policy, fingerprint, stored_policy, synced_policy, synced_policy_read_at
from syncd.sync.turns import take_turn
from syncd_store import state
from syncd_store.errors import Refused

_PLANNED, _RESUMED, _RESUMED_FILES = "planned in the pause", "resumed", "resumed rule files"


class Resumed(Struct, frozen=True):
    read_at: float = 0.0  # a turn
    settings: str = ""  # their fingerprint


def settings_fingerprint(settings: Settings) -> str:
    """Return a fingerprint of the settings that decide access."""
    sources = {name: values_affecting(source, ACCESS) for name, source in settings.sources.items()}
    return fingerprint(values_affecting(settings, ACCESS), sources)


def note_plan(db: Connection, settings: Settings, policy: Policy) -> None:
    state.save(db, _PLANNED, _shown(settings, policy))


def forget_plan(db: Connection) -> None:
    state.save(db, _PLANNED, None)


def save_resumed(db: Connection, settings: Settings, policy: Policy) -> None:
    """Hand the rules and settings to the daemons. Raise Refused if the pause's last `plan` showed others."""
    if state.load(db, _PLANNED, str) not in (None, _shown(settings, policy)):
        raise Refused(
            "the rules or settings are not those that `syncd plan` last showed, so nothing was resumed. "
            "Run `syncd plan` again"
        )
    state.save(db, _RESUMED, Resumed(take_turn(db), settings_fingerprint(settings)))
    state.save(db, _RESUMED_FILES, policy.files)


def last_resumed(db: Connection) -> Resumed:
    return state.load(db, _RESUMED, Resumed) or Resumed()


def standing_read_at(db: Connection) -> float:
    return max(synced_policy_read_at(db), last_resumed(db).read_at)


def standing_policy(db: Connection) -> Policy | None:
    """Return the rules of the last sync, or of a later resume."""
    read_at = last_resumed(db).read_at
    files = state.load(db, _RESUMED_FILES, dict[str, str]) if read_at > synced_policy_read_at(db) else None
    return stored_policy(tuple(files.items()), read_at) if files else synced_policy(db)


def _shown(settings: Settings, policy: Policy) -> str:
    return fingerprint(policy.files, settings_fingerprint(settings))
