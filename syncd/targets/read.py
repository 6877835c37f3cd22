"""Reading a whole target, and correcting the links by what it shows."""

from collections import defaultdict

from msgspec import Struct
from msgspec.structs import replace

from syncd.targets.memory import Link, ListedGroup
from syncd.targets.model import Account, RemoteGroup, Target, TargetError
from syncd.targets.work import Work
from syncd_store.model.names import fold_name


class Snapshot(Struct, frozen=True):
    accounts: dict[str, Account]  # by id
    memberships: dict[str, set[int]]  # by account id, the keys of its listed groups


def read_target(target: Target, work: Work, *, moved: bool) -> Snapshot:
    """`moved` says that the URL has changed, so that a remembered id may now be someone else's."""
    accounts = {account.id: account for account in target.accounts()}
    memberships: dict[str, set[int]] = defaultdict(set)
    remote = {group.id: group for group in target.groups()}
    groups, problems = dict(work.state.groups), []
    for key, group in groups.items():
        known = remote.get(group.remote.id, group.remote) if group.remote else None
        members = None
        if known and not (moved and remote.get(known.id) != group.remote):
            members = target.members(known)  # a list may leave out a group that is there
        if members is None:
            others = {g.remote.id for k, g in groups.items() if g.remote and k != key}
            found = _named(group, [each for each in remote.values() if each.id not in others])
            if len(found) > 1:
                raise TargetError(
                    f"it has {len(found)} groups named '{group.name}'; rename or delete the others"
                )
            known = found[0] if found else None
            if known and (members := target.members(known)) is None:
                raise TargetError(f"it lists the group '{group.name}', but does not show it")
        if known is None and not work.owns_accounts:
            problems.append(f"it has no group '{group.name}'; create it there")
        if known and work.owns_accounts and _has_an_old_name(group, known):
            if any(fold_name(other.name) == fold_name(group.name) for other in remote.values()):
                problems.append(f"'{known.name}' is not renamed, as it has another group '{group.name}'")
            else:
                work.groups_to_rename.add(key)
        groups[key] = replace(group, remote=known)
        for id_ in members or ():
            memberships[id_].add(key)

    # A list may leave out an account too, and creating it again would give someone two.
    remembered = {link.account.id for link in work.links.values() if link.account and not moved}
    for id_ in sorted((remembered | memberships.keys()) - accounts.keys()):
        if account := target.account(id_):
            accounts[id_] = account

    work.state.groups, work.state.problems = groups, problems
    there = {key for key, group in groups.items() if group.remote}
    for link in work.links.values():
        _correct(link, accounts, memberships, there, moved)
    return Snapshot(accounts, memberships)


def _has_an_old_name(group: ListedGroup, remote: RemoteGroup) -> bool:
    """A name that was given to it at the target is left alone."""
    old_names = set(map(fold_name, (group.former_name, *group.older_names)))
    return fold_name(remote.name) in old_names - {fold_name(group.name)}


def _named(group: ListedGroup, remote: list[RemoteGroup]) -> list[RemoteGroup]:
    for name in (group.name, group.former_name):
        if name and (found := [each for each in remote if fold_name(each.name) == fold_name(name)]):
            return found
    return []


def _correct(
    link: Link, accounts: dict[str, Account], memberships: dict[str, set[int]], there: set[int], moved: bool
) -> None:
    old = link.account
    link.account = accounts.get(old.id) if old else None
    if old and link.account and fold_name(link.account.name) != fold_name(old.name):
        # A server that was emptied may give the same ids to other people.
        is_marked_ours = link.account.external_id == link.external_id
        if not is_marked_ours and (moved or link.account.external_id != old.external_id):
            link.account = None
    seen = frozenset(memberships.get(link.account.id, ())) if link.account else frozenset()
    # Some targets hide their members, so whoever was added is removed even if they are not shown.
    link.unsure = (link.unsure | link.groups).intersection(there) - seen if link.account else frozenset()
    link.groups = seen
