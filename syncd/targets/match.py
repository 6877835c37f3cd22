"""Which account at a target is whose. One account is one user's, and nobody gets one that may be another's.

Every account comes to a link through this module: by a lookup, by a comparison, or from a creation.
"""

import re
from collections import defaultdict
from functools import cached_property, partial
from itertools import chain

from msgspec.structs import replace

from syncd.settings.target_common import EXTERNAL_ID
from syncd.targets.details import details_to_send, is_named_by_address, needs_renaming
from syncd.targets.known import Known, Refusal
from syncd.targets.memory import REFUSAL_LASTS, Link, Records, RefusedDetail, Step
from syncd.targets.model import Account, RefusedError, Target
from syncd.targets.read import Snapshot, forget_groups
from syncd.targets.wanted import Person, is_never_reused
from syncd.targets.workers import Workers
from syncd_store.erase.erased import mask
from syncd_store.erase.names import pseudonym
from syncd_store.model.names import fold_name

_MOST_LOOKUPS = 20  # up to this many joiners are always looked up one by one
_ACCOUNTS_A_PAGE = 100
_NOT_KNOWN = "the target does not know this user yet"


class ComparisonNeeded(Exception):
    """Only a reading of the whole target can tell what to do next."""


def follow_renames(target: Target, workers: Workers, known: Known, records: Records) -> list[Link]:
    """Follow a few users whose directory entries have new names, so that a move needs no comparison.

    If the server has renamed them in their groups too, they get the new account. Return the links of those
    who are still listed by the old name, which has to be removed before `match_changed` can place them.
    """
    renamed = [link for link in known.links.values() if _is_a_renamed_entry(known, link)]
    if not renamed or len(renamed) > _MOST_LOOKUPS:
        return []
    members: dict[int, set[str]] = {}
    left_behind = []

    def read_members(key: int) -> None:
        remote = known.state.groups[key].remote
        shown = workers.ask(target.members, remote) if remote else None
        if shown is None:
            raise ComparisonNeeded
        members[key] = shown

    def follow(link: Link) -> None:
        person, old = known.people[link.user_id], link.account
        assert old is not None
        new, at_old_name = workers.ask(target.account, person.name), workers.ask(target.account, old.id)
        if new is None or new.external_id != person.external_id or records.owner_of(new.id) is not None:
            raise ComparisonNeeded
        if at_old_name and at_old_name.active:  # it has passed to another entry
            raise ComparisonNeeded
        if all(new.id in members[key] and old.id not in members[key] for key in link.groups):
            link.account, link.name = new, person.name
        else:
            link.account = Account(old.id, old.name, active=False)
            left_behind.append(link)

    keys = {key for link in renamed for key in link.groups}
    if not keys.issubset(known.sent_groups):
        raise ComparisonNeeded
    workers.run(partial(read_members, key) for key in sorted(keys))
    workers.run(partial(follow, link) for link in renamed)
    return left_behind


def _is_a_renamed_entry(known: Known, link: Link) -> bool:
    person, account = known.people.get(link.user_id), link.account
    if known.owns_accounts or not (person and person.groups and person.name and account) or link.unsure:
        return False
    is_theirs = account.external_id == person.external_id and is_never_reused(person.external_id)
    return is_theirs and account.id == account.name != person.name


def _forget_names_that_are_gone(known: Known) -> None:
    for link in known.links.values():
        names_nobody = link.account and not link.account.active and not link.account.external_id
        is_in_no_group = not (link.groups or link.unsure or link.removed_unseen)
        if names_nobody and is_in_no_group and known.is_stale(link):
            link.account = None


def match_changed(target: Target, workers: Workers, known: Known, records: Records) -> None:
    """Place a few changed users by looking each up. Raise ComparisonNeeded if that will not do."""
    _forget_names_that_are_gone(known)
    entitled = [person for person in known.people.values() if person.groups]
    new = [person for person in entitled if not known.link(person).account]
    if any(map(known.is_stale, known.links.values())):
        raise ComparisonNeeded
    if any(link.missing_id and link.user_id in known.changed for link in known.links.values()):
        raise ComparisonNeeded  # their account may be there again, with groups that they have lost
    if known.state.hold and any(step.user_id in known.changed for step in known.state.hold.steps):
        raise ComparisonNeeded  # what is held for them may no longer be due
    if any(_needs_the_whole_picture(known, person) for person in entitled):
        raise ComparisonNeeded
    if _are_too_many(known, new, records) or _may_share_a_name(known, new, records):
        raise ComparisonNeeded

    def look_up(person: Person) -> None:
        link = known.link(person)
        link.name = person.name
        try:
            found = workers.ask(target.accounts_named, person.name) if person.name else []
        except RefusedError:
            raise ComparisonNeeded from None
        if not found:
            _refuse_unless_it_can_be_created(known, link)
            return
        is_in_doubt = len(found) > 1 or known.is_another_entry(person, found[0])
        if known.owns_accounts or is_in_doubt or records.owner_of(found[0].id) is not None:
            raise ComparisonNeeded
        link.account = found[0]

    workers.run(partial(look_up, person) for person in new)


def _needs_the_whole_picture(known: Known, person: Person) -> bool:
    link, has_changed = known.link(person), person.id in known.changed
    if not (person.name or link.account or known.owns_accounts):
        return False  # no account can be theirs
    if person.is_local and (link.account is None or link.hidden):
        return True  # any account with their name or address must be seen first
    if person.is_local and link.account and "email" in details_to_send(known, link, link.account):
        return True
    if link.account is None:
        if link.refused and not link.retry:
            return True  # a comparison found an obstacle that a lookup would miss
    elif person.name:
        # A new name may be another's.
        is_renamed = person.name != link.name
        if is_renamed or (has_changed and needs_renaming(known, link, link.account, person.name)):
            return True
    missing = [
        key for key in person.groups if key in known.sent_groups and not known.state.groups[key].remote
    ]
    return has_changed and known.owns_groups and bool(missing)


def _are_too_many(known: Known, new: list[Person], records: Records) -> bool:
    """Tell whether reading the whole target takes less time than a lookup for each."""
    if len(new) <= _MOST_LOOKUPS:
        return False
    pages = records.count_accounts() / _ACCOUNTS_A_PAGE
    return len(new) > pages * known.settings.parallel + len(known.sent_groups)


def _may_share_a_name(known: Known, new: list[Person], records: Records) -> bool:
    names = {fold_name(person.name) for person in new}
    if len(names) < len(new):
        return True
    if not (new and known.owns_accounts and known.settings.user_name == "login"):
        return False
    # Not every target's lookup finds the account of a login's earlier holder.
    holders = records.holders_of(names)
    return any(holders.get(fold_name(person.name), set()) - {person.id} for person in new)


def why_not_theirs(known: Known, link: Link, sent: Account, answer: Account, owner: str | None) -> str:
    """Say why the account that a creation returned is not the user's, or return "" if it is.

    Some targets answer with the account that already has the address. `owner` is the login of its user.
    """
    if owner is not None:
        return f"the target answered with the account of {owner}, which may have the same address"
    approval = Step("create", link.name, link.user_id, answer.id)
    if approval.key in known.state.approved:
        return ""
    is_marked_ours = answer.external_id == sent.external_id
    is_marked_otherwise = bool(answer.external_id) and not is_marked_ours
    names = (fold_name(sent.name), fold_name(sent.email))
    has_another_name = fold_name(answer.name) not in names and not is_marked_ours
    if answer.id in known.account_ids or is_marked_otherwise or has_another_name:
        return (
            f"the target answered with the account '{answer.name}', which was there already. "
            f"If it is theirs, {known.settings.how_to_mark(link.external_id)}"
        )
    return ""


def take_created(known: Known, link: Link, account: Account) -> None:
    """Give a user the account that a creation returned. With an approval, that may be an old one."""
    link.account, link.creating, known.owners[account.id] = account, False, link
    if account.id in known.account_ids:
        link.groups = frozenset(key for key, some in known.strangers.items() if account.id in some)
        known.must_compare_again = True


def is_made_by_syncd(account: Account) -> bool:
    """Tell whether an account's externalId has one of the two forms that syncd gives."""
    return is_never_reused(account.external_id) or bool(re.fullmatch("syncd-[0-9]+", account.external_id))


def _refuse_unless_it_can_be_created(known: Known, link: Link) -> None:
    if not link.name:
        known.refuse(link, Refusal("no name", known.settings.why_no_name()))
    elif not known.owns_accounts:
        known.refuse(link, Refusal("not known", _NOT_KNOWN, retry=True))


def _refuse_name(known: Known, link: Link) -> None:
    why = f"the name '{link.name}' is taken"
    if link.account:
        why += f", so it stays '{link.account.name}'"
        link.name = link.account.name
    known.refuse(link, Refusal("name taken", why))


def recognise_erased(known: Known, snapshot: Snapshot) -> None:
    """Put back, for this pass alone, each name behind a hash that the target shows or another user wants.

    An erased user's account is then matched, guarded and set aside like that of any other leaver.
    """
    links = [link for link in known.links.values() if link.erased and link.account]
    if not links:
        return
    masks = {link.external_id for link in links}
    masks.update(text for link in links if link.account for text in _what_names(link.account))
    wanted = (text for person in known.people.values() for text in (person.name, person.external_id))
    shown = (text for account in snapshot.accounts.values() for text in _what_names(account))
    plain = {masked: text for text in chain(wanted, shown) if (masked := mask(text)) in masks}
    # Unlike a name, an id has just one spelling.
    plain_ids = plain | {mask(id_): id_ for id_ in snapshot.accounts if mask(id_) in masks}
    for link in links:
        account = link.account
        assert account is not None
        link.external_id = plain.get(link.external_id, link.external_id)
        link.account = replace(
            account,
            id=plain_ids.get(account.id, account.id),
            name=plain.get(account.name, account.name),
            external_id=plain.get(account.external_id, account.external_id),
        )


def _what_names(account: Account) -> tuple[str, str, str]:
    return account.id, account.name, account.external_id


def match_everyone(known: Known, snapshot: Snapshot, records: Records) -> None:
    _Matcher(known, snapshot, records).run()


class _Matcher:
    def __init__(self, known: Known, snapshot: Snapshot, records: Records) -> None:
        self._known, self._snapshot = known, snapshot
        known.owners = {link.account.id: link for link in known.links.values() if link.account}
        self._owners = known.owners
        self._unowned = [each for each in snapshot.accounts.values() if each.id not in self._owners]
        self._accounts: dict[str, list[Account]] = defaultdict(list)  # by folded name
        for account in snapshot.accounts.values():
            self._accounts[fold_name(account.name)].append(account)
        self._namesakes: dict[str, list[Person]] = defaultdict(list)
        for person in known.people.values():
            self._namesakes[fold_name(person.name)].append(person)
        self._logins = {person.external_id: person.login for person in known.people.values()}
        self._wishes: list[tuple[Link, Link]] = []  # who needs a name, and whose account has it
        self._holders: dict[str, set[int]] = {}
        self._erased = records.erased_holders_of([account.name for account in self._unowned])
        if known.settings.user_name == "login" and known.owns_accounts:
            self._holders = records.holders_of([account.name for account in self._unowned])

    def run(self) -> None:
        known = self._known
        self._settle_hidden_accounts()
        self._take_back_missing_accounts()
        self._find_by_external_id()
        for link in known.links.values():
            if link.creating and not link.account:
                self._find_created(link)
            link.creating = False
        for person in known.people.values():
            found = known.links.get(person.id)
            if found and found.account:
                if person.groups and known.owns_accounts:
                    self._settle_name(person, found, found.account)
                    self._keep_back_an_address_in_use(person, found, found.account)
                elif not (known.owns_accounts or known.is_stale(found)):
                    found.name = person.name
            elif person.groups:
                self._place(person, known.link(person))
            else:
                self._find_among_members(person)
        self._free_names()
        still_unowned = (each for each in self._unowned if each.id not in self._owners)
        known.ownerless = [each for each in still_unowned if each.active and is_made_by_syncd(each)]
        for id_, keys in self._snapshot.memberships.items():
            if id_ not in self._owners:
                for key in keys:
                    stranger = self._snapshot.accounts.get(id_) or Account(id_, id_, active=False)
                    stranger = self._without_an_erased_name(stranger)
                    known.strangers.setdefault(key, {})[id_] = stranger

    def _without_an_erased_name(self, stranger: Account) -> Account:
        """The names of strangers are stored, so an erased user's must not come back as one."""
        key = fold_name(stranger.name)
        if key in self._erased and not self._namesakes.get(key):
            return replace(stranger, name=pseudonym(max(self._erased[key])))
        return stranger

    def _settle_hidden_accounts(self) -> None:
        """A hidden account still has its name, unless another has that now. Then it was deleted."""
        external_ids = {account.external_id for account in self._unowned}
        for link in self._known.links.values():
            if not (link.hidden and link.account):
                continue
            name = fold_name(link.account.name)
            if self._accounts[name] or link.external_id in external_ids:
                del self._owners[link.account.id]
                link.account, link.hidden = None, False
                forget_groups(link)
            else:
                self._accounts[name].append(link.account)

    def _take_back_missing_accounts(self) -> None:
        """An account that one list left out is still its user's, under whatever name they have now."""
        for link in self._known.links.values():
            account = self._snapshot.accounts.get(link.missing_id) if link.missing_id else None
            if account and not link.account and account.id not in self._owners:
                self._adopt(link, account)
            if account or link.account:
                link.missing_id = ""

    def _find_created(self, link: Link) -> None:
        """Find the account of a creation whose reply was lost. Its name was free when that was sent."""
        person = self._known.people.get(link.user_id)
        sent_ids = {"", link.external_id, person.details.get(EXTERNAL_ID, "") if person else ""}
        if person and person.is_local:
            sent_ids.remove("")  # The request may never have arrived, and then the account is someone else's.
        found = [each for each in self._accounts[fold_name(link.name)] if each.external_id in sent_ids]
        if len(found) == 1 and found[0].id not in self._owners:
            self._adopt(link, found[0])

    def _find_by_external_id(self) -> None:
        """Find the accounts whose links are lost, as after a restore, even if they have another name."""
        accounts: dict[str, list[Account]] = defaultdict(list)
        for account in self._unowned:
            if account.external_id:
                accounts[account.external_id].append(account)
        if not accounts:
            return
        for person in self._known.people.values():
            found, link = accounts.get(person.external_id, []), self._known.links.get(person.id)
            if len(found) != 1 or (link and link.account):
                continue
            if not (person.name or self._known.owns_accounts or found[0].id in self._snapshot.memberships):
                continue
            is_proof = is_never_reused(person.external_id) or bool(link and link.creating)
            if is_proof and (person.groups or link or found[0].id in self._snapshot.memberships):
                self._adopt(self._known.link(person), found.pop())
                self._allow_for_hidden_groups(self._known.link(person))
        if not self._known.owns_accounts:
            self._follow_removed_users(accounts)

    def _follow_removed_users(self, by_external_id: dict[str, list[Account]]) -> None:
        """A directory may have renamed the member along with the entry of someone who has been purged."""
        for link in self._known.links.values():
            found = by_external_id.get(link.external_id, [])
            if len(found) == 1 and not link.account and link.user_id not in self._known.people:
                self._adopt(link, found.pop())

    def _allow_for_hidden_groups(self, link: Link) -> None:
        """An account that a restore made syncd forget may be in any group that does not show it."""
        known = self._known
        if known.state.strangers_before_blind_restore is not None:
            others = self._snapshot.groups.keys() - known.wanted_groups(link) - link.groups - link.unsure
            link.removed_unseen |= others

    def _free_names(self) -> None:
        """An account that has to keep its name stays in the way, and so may the one that waits for it."""
        known = self._known

        def stays(owner: Link) -> bool:
            if not (owner.account and known.wanted_groups(owner)):
                return False
            has_its_name = fold_name(owner.name) == fold_name(owner.account.name)
            return has_its_name or not needs_renaming(known, owner, owner.account, owner.name)

        def wishes() -> list[tuple[Link, Link]]:
            return [(link, owner) for link, owner in self._wishes if link.user_id not in known.refusals]

        while stuck := {link.user_id: link for link, owner in wishes() if stays(owner)}:
            for link in stuck.values():
                _refuse_name(known, link)
        known.in_the_way = {owner.user_id for _, owner in wishes()}

    def _find_among_members(self, person: Person) -> None:
        """Someone whom the store gives none of the listed groups is ours only if they are in one."""
        found = self._accounts.get(fold_name(person.name), []) if person.name else []
        if len(found) != 1 or found[0].id in self._owners or found[0].id not in self._snapshot.memberships:
            return
        if not (self._needs_approval(person, found[0]) or self._may_be_another_s(person, found[0])):
            self._adopt(self._known.link(person), found[0])

    def _place(self, person: Person, link: Link) -> None:
        known, key = self._known, fold_name(person.name)
        link.name = person.name
        found = self._accounts[key] if key else []
        rivals = [other for other in self._namesakes[key] if other.groups and other is not person]
        if key and rivals:
            why = f"{rivals[0].login} has the same {known.settings.user_name}"
            known.refuse(link, Refusal("same name", why))
        elif not found:
            _refuse_unless_it_can_be_created(known, link)
            self._hold_if_the_address_is_in_use(person, link)
        elif len(found) > 1:
            why = f"the target has {len(found)} accounts named '{person.name}'"
            known.refuse(link, Refusal("several accounts", why))
        elif owner := self._owners.get(found[0].id):
            self._place_at_owned_account(person, link, found[0], owner)
        else:
            self._place_at_free_account(person, link, found[0])

    def _place_at_owned_account(self, person: Person, link: Link, account: Account, owner: Link) -> None:
        known = self._known
        is_same_entry = owner.external_id == person.external_id and is_never_reused(person.external_id)
        if is_same_entry and owner.user_id not in known.people:
            # The entry is back, after its user was purged or their arrival undone.
            link.unsure, link.removed_unseen, link.hidden = owner.unsure, owner.removed_unseen, owner.hidden
            link.once_shown, link.seen_to_stay = owner.once_shown, owner.seen_to_stay
            self._adopt(link, account)
            owner.account, owner.hidden = None, False
            forget_groups(owner)
        elif known.owns_accounts:
            self._hold_if_the_address_is_in_use(person, link, released=account)
            if person.id not in known.to_approve:
                self._wishes.append((link, owner))
        else:
            known.awaited.append(owner)
            why = f"the account still has the groups of {owner.login}"
            known.refuse(link, Refusal("still in use", why, retry=True))

    def _place_at_free_account(self, person: Person, link: Link, account: Account) -> None:
        known = self._known
        if known.is_another_entry(person, account):
            known.refuse(link, Refusal("not known", f"'{account.name}' is another entry now", retry=True))
            return
        if why := self._may_be_another_s(person, account):
            advice = (
                f"if it is theirs, {known.settings.how_to_mark(person.external_id)}, and if not, rename it"
            )
            known.refuse(link, Refusal("may be another's", f"the account '{account.name}' {why}; {advice}"))
            return
        if self._needs_approval(person, account):
            match = Step("match", account.name, person.id, account.id)
            if match.key not in known.state.approved:
                known.to_approve[person.id] = match
                return
            known.approved_matches.append(match)
        self._adopt(link, account)

    def _needs_approval(self, person: Person, account: Account) -> bool:
        """Whoever may add a local user can give them any name, such as that of the target's administrator."""
        return person.is_local and account.external_id != person.external_id

    def _hold_if_the_address_is_in_use(
        self, person: Person, link: Link, released: Account | None = None
    ) -> None:
        """Some targets answer a creation by handing over the account that has the address.

        The account that is `released` gives up its address along with its name.
        """
        address = fold_name(person.details.get("email", ""))
        if not (person.is_local and address) or person.id in self._known.refusals:
            return
        others = [each for each in self._by_address.get(address, ()) if each != released]
        if others:
            creation = Step("create", link.name, person.id, others[0].id)
            if creation.key not in self._known.state.approved:
                self._known.to_approve[person.id] = creation

    def _keep_back_an_address_in_use(self, person: Person, link: Link, account: Account) -> None:
        """Some applications take two accounts with one address for one person."""
        address = person.details.get("email", "")
        if not (person.is_local and address) or fold_name(address) == fold_name(account.email):
            return
        if others := [each for each in self._by_address.get(fold_name(address), ()) if each != account]:
            why = f"the account '{others[0].name}' has that address, so it is not sent"
            refusal = RefusedDetail(address, why, self._known.now + REFUSAL_LASTS)
            link.refused_details = link.refused_details | {"email": refusal}

    @cached_property
    def _by_address(self) -> dict[str, list[Account]]:
        found: dict[str, list[Account]] = defaultdict(list)
        for account in sorted(self._snapshot.accounts.values(), key=lambda account: account.id):
            found[fold_name(account.email or account.name)].append(account)
        return found

    def _may_be_another_s(self, person: Person, account: Account) -> str:
        key = fold_name(person.name)
        if account.external_id == person.external_id:
            return ""
        if self._known.is_another_entry(person, account):
            return "is another entry"
        if other := next((p for p in self._namesakes[key] if p is not person), None):
            return f"may be that of {other.login}"
        if login := self._logins.get(account.external_id):
            return f"has the externalId of {login}"
        if self._may_be_newer_than_the_store(person, account):
            return "may be that of someone who came after the restored backup"
        if self._holders.get(key, set()) - {person.id}:
            return "may be that of an earlier holder of the login"
        if self._known.owns_accounts and person.groups and not account.active:
            return "is inactive, and may be a leaver's"
        return ""

    def _may_be_newer_than_the_store(self, person: Person, account: Account) -> bool:
        """Tell whether a push since a restored backup may have made the account for someone else."""
        if self._known.state.strangers_before_restore is None:
            return False
        return is_made_by_syncd(account) and account.external_id != person.details.get(EXTERNAL_ID)

    def _settle_name(self, person: Person, link: Link, account: Account) -> None:
        if is_named_by_address(account) and fold_name(account.name) == fold_name(link.name):
            link.given_address_as_name = True
        link.name = person.name or account.name
        key = fold_name(link.name)
        if key == fold_name(account.name) or not needs_renaming(self._known, link, account, link.name):
            return
        owners = [self._owners.get(other.id) for other in self._accounts[key]]
        rivals = [other for other in self._namesakes[key] if other.groups and other is not person]
        if rivals or None in owners:
            _refuse_name(self._known, link)
        else:
            self._wishes += [(link, owner) for owner in owners if owner]

    def _adopt(self, link: Link, account: Account) -> None:
        link.account, self._owners[account.id] = account, link
        link.groups = self._known.shared(link, frozenset(self._snapshot.memberships.get(account.id, ())))
        link.unsure, link.removed_unseen = link.unsure - link.groups, link.removed_unseen - link.groups
