"""What a push starts from, and what it notes at its end for the next one."""

import time

from sqlalchemy import Connection

from syncd.settings import TargetSettings
from syncd.targets import schedule
from syncd.targets.journal import PUSH
from syncd.targets.memory import load_links, load_target, save_target
from syncd.targets.model import TargetError
from syncd.targets.wanted import follow_groups, people
from syncd.targets.work import Work
from syncd_store import runs, state, target_links, users
from syncd_store.db.database import reading, writing


def load_work(db: Connection, settings: TargetSettings, besides_the_changed: set[int] | None) -> Work:
    """With None, everyone."""
    now = time.time()
    with reading(db):
        stored, catalogue = load_target(db, settings.name), state.catalogue(db)
        missed = target_links.catalogues_after(db, stored.run_id) if stored.groups else ()
        if follow_groups(stored, settings, catalogue, missed):
            stored.must_compare = True
        changed = schedule.changed_users(db, stored, now) if stored.pushed_at else set()
        ids = None if besides_the_changed is None else changed | besides_the_changed
        found = users.scan(db, users.UserSearch(), now) if ids is None else users.by_ids(db, ids)
        work = Work(
            settings=settings,
            state=stored,
            now=now,
            run_id=runs.last_id(db),
            people={person.id: person for person in people(found, settings, stored, catalogue, now)},
            links=load_links(db, settings.name, ids),
            changed=changed,
            everyone=ids is None,
        )
    if ids is None or besides_the_changed:
        stored.retried_at = now
    return work


def finish(work: Work) -> None:
    for link in work.links.values():
        person, wanted = work.people.get(link.user_id), work.wanted_groups(link)
        still_active = work.owns_accounts and link.account and link.account.active and not wanted
        if not (still_active or (link.groups | link.unsure).intersection(work.state.groups) - wanted):
            link.granted, link.was_active = wanted, bool(person and person.active)
            if not work.owns_accounts:  # an addition that had to wait is no drift when it gets through
                link.granted, link.unsure = wanted & link.groups, link.unsure - wanted
        if person:
            link.login, link.external_id = person.login, person.external_id
    drop_finished_links(work)
    stored = work.state
    stored.run_id, stored.pushed_at, stored.must_compare = work.run_id, work.now, False
    stored.error, stored.failing_since = "", None


def drop_finished_links(work: Work) -> None:
    """Where accounts are known only by name, one with no groups is nobody's in particular."""
    for link in work.links.values() if not work.owns_accounts else ():
        if not (work.wanted_groups(link) or (link.groups | link.unsure).intersection(work.state.groups)):
            link.account = None


def record_failure(db: Connection, name: str, error: Exception, actor: str) -> None:
    now = time.time()
    with writing(db):
        stored = load_target(db, name)
        if stored.failing_since is None:
            note = f"to the target {name}: {error}"
            runs.add(db, runs.Run(at=now, kind=PUSH, actor=actor, outcome="failed", note=note))
        stored.error, stored.failing_since = str(error), stored.failing_since or now
        stored.not_before = now + error.retry_after if isinstance(error, TargetError) else 0
        stored.must_compare = True
        save_target(db, name, stored)
