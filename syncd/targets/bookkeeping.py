"""What a pass starts from, and what it notes at its end for the next one."""

import time
from collections.abc import Collection, Iterable
from typing import Any

from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.settings import Settings, TargetSettings
from syncd.targets import schedule
from syncd.targets.details import forget_old_values
from syncd.targets.journal import PUSH
from syncd.targets.known import Known, Refusal
from syncd.targets.memory import NONE, Link, TargetState, each_link, load_links, load_target, save_target
from syncd.targets.model import TargetError
from syncd.targets.wanted import follow_groups, people
from syncd_store import catching_up, runs, state, target_links, users
from syncd_store.db.database import writing
from syncd_store.model.names import fold_name
from syncd_store.model.user import User

_EMPTY: dict[str, Any] = {}
_INACTIVE = Refusal("inactive", "the account is inactive there, so its groups give it nothing")


def load_changed(db: Connection, settings: Settings, name: str) -> Known:
    """Load the users who have changed since the last push, and the refused ones whose wait is over."""
    known = _start(db, settings, name, everyone=False)
    ids = known.changed | schedule.users_to_retry(db, known.settings, known.now)
    load_users(db, known, users.each_by_id(db, ids), ids)
    return known


def load_everyone(db: Connection, settings: Settings, name: str) -> Known:
    known = _start(db, settings, name, everyone=True)
    load_users(db, known, users.scan(db, users.UserSearch(), known.now), None)
    return known


def _start(db: Connection, settings: Settings, name: str, *, everyone: bool) -> Known:
    stored = load_target(db, name)
    known = known_of_groups(db, settings.targets[name], stored, time.time(), everyone=everyone)
    known.changed = schedule.changed_since_the_last_push(db, stored, known.now)
    known.sources_behind = catching_up.sources_behind(db, settings.sources)
    # A target that was added long after a restore has nothing from before it.
    may_be_ahead = stored.pushed_at or known.sources_behind
    if may_be_ahead and schedule.was_restored(db, stored):
        stored.must_sweep = True
        if stored.strangers_before_restore is None:
            stored.strangers_before_restore = frozenset().union(*stored.strangers.values())
    return known


def known_of_groups(
    db: Connection, settings: TargetSettings, stored: TargetState, now: float, *, everyone: bool
) -> Known:
    """Return what is known before any user is loaded, with the listed groups brought up to date."""
    catalogue = state.catalogue(db)
    missed = target_links.catalogues_after(db, stored.run_id) if stored.groups else ()
    return Known(
        settings=settings,
        details=settings.details(),
        state=stored,
        catalogue=catalogue,
        now=now,
        run_id=runs.last_id(db),
        everyone=everyone,
        groups_changed=follow_groups(stored, settings, catalogue, missed),
    )


def load_users(db: Connection, known: Known, found: Iterable[User], link_ids: Collection[int] | None) -> None:
    """Add these users, and the links with these user ids. If that is None, add all links."""
    for person in people(found, known.settings, known.state, known.catalogue, known.now):
        known.people[person.id] = person
    for link in each_link(db, known.settings.name, link_ids):
        known.links[link.user_id] = link
        share_memory(known, link)
    if "manager" in known.details.from_fields:
        _load_managers(db, known, everyone=link_ids is None)


def share_memory(known: Known, link: Link) -> None:
    """Let a link use its person's values where they are equal, which halves what a comparison needs."""
    link.groups, link.granted = known.shared(link, link.groups), known.shared(link, link.granted)
    link.unsure, link.added_unseen = known.shared(link, link.unsure), known.shared(link, link.added_unseen)
    link.altered, link.refused_details = link.altered or _EMPTY, link.refused_details or _EMPTY
    person, account = known.people.get(link.user_id), link.account
    if person is None:
        return
    if (link.login, link.name, link.external_id) == (person.login, person.name, person.external_id):
        link.login, link.name, link.external_id = person.login, person.name, person.external_id
    if account and account.fields == person.details:
        link.account = account = replace(account, fields=person.details)
    if account and (account.name, account.external_id) == (person.name, person.external_id):
        link.account = replace(account, name=person.name, external_id=person.external_id)


def _load_managers(db: Connection, known: Known, *, everyone: bool) -> None:
    if everyone:
        known.manager_ids = {fold_name(person.login): person.id for person in known.people.values()}
        return
    logins = {person.details["manager"] for person in known.people.values() if "manager" in person.details}
    known.manager_ids |= {fold_name(user.login): user.id for user in users.each_by_login(db, logins)}
    others = set(known.manager_ids.values()) - known.links.keys()
    known.links_of_managers = load_links(db, known.settings.name, others)


def forget_other_forms(known: Known) -> None:
    """A setting that changes how details are sent may be the cure for those that did not arrive."""
    forms = known.details.forms
    if known.state.forms == forms:
        return
    known.state.forms = forms
    known.state.groups = {key: replace(g, refused_name=None) for key, g in known.state.groups.items()}
    for link in known.links.values():
        link.altered = {detail: pair for detail, pair in link.altered.items() if detail == "name"}
        link.refused_details = {}


def begin(known: Known) -> None:
    """Note what the store gives before any of it is sent, so that its later loss is never taken for drift."""
    for link in known.links.values():
        if person := known.people.get(link.user_id):
            wanted = known.wanted_groups(link)
            given = wanted if known.owns_accounts else wanted & (link.groups | link.unsure)
            if not given <= link.granted:  # so its delivery is no drift either, as in a first push
                known.changed.add(link.user_id)
            link.is_owed = bool(wanted) and known.explains_gains(link)
            link.granted = known.shared(link, link.granted | given)
            link.was_active = link.was_active or person.active
            link.login = person.login  # for the audit records, which are saved as the pass goes


def finish(known: Known) -> None:
    for link in known.links.values():
        if link.user_id in known.changed_meanwhile:
            continue  # the next pass deals with them
        _note_what_is_delivered(known, link)
        forget_old_values(known, link)
        is_inactive = link.account and not link.account.active
        if is_inactive and not known.owns_accounts and known.wanted_groups(link):
            known.refuse(link, _INACTIVE)
        _set_refusals(known, link, known.refusals.pop(link.user_id, []))
        link.is_owed = link.is_owed and _still_waits(known, link)
    stored = known.state
    stored.run_id, stored.pushed_at = known.run_id, known.now
    stored.gains_wait = bool(known.sources_behind)
    stored.error, stored.failing_since = "", None
    stored.not_before = stored.asked_at = 0  # or a wait that was dated ahead would begin when its time came


def leave(known: Known) -> None:
    """End a pass, finished or not. A refusal that it did not try again stands."""
    for user_id, refusals in known.refusals.items():
        link = known.links[user_id]
        if not {refusal.what for refusal in refusals} < set(link.refused_what.split(", ")):
            _set_refusals(known, link, refusals)
    if known.owns_accounts:
        return
    # Where accounts are known only by name, one with no groups is nobody's in particular.
    for link in known.links.values():
        if not (known.wanted_groups(link) or _listed_groups_of(known, link)):
            link.account, link.removed_unseen = None, NONE


def _note_what_is_delivered(known: Known, link: Link) -> None:
    person, wanted = known.people.get(link.user_id), known.wanted_groups(link)
    link.seen_to_stay = (link.seen_to_stay - wanted) or NONE
    is_still_active = known.owns_accounts and link.account and link.account.active and not wanted
    if not (is_still_active or _listed_groups_of(known, link) - wanted):
        link.granted, link.was_active = wanted, bool(person and person.active)
        if not known.owns_accounts:  # an addition that had to wait is no drift when it gets through
            link.granted = known.shared(link, wanted & (link.groups | link.added_unseen))
            link.unsure = link.added_unseen
    if person:
        link.login, link.external_id = person.login, person.external_id


def _still_waits(known: Known, link: Link) -> bool:
    if link.refused or known.sources_behind or link.account is None:
        return True
    missing = known.wanted_groups(link) - link.groups - link.added_unseen
    return any(key in known.sent_groups for key in missing)


def _listed_groups_of(known: Known, link: Link) -> set[int]:
    return {key for key in link.groups | link.unsure if key in known.sent_groups}


def _set_refusals(known: Known, link: Link, refusals: list[Refusal]) -> None:
    """Store why a user is not delivered, and when to try again."""
    refusals = sorted(refusals, key=lambda refusal: (not refusal.keeps_access, refusal.what))
    what = ", ".join(refusal.what for refusal in refusals)
    link.retry = any(refusal.retry for refusal in refusals)
    if what != link.refused_what or not link.retry:
        link.tries, link.retry_at = 0, 0
    if link.retry and schedule.next_try(link, known.settings, known.now) <= known.now:
        link.tries += 1
        link.retry_at = known.now + schedule.wait_after(link.tries, known.settings)
    link.refused, link.refused_what = "; ".join(refusal.why for refusal in refusals), what
    link.keeps_access = any(refusal.keeps_access for refusal in refusals)


def record_failure(db: Connection, name: str, error: Exception, actor: str) -> None:
    now = time.time()
    with writing(db):
        stored = load_target(db, name)
        if stored.failing_since is None:
            note = f"to the target {name}: {error}"
            runs.add(db, runs.Run(at=now, kind=PUSH, actor=actor, outcome="failed", note=note))
        stored.error, stored.failing_since = str(error), stored.failing_since or now
        stored.not_before = now + error.retry_after if isinstance(error, TargetError) else 0
        stored.asked_at, stored.must_compare = now, True
        save_target(db, name, stored)
