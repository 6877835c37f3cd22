"""One poll of a source by its leader: which rules to use, what to read, and whether to commit it.

An idle poll adds no run or audit rows. A sweep or a full read happens at the first poll after it is due, and
both times survive a restart. Expiries and the end of `retention` take effect even while the directory is
down.
"""

import hashlib
import time
from collections.abc import Collection
from contextlib import ExitStack

from sqlalchemy import Connection

from syncd.daemon.configuration import Configuration
from syncd.daemon.health import Health
from syncd.daemon.heartbeat import Heartbeat
from syncd.daemon.rule_misfit import describe_misfit, is_misfit
from syncd.directory.model.records import CredentialsError, DirectoryError
from syncd.directory.server.session import Connections
from syncd.settings import Settings, SettingsError, SourceSettings
from syncd.settings.secrets import secret_file
from syncd.sync import idle_poll, job
from syncd.sync.policy import Policy, is_synced_policy
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.source_state import SourceState, load_state, load_states, pauses
from syncd.sync.read.sources import Progress, Reads, read_sources, record_failures
from syncd_mappings.problems import RuleError
from syncd_store.db import locks
from syncd_store.db.database import reading, writing

ACTOR = "syncd"

Polled = tuple[Reads, job.Result | None]  # no result when there was nothing to plan


class SourceBusy(Exception):
    """A one-off sync or plan is at work on the source."""


class _Superseded(Exception):
    """The settings or rules changed during the read, so it may be of the wrong entries or attributes."""


class _MayHaveMoved(Exception):
    """The read has lost a user, whom another source of the same kind may have by now."""


class Poller:
    """A poller syncs one source, and notes in `health` which secret it tried and whether that was refused."""

    def __init__(
        self,
        source: str,
        configuration: Configuration,
        health: Health,
        heartbeat: Heartbeat,
        progress: Progress,
    ) -> None:
        self.connections = Connections()
        self._source, self._configuration, self._health = source, configuration, health
        self._heartbeat, self._progress = heartbeat, progress

    def sync(self, db: Connection, *, read: bool, sweep: bool = False) -> Polled:
        """Sync the source. Without `read`, apply only the changes from rule edits and from time passing."""
        if read:
            self._health.begin_try(self._secret())
        while True:
            with self._heartbeat.waiting():
                self._configuration.take_turns(db)
            try:
                with reading(db):
                    self._configuration.follow_resume(db)
                    policy, paused = self._configuration.policy(db), pauses(db)
            except SettingsError as error:
                return self._fail(db, str(error), read)
            settings = self._configuration.settings
            can_be_read = self._source in settings.sources and self._source not in paused
            own = [self._source] if read and can_be_read else []
            try:
                return self._alone_or_together(db, settings, policy, own, sweep)
            except _Superseded:
                if self._health.secret_refused:
                    read = False  # another bind would count towards locking the account
            except SettingsError as error:
                return self._fail(db, str(error), read)
            except RuleError as error:
                fell_back = self._configuration.reject(db, policy, error)
                if not fell_back:
                    return self._fail(db, describe_misfit(error), read)
                self._configuration.save_failure(db)

    def secret_changed(self) -> bool:
        """Return whether the password, keytab or client certificate has changed since the last read began."""
        return self._health.has_new_secret(self._secret())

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
        """Sync this source alone, unless it turns out that other sources must be read along with it."""
        with reading(db):
            siblings = _siblings(db, settings, self._source) if own else []
        try:
            with locks.lock(db, job.source_lock_name(self._source), wait=False) as ours:
                if not ours:
                    raise SourceBusy
                return self._sync(db, settings, policy, own, self.connections, sweep, siblings=siblings)
        except _MayHaveMoved:
            others = siblings
        except RuleError:
            # The missing group may be in a source that is new, or has not been polled since.
            with reading(db):
                states = {name: load_state(db, name) for name in settings.sources if name != self._source}
                rules_are_new = not is_synced_policy(db, policy)
            others = [name for name, state in states.items() if _worth_reading(state)]
            has_news = bool(own) or rules_are_new
            if not others or not has_news:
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
        siblings: Collection[str] = (),
    ) -> Polled:
        started = time.monotonic()
        reads = read_sources(
            db, settings, policy, names, self._progress, sweep=sweep, connections=connections
        )
        if self._source in names:  # noted before the write, whose failure must not lead to another bind
            refused = isinstance(reads.failures.get(self._source), CredentialsError)
            self._health.note_refusal(refused, time.monotonic())
        if siblings and _loses_users(db, reads):
            raise _MayHaveMoved
        # The scheduled full read is also when everyone is evaluated again.
        recheck = any(read.complete for read in reads.good.values())
        ready = job.plan_ahead(db, settings, policy, reads, recheck=recheck)
        with writing(db):
            current = self._configuration
            current.follow_resume(db)
            superseded = current.settings != settings or current.newest_files(db) != policy.files
            every_read_failed = bool(reads.failures) and not reads.good
            if superseded and not every_read_failed:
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


def _siblings(db: Connection, settings: Settings, source: str) -> list[str]:
    """Return the other sources to which a user of this one could move: working servers of its kind."""
    if len(settings.sources) < 2:
        return []
    states = {name: load_state(db, name) for name, each in settings.sources.items() if not each.ldif}
    own = states.pop(source, None)
    if own is None or not own.kind:
        return []
    return [name for name, state in states.items() if state.kind == own.kind and _worth_reading(state)]


def _loses_users(db: Connection, reads: Reads) -> bool:
    with reading(db):
        return any(
            Mirror(db, name, load_state(db, name), read).gone_users
            for name, read in reads.good.items()
            if read.gone or read.complete
        )


def _worth_reading(state: SourceState) -> bool:
    """Return whether another source's thread may read this one.

    A source whose server fails is left to its own leader, who backs off.
    """
    server_fails = bool(state.error) and not is_misfit(state.error)
    return not state.paused and not server_fails


def _any_mirror_serves(db: Connection, settings: Settings, policy: Policy) -> bool:
    """Return whether some mirror has every attribute that the rules need, or there is no mirror yet."""
    mirrored = [state for name, state in load_states(db).items() if state.kind and name in settings.sources]
    return not mirrored or any(policy.needs(state.kind) <= set(state.attributes) for state in mirrored)
