"""One poll of a source by its leader: which rules to use, what to read, and whether to commit it."""

import hashlib
import time
from contextlib import ExitStack

from sqlalchemy import Connection

from syncd.daemon.configuration import Configuration
from syncd.daemon.watchdog import Heartbeat
from syncd.directory.model.records import CredentialsError, DirectoryError
from syncd.directory.server.session import Connections
from syncd.settings import Settings, SettingsError, SourceSettings
from syncd.settings.secrets import secret_file
from syncd.sync import idle_poll, job
from syncd.sync.policy import Policy, is_synced_policy
from syncd.sync.read.source_state import SourceState, load_state, load_states, pauses
from syncd.sync.read.sources import Progress, Reads, read_sources, record_failures
from syncd_mappings.problems import RuleError
from syncd_store.db import locks
from syncd_store.db.database import reading, writing

ACTOR = "syncd"
# Active Directory forgets bad passwords after 30 minutes by default, so this never locks the account.
AFTER_A_REFUSED_PASSWORD = 31 * 60.0
_RULES_DO_NOT_FIT = "the rules do not fit the directory: "

Polled = tuple[Reads, job.Result | None]  # no result when there was nothing to plan


class SourceBusy(Exception):
    """A one-off sync or plan is at work on the source."""


class _Superseded(Exception):
    """The settings or rules changed during the read, so it may be of the wrong entries or attributes."""


class Poller:
    def __init__(
        self, source: str, configuration: Configuration, heartbeat: Heartbeat, progress: Progress
    ) -> None:
        self.connections = Connections()
        self.refused_until = 0.0
        self._tried: bytes | None = None
        self._source, self._configuration = source, configuration
        self._heartbeat, self._progress = heartbeat, progress

    def sync(self, db: Connection, *, read: bool, sweep: bool = False) -> Polled:
        """Without `read`, only the changes from rule edits and from time passing are applied."""
        if read:
            self._tried = self._secret()
        while True:
            try:
                with reading(db):
                    self._configuration.follow_resume(db)
                    policy, paused = self._configuration.policy(db), pauses(db)
            except SettingsError as error:
                return self._fail(db, str(error), read)
            settings = self._configuration.settings
            own = [self._source] if read and self._source in settings.sources.keys() - paused.keys() else []
            try:
                return self._alone_or_together(db, settings, policy, own, sweep)
            except _Superseded:
                read = read and not self.refused_until
            except (RuleError, SettingsError) as error:
                if isinstance(error, RuleError) and self._configuration.reject(db, policy, error):
                    self._configuration.save_failure(db)
                    continue
                cause = f"{_RULES_DO_NOT_FIT}{error}" if isinstance(error, RuleError) else str(error)
                return self._fail(db, cause, read)

    def secret_changed(self) -> bool:
        """Since the last read began. A file that is missing or empty, as in mid-edit, is not worth a try."""
        return self._secret() not in (None, self._tried)

    def _secret(self) -> bytes | None:
        source = self._configuration.settings.sources.get(self._source)
        return _digest_of_secrets(source) if source else None

    def _fail(self, db: Connection, cause: str, read: bool) -> Polled:
        failures = {self._source: DirectoryError(cause)} if read else {}
        with writing(db):
            record_failures(db, failures, ACTOR, time.time())
        return Reads(failures=failures), None

    def _alone_or_together(
        self, db: Connection, settings: Settings, policy: Policy, own: list[str], sweep: bool
    ) -> Polled:
        try:
            with locks.lock(db, job.source_lock_name(self._source), wait=False) as ours:
                if not ours:
                    raise SourceBusy
                return self._sync(db, settings, policy, own, self.connections, sweep)
        except RuleError:
            # The missing group may be in a source that is new, or has not been polled since.
            with reading(db):
                states = {name: load_state(db, name) for name in settings.sources if name != self._source}
                new = not is_synced_policy(db, policy)
            others = [name for name, state in states.items() if _worth_reading(state)]
            if not (others and (own or new)):
                raise
        with ExitStack() as turns:
            with self._heartbeat.waiting():
                turns.enter_context(job.lock_sources(db, own + others))
            return self._sync(db, settings, policy, own + others, None, sweep)

    def _sync(
        self,
        db: Connection,
        settings: Settings,
        policy: Policy,
        names: list[str],
        connections: Connections | None,
        sweep: bool,
    ) -> Polled:
        started = time.monotonic()
        reads = read_sources(
            db, settings, policy, names, self._progress, sweep=sweep, connections=connections
        )
        if self._source in names:  # noted before the write, whose failure must not lead to another bind
            refused = isinstance(reads.failures.get(self._source), CredentialsError)
            self.refused_until = time.monotonic() + AFTER_A_REFUSED_PASSWORD if refused else 0.0
        # The scheduled full read is also when everyone is evaluated again.
        recheck = any(read.complete for read in reads.good.values())
        ready = job.plan_ahead(db, settings, policy, reads, recheck=recheck)
        with writing(db):
            current = self._configuration
            current.follow_resume(db)
            superseded = current.settings != settings or current.policy(db).files != policy.files
            if superseded and (reads.good or not reads.failures):
                raise _Superseded
            if not names and not _any_mirror_serves(db, settings, policy):
                policy = current.synced(db) or policy  # the new rules wait until they can be checked
            if idle_poll.skip_if_idle(db, settings, policy, reads, time.time()):
                return reads, None
            return reads, job.commit(
                db, settings, policy, reads, actor=ACTOR, started=started, recheck=recheck, ready=ready
            )


def _digest_of_secrets(source: SourceSettings) -> bytes | None:
    files = [secret_file(path) for path in (source.keytab, source.client_cert, source.client_key) if path]
    try:
        secrets = [path.read_bytes() for path in files]
        if source.bind_dn:
            secrets.append(source.bind_password().encode())
    except (OSError, SettingsError):
        return None
    return hashlib.sha256(b"\0".join(secrets)).digest() if all(secrets) else None


def _worth_reading(state: SourceState) -> bool:
    """A source whose server fails is left to its own leader, who backs off."""
    return not state.paused and (not state.error or state.error.startswith(_RULES_DO_NOT_FIT))


def _any_mirror_serves(db: Connection, settings: Settings, policy: Policy) -> bool:
    mirrored = [state for name, state in load_states(db).items() if state.kind and name in settings.sources]
    return not mirrored or any(policy.needs(state.kind) <= set(state.attributes) for state in mirrored)
