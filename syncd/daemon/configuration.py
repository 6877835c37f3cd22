"""The settings and rules that the daemon runs with, which a bad edit never replaces."""

import time

import structlog
from sqlalchemy import Connection

from mappings.problems import RuleError
from store.database import reading, writing
from syncd.settings import Settings, SettingsError, load_settings
from syncd.status import ReloadFailure, save_reload_failure
from syncd.sync.policy import Policy, in_force_since, load_policy, policy_in_force

log = structlog.get_logger()


class Configuration:
    """Shared by the daemon's threads. Each attribute is replaced whole, so none needs a lock."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.failure: ReloadFailure | None = None
        self._saved: list[ReloadFailure | None] = []
        self._loaded: tuple[float, Policy] | None = None  # from the files
        self._adopted: tuple[float, Policy] | None = None  # from the store

    def start(self, db: Connection) -> None:
        """A restart must not turn a bad edit into an outage, so the rules in force stand in for bad ones."""
        try:
            self._loaded = time.time(), load_policy(self.settings.mappings, self.settings.sources)
        except RuleError as error:
            if in_force_since(db) is None:
                raise
            self._fail(error)

    def reload(self) -> None:
        try:
            settings = load_settings(self.settings.path)
            for name in ("store", "metrics"):
                if getattr(settings, name) != getattr(self.settings, name):
                    raise SettingsError(f"{settings.path}: a change to [{name}] needs a restart")
            policy = load_policy(settings.mappings, settings.sources)
        except (SettingsError, RuleError) as error:
            self._fail(error)
        else:
            self.settings, self._loaded, self.failure = settings, (time.time(), policy), None
            log.info("reloaded the settings and rules")

    def policy(self, db: Connection) -> Policy:
        """The rules as loaded, unless another sync has put some in force since: never undo those."""
        loaded, adopted, since = self._loaded, self._adopted, in_force_since(db)
        if loaded and (since is None or loaded[0] > since):
            return loaded[1]
        if adopted is None or adopted[0] != since:
            policy = policy_in_force(db)
            assert policy is not None and since is not None
            self._adopted = adopted = since, policy
        return adopted[1]

    def reject(self, db: Connection, policy: Policy, error: RuleError) -> bool:
        """Go back from new rules that the directory shows to be wrong. False if there are no better ones."""
        with reading(db):
            in_force = policy_in_force(db)
        if in_force is None or in_force.files == policy.files:
            return False
        if self._loaded and self._loaded[1] is policy:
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
