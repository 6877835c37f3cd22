"""The settings and rules that the daemon runs with, which a bad edit never replaces."""

import time

import structlog
from sqlalchemy import Connection

from syncd.settings import Settings, SettingsError, load_settings
from syncd.status import ReloadFailure, save_reload_failure
from syncd.sync.policy import Policy, load_policy, synced_policy, synced_policy_read_at
from syncd_mappings.problems import RuleError
from syncd_store.db.database import reading, writing

log = structlog.get_logger()


class Configuration:
    """Shared by the daemon's threads. Each attribute is replaced whole, so none needs a lock."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.failure: ReloadFailure | None = None
        self._saved: list[ReloadFailure | None] = []
        self._loaded: Policy | None = None  # from the files
        self._adopted: Policy | None = None  # from the store

    def start(self, db: Connection) -> None:
        """A restart must not turn a bad edit into an outage, so fall back to the rules of the last sync."""
        _check_webhook(self.settings)
        try:
            self._loaded = load_policy(self.settings.mappings, self.settings.sources)
        except RuleError as error:
            if not synced_policy_read_at(db):
                raise
            self._fail(error)

    def reload(self) -> None:
        try:
            settings = load_settings(self.settings.path)
            for name in ("store", "metrics"):
                if getattr(settings, name) != getattr(self.settings, name):
                    raise SettingsError(f"{settings.path}: a change to [{name}] needs a restart")
            _check_webhook(settings)
            policy = load_policy(settings.mappings, settings.sources)
        except (SettingsError, RuleError) as error:
            self._fail(error)
        else:
            self.settings, self._loaded, self.failure = settings, policy, None
            log.info("reloaded the settings and rules")

    def policy(self, db: Connection) -> Policy:
        """The rules as loaded, unless another sync has applied newer ones: never undo those."""
        loaded = self._loaded
        policy = loaded if loaded and loaded.read_at >= synced_policy_read_at(db) else self.synced(db)
        assert policy is not None
        return policy

    def synced(self, db: Connection) -> Policy | None:
        adopted = self._adopted
        if adopted is None or adopted.read_at != synced_policy_read_at(db):
            adopted = self._adopted = synced_policy(db)
        return adopted

    def reject(self, db: Connection, policy: Policy, error: RuleError) -> bool:
        """Drop new rules that the directory shows to be wrong. False if there are none to fall back to."""
        with reading(db):
            synced = self.synced(db)
        if synced is None or synced.files == policy.files:
            return False
        if self._loaded is policy:
            self._loaded = None
            self._fail(error)
        return True

    def save_failure(self, db: Connection) -> None:
        """For `status`. A source's thread does this, as the main one must never wait for the store."""
        failure = self.failure
        if self._saved != [failure]:
            with writing(db):
                save_reload_failure(db, failure)
            self._saved = [failure]

    def _fail(self, error: Exception) -> None:
        self.failure = ReloadFailure(time.time(), str(error))
        log.error("the last good settings and rules stay in force", error=str(error))


def _check_webhook(settings: Settings) -> None:
    """Check it when the settings load, so that a mistake is found before an alert depends on it."""
    if settings.webhook.enabled:
        settings.webhook.address()
