"""Saving a push as it goes, so that a crash loses nothing and creates nobody twice."""

import time
from collections.abc import Iterable
from copy import copy

from sqlalchemy import Connection

from syncd.targets.memory import Link, Step, save_links, save_target
from syncd.targets.work import Work
from syncd_store import ledger, runs
from syncd_store.db.database import writing

PUSH, DELIVERY, TARGET = "push", "delivery", "target"  # the kind of run, and of its audit records
_SAVE_EVERY = 2.0  # seconds


class Journal:
    def __init__(self, db: Connection, work: Work, actor: str) -> None:
        """Make it before the target is read: it keeps the links as they are stored."""
        self._db, self._work, self._actor = db, work, actor
        self._stored = {id_: copy(link) for id_, link in work.links.items()}
        self._refusals = {id_: link.refused for id_, link in work.links.items() if link.refused}
        self._held_since = work.state.hold and work.state.hold.since
        self._unsaved: list[Step] = []
        self._saved_at, self._run_id = time.monotonic(), 0
        self.done: list[Step] = []

    def begin(self, steps: list[Step]) -> None:
        """Notes all that the steps may bring about, before any is sent."""
        work = self._work
        for step in steps:
            if step.action == "create":
                work.links[step.user_id].creating = True
            elif step.action == "add":
                work.links[step.user_id].unsure |= {step.group_key}
        for link in work.links.values():
            if person := work.people.get(link.user_id):
                wanted = work.wanted_groups(link)
                link.granted |= wanted if work.owns_accounts else wanted & (link.groups | link.unsure)
                link.was_active = link.was_active or person.active
        if steps:
            work.state.must_compare = True
            self.save(work.links.values())

    def note(self, step: Step) -> None:
        self.done.append(step)
        self._unsaved.append(step)
        # A new group must be known by its id before it has members.
        if step.action == "create group" or time.monotonic() > self._saved_at + _SAVE_EVERY:
            links = self._work.links
            self.save([links[step.user_id] for step in self._unsaved if step.user_id])

    def save(self, links: Iterable[Link]) -> None:
        name, hold = self._work.settings.name, self._work.state.hold
        changed = {link.user_id: link for link in links if link != self._stored.get(link.user_id)}
        with writing(self._db):
            save_links(self._db, name, changed.values())
            save_target(self._db, name, self._work.state)
            for step in self._unsaved:
                link = self._work.links.get(step.user_id)
                cause = f"at the target {name}" + (", to mend drift" if step.drift else "")
                self._audit(DELIVERY, link.login if link else step.name, step.action, cause, step.group)
            for id_, link in changed.items():
                if link.refused and link.refused != self._refusals.get(id_):
                    self._refusals[id_] = link.refused
                    self._audit(DELIVERY, link.login, "refused", f"at the target {name}: {link.refused}")
            if hold and hold.since != self._held_since:
                self._audit(TARGET, name, "hold", hold.reason)
        self._stored |= {id_: copy(link) for id_, link in changed.items()}
        self._unsaved, self._saved_at, self._held_since = [], time.monotonic(), hold and hold.since

    def _audit(self, kind: str, subject: str, action: str, cause: str, group: str = "") -> None:
        if not self._run_id:
            note = f"to the target {self._work.settings.name}"
            self._run_id = runs.add(
                self._db, runs.Run(at=time.time(), kind=PUSH, actor=self._actor, note=note)
            )
        ledger.note(self._db, self._run_id, kind, subject, action, cause, groups=[group] if group else ())
