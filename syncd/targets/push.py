"""The one loop for every kind of target. No transaction is open while the target is asked anything.

A push begins with a *short pass* over the users who have changed. That sends their removals, and then the
rest if a few lookups are enough. Otherwise, or when one is due, a *comparison* follows: read the whole
target, match its accounts to users, guard the removals that the store does not explain, and send.

Five things always hold, and each is enforced in one place.

1. One account is one user's (`match.py`).
2. Each write is confirmed, unconfirmed or refused (`write_groups.py`, `write_accounts.py`).
3. Nobody is activated or added while they are still in a group that they have lost (`refusals.may_gain`).
4. Access and details travel apart (`write_accounts.py`).
5. Only a store that has caught up gives access (`Sender.give_access`), and only under the lock (`_Push`).
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib import import_module
from typing import NamedTuple

from msgspec import Struct, field
from sqlalchemy import Connection

from syncd.settings import Settings, SettingsError, TargetSettings
from syncd.targets import bookkeeping, plan, schedule
from syncd.targets.guard import find_hold
from syncd.targets.journal import Journal
from syncd.targets.known import Known
from syncd.targets.match import (
    ComparisonNeeded,
    follow_renames,
    match_changed,
    match_everyone,
    recognise_erased,
)
from syncd.targets.memory import (
    NONE,
    Progress,
    Records,
    Step,
    TargetHold,
    load_target,
    push_lock_name,
    refused_links,
)
from syncd.targets.model import RefusedError, SecretRefusedError, Target, TargetError
from syncd.targets.overtake import GroupsChanged, Overtaker
from syncd.targets.pace import Pace
from syncd.targets.read import Reader, Snapshot, allow_for_removals, correct, require_that_no_rule_reads_it
from syncd.targets.send import Sender
from syncd.targets.tally import Tally
from syncd.targets.wanted import unmatched_problems
from syncd.targets.workers import Workers
from syncd_store import runs
from syncd_store.db.database import reading
from syncd_store.db.locks import lock
from syncd_store.output.records import timestamp

_MOST_STRANGERS = 1000  # whose names are kept, for each group
_MOST_ROUNDS = 5  # in one push, for a store that keeps changing. The next push goes on from there


class Pushed(Struct, kw_only=True):
    target: str
    steps: Tally = field(default_factory=Tally)  # that were done; in a preview, that would be
    compared: bool = False
    hold: TargetHold | None = None
    refused: list[tuple[str, str]] = []  # each login, and why
    keeps_access: bool = False  # one of them has access there that the store has taken away
    refused_details: list[tuple[str, str, str]] = []  # that are new: each login, the detail, and why
    strangers: dict[str, list[str]] = {}
    problems: list[str] = []
    sources_behind: list[str] = []  # gains wait until these have synced with no hold, after a restore
    error: str = ""
    secret_refused: bool = False  # that is the error
    busy: bool = False  # another process is pushing to it, so nothing was tried


def connect(settings: TargetSettings, pace: Pace | None = None) -> Target:
    """Make the client for this kind of target. It sends nothing yet."""
    module = import_module(f"syncd.targets.kinds.{settings.kind.replace('-', '_')}")
    target: Target = module.connect(settings, pace or Pace(settings.rate))
    return target


def push(
    db: Connection,
    settings: Settings,
    name: str,
    *,
    actor: str,
    compare: bool = False,
    wait: bool = True,
    checkpoint: Callable[[], None] = lambda: None,
    show_progress: Callable[[Progress], None] = lambda _: None,
) -> Pushed:
    """Send what has changed, and compare everything if that is due or asked for.

    Call it outside a transaction. `checkpoint` is called between requests, and may raise to end the push.
    """
    result = Pushed(target=name)
    with lock(db, push_lock_name(name), wait=wait) as taken:
        if not taken:
            return Pushed(target=name, busy=True)
        now = time.time()
        with reading(db):
            not_before = load_target(db, name).left_alone_until(now)
        try:
            if now < not_before:
                result.error = f"it asked to be left alone until {timestamp(not_before)}"
            else:
                with closing(_Push(db, settings, result, actor, checkpoint, show_progress)) as pushing:
                    pushing.run(compare)
        except (TargetError, RefusedError, SettingsError) as error:
            result.error, result.secret_refused = str(error), isinstance(error, SecretRefusedError)
            bookkeeping.record_failure(db, name, error, actor)
        with reading(db):
            stored = load_target(db, name)
            refused = refused_links(db, name)
    result.refused = [(link.login, link.refused) for link in refused]
    result.keeps_access = any(link.keeps_access for link in refused)
    result.hold, result.strangers, result.problems = stored.hold, stored.strangers, stored.problems
    return result


def preview(
    db: Connection, settings: Settings, name: str, show_progress: Callable[[Progress], None] = lambda _: None
) -> Pushed:
    """Return what a comparison would do. It writes nothing, here or there."""
    result = Pushed(target=name, compared=True)
    try:
        with closing(_Push(db, settings, result, "", lambda: None, show_progress)) as pushing:
            pushing.preview()
    except (TargetError, RefusedError, SettingsError) as error:
        result.error = str(error)
    return result


class _Pass(NamedTuple):
    journal: Journal
    sender: Sender
    overtaker: Overtaker


class _Push:
    def __init__(
        self,
        db: Connection,
        settings: Settings,
        result: Pushed,
        actor: str,
        checkpoint: Callable[[], None],
        show_progress: Callable[[Progress], None],
    ) -> None:
        self._db, self._settings, self._result, self._actor = db, settings, result, actor
        self._own, self._checkpoint = settings.targets[result.target], checkpoint
        self._show_progress = show_progress
        self._records = Records(db, self._own.name)
        self._turn = threading.Lock()
        self._turn.acquire()
        with reading(db):
            last_request_at = load_target(db, self._own.name).last_request_at
        self._pace = Pace(self._own.rate, last_request_at, self._require_the_lock)
        self._workers = Workers(self._own.parallel, self._pace, self._turn)
        self._client: Target | None = None

    def close(self) -> None:
        self._workers.close()
        if self._client:
            self._client.close()

    @property
    def _target(self) -> Target:
        self._client = self._client or connect(self._own, self._pace)
        return self._client

    def _require_the_lock(self) -> None:
        """PostgreSQL frees the lock with the connection, and then another process may be pushing already."""
        if self._db.dialect.name != "sqlite":
            with self._turn:
                runs.peek_last_id(self._db)

    def run(self, compare: bool) -> None:
        for _ in range(_MOST_ROUNDS):
            try:
                try:
                    has_more = self._short_pass(removals_only=compare)
                except ComparisonNeeded:
                    has_more = self._comparison()
            except GroupsChanged:
                has_more = True
            if not has_more:
                return
            compare = False

    def _short_pass(self, *, removals_only: bool) -> bool:
        """Push only the changed users. Return whether another pass has more to do.

        If it raises ComparisonNeeded, it has sent their removals: a leaver must not wait for a long reading,
        or for one that fails.
        """
        with reading(self._db):
            stored = load_target(self._db, self._own.name)
            if stored.address != schedule.address_of(self._own):
                raise ComparisonNeeded
            known = bookkeeping.load_changed(self._db, self._settings, self._own.name)
            is_due = schedule.comparison_is_due(self._db, self._own, stored, known.now)
        self._result.sources_behind = known.sources_behind
        has_caught_up = stored.gains_wait and not known.sources_behind
        needs_comparison = removals_only or is_due or known.groups_changed or has_caught_up
        if not (needs_comparison or known.people or known.links or stored.error):
            return False

        with self._saving(known) as (_, sender, _):
            bookkeeping.begin(known)
            sender.take_access(sender.removals_asked_for(known.links.values()))
            if needs_comparison or sender.groups.found_a_group_gone:
                raise ComparisonNeeded
            if not known.sources_behind:
                left_behind = follow_renames(self._target, self._workers, known, self._records)
                sender.take_access(sender.removals_asked_for(left_behind))
                match_changed(self._target, self._workers, known, self._records)
            bookkeeping.begin(known)
            sender.give_access()
            # A lookup can miss an account that is in the way, such as one whose name differs in case.
            if sender.accounts.newly_refused_a_creation:
                raise ComparisonNeeded
        return bool(known.changed_meanwhile) or known.must_compare_again

    def _comparison(self) -> bool:
        """Compare everything, and send the difference. Return whether another pass has more to do."""
        with reading(self._db):
            known = bookkeeping.load_everyone(self._db, self._settings, self._own.name)
        self._result.sources_behind = known.sources_behind
        with self._saving(known) as (journal, sender, overtaker):
            snapshot = self._read(known, journal)
            overtaker.links_are_of_this_target = True
            renamed = [link for link in known.links.values() if known.is_stale(link)]
            removals = self._match_and_guard(known, snapshot)
            renamed += [link for link in known.links.values() if known.is_stale(link)]
            del snapshot
            for match in known.approved_matches:
                journal.note(match)
            bookkeeping.begin(known)
            journal.save(known.links.values())
            sender.take_access(removals)
            sender.give_access()
            sender.sweep_after_a_restore()
            _note_comparison(known, removals, journal)
        self._result.compared = True
        # Only once they are rid of the old account can they be matched under the new name.
        if any(not link.account and known.wanted_groups(link) and not link.refused for link in renamed):
            return self._comparison()
        if any(not link.account for link in known.awaited):
            return self._comparison()
        return bool(known.changed_meanwhile) or known.must_compare_again

    def _read(self, known: Known, journal: Journal) -> Snapshot:
        moved = known.state.address != schedule.address_of(self._own)
        while True:
            sent_before = len(journal.removals)
            try:
                snapshot = Reader(self._target, self._workers, known, journal.report, moved).read()
            except TargetError as error:
                # An account that a removal has just hidden shifts the pages of a list.
                if len(journal.removals) == sent_before or error.retry_after or error.failed_at:
                    raise
                continue
            allow_for_removals(snapshot, known, journal.removals[sent_before:])
            return snapshot

    def _match_and_guard(self, known: Known, snapshot: Snapshot) -> list[Step]:
        """Return the removals that the guard lets through."""
        require_that_no_rule_reads_it(self._db, self._settings, self._own.name, snapshot)
        stored, address = known.state, schedule.address_of(self._own)
        known.changed_meanwhile.clear()  # they are matched as they are now
        known.refusals.clear()
        moved = stored.address != address
        if moved:
            stored.address, stored.trusted, stored.approved = address, False, frozenset()
            for link in known.links.values():
                link.granted, link.was_active = NONE, False
        bookkeeping.forget_other_forms(known)
        recognise_erased(known, snapshot)
        correct(known, snapshot, moved=moved)
        match_everyone(known, snapshot, self._records)
        stored.problems += unmatched_problems(stored, self._own)
        stored.strangers = {
            stored.groups[key].name: sorted(account.name for account in some.values())[:_MOST_STRANGERS]
            for key, some in known.strangers.items()
        }
        removals = [*plan.removals(known, known.links.values()), *plan.removals_of_strangers(known)]
        stored.hold = find_hold(known, removals, self._settings.guard)
        held = set(stored.hold.steps if stored.hold else ())
        return [step for step in removals if step not in held]

    @contextmanager
    def _saving(self, known: Known) -> Iterator[_Pass]:
        """Run a pass. However it ends, what it did is saved."""
        journal = Journal(self._db, known, self._actor, self._show_progress, self._result.steps)
        sender = Sender(self._target, self._workers, known, journal, self._records)
        overtaker = Overtaker(self._db, known, journal, sender)

        def between_jobs() -> None:
            journal.save_now_and_then()
            self._checkpoint()

        self._workers.look_for_urgent, self._workers.between_jobs = overtaker.look, between_jobs
        is_finished = False
        try:
            yield _Pass(journal, sender, overtaker)
            bookkeeping.finish(known)
            is_finished = True
        finally:
            sender.groups.note_unread_as_unconfirmed()
            if is_finished or journal.has_saved:
                bookkeeping.leave(known)
                known.state.last_request_at = self._pace.last_request_at
                journal.save_at_the_end(finished=is_finished)
                self._result.refused_details += journal.refused_details
            self._workers.look_for_urgent, self._workers.between_jobs = lambda: None, lambda: None

    def preview(self) -> None:
        with reading(self._db):
            known = bookkeeping.load_everyone(self._db, self._settings, self._own.name)
        moved = known.state.address != schedule.address_of(self._own)
        snapshot = Reader(self._target, self._workers, known, self._show_progress, moved).read()
        removals = self._match_and_guard(known, snapshot)
        steps = [step for step in removals if not step.repeat]
        if not known.sources_behind:
            steps += (step for step in plan.plan_steps(known) if not step.takes_access)
        result, stored = self._result, known.state
        result.steps, result.sources_behind = Tally(steps), known.sources_behind
        result.hold, result.strangers, result.problems = stored.hold, stored.strangers, stored.problems
        for user_id, refusals in known.refusals.items():
            result.refused.append((known.links[user_id].login, "; ".join(each.why for each in refusals)))


def _note_comparison(known: Known, removals: list[Step], journal: Journal) -> None:
    stored = known.state
    stored.basis, stored.compared_at = schedule.basis_of(known.settings), known.now
    holds_removals = stored.hold is not None and any(step.takes_access for step in stored.hold.steps)
    stored.trusted = stored.trusted or not holds_removals
    stored.partly_kept = stored.partly_kept and not stored.trusted
    if stored.strangers_of_the_backup is not None and not known.sources_behind:
        if plan.groups_that_hide_members(known):
            stored.strangers_before_blind_restore = stored.strangers_of_the_backup
        elif not holds_removals:
            stored.strangers_before_blind_restore = None
        if not holds_removals:
            stored.strangers_before_restore = None
    if stored.strangers_before_restore is None:
        is_blind = not known.settings.sends_groups or any(k.is_unconfirmed for k in known.links.values())
        can_be_kept = is_blind and len(known.ownerless) <= _MOST_STRANGERS
        stored.ownerless_ids = frozenset(account.id for account in known.ownerless) if can_be_kept else None
    stored.drift = journal.drift
    # An approval lasts until its step is done. That of a creation waits with the gains after a restore.
    still_due = {step.key for step in removals} - {step.key for step in journal.removals}
    if not known.sources_behind:
        stored.approved &= still_due
    for step in journal.removals:
        if not step.user_id and step.name in stored.strangers.get(step.group, ()):
            stored.strangers[step.group].remove(step.name)
