"""What is delivered to each target, what waits and what was refused. It asks only the store."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from sqlalchemy import Connection

from syncd.settings import TargetSettings
from syncd.targets import schedule
from syncd.targets.bookkeeping import known_of_groups, load_users
from syncd.targets.details import undelivered_details
from syncd.targets.known import Known, Refusal
from syncd.targets.memory import Link, Progress, Step, TargetState, load_progress, load_targets, refused_links
from syncd.targets.plan import plan_steps
from syncd.targets.records import DeliveryRecord, DeliveryState, ProgressRecord, TargetRecord
from syncd.targets.refusals import names_a_stranger
from syncd_store import deliveries, users
from syncd_store.model import clock
from syncd_store.model.user import User, UserKind
from syncd_store.output.records import timestamp

_STALE_AFTER = 15 * 60.0
_MOST_LISTED = 100
_MOST_EXAMINED = 5000  # beyond this, every changed user counts as waiting, so that a scrape stays quick


def target_records(
    db: Connection, targets: Mapping[str, TargetSettings], now: float, kinds: Collection[UserKind]
) -> list[TargetRecord]:
    """Report on each target, even one that has left the settings. Name only users of these `kinds`."""
    stored = load_targets(db)
    return [
        _target_record(db, name, targets.get(name), stored.get(name, TargetState()), now, kinds)
        for name in [*targets, *sorted(stored.keys() - targets.keys())]
    ]


def needs_attention(target: TargetRecord) -> bool:
    return target["configured"] and bool(
        target["error"] or target["held"] or target["stale"] or target["refused_removals"]
    )


def user_deliveries(
    db: Connection, targets: Mapping[str, TargetSettings], user: User, now: float
) -> list[DeliveryRecord]:
    """Make a record for each target that has, or should have, an account of this user."""
    states = load_targets(db) if targets else {}
    records = (
        _delivery(db, each, states.get(name, TargetState()), user, now) for name, each in targets.items()
    )
    return [record for record in records if record]


def _delivery(
    db: Connection, settings: TargetSettings, stored: TargetState, user: User, now: float
) -> DeliveryRecord | None:
    changed = schedule.changed_since_the_last_push(db, stored, now) & {user.id}
    known = _known(db, settings, stored, [user], {user.id}, changed, now)
    link = known.links[user.id]
    held = [step for step in stored.hold.steps if step.user_id == user.id] if stored.hold else []
    if any(step.action in ("match", "create") for step in held):
        known.to_approve[user.id] = held[0]
    is_due = changed or stored.must_compare or stored.gains_wait or known.groups_changed or link.refused
    held_keys = {step.key for step in held}
    waiting = [step for step in _steps_by_user(known)[user.id] if is_due and step.key not in held_keys]
    missing = [stored.groups[key].why_missing for key in sorted(known.wanted_groups(link))]
    refused = "; ".join(filter(None, (link.refused, *missing)))
    if not (link.account or refused or waiting or held):
        return None
    to_do = [_step_words(step) for step in waiting]
    if waiting and link.account is None and not known.owns_accounts:
        to_do.insert(0, "find the account")
    waiting_keys = {step.group_key for step in waiting}
    to_be_added = {step.group_key for step in waiting if step.action == "add"}
    unconfirmed = _group_names(stored, link.unsure - link.seen_to_stay - to_be_added)
    removals = _group_names(stored, link.removed_unseen - waiting_keys)
    return {
        "name": settings.name,
        "state": _delivery_state(bool(refused), held, waiting, bool(unconfirmed or removals)),
        "account": link.account.name if link.account else None,
        "active": link.account.active if link.account and known.owns_accounts else None,
        "groups": _group_names(stored, link.groups | link.seen_to_stay),
        "unconfirmed_groups": unconfirmed,
        "unconfirmed_removals": removals,
        "undelivered_details": undelivered_details(link),
        "waiting": to_do,
        "held": [_step_words(step) for step in held],
        "refused": refused or None,
        "error": stored.error or None,
    }


def _delivery_state(refused: bool, held: list[Step], waiting: list[Step], unconfirmed: bool) -> DeliveryState:
    if refused:
        return "refused"
    if held:
        return "held"
    if waiting:
        return "waiting"
    return "unconfirmed" if unconfirmed else "delivered"


def _target_record(
    db: Connection,
    name: str,
    settings: TargetSettings | None,
    stored: TargetState,
    now: float,
    kinds: Collection[UserKind],
) -> TargetRecord:
    refused, hold = refused_links(db, name), stored.hold
    waiting = _count_waiting(db, settings, stored, now) if settings else 0
    since = deliveries.first_change_after(db, stored.run_id) if waiting else None
    keeping = _keeping_access(db, settings, stored, refused, now) if settings else set()
    listed = sorted(refused, key=lambda link: link.user_id not in keeping)[:_MOST_LISTED]
    steps = hold.steps[:_MOST_LISTED] if hold else ()
    kind_of = {
        u.id: u.kind for u in users.by_ids(db, {e.user_id for e in listed} | {s.user_id for s in steps})
    }

    def may_name(user_id: int) -> bool:
        return kind_of.get(user_id, "end") in kinds

    overdue = stored.compared_at is None or (
        settings is not None and clock.has_passed(settings.compare + _STALE_AFTER, stored.compared_at, now)
    )
    kind, _, url = (schedule.address_of(settings) if settings else stored.address).partition(" ")
    return {
        "name": name,
        "configured": settings is not None,
        "kind": kind or None,
        "url": url or None,
        "groups": _group_names(stored, stored.groups),
        "last_push": timestamp(stored.pushed_at),
        "last_comparison": timestamp(stored.compared_at),
        "stale": settings is not None
        and (overdue or (since is not None and clock.has_passed(_STALE_AFTER, since, now))),
        "accounts": deliveries.count_accounts(db, name),
        "waiting_users": waiting,
        "waiting_since": timestamp(since),
        "refused_users": len(refused),
        "refused_removals": len(keeping),
        "refused": [
            {"login": link.login, "reason": link.refused, "keeps_access": link.user_id in keeping}
            for link in listed
            if may_name(link.user_id)
        ],
        "held": {
            "since": timestamp(hold.since),
            "reason": hold.reason,
            "total": len(hold.steps),
            "changes": [
                {"action": step.action, "name": step.name, "group": step.group or None}
                for step in steps
                if may_name(step.user_id)
            ],
        }
        if hold
        else None,
        "unconfirmed_users": stored.unconfirmed_users,
        "users_lacking_details": stored.users_lacking_details,
        "gains_wait": stored.gains_wait,
        "progress": _progress_record(load_progress(db, name)),
        "drift": stored.drift,
        "strangers": len({each for names in stored.strangers.values() for each in names}),
        "problems": stored.problems if "end" in kinds else list(map(_naming_nobody, stored.problems)),
        "error": stored.error or None,
        "failing_since": timestamp(stored.failing_since),
        "not_before": timestamp(stored.not_before) if stored.left_alone_until(now) > now else None,
        "daemons": [],  # the status report adds them
    }


def _progress_record(progress: Progress | None) -> ProgressRecord | None:
    if progress is None:
        return None
    return {"doing": progress.doing, "done": progress.done, "total": progress.total or None}


def _naming_nobody(problem: str) -> str:
    if names_a_stranger(problem):
        return "it refused to remove a member whom the store does not know"
    return problem


def _count_waiting(db: Connection, settings: TargetSettings, stored: TargetState, now: float) -> int:
    changed = schedule.changed_since_the_last_push(db, stored, now)
    if not changed or len(changed) > _MOST_EXAMINED:
        return len(changed)
    known = _known(db, settings, stored, users.by_ids(db, changed), changed, changed, now)
    return sum(not known.links[user_id].refused for user_id in _steps_by_user(known))


def _keeping_access(
    db: Connection, settings: TargetSettings, stored: TargetState, refused: list[Link], now: float
) -> set[int]:
    """Find the refused users who have something there that they should not."""
    if not (ids := {link.user_id for link in refused if link.keeps_access}):
        return set()
    steps = _steps_by_user(_known(db, settings, stored, users.by_ids(db, ids), ids, set(), now))
    return {user_id for user_id, some in steps.items() if any(step.takes_access for step in some)}


def _known(
    db: Connection,
    settings: TargetSettings,
    stored: TargetState,
    found: list[User],
    ids: set[int],
    changed: set[int],
    now: float,
) -> Known:
    """Work out what the next push would start from. None of it is saved."""
    known = known_of_groups(db, settings, stored, now, everyone=False)
    known.changed = changed
    load_users(db, known, found, ids)
    for person in known.people.values():
        link = known.link(person)
        if person.id in changed and person.name:
            link.name = person.name
        if link.refused and link.account is None:
            known.refuse(link, Refusal(link.refused_what, link.refused))
    return known


def _steps_by_user(known: Known) -> dict[int, list[Step]]:
    found = defaultdict(list)
    for step in plan_steps(known):
        if step.user_id:
            found[step.user_id].append(step)
    return found


def _step_words(step: Step) -> str:
    return deliveries.step_words(step.action, step.group, done=False)


def _group_names(stored: TargetState, keys: Collection[int]) -> list[str]:
    return sorted(stored.groups[key].name for key in keys if key in stored.groups)
