"""Which account at a target is whose. Nobody is given one that may be another's."""

from collections import defaultdict
from collections.abc import Callable, Collection
from uuid import UUID

from syncd.targets.memory import Link
from syncd.targets.model import Account, RefusedError, Target
from syncd.targets.read import Snapshot
from syncd.targets.wanted import Person
from syncd.targets.work import Work
from syncd_store.model.names import fold_name

_MOST_LOOKUPS = 200  # beyond this, reading the whole target takes fewer requests
_NOT_KNOWN = "the target does not know this user yet"

# By folded login, every user who has ever had it.
Holders = Callable[[Collection[str]], dict[str, set[int]]]


def match_changed(target: Target, work: Work, is_linked: Callable[[str], bool]) -> bool:
    """For a few changed users. Returns False if only a reading of the whole target can place them."""
    entitled = [person for person in work.people.values() if person.groups]
    new = [person for person in entitled if not work.link(person).account]
    names = {fold_name(person.name) for person in new}
    if (
        any(_needs_the_whole_picture(work, person) for person in entitled)
        or any(map(work.is_stale, work.links.values()))
        or not len(names) == len(new) <= _MOST_LOOKUPS
    ):
        return False
    for person in new:
        link = work.link(person)
        link.name = person.name
        try:
            found = target.accounts_named(person.name) if person.name else []
        except RefusedError:
            return False
        if found and (work.owns_accounts or len(found) > 1 or is_linked(found[0].id)):
            return False
        if found:
            link.account = found[0]
        else:
            _refuse_unless_it_can_be_created(work, link)
    return True


def _needs_the_whole_picture(work: Work, person: Person) -> bool:
    """They have a new name, which may be another's, or are the first in a group that has to be created."""
    link, changed = work.link(person), person.id in work.changed
    shown = link.account.name if link.account and changed else link.name
    if (
        link.account
        and person.name
        and (person.name != link.name or fold_name(person.name) != fold_name(shown))
    ):
        return True
    return changed and work.owns_accounts and not all(work.state.groups[key].remote for key in person.groups)


def _is_never_reused(external_id: str) -> bool:
    """A source may be set to take a login or a DN for an id, and a newcomer can have those."""
    try:
        UUID(external_id)
    except ValueError:
        return False
    return True


def _refuse_unless_it_can_be_created(work: Work, link: Link) -> None:
    if not link.name:
        link.refused = f"they have no {work.settings.user_name}, which is the account's name"
    elif not work.owns_accounts:
        link.refused, link.retry = _NOT_KNOWN, True


def _refuse_name(link: Link) -> None:
    link.refused = f"the name '{link.name}' is taken"
    if link.account:
        link.refused += f", so it stays '{link.account.name}'"
        link.name = link.account.name


def match_everyone(work: Work, snapshot: Snapshot, holders: Holders) -> None:
    _Matcher(work, snapshot, holders).run()


class _Matcher:
    def __init__(self, work: Work, snapshot: Snapshot, holders: Holders) -> None:
        self._work, self._snapshot = work, snapshot
        self._accounts: dict[str, list[Account]] = defaultdict(list)
        for account in snapshot.accounts.values():
            self._accounts[fold_name(account.name)].append(account)
        self._namesakes: dict[str, list[Person]] = defaultdict(list)
        for person in work.people.values():
            self._namesakes[fold_name(person.name)].append(person)
        self._logins = {person.external_id: person.login for person in work.people.values()}
        self._owners = {link.account.id: link for link in work.links.values() if link.account}
        self._wishes: list[tuple[Link, Link]] = []  # who needs a name, and whose account has it
        unowned = [account.name for account in snapshot.accounts.values() if account.id not in self._owners]
        self._holders = holders(unowned) if work.settings.user_name == "login" and work.owns_accounts else {}

    def run(self) -> None:
        work = self._work
        for unfinished in work.links.values():
            if unfinished.creating and not unfinished.account:
                self._find_created(unfinished)
            unfinished.creating = False
        self._find_by_external_id()
        for person in work.people.values():
            link = work.links.get(person.id)
            if link and link.account:
                if person.groups and work.owns_accounts:
                    self._settle_name(person, link, link.account)
            elif person.groups:
                self._place(person, work.link(person))
            else:
                self._find_among_members(person)
        self._free_names()
        for id_, keys in self._snapshot.memberships.items():
            for key in keys if id_ not in self._owners else ():
                account = self._snapshot.accounts.get(id_)
                work.strangers.setdefault(key, {})[id_] = account.name if account else id_

    def _find_created(self, link: Link) -> None:
        """It was free under this name when the request was sent."""
        found = [a for a in self._accounts[fold_name(link.name)] if a.external_id in ("", link.external_id)]
        if len(found) == 1 and found[0].id not in self._owners:
            self._adopt(link, found[0])

    def _find_by_external_id(self) -> None:
        """So that a rename keeps the account even when its link is lost, as after a restore."""
        accounts: dict[str, list[Account]] = defaultdict(list)
        for account in self._snapshot.accounts.values():
            if account.external_id and account.id not in self._owners:
                accounts[account.external_id].append(account)
        for person in self._work.people.values() if accounts else ():
            found, link = accounts.get(person.external_id, []), self._work.links.get(person.id)
            if len(found) != 1 or (link and link.account) or not _is_never_reused(person.external_id):
                continue
            if person.groups or found[0].id in self._snapshot.memberships:
                self._adopt(self._work.link(person), found.pop())

    def _free_names(self) -> None:
        """An account that has to keep its name stays in the way, and so may the one that waits for it."""
        work = self._work

        def stays(owner: Link) -> bool:
            keeps_name = owner.account and fold_name(owner.name) == fold_name(owner.account.name)
            return bool(keeps_name and work.wanted_groups(owner))

        while stuck := [link for link, owner in self._wishes if not link.refused and stays(owner)]:
            for link in stuck:
                _refuse_name(link)
        work.in_the_way = {owner.user_id for link, owner in self._wishes if not link.refused}

    def _find_among_members(self, person: Person) -> None:
        """Someone whom the store gives none of the listed groups is ours only if they are in one."""
        found = self._accounts.get(fold_name(person.name), []) if person.name else []
        if len(found) != 1 or found[0].id in self._owners or found[0].id not in self._snapshot.memberships:
            return
        if not self._may_be_another_s(person, found[0]):
            self._adopt(self._work.link(person), found[0])

    def _place(self, person: Person, link: Link) -> None:
        link.name, key = person.name, fold_name(person.name)
        found = self._accounts[key] if key else []
        owner = self._owners.get(found[0].id) if found else None
        if key and (rival := next((p for p in self._namesakes[key] if p.groups and p is not person), None)):
            link.refused = f"{rival.login} has the same {self._work.settings.user_name}"
        elif not found:
            _refuse_unless_it_can_be_created(self._work, link)
        elif len(found) > 1:
            link.refused = f"the target has {len(found)} accounts named '{person.name}'"
        elif (
            owner
            and owner.user_id not in self._work.people
            and owner.external_id == person.external_id
            and _is_never_reused(person.external_id)
        ):
            # The same directory entry, back after its user was purged or their arrival undone.
            self._adopt(link, found[0])
            link.unsure, owner.account = owner.unsure, None
        elif owner and self._work.owns_accounts:
            self._wishes.append((link, owner))
        elif owner:
            link.refused, link.retry = f"the account still has the groups of {owner.login}", True
        elif why := self._may_be_another_s(person, found[0]):
            advice = f"if it is theirs, set its externalId to {person.external_id}, and if not, rename it"
            link.refused = f"the account '{found[0].name}' {why}; {advice}"
        else:
            self._adopt(link, found[0])

    def _may_be_another_s(self, person: Person, account: Account) -> str:
        key = fold_name(person.name)
        if account.external_id == person.external_id:
            return ""
        if other := next((p for p in self._namesakes[key] if p is not person), None):
            return f"may be that of {other.login}"
        if login := self._logins.get(account.external_id):
            return f"has the externalId of {login}"
        if self._holders.get(key, set()) - {person.id}:
            return "may be that of an earlier holder of the login"
        if self._work.owns_accounts and person.groups and not account.active:
            return "is inactive, and may be a leaver's"
        return ""

    def _settle_name(self, person: Person, link: Link, account: Account) -> None:
        link.name = person.name or account.name
        key = fold_name(link.name)
        if key == fold_name(account.name):
            return
        owners = [self._owners.get(other.id) for other in self._accounts[key]]
        rivals = [other for other in self._namesakes[key] if other.groups and other is not person]
        if rivals or None in owners:
            _refuse_name(link)
        else:
            self._wishes += [(link, owner) for owner in owners if owner]

    def _adopt(self, link: Link, account: Account) -> None:
        link.account, self._owners[account.id] = account, link
        link.groups = frozenset(self._snapshot.memberships.get(account.id, ()))
        link.unsure -= link.groups
