"""The writes that would make a target agree with the store. Each function plans one stage of a push."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from syncd.targets.details import details_to_send, needs_renaming
from syncd.targets.known import Known
from syncd.targets.match import is_made_by_syncd
from syncd.targets.memory import ASSUME_REMOVED, Link, Step
from syncd_store.erase.erased import is_masked

# Removals go first. "release" renames an account whose name another user needs, and "match" gives a local
# user an account that was there already.
ORDER = (
    *("deactivate", "remove", ASSUME_REMOVED, "create group", "rename group"),
    *("match", "release", "update", "create", "add"),
)


def plan_steps(known: Known) -> list[Step]:
    """Return every step that is due, for showing. A push plans each stage when it gets there."""
    steps = [*removals(known, known.links.values()), *removals_of_strangers(known), *group_steps(known)]
    steps += [*known.approved_matches, *releases(known), *account_steps(known), *additions(known)]
    return in_order(step for step in steps if not step.repeat)


def in_order(steps: Iterable[Step]) -> list[Step]:
    """Sort steps by action, group and name. It needs no key for each, as there can be a million."""
    ordered = sorted(steps, key=lambda step: step.name)
    ordered.sort(key=lambda step: step.group)
    ordered.sort(key=lambda step: ORDER.index(step.action))
    return ordered


def removals(known: Known, links: Iterable[Link]) -> Iterator[Step]:
    sent_groups = known.sent_groups
    for link in links:
        account, person = link.account, known.people.get(link.user_id)
        if account is None or is_masked(account.id):  # only a comparison finds the id behind a hash
            continue
        wanted = known.wanted_groups(link)
        was_cut_off = link.was_active and not (person and person.active)
        if known.owns_accounts and account.active and not wanted:
            is_explained = was_cut_off or any(key in known.state.groups for key in link.granted)
            yield _step(known, link, "deactivate", drift=not is_explained)
        for key in (link.groups | link.unsure) - wanted:
            if key in sent_groups:
                yield _step(known, link, "remove", key, drift=not (was_cut_off or key in link.granted))
        # An account that stays inactive has no access, so leavers do not add to each comparison for ever.
        if account.active or wanted:
            for key in link.removed_unseen - wanted:
                if key in sent_groups:
                    yield _step(known, link, "remove", key, repeat=True)


def assumption_for(removal: Step) -> Step:
    """Return the step whose approval ends a removal that was seen to fail, and cannot be seen to work."""
    return replace(removal, action=ASSUME_REMOVED, drift=False)


def removals_of_strangers(known: Known) -> Iterator[Step]:
    """Yield these with `remove_strangers`, and for whoever a push may have added since a restored backup.

    Strangers whom the backup knew are left alone. Where members are hidden or not sent, a newer account shows
    only by an externalId of syncd's kind that has no user. Those are not tracked at a target that already had
    over 1,000 of them.
    """
    before_restore, to_deactivate = known.state.strangers_of_the_backup, {}
    for key, strangers in known.strangers.items():
        group = known.state.groups[key].name
        for account in strangers.values():
            is_new = before_restore is not None and account.name not in before_restore
            if is_new or known.settings.remove_strangers:
                yield Step("remove", account.name, 0, account.id, key, group, drift=True)
            if is_new and known.owns_accounts and account.active and is_made_by_syncd(account):
                to_deactivate[account.id] = account
    if known.state.strangers_before_restore is not None and known.state.ownerless_ids is not None:
        new = (account for account in known.ownerless if account.id not in known.state.ownerless_ids)
        to_deactivate |= {account.id: account for account in new}
    for account in to_deactivate.values():
        yield Step("deactivate", account.name, 0, account.id, drift=True)


def groups_that_hide_members(known: Known) -> list[int]:
    """Return the keys of those that left out an addition. If any did, the empty ones count too."""
    keys: set[int] = set()
    for link in known.links.values():
        keys |= link.added_unseen
    if keys:
        keys.update(filter(known.may_be_hiding, known.sent_groups))
    return [key for key in known.sent_groups if key in keys and known.state.groups[key].remote]


def removals_in_case(known: Known, key: int) -> Iterator[Step]:
    """Yield a removal for everyone who should not be in a group, and is not thought to be."""
    for link in known.links.values():
        if link.account is None or is_masked(link.account.id):
            continue
        if key not in known.wanted_groups(link) | link.groups | link.unsure:
            yield _step(known, link, "remove", key)


def group_steps(known: Known) -> Iterator[Step]:
    if not (known.everyone and known.owns_groups):
        return
    missing = {key for key in known.sent_groups if known.state.groups[key].remote is None}
    with_members: set[int] = set()
    if missing:
        with_members = {key for person in known.people.values() for key in person.groups if key in missing}
    for key in known.sent_groups:
        group = known.state.groups[key]
        if key in with_members:
            yield Step("create group", group.name, group_key=key, group=group.name)
        elif group.remote and key in known.groups_to_rename:
            yield Step("rename group", group.remote.name, group_key=key, group=group.name)


def releases(known: Known) -> Iterator[Step]:
    for user_id in sorted(known.in_the_way):
        yield _step(known, known.links[user_id], "release")


def account_steps(known: Known) -> Iterator[Step]:
    if not known.owns_accounts:
        return
    for link in _entitled(known):
        drift = bool(link.granted) and not known.explains_gains(link)
        if link.hidden or link.account is None:
            if _is_to_get_an_account(known, link):
                yield _step(known, link, "create", drift=drift)
        elif (
            not link.account.active
            or needs_renaming(known, link, link.account, link.name)
            or details_to_send(known, link, link.account)
        ):
            is_another_try = link.account.active and bool(link.refused_details)
            yield _step(known, link, "update", drift=drift and not is_another_try)


def additions(known: Known) -> Iterator[Step]:
    groups = known.state.groups
    open_groups = {key for key in known.sent_groups if known.owns_groups or not groups[key].why_missing}
    for link in _entitled(known):
        if not (link.account or _is_to_get_an_account(known, link)):
            continue
        for key in (known.wanted_groups(link) - link.groups) & open_groups:
            drift = key in link.granted and not known.explains_gains(link)
            yield _step(known, link, "add", key, drift=drift, repeat=key in link.added_unseen)


def lost_groups_in_the_way(known: Known, link: Link, gained_key: int | None = None) -> list[str]:
    """Name the groups that keep a user from being activated, or from being added to the group with this key.

    They are those that the user has lost, and has not been removed from. A removal that waits for approval
    blocks an addition only if the two groups conflict, since the user has that access either way.
    """
    found: list[str] = []
    wanted = known.wanted_groups(link)
    if link.groups <= wanted and link.unsure <= wanted:  # as for nearly everyone
        return found
    for step in removals(known, [link]):
        if step.action != "remove" or step.repeat:
            continue
        is_held = known.needs_the_guard(step)
        if gained_key is None or not is_held or known.are_in_conflict(step.group_key, gained_key):
            found.append(step.group)
    return sorted(found)


def _entitled(known: Known) -> Iterator[Link]:
    for link in list(known.links.values()):  # more may be loaded between two shares of additions
        if known.wanted_groups(link) and link.user_id not in known.changed_meanwhile:
            yield link


def _is_to_get_an_account(known: Known, link: Link) -> bool:
    return link.user_id not in known.refusals and link.user_id not in known.to_approve


def _step(
    known: Known, link: Link, action: str, key: int = 0, *, drift: bool = False, repeat: bool = False
) -> Step:
    account = link.account
    name = account.name if account and action in ("deactivate", "remove", "release") else link.name
    if link.erased:  # a held step is stored
        name = link.login
    group = known.state.groups[key].name if key else ""
    return Step(action, name, link.user_id, account.id if account else "", key, group, drift, repeat)
