"""Saving a pass as it goes, so that a crash loses nothing and creates nobody twice."""

import time
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from itertools import chain

from msgspec import msgpack
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.targets.known import Known
from syncd.targets.memory import Link, Progress, Step, save_links, save_progress, save_target
from syncd.targets.tally import Tally
from syncd_store import deliveries, ledger, runs
from syncd_store.db.bulk import batches
from syncd_store.db.database import writing
from syncd_store.deliveries import Delivery

PUSH, TARGET = "push", "target"  # the kind of run, and that of the audit record of a hold
_SAVE_EVERY = 2.0  # seconds
_NO_LINK = Link(0)


def _fingerprint(link: Link) -> int:
    return hash(msgpack.encode(link))


def _is_amiss(link: Link) -> bool:
    return bool(link.refused or link.refused_details or link.is_unconfirmed)


class Journal:
    def __init__(
        self, db: Connection, known: Known, actor: str, show_progress: Callable[[Progress], None], done: Tally
    ) -> None:
        """Make it before the target is read: it notes how the links are stored. It adds to `done`."""
        self._db, self._known, self._actor, self._show_progress = db, known, actor, show_progress
        # A copy of every link would take too much memory, and only what was amiss is ever read from one.
        self._fingerprints: dict[int, int] = {}
        self._amiss: dict[int, Link] = {}
        self.remember(known.links.values())
        if known.everyone:  # which corrects any drift of these counts
            known.state.unconfirmed_users = sum(link.is_unconfirmed for link in known.links.values())
            known.state.users_lacking_details = sum(bool(k.refused_details) for k in known.links.values())
        self._held_since = known.state.hold and known.state.hold.since
        self._cause = f"at the target {known.settings.name}"
        self._unsaved: list[Step] = []
        self._progress: Progress | None = None
        self._saved_at, self._run_id = time.monotonic(), 0
        self.has_saved = False
        self._done = done
        self.removals: list[Step] = []  # the steps of this pass that took access
        self.drift = 0  # how many steps of this pass mended drift
        self.refused_details: list[tuple[str, str, str]] = []  # that are new: each login, detail and reason

    def remember(self, links: Iterable[Link]) -> None:
        """Note that these links are stored as they are now."""
        for link in links:
            self._remember(link, _fingerprint(link))

    def _remember(self, link: Link, fingerprint: int) -> None:
        self._fingerprints[link.user_id] = fingerprint
        if _is_amiss(link):
            self._amiss[link.user_id] = copy(link)
        else:
            self._amiss.pop(link.user_id, None)

    def note(self, step: Step) -> None:
        self._done.add(step)
        self._unsaved.append(step)
        self.drift += step.drift
        if step.takes_access:
            self.removals.append(step)

    def report(self, progress: Progress) -> None:
        self._progress = progress
        self._show_progress(progress)

    def save_now_and_then(self) -> None:
        if time.monotonic() > self._saved_at + _SAVE_EVERY:
            self.save([])

    def save(self, links: Iterable[Link]) -> None:
        """Save these links, and those of the steps since the last time. The pass counts as unfinished."""
        known = self._known
        known.state.must_compare = True
        stepped = (known.links[step.user_id] for step in self._unsaved if step.user_id)
        self._save([*links, *stepped], self._progress)

    def save_at_the_end(self, *, finished: bool) -> None:
        self._known.state.must_compare = self._known.must_compare_again or not finished
        self._save(self._known.links.values(), None)

    def _save(self, links: Iterable[Link], progress: Progress | None) -> None:
        db, state, name = self._db, self._known.state, self._known.settings.name
        by_id = {link.user_id: link for link in links}
        changed, fingerprints = [], []
        for link in by_id.values():
            if (fingerprint := _fingerprint(link)) != self._fingerprints.get(link.user_id):
                changed.append(link)
                fingerprints.append(fingerprint)
        amiss = (link for link in changed if link.user_id in self._amiss or _is_amiss(link))
        pairs = [(self._amiss.get(link.user_id, _NO_LINK), link) for link in amiss]
        counted = replace(
            state,
            unconfirmed_users=state.unconfirmed_users
            + sum(new.is_unconfirmed - old.is_unconfirmed for old, new in pairs),
            users_lacking_details=state.users_lacking_details
            + sum(bool(new.refused_details) - bool(old.refused_details) for old, new in pairs),
        )
        refusals = list(self._new_refusals(pairs))
        new_hold = state.hold if state.hold and state.hold.since != self._held_since else None
        run_id = self._run_id
        with writing(db):
            save_links(db, name, changed)
            save_target(db, name, counted)
            save_progress(db, name, progress)
            if (self._unsaved or refusals or new_hold) and not run_id:
                run = runs.Run(at=time.time(), kind=PUSH, actor=self._actor, note=f"to the target {name}")
                run_id = runs.add(db, run)
            for records in batches(chain(map(self._record_of, self._unsaved), refusals)):
                deliveries.record(db, run_id, records)
            if new_hold:
                ledger.note(db, run_id, TARGET, name, "hold", new_hold.reason)
        # Only now, since a transaction that is rolled back takes its run with it.
        state.unconfirmed_users = counted.unconfirmed_users
        state.users_lacking_details = counted.users_lacking_details
        for link, fingerprint in zip(changed, fingerprints, strict=True):
            self._remember(link, fingerprint)
        self._unsaved, self._run_id, self._held_since = [], run_id, state.hold and state.hold.since
        self._saved_at, self.has_saved = time.monotonic(), True

    def _record_of(self, step: Step) -> Delivery:
        link = self._known.links.get(step.user_id)
        cause = f"{self._cause}, to mend drift" if step.drift else self._cause
        return Delivery(link.login if link else step.name, step.action, cause, step.group, step.unconfirmed)

    def _new_refusals(self, pairs: list[tuple[Link, Link]]) -> Iterator[Delivery]:
        """Yield one record for each refusal, however often it is tried and however the target words it."""
        for old, new in pairs:
            # Release 0.2.0 did not store what was refused.
            is_old = bool(old.refused) and old.refused_what in ("", new.refused_what)
            if new.refused and not is_old:
                yield Delivery(new.login, "refused", f"{self._cause}: {new.refused}")
            for detail in sorted(new.refused_details.keys() - old.refused_details.keys()):
                why = new.refused_details[detail].why
                self.refused_details.append((new.login, detail, why))
                yield Delivery(new.login, "refused detail", f"{self._cause}: {detail}: {why}")
