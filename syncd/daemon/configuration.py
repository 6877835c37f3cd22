"""The settings and rules that the daemon runs with, which a bad edit never replaces.

A daemon that starts with bad rules uses those of the last sync. With bad settings, or with no earlier sync,
it exits 2.
"""

import threading
import time

import structlog
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.reports.status import ReloadFailure, save_reload_failure
from syncd.settings import Settings, SettingsError, load_settings
from syncd.settings.destinations import Destinations, read_destinations
from syncd.settings.effects import RESTART, values_affecting
from syncd.sync.policy import Policy, load_policy, synced_policy_read_at
from syncd.sync.read.resumed import last_resumed, settings_fingerprint, standing_policy, standing_read_at
from syncd.sync.turns import just_after, last_turn, take_turn
from syncd_mappings.files import read_rule_files
from syncd_mappings.problems import RuleError
from syncd_store.daemons import TARGET_PREFIX
from syncd_store.db.database import reading, writing
from syncd_store.users import LOCAL

log = structlog.get_logger()


class Configuration:
    """Shared by the daemon's threads. Each attribute is replaced whole, so readers need no lock.

    The main thread reads the files, and must never wait for the store. So what it has read counts from when a
    source's thread gives it a turn (see syncd/sync/turns.py).
    """

    def __init__(self, settings: Settings) -> None:
        self.settings, self.fingerprint = settings, settings_fingerprint(settings)
        self.destinations = Destinations()
        self._reloading = threading.Lock()
        self._taking_turns = threading.Lock()  # held while waiting for the store, so never by a reload
        self._asked_at = 0.0  # the turn at which an administrator last had the settings read
        self._known_turn = 0.0  # the latest that this daemon knew of before it last read the files
        self._followed = 0.0  # the last resume for which they were read again
        self.failure: ReloadFailure | None = None
        self._saved: list[ReloadFailure | None] = []
        self._waiting: Policy | None = None  # from the files, with no turn yet
        self._loaded: Policy | None = None  # from the files
        self._adopted: Policy | None = None  # from the store

    @property
    def sources(self) -> set[str]:
        """With none at all there is still a thread, for rule edits and expiries."""
        return set(self.settings.sources or [LOCAL])

    @property
    def followed(self) -> set[str]:
        """The names of the sources' and the targets' threads."""
        return self.sources | {TARGET_PREFIX + name for name in self.settings.targets}

    def start(self, db: Connection) -> None:
        """A restart must not turn a bad edit into an outage, so fall back to the rules of the last sync."""
        _check_webhook(self.settings)
        self._read_destinations()
        self._asked_at = self._known_turn = last_turn(db)
        try:
            self._waiting = load_policy(self.settings.mappings, self.settings.sources)
        except RuleError as error:
            if not synced_policy_read_at(db):
                raise
            self._fail(error)

    def reload(self) -> None:
        with self._reloading:
            try:
                settings = self._read_settings()
                policy = load_policy(settings.mappings, settings.sources)
            except (SettingsError, RuleError) as error:
                self._fail(error)
            else:
                self.settings, self.fingerprint = settings, settings_fingerprint(settings)
                self._waiting, self.failure = policy, None
                self._read_destinations()
                log.info("reloaded the settings and rules")

    def _read_destinations(self) -> None:
        """Read where notices go. A mistake there never stops a sync, nor silences a URL that worked."""
        found = read_destinations(self.settings.notify)
        for problem in found.problems:
            log.error("some notices cannot be sent", error=problem)
        if found.problems:
            found = replace(found, by_key=self.destinations.by_key | found.by_key)
        self.destinations = found

    def take_turns(self, db: Connection) -> None:
        """Give a turn to the rules and the failure that have none. Call it outside a transaction."""
        with self._taking_turns:
            self._take_turns(db)

    def _take_turns(self, db: Connection) -> None:
        with reading(db):
            last = last_turn(db)
        with self._reloading:
            if self._loaded and self._loaded.read_at > last:  # a failover has lost the latest writes
                self._waiting, self._loaded = self._waiting or self._loaded, None
                self._asked_at = self._known_turn = 0
            waiting, failure = self._waiting, self.failure
            if waiting is None:
                self._known_turn = last
        if waiting:
            self._give_a_turn(db, waiting)
        if failure and not failure.turn:
            with writing(db):
                turn = take_turn(db)
            with self._reloading:
                if self.failure is failure:
                    self.failure = replace(failure, turn=turn)

    def _give_a_turn(self, db: Connection, waiting: Policy) -> None:
        """What was edited again since the reload must give way to any sync or resume that came meanwhile."""
        with writing(db):
            turn = take_turn(db)
        earliest = just_after(self._known_turn)
        rules_turn = earliest if self._rules_were_edited(waiting) else turn
        settings_turn = earliest if self._settings_were_edited() else turn
        with self._reloading:
            if self._waiting is waiting:
                self._loaded, self._asked_at = replace(waiting, read_at=rules_turn), settings_turn
                self._waiting, self._known_turn = None, turn

    def _rules_were_edited(self, policy: Policy) -> bool:
        try:
            return read_rule_files(self.settings.mappings) != policy.files
        except RuleError:
            return True

    def _settings_were_edited(self) -> bool:
        try:
            return settings_fingerprint(load_settings(self.settings.path)) != self.fingerprint
        except SettingsError:
            return True

    def follow_resume(self, db: Connection) -> None:
        """The undone mistake may be in the settings. Raises SettingsError unless they are as resumed."""
        resumed = last_resumed(db)
        with self._reloading:
            if self._waiting or resumed.read_at <= self._asked_at:
                return
            if resumed.read_at != self._followed:
                self._followed = resumed.read_at
                try:
                    settings = self._read_settings()
                except SettingsError as error:
                    self._fail(error)
                else:
                    if settings_fingerprint(settings) == resumed.settings:  # not edited again since
                        self.settings, self.fingerprint = settings, resumed.settings
                        self._read_destinations()
            if self.fingerprint != resumed.settings:
                raise SettingsError(
                    f"the daemon's settings are not those that `syncd resume` ran with: "
                    f"check {self.settings.path} on its machine, then reload it"
                )

    def _read_settings(self) -> Settings:
        settings = load_settings(self.settings.path)
        running, wanted = values_affecting(self.settings, RESTART), values_affecting(settings, RESTART)
        for name in Settings.model_fields:
            if running.get(name) != wanted.get(name):
                raise SettingsError(f"{settings.path}: a change to [{name}] needs a restart")
        _check_webhook(settings)
        return settings

    def policy(self, db: Connection) -> Policy:
        """The rules as loaded, unless another sync or a resume has brought newer ones: never undo those."""
        loaded = self._loaded
        policy = loaded if loaded and loaded.read_at >= standing_read_at(db) else self.synced(db)
        assert policy is not None
        return policy

    def newest_files(self, db: Connection) -> dict[str, str]:
        """Return the rule files that the next poll will go by, even if they have no turn yet."""
        return (self._waiting or self.policy(db)).files

    def synced(self, db: Connection) -> Policy | None:
        adopted = self._adopted
        if adopted is None or adopted.read_at != standing_read_at(db):
            adopted = self._adopted = standing_policy(db)
        return adopted

    def reject(self, db: Connection, policy: Policy, error: RuleError) -> bool:
        """Drop new rules that the directory shows to be wrong. False if there are none to fall back to."""
        with reading(db):
            synced = self.synced(db)
        if synced is None or synced.files == policy.files:
            return False
        if self._loaded is policy and not self._waiting:
            self._loaded = None
            self._fail(error)
        return True

    def save_failure(self, db: Connection) -> None:
        """For `status`. A source's thread does this, as the main one must never wait for the store."""
        self.take_turns(db)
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
