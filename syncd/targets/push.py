"""The one loop for every kind of target: read it, compare with the store, guard, write, and read back.

No transaction is open while the target is asked anything.
"""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from importlib import import_module

from msgspec import Struct
from sqlalchemy import Connection

from syncd.settings import Settings, SettingsError, TargetSettings
from syncd.targets import schedule
from syncd.targets.apply import Writer
from syncd.targets.bookkeeping import drop_finished_links, finish, load_work, record_failure
from syncd.targets.guard import find_hold
from syncd.targets.journal import Journal
from syncd.targets.match import match_changed, match_everyone
from syncd.targets.memory import (
    Step,
    TargetHold,
    load_target,
    push_lock_name,
    refused_links,
)
from syncd.targets.model import RefusedError, SecretRefusedError, Target, TargetError
from syncd.targets.plan import plan_steps
from syncd.targets.read import read_target
from syncd.targets.wanted import unmatched_problems
from syncd.targets.work import Work
from syncd_store import target_links
from syncd_store.db.database import reading
from syncd_store.db.locks import lock
from syncd_store.output.records import timestamp

_MOST_STRANGERS = 1000  # whose names are kept, for each group


class Pushed(Struct, kw_only=True):
    target: str
    steps: list[Step] = []  # that were done; in a preview, that would be
    compared: bool = False
    hold: TargetHold | None = None
    refused: list[tuple[str, str]] = []  # each login, and why
    keeps_access: bool = False  # one of them has access there that the store has taken away
    strangers: dict[str, list[str]] = {}
    problems: list[str] = []
    error: str = ""
    secret_refused: bool = False  # that is the error
    busy: bool = False  # another process is pushing to it, so nothing was tried


def connect(settings: TargetSettings) -> Target:
    """Make the client for this kind of target. It sends nothing yet."""
    module = import_module(f"syncd.targets.kinds.{settings.kind.replace('-', '_')}")
    target: Target = module.connect(settings)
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
) -> Pushed:
    """Sends what has changed, and compares everything if that is due or asked for.

    Call it outside a transaction. `checkpoint` is called after each write, and may raise to end the push.
    """
    result = Pushed(target=name)
    with lock(db, push_lock_name(name), wait=wait) as taken:
        if not taken:
            return Pushed(target=name, busy=True)
        with reading(db):
            not_before = load_target(db, name).not_before
        try:
            if time.time() < not_before:
                result.error = f"it asked to be left alone until {timestamp(not_before)}"
            else:
                _Push(db, settings, result, actor, checkpoint).run(compare)
        except (TargetError, RefusedError, SettingsError) as error:
            result.error, result.secret_refused = str(error), isinstance(error, SecretRefusedError)
            record_failure(db, name, error, actor)
        with reading(db):
            stored = load_target(db, name)
            refused = refused_links(db, name)
    result.refused = [(link.login, link.refused) for link in refused]
    result.keeps_access = any(link.keeps_access for link in refused)
    result.hold, result.strangers, result.problems = stored.hold, stored.strangers, stored.problems
    return result


def preview(db: Connection, settings: Settings, name: str) -> Pushed:
    """What a comparison would do. It writes nothing, here or there."""
    result = Pushed(target=name, compared=True)
    work = load_work(db, settings.targets[name], None)
    try:
        with closing(connect(work.settings)) as target:
            result.steps = _compare(db, settings, target, work)
    except (TargetError, RefusedError, SettingsError) as error:
        result.error = str(error)
        return result
    result.hold, result.strangers, result.problems = (
        work.state.hold,
        work.state.strangers,
        work.state.problems,
    )
    result.refused = [(link.login, link.refused) for link in work.links.values() if link.refused]
    return result


class _Push:
    def __init__(
        self, db: Connection, settings: Settings, result: Pushed, actor: str, checkpoint: Callable[[], None]
    ) -> None:
        self._db, self._settings, self._result, self._actor = db, settings, result, actor
        self._own, self._checkpoint = settings.targets[result.target], checkpoint

    def run(self, compare: bool) -> None:
        db, own, now = self._db, self._own, time.time()
        with reading(db):
            stored = load_target(db, own.name)
            compare = compare or schedule.comparison_is_due(db, own, stored, now)
            retrying = compare or not stored.retried_at <= now < stored.retried_at + own.retry
            retried = schedule.users_to_retry(db, own.name) if retrying else set()
        few = load_work(db, own, retried) if stored.address == schedule.address_of(own) else None
        compare = compare or few is None or few.state.must_compare
        if few and not (compare or few.people or few.links or stored.error):
            return
        with closing(connect(own)) as target:
            if few and not self._send_changes(target, few, removals_only=compare):
                compare = True
            if compare:
                work = load_work(db, own, None)
                renamed = [link for link in work.links.values() if work.is_stale(link)]
                self._compare_and_send(target, work)
                # Only once they are rid of the old account can they be matched under the new name.
                if any(
                    not link.account and work.wanted_groups(link) and not link.refused for link in renamed
                ):
                    self._compare_and_send(target, load_work(db, own, None))

    def _send_changes(self, target: Target, work: Work, *, removals_only: bool) -> bool:
        """Returns whether that was all. A leaver must not wait for a long reading, or for one that fails."""

        def is_linked(account_id: str) -> bool:
            with reading(self._db):
                return target_links.is_linked(self._db, self._own.name, account_id)

        journal = Journal(self._db, work, self._actor)
        refusals = {link.user_id: (link.refused, link.retry) for link in work.links.values() if link.refused}
        unplaced = any(not (retry or work.links[id_].account) for id_, (_, retry) in refusals.items())
        work.forget_refusals()
        with _saving(journal, work):
            self._send(target, work, journal, [step for step in plan_steps(work) if step.takes_access])
            if removals_only or unplaced or work.lost_a_group or not match_changed(target, work, is_linked):
                for id_, refusal in refusals.items():  # they stand until the comparison has judged them
                    if not (link := work.links[id_]).refused:
                        link.refused, link.retry = refusal
                drop_finished_links(work)
                work.state.must_compare = True
                return False
            # One whose removal was refused gets nothing that might conflict with what they still have.
            steps = plan_steps(work)
            blocked = {step.user_id for step in steps if step.takes_access}
            self._send(target, work, journal, [step for step in steps if step.user_id not in blocked])
            finish(work)
            # A lookup can miss an account that is in the way, such as one whose name differs in case.
            creations = (step.user_id for step in steps if step.action == "create")
            if any(not work.links[id_].account and id_ not in refusals for id_ in creations):
                work.state.must_compare = True
        return not work.state.must_compare

    def _compare_and_send(self, target: Target, work: Work) -> None:
        journal = Journal(self._db, work, self._actor)
        steps = _compare(self._db, self._settings, target, work)  # if it fails, nothing of it is saved
        with _saving(journal, work):
            self._send(target, work, journal, steps)
            stored = work.state
            stored.basis, stored.compared_at = schedule.basis_of(self._own), work.now
            stored.trusted = stored.trusted or stored.hold is None
            stored.drift = sum(step.drift for step in journal.done)
            stored.approved &= {step.key for step in steps} - {step.key for step in journal.done}
            for step in journal.done:
                if not step.user_id and step.name in stored.strangers.get(step.group, ()):
                    stored.strangers[step.group].remove(step.name)
            finish(work)
        self._result.compared = True

    def _send(self, target: Target, work: Work, journal: Journal, steps: list[Step]) -> None:
        def done(step: Step) -> None:
            self._result.steps.append(step)
            journal.note(step)
            self._checkpoint()

        journal.begin(steps)
        Writer(target, work, done).apply(steps)


@contextmanager
def _saving(journal: Journal, work: Work) -> Iterator[None]:
    try:
        yield
    finally:
        journal.save(work.links.values())


def _compare(db: Connection, settings: Settings, target: Target, work: Work) -> list[Step]:
    """Returns the steps that the guard lets through."""

    def holders(logins: Collection[str]) -> dict[str, set[int]]:
        with reading(db):
            return target_links.holders_of_logins(db, logins)

    stored, address = work.state, schedule.address_of(work.settings)
    work.forget_refusals()
    if moved := stored.address != address:
        stored.address, stored.trusted, stored.approved = address, False, frozenset()
        for link in work.links.values():
            link.granted, link.was_active = frozenset(), False
    match_everyone(work, read_target(target, work, moved=moved), holders)
    stored.problems += unmatched_problems(stored, work.settings)
    stored.strangers = {
        stored.groups[key].name: sorted(some.values())[:_MOST_STRANGERS]
        for key, some in work.strangers.items()
    }
    steps = plan_steps(work)
    stored.hold = find_hold(work, steps, settings.guard, work.now)
    held = set(stored.hold.steps if stored.hold else ())
    return [step for step in steps if step not in held]
