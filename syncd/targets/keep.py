"""Turning the removals that are held for a target into grants by hand.

Say that a first push finds Bob and Cy in Wiki, and no rule puts them there. Bob is granted Wiki, which ends
his held removal and deactivation. Cy's rank is too low, so hers stay held until someone approves them.

Keeping only records access that a user is seen to have. It never activates an account, and approves nothing.
"""

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.settings import Settings
from syncd.targets import bookkeeping, schedule
from syncd.targets.journal import TARGET
from syncd.targets.known import Known
from syncd.targets.memory import (
    Step,
    TargetHold,
    load_links,
    load_target,
    push_lock_name,
    save_links,
    save_target,
)
from syncd_store import catching_up, ledger, runs, target_links, users
from syncd_store.admin.action import Actor
from syncd_store.admin.many_grants import Outcome, WantedGrant, grant_list
from syncd_store.db.database import writing
from syncd_store.db.locks import lock
from syncd_store.errors import Refused
from syncd_store.model.names import fold_name
from syncd_store.model.user import User

KEEP = "keep"  # the action of its audit record


class Terms(Struct, frozen=True):
    actor: Actor
    reason: str
    until: float | None


class Kept(Struct, frozen=True):
    step: Step
    login: str
    group: str
    by_name: bool  # nothing but its name says that the account is this user's


class Keeping(Struct, frozen=True):
    hold: TargetHold
    kept: list[Kept]
    left: list[tuple[Step, str]]  # what stays held, and why
    strangers: dict[str, list[str]]  # by group, whether their removal is held or not


def plan_keeping(db: Connection, settings: Settings, name: str, terms: Terms, now: float) -> Keeping | None:
    """Return what `keep` would do, or None if nothing is held. It writes nothing."""
    return _work_out(db, settings, name, terms, now, only_judge=True)[0]


def keep(db: Connection, settings: Settings, name: str, terms: Terms, shown: Keeping, now: float) -> Outcome:
    """Make exactly the grants that were shown, or none. Call it outside a transaction."""
    with lock(db, push_lock_name(name)), writing(db):
        keeping, outcome = _work_out(db, settings, name, terms, now, only_judge=False)
        if keeping is None or (keeping.hold.steps, keeping.kept) != (shown.hold.steps, shown.kept):
            raise Refused(f"what is held for {name} has changed, so nothing was kept. Try again")
        _note_as_delivered(db, name, keeping.kept)
        stored, left = load_target(db, name), tuple(step for step, _ in keeping.left)
        stored.hold = replace(keeping.hold, steps=left) if left else None
        stored.must_compare = True
        # What is left may be within the guard's limits, and would then be removed with no approval.
        if any(step.takes_access for step in left):
            stored.trusted, stored.partly_kept = False, True
        save_target(db, name, stored)
        if keeping.kept:
            note = f"the target {name}: members were kept with grants by hand"
            run = runs.Run(at=now, kind="approve", actor=terms.actor.name, note=note, reason=terms.reason)
            ledger.note(db, runs.add(db, run), TARGET, name, KEEP, f"Reason given: {terms.reason}")
    return outcome


def _note_as_delivered(db: Connection, name: str, kept: list[Kept]) -> None:
    """Make the end of each grant the store's own change, even if no push gets through before then."""
    links = load_links(db, name, {each.step.user_id for each in kept})
    for each in kept:
        link = links[each.step.user_id]
        link.granted, link.was_active = link.granted | {each.step.group_key}, True
    save_links(db, name, links.values())


def _work_out(
    db: Connection, settings: Settings, name: str, terms: Terms, now: float, *, only_judge: bool
) -> tuple[Keeping | None, Outcome]:
    stored, own = load_target(db, name), settings.targets[name]
    hold = stored.hold
    if hold is None:
        return None, Outcome({}, {})
    if behind := catching_up.sources_behind(db, settings.sources):
        raise Refused(
            "the store was restored, and may not know who has left since, so nothing was kept. "
            f"First let a sync of {', '.join(behind)} end with no hold"
        )
    has_other_settings = (stored.address, stored.basis) != (schedule.address_of(own), schedule.basis_of(own))
    if has_other_settings or schedule.was_restored(db, stored):
        raise Refused(f"what is held for {name} is out of date. Run `syncd push {name}`, and try again")
    known = bookkeeping.known_of_groups(db, own, stored, now, everyone=False)
    ids = {step.user_id for step in hold.steps}
    found = {user.id: user for user in users.each_by_id(db, ids)}
    bookkeeping.load_users(db, known, found.values(), ids)

    still_due = [step for step in hold.steps if not _has_been_granted_since(known, step)]
    holders = target_links.holders_of_logins(db, [user.login for user in found.values()])
    why = {step: _why_not(known, step, found.get(step.user_id), holders) for step in still_due}
    steps = [step for step in still_due if not why[step]]
    wanted = [
        WantedGrant(
            who=found[step.user_id].login,
            user_id=step.user_id,
            group=stored.groups[step.group_key].name,
            reason=terms.reason,
            until=terms.until,
        )
        for step in steps
    ]
    origin = f"to keep the members of the target {name}"
    outcome = grant_list(db, terms.actor, wanted, origin, all_or_none=False, only_judge=only_judge)
    why |= {steps[place]: str(fault) for place, fault in outcome.faults.items()}
    kept = [
        Kept(steps[place], made.user.login, made.group, not _is_marked_theirs(known, made.user.id))
        for place, made in outcome.allowed.items()
    ]
    # An account with a group to keep is no longer due to be deactivated.
    staying = {each.step.account_id for each in kept}
    left = [
        (step, why[step])
        for step in still_due
        if why[step] and not (step.action == "deactivate" and step.account_id in staying)
    ]
    strangers = {group: names for group, names in stored.strangers.items() if names}
    return Keeping(hold, kept, left, strangers), outcome


def _has_been_granted_since(known: Known, step: Step) -> bool:
    """Keeping the members of one target can settle what another holds."""
    link = known.links.get(step.user_id)
    wanted = known.wanted_groups(link) if link and step.takes_access else frozenset()
    return bool(wanted) if step.action == "deactivate" else step.group_key in wanted


def _why_not(known: Known, step: Step, user: User | None, holders: dict[str, set[int]]) -> str:
    """Say why a held step is no evidence that this user has this group, or return "" if it is."""
    if not step.takes_access:
        return "it is no removal, and only an approval settles it"
    link = known.links.get(step.user_id)
    if user is None or link is None or link.account is None or link.account.id != step.account_id:
        return "the store has no user for this account"
    if step.action == "deactivate":
        return "none of the account's groups is kept"
    if known.is_stale(link):
        return f"it is an old name of {user.login}, which a grant would not keep"
    if step.group_key not in known.state.groups:
        return "the group is no longer listed"
    if step.group_key not in link.groups:
        return "the target does not show them in the group"
    if link.hidden or not link.account.active:
        return "the account is inactive there, so there is no access to keep"
    if not _is_marked_theirs(known, user.id):
        if holders.get(fold_name(user.login), set()) - {user.id}:
            return "the account may have these groups from an earlier holder of the login"
        if known.state.strangers_of_the_backup is not None:
            return "the account may have these groups from someone who came after the restored backup"
    theirs = user.attributes.get(known.details.from_fields.get("email", "email"), "")
    there = link.account.email
    if theirs and there and fold_name(theirs) != fold_name(there) and not _is_marked_theirs(known, user.id):
        return f"the account may be someone else's: it has the address {there}, and {user.login} has {theirs}"
    return ""


def _is_marked_theirs(known: Known, user_id: int) -> bool:
    account = known.links[user_id].account
    return account is not None and account.external_id == known.people[user_id].external_id
