"""What one pass of a push knows. Reading the target corrects it, and writing to it does too."""

from collections.abc import Collection

from msgspec import Struct
from msgspec.structs import replace

from syncd.settings import TargetSettings
from syncd.settings.target_common import Details
from syncd.settings.target_ldap import LdapSettings
from syncd.targets.memory import NONE, Link, Step, TargetState
from syncd.targets.model import Account, Objection
from syncd.targets.wanted import Person, is_never_reused
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold_name


class Refusal(Struct, frozen=True):
    what: str  # which write, or which obstacle. It is the same at each try
    why: str
    retry: bool = False  # sooner than the next comparison
    keeps_access: bool = False


class Known(Struct, kw_only=True):
    settings: TargetSettings
    details: Details
    state: TargetState
    catalogue: Catalogue
    now: float
    run_id: int  # the store's newest, when the pass began
    people: dict[int, Person] = {}  # a user who was purged has a link, and no person
    links: dict[int, Link] = {}
    changed: set[int] = set()  # the users whom a run or the clock has changed since the last push
    # The users who changed after the pass had matched accounts. It only takes access from them.
    changed_meanwhile: set[int] = set()
    everyone: bool  # or else only the users who have changed
    groups_changed: bool = False  # the listed groups are not those of the last push
    sources_behind: list[str] = []  # that have yet to sync with no hold since a restore
    manager_ids: dict[str, int] = {}  # by folded login
    links_of_managers: dict[int, Link] = {}  # those that are not among `links`
    refusals: dict[int, list[Refusal]] = {}  # of this pass, by user id
    owners: dict[str, Link] = {}  # by account id. Without a comparison, only of the accounts just created
    # A write met an account that was hidden, nobody's or changed there, so its groups have to be read.
    must_compare_again: bool = False

    # Only a comparison finds these.
    account_ids: Collection[str] = ()  # all that the target had before any was created
    strangers: dict[int, dict[str, Account]] = {}  # by group key, then account id
    ownerless: list[Account] = []  # active accounts that are nobody's, though syncd may have made them
    groups_to_rename: set[int] = set()
    in_the_way: set[int] = set()  # the users whose accounts have a name that another needs
    awaited: list[Link] = []  # whose account another user gets, once it is out of their groups
    to_approve: dict[int, Step] = {}  # by user id: what would give a local user someone's account
    approved_matches: list[Step] = []

    @property
    def owns_accounts(self) -> bool:
        return self.settings.owns_accounts

    @property
    def owns_groups(self) -> bool:
        return self.settings.owns_groups

    @property
    def sent_groups(self) -> Collection[int]:
        """These are the keys of the groups whose members are kept at the target."""
        return self.state.groups if self.settings.sends_groups else ()

    def link(self, person: Person) -> Link:
        if person.id not in self.links:
            self.links[person.id] = Link(person.id, person.login, person.name, person.external_id)
        return self.links[person.id]

    def refuse(self, link: Link, refusal: Refusal) -> None:
        if link.erased:  # the target's own words may name them
            refusal = replace(refusal, why=f"the target refuses this for an erased user: {refusal.what}")
        self.refusals.setdefault(link.user_id, []).append(refusal)

    def note_objection(self, objection: Objection) -> None:
        """An account that is gone when it is to lose access may have been made anew, with that access."""
        if objection is Objection.NOT_FOUND and not self.everyone:
            self.must_compare_again = True

    def wanted_groups(self, link: Link) -> frozenset[int]:
        person = self.people.get(link.user_id)
        return NONE if person is None or self.is_stale(link) else person.groups

    def shared(self, link: Link, groups: frozenset[int]) -> frozenset[int]:
        """Return an equal set that is in memory already, if there is one. Each takes up to 700 bytes."""
        person = self.people.get(link.user_id)
        if person and person.groups == groups:
            return person.groups
        return groups or NONE

    def explains_gains(self, link: Link) -> bool:
        """Tell whether the store has a change to this user that is new, or that has had to wait."""
        return link.user_id in self.changed or link.is_owed

    def needs_the_guard(self, step: Step) -> bool:
        """Tell whether a step is a removal that neither the store nor an approval asked for.

        That is drift, or a removal from the old name of someone who is still entitled, while that name works.
        """
        if not step.takes_access or step.repeat or step.key in self.state.approved:
            return False
        person = self.people.get(step.user_id)
        if step.drift or not (person and step.group_key in person.groups):
            return step.drift
        account = self.links[person.id].account
        return account is None or account.active

    def is_stale(self, link: Link) -> bool:
        """Where accounts are known by name, a renamed user's old name is no longer theirs.

        A directory also shows whose entry has that name, which holds even while the store is behind it.
        """
        person = self.people.get(link.user_id)
        if self.owns_accounts or not (person and link.account):
            return False
        if person.name and self._can_tell_entries_apart(person, link.account):
            return self.is_another_entry(person, link.account)
        return fold_name(person.name) != fold_name(link.account.name)

    def is_another_entry(self, person: Person, account: Account) -> bool:
        return self._can_tell_entries_apart(person, account) and account.external_id != person.external_id

    def _can_tell_entries_apart(self, person: Person, account: Account) -> bool:
        if self.owns_accounts or not account.external_id:
            return False
        # A chosen id may be given out again, but two that differ are still two entries.
        has_chosen_ids = (
            isinstance(self.settings, LdapSettings) and self.settings.source_settings.id_attribute
        )
        return bool(has_chosen_ids) or is_never_reused(person.external_id)

    def may_be_hiding(self, key: int) -> bool:
        """Tell whether a group's list was empty when last read, at a target where that proves nothing."""
        group = self.state.groups.get(key)
        return self.settings.may_hide_members and not (group and group.members_shown)

    def are_in_conflict(self, key: int, other_key: int) -> bool:
        names = {self.state.groups[key].name, self.state.groups[other_key].name}
        return any(names.issubset(some) for some in self.catalogue.conflicts.values())

    def account_id_of(self, login: str) -> str:
        """Return the id of a manager's account, or "" if they have none."""
        user_id = self.manager_ids.get(fold_name(login), 0)
        link = self.links.get(user_id) or self.links_of_managers.get(user_id)
        return link.account.id if link and link.account and not link.hidden else ""
