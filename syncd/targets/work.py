"""What one pass of a push knows. Reading the target corrects it, and writing to it does too."""

from msgspec import Struct

from syncd.settings import TargetSettings
from syncd.targets.memory import Link, Step, TargetState
from syncd.targets.wanted import Person
from syncd_store.model.names import fold_name


class Work(Struct, kw_only=True):
    settings: TargetSettings
    state: TargetState
    now: float
    run_id: int  # the store's newest
    people: dict[int, Person]  # a user who was purged has a link, and no person
    links: dict[int, Link]
    changed: set[int]  # the users whom a run or the clock has changed since the last push
    everyone: bool  # or else only the users who have changed
    strangers: dict[int, dict[str, str]] = {}  # by group key, then account id: the name
    groups_to_rename: set[int] = set()
    lost_a_group: bool = False  # a removal found that its group is gone
    in_the_way: set[int] = set()  # the users whose accounts have a name that another needs

    @property
    def owns_accounts(self) -> bool:
        return self.settings.owns_accounts

    def link(self, person: Person) -> Link:
        if person.id not in self.links:
            self.links[person.id] = Link(person.id, person.login, person.name, person.external_id)
        return self.links[person.id]

    def forget_refusals(self) -> None:
        """Whatever is still refused is found again."""
        for link in self.links.values():
            link.refused, link.retry, link.keeps_access = "", False, False

    def wanted_groups(self, link: Link) -> frozenset[int]:
        person = self.people.get(link.user_id)
        return frozenset() if person is None or self.is_stale(link) else person.groups

    def needs_the_guard(self, step: Step) -> bool:
        """A removal that the store did not ask for: drift, or from the old name of someone still entitled."""
        person = self.people.get(step.user_id)
        return step.takes_access and (step.drift or bool(person and step.group_key in person.groups))

    def is_stale(self, link: Link) -> bool:
        """Where accounts are known only by name, a renamed user's old name is no longer theirs."""
        person = self.people.get(link.user_id)
        if self.owns_accounts or not (person and link.account):
            return False
        return fold_name(person.name) != fold_name(link.account.name)
