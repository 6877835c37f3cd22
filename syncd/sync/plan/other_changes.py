"""The changes that come from no directory entry: those of an edited catalogue, and of time passing."""

from collections.abc import Iterator

from msgspec.structs import replace

from syncd.sync.plan.affected import Evaluated
from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.plan.unused_accounts import with_unused_disabled
from syncd_store import users
from syncd_store.ledger import resolve_again
from syncd_store.model.catalogue import renames
from syncd_store.model.renames import renamed_user
from syncd_store.model.resolver import redefined, resolved
from syncd_store.model.user import Change


def resolve_everyone(inputs: PlanInputs, evaluated: Evaluated) -> list[Change]:
    """Add to the evaluated users' changes those that come from an edited catalogue or from time passing."""
    changes, done = evaluated.changes, evaluated.findings.user_ids
    if renames(inputs.old_catalogue, inputs.policy.catalogue):
        changes = [_following_renames(inputs, change) for change in changes]
        done = {change.user.id for change in changes}
    changes = [*changes, *_of_the_rest(inputs, done)]
    changes = with_unused_disabled(inputs, changes)
    return _with_purges(inputs, changes)


def _following_renames(inputs: PlanInputs, change: Change) -> Change:
    """The rules give the new names, but what was set by hand still has the old ones."""
    if not (change.before and change.after):
        return change
    user = replace(change.after, manual=change.before.manual)
    return replace(change, after=redefined(user, inputs.old_catalogue, inputs.policy.catalogue, inputs.now))


def _of_the_rest(inputs: PlanInputs, evaluated: set[int]) -> Iterator[Change]:
    db, catalogue, now = inputs.db, inputs.policy.catalogue, inputs.now
    ids = {user.id for user in users.due(db, now)} | _altered_by_the_catalogue(inputs)
    renamed = renames(inputs.old_catalogue, catalogue)
    for change in resolve_again(db, ids - evaluated, catalogue, now, old=inputs.old_catalogue):
        user = change.user
        if change.before and user.source and user.source not in inputs.usable:
            # An old rule's grant must not open a redefined group to a user not yet checked by the new rules.
            had = renamed_user(resolved(change.before, inputs.old_catalogue, now), renamed)
            opened = Change(had, user).gained
            grants = tuple(group for group in user.ruling.grants if group not in opened)
            user = resolved(replace(user, ruling=replace(user.ruling, grants=grants)), catalogue, now)
        yield Change(change.before, user)


def _altered_by_the_catalogue(inputs: PlanInputs) -> set[int]:
    """An edit to a role, or a new group, alters no membership by itself."""
    old, new = inputs.old_catalogue, inputs.policy.catalogue
    same_ranks = all(
        name in new.groups and new.groups[name].min_rank == g.min_rank for name, g in old.groups.items()
    )
    if not same_ranks or old.conflicts != new.conflicts:
        return users.ids(inputs.db)
    return users.ids_with_grants_to_check(inputs.db) if len(new.groups) > len(old.groups) else set()


def _with_purges(inputs: PlanInputs, changes: list[Change]) -> list[Change]:
    purged = {
        user.id: user
        for name in (*inputs.usable, *inputs.retired_sources)
        for user in users.leavers(inputs.db, name, inputs.now - inputs.settings.retention_of(name))
    }
    if not purged:
        return changes
    for change in changes:
        if change.user.ruling.left_at is None:  # returned before being purged
            purged.pop(change.user.id, None)
    return [c for c in changes if c.user.id not in purged] + [Change(user, None) for user in purged.values()]
