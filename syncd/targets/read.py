"""Reading a whole target, and correcting the links by what it shows."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.settings import Settings
from syncd.settings.target_ldap import LdapSettings
from syncd.sync.policy import synced_policy
from syncd.targets.known import Known
from syncd.targets.memory import NONE, Link, ListedGroup, Progress, Step
from syncd.targets.model import Account, RemoteGroup, Target, TargetError
from syncd.targets.wanted import is_never_reused, own_group_mistakes
from syncd.targets.workers import Job, Workers
from syncd_store.db.database import reading
from syncd_store.model.names import fold_name

_ACCOUNTS_A_JOB = 50  # less than a page, so that a leaver waits for one request at most


class Snapshot(Struct, frozen=True):
    accounts: dict[str, Account] = {}  # by id
    memberships: dict[str, list[int]] = {}  # by account id, the keys of its listed groups
    groups: dict[int, RemoteGroup] = {}  # by key, those of the listed groups that it has
    members_shown: dict[int, int] = {}  # by key, how many each of those groups shows
    group_names: set[str] = set()  # of all its groups, folded


class Reader:
    """This reads a target. It changes nothing that is known, so a read that fails leaves no trace."""

    def __init__(
        self, target: Target, workers: Workers, known: Known, report: Callable[[Progress], None], moved: bool
    ) -> None:
        """`moved` says that the URL has changed, so that a remembered id may now be someone else's."""
        self._target, self._workers, self._known = target, workers, known
        self._report, self._moved = report, moved
        self._snapshot = Snapshot(memberships=defaultdict(list))
        self._remembered = {link.account.id: link.account for link in known.links.values() if link.account}
        self._listed: dict[str, RemoteGroup] = {}  # by id, every group in the target's list

    def read(self) -> Snapshot:
        run, keys = self._workers.run, self._known.sent_groups
        run([self._start_on_accounts])
        if keys:
            run([self._list_groups])
        run(partial(self._read_group, key, at) for at, key in enumerate(keys))
        run(partial(self._read_account, id_) for id_ in sorted(self._ids_left_out()))
        return self._snapshot

    def _start_on_accounts(self) -> Job | None:
        self._report(Progress("reading accounts", 0, len(self._remembered)))
        return self._read_accounts(iter(self._workers.ask(self._target.accounts)))

    def _read_accounts(self, accounts: Iterator[Account]) -> Job | None:
        batch = self._workers.ask(lambda: list(islice(accounts, _ACCOUNTS_A_JOB)))
        for account in batch:
            self._keep(account)
        self._report(Progress("reading accounts", len(self._snapshot.accounts), len(self._remembered)))
        return partial(self._read_accounts, accounts) if batch else None

    def _keep(self, account: Account) -> None:
        remembered = self._remembered.get(account.id)
        if remembered is not None and account == remembered:
            account = remembered  # so that it is in memory once
        self._snapshot.accounts[account.id] = account

    def _list_groups(self) -> None:
        groups = self._workers.ask(lambda: list(self._target.groups()))
        self._listed = {group.id: group for group in groups}
        self._snapshot.group_names.update(fold_name(group.name) for group in groups)

    def _read_group(self, key: int, number: int) -> None:
        self._report(Progress("reading groups", number, len(self._known.sent_groups)))
        group, members = self._known.state.groups[key], None
        remote = self._remembered_group(group)
        if remote:
            members = self._workers.ask(self._target.members, remote)
        if members is None and (remote := self._group_by_name(key)):
            members = self._workers.ask(self._target.members, remote)
            if members is None:
                raise TargetError(f"it lists the group '{group.name}', but does not show it")
        if remote:
            self._snapshot.groups[key] = remote
            self._snapshot.members_shown[key] = len(members or ())
        for id_ in members or ():
            self._snapshot.memberships[id_].append(key)

    def _remembered_group(self, group: ListedGroup) -> RemoteGroup | None:
        if group.remote is None or (self._moved and self._listed.get(group.remote.id) != group.remote):
            return None
        return self._listed.get(group.remote.id, group.remote)  # a list may leave out a group that is there

    def _group_by_name(self, key: int) -> RemoteGroup | None:
        groups = self._known.state.groups
        taken = {group.remote.id for other, group in groups.items() if group.remote and other != key}
        taken.update(remote.id for remote in self._snapshot.groups.values())
        for name in filter(None, (groups[key].name, groups[key].former_name)):
            free = (each for each in self._listed.values() if each.id not in taken)
            found = [each for each in free if fold_name(each.name) == fold_name(name)]
            if len(found) > 1:
                why = f"it has {len(found)} groups named '{groups[key].name}'; rename or delete the others"
                raise TargetError(why)
            if found:
                return found[0]
        return None

    def _ids_left_out(self) -> set[str]:
        """A list may leave out an account, and creating it again would give someone two."""
        ids = set(self._snapshot.memberships)
        if not self._moved:
            links = self._known.links.values()
            ids.update(link.account.id for link in links if link.account and not link.hidden)
        return ids - self._snapshot.accounts.keys()

    def _read_account(self, id_: str) -> None:
        if account := self._workers.ask(self._target.account, id_):
            self._keep(account)


def require_that_no_rule_reads_it(db: Connection, settings: Settings, name: str, snapshot: Snapshot) -> None:
    """Stop a comparison before it writes to a directory, if the applied rules rest on the groups there."""
    if not isinstance(settings.targets[name], LdapSettings):
        return
    with reading(db):
        policy = synced_policy(db)
        mistakes = own_group_mistakes(db, settings, name, policy, snapshot.group_names) if policy else []
    if mistakes:
        raise TargetError(mistakes[0])


def allow_for_removals(snapshot: Snapshot, known: Known, sent_meanwhile: Iterable[Step]) -> None:
    """Put into a snapshot the removals that overtook its reading, since a page may be older than they are."""
    for step in sent_meanwhile:
        keys = snapshot.memberships.get(step.account_id, [])
        if step.action == "remove" and step.group_key in keys:
            keys.remove(step.group_key)
        account = known.links[step.user_id].account
        if step.action == "deactivate" and account and account.id in snapshot.accounts:
            snapshot.accounts[account.id] = account


def correct(known: Known, snapshot: Snapshot, *, moved: bool) -> None:
    """Make the listed groups and the links say what the target has shown."""
    known.account_ids, known.state.problems = snapshot.accounts, []
    for key, group in known.state.groups.items():
        known.state.groups[key] = _corrected_group(known, key, group, snapshot)
    there = frozenset(snapshot.groups)
    granted = {} if known.owns_accounts else {k.external_id: k.granted for k in known.links.values()}
    for link in known.links.values():
        _correct_account(known, link, snapshot, moved)
        if not known.owns_accounts and _has_passed_on_harmlessly(link, snapshot, granted):
            link.account = None  # so that they are matched afresh
        _correct_groups(known, link, snapshot, there)


def _corrected_group(known: Known, key: int, group: ListedGroup, snapshot: Snapshot) -> ListedGroup:
    remote, problems = snapshot.groups.get(key), known.state.problems
    why_missing = ""
    if remote is None and not known.owns_groups:
        why_missing = f"it has no group '{group.name}'; create it there"
        problems.append(why_missing)
    if remote and known.owns_groups and _has_an_old_name(group, remote):
        refusal = group.refused_name
        if fold_name(group.name) in snapshot.group_names:
            problems.append(f"'{remote.name}' is not renamed, as it has another group '{group.name}'")
        elif refusal and refusal.keeps_back(group.name, known.now):
            problems.append(refusal.why)
        else:
            known.groups_to_rename.add(key)
    shown = snapshot.members_shown.get(key, 0)
    return replace(group, remote=remote, why_missing=why_missing, members_shown=shown)


def _has_an_old_name(group: ListedGroup, remote: RemoteGroup) -> bool:
    """A name that was given to it at the target is left alone."""
    old_names = set(map(fold_name, (group.former_name, *group.older_names)))
    return fold_name(remote.name) in old_names - {fold_name(group.name)}


def _correct_account(known: Known, link: Link, snapshot: Snapshot, moved: bool) -> None:
    old = link.account
    if old is None:
        return
    shown = snapshot.accounts.get(old.id)
    if shown is None and known.owns_accounts and not moved:
        # Its id is kept: a target that merely hides it will refuse to create it again.
        link.account, link.hidden = replace(old, active=False), True
        return
    link.account, link.hidden = shown, False
    if shown is None and not (moved or old.external_id or link.erased) and (link.groups or link.unsure):
        link.missing_id = old.id
    if shown and fold_name(shown.name) != fold_name(old.name):
        # A server that was emptied may give the same ids to other people.
        is_marked_ours = shown.external_id == link.external_id
        if not is_marked_ours and (moved or shown.external_id != old.external_id):
            link.account = None


def _has_passed_on_harmlessly(link: Link, snapshot: Snapshot, granted: dict[str, frozenset[int]]) -> bool:
    """Tell whether a user's account is another entry's now, and has given that none of the user's groups.

    `granted` has the groups that each entry was given anyway. Any other has to be removed first.
    """
    account = link.account
    if account is None or account.external_id in ("", link.external_id):
        return False
    left_behind = (link.groups | link.unsure).intersection(snapshot.memberships.get(account.id, ()))
    return is_never_reused(link.external_id) and left_behind <= granted.get(account.external_id, NONE)


def _correct_groups(known: Known, link: Link, snapshot: Snapshot, there: frozenset[int]) -> None:
    if link.account is None:
        forget_groups(link)
        return
    seen = known.shared(link, frozenset(snapshot.memberships.get(link.account.id, ())))
    if seen == link.groups and not (link.unsure or link.removed_unseen):
        link.groups = seen
        return
    once_shown = link.once_shown | link.groups
    # Some targets hide their members, so whoever was added is removed even if they are not shown.
    link.unsure = known.shared(link, ((link.unsure | link.groups) & there) - seen)
    link.added_unseen = known.shared(link, link.added_unseen & link.unsure)
    link.seen_to_stay = ((link.seen_to_stay & there) | (link.removed_unseen & seen)) or NONE
    seen_gone = {key for key in once_shown if not known.may_be_hiding(key)}
    link.removed_unseen = ((link.removed_unseen & there) - seen - seen_gone) or NONE
    link.once_shown = (once_shown & (link.unsure | link.removed_unseen)) or NONE
    link.groups = seen


def forget_groups(link: Link) -> None:
    link.groups = link.unsure = link.once_shown = link.added_unseen = NONE
    link.removed_unseen = link.seen_to_stay = NONE
