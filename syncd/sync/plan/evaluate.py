"""Putting a source's users through the rules and the resolver."""

from collections import defaultdict
from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from syncd.directory.model.account_state import not_started
from syncd.directory.model.records import UserEntry
from syncd.sync.plan.doubts import Doubt
from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.plan.keep_restrictions import KeepRestrictions
from syncd.sync.plan.nested_groups import Memberships
from syncd.sync.read.fields import LONGEST_VALUE, manager_key, map_fields
from syncd.sync.read.mirror import Mirror
from syncd_mappings.conditions import OnAttribute, leaves
from syncd_mappings.evaluate import Person, evaluate
from syncd_mappings.problems import quote
from syncd_mappings.rules import RuleSet
from syncd_store import users
from syncd_store.db.bulk import batches
from syncd_store.mirror import EntryProblem
from syncd_store.model.catalogue import renames
from syncd_store.model.compact import compact_change
from syncd_store.model.renames import renamed_user, with_rule_names
from syncd_store.model.resolver import expiry_reason, redefined, resolve
from syncd_store.model.user import NO_MANUAL, Change, Ruling, User

LEFT = "left the directory"
NO_LOGIN = "no login"
ODD_VALUE = "odd value"
UNASSIGNED = 0  # a joiner's id until their login is decided


class Unproven(Struct, frozen=True):
    """A user who is kept from what the directory seems to give them."""

    user: User
    seen: Ruling
    doubts: set[Doubt]


class Findings(Struct):
    """What evaluating turned up besides the changes."""

    problems: list[EntryProblem] = []
    user_ids: set[int] = set()  # the known users who were evaluated
    rules_by_rank: dict[int, set[str]] = {}  # the rules that match someone active of each rank
    unproven: dict[tuple[str | None, str], Unproven] = {}  # by source and entry id
    never_seen: set[str] = set()  # the attributes that `disable` rules rest on, and that no user has


class Evaluation:
    def __init__(self, inputs: PlanInputs, memberships: Memberships) -> None:
        policy, now = inputs.policy, inputs.now
        self._old_catalogue, self._rule_names = inputs.old_catalogue, inputs.rule_names
        self._renames = renames(inputs.old_catalogue, policy.catalogue)
        self.policy, self.memberships, self.now = policy, memberships, now
        self._keep = {
            name: KeepRestrictions(policy, some, now) for name, some in inputs.doubts.unseen.items()
        }
        self.findings = Findings(rules_by_rank=defaultdict(set))
        disabling = (leaf for rule in policy.rules.rules if rule.disable for leaf, _ in leaves(rule.when))
        self.findings.never_seen = {leaf.name for leaf in disabling if isinstance(leaf, OnAttribute)}

    def changes(self, mirror: Mirror, entry_ids: set[str]) -> Iterator[Change]:
        """The changes that these users need. Batches keep memory flat."""
        fields = self.policy.fields(mirror.kind)
        manager_attributes = fields.pop("manager")
        has_users = users.any_from(mirror.db, mirror.source)
        # After a server is rebuilt, each leaver can share nearly all their memory with a joiner.
        joiners: dict[str, User] = {}
        for batch in batches(mirror.in_order(entry_ids), 1000):
            entries = mirror.users(batch)
            found = users.by_entries(mirror.db, mirror.source, batch) if has_users else []
            known = {user.entry_id: user for user in found}
            self.findings.user_ids.update(user.id for user in known.values())
            managers = {id_: key for id_, e in entries.items() if (key := manager_key(e, manager_attributes))}
            manager_logins = mirror.logins_by_key(set(managers.values()))
            for id_ in batch:
                before = stored = known.get(id_)
                if stored and self._rule_names:
                    before = with_rule_names(stored, self._rule_names)
                entry = entries.get(id_)
                if entry:
                    manager = manager_logins.get(managers[id_]) if id_ in managers else None
                    after = self._present(mirror.source, entry, before, fields, manager)
                else:
                    after = before and self._absent(before)
                if stored and after != before:
                    yield compact_change(Change(stored, after), joiners.get(stored.login))
                elif after and not stored:
                    if mirror.gone_users:
                        joiners[after.login] = after
                    yield Change(None, after)

    def _absent(self, user: User) -> User:
        if user.ruling.left_at is None:
            user = replace(user, ruling=replace(user.ruling, lapsed=LEFT, left_at=self.now, review_at=None))
        return redefined(user, self._old_catalogue, self.policy.catalogue, self.now)

    def _present(
        self,
        source: str,
        entry: UserEntry,
        before: User | None,
        fields: dict[str, tuple[str, ...]],
        manager: str | None,
    ) -> User | None:
        login = entry.login
        if not 0 < len(login) <= LONGEST_VALUE:
            reason = (
                f"it has no usable login, so it stays {before.login}"
                if before
                else "skipped: no usable login"
            )
            self.findings.problems.append(EntryProblem(source, entry.id, NO_LOGIN, entry.dn, reason))
            if before is None:
                return None
            login = before.login

        rules = self.policy.rules
        person = Person(source, entry.key, entry.attributes, self.memberships.of(source, entry), self.now)
        if self.findings.never_seen:
            self.findings.never_seen.difference_update(entry.attributes)
        oddities = list(entry.problems)
        attributes = map_fields(entry, fields, oddities)
        if manager:
            attributes["manager"] = manager
        review_at = entry.starts_at if entry.starts_at is not None and entry.starts_at > self.now else None
        if rules.compared:
            oddities += _unparsable_values(rules, person)
            review_at = min(
                filter(None, (review_at, rules.compared.next_turn(person, self.now))), default=None
            )
        if oddities:
            self.findings.problems += [
                EntryProblem(source, entry.id, ODD_VALUE, entry.dn, text) for text in oddities
            ]

        manual, lapsed = before.manual if before else NO_MANUAL, self._lapsed(entry)
        ruling = self.policy.ruling(evaluate(rules, person), lapsed, entry.expires_at, manual)
        if before and before.ruling.unused:
            ruling = replace(ruling, unused=before.ruling.unused)
        seen, doubts = ruling, None
        if source in self._keep:
            earlier = before and renamed_user(before, self._renames)
            ruling, doubts = self._keep[source].ruling(entry, person, seen, earlier, lapsed)
            if not ruling.lapsed and ruling.expires_at is not None and ruling.expires_at <= self.now:
                ruling = replace(ruling, lapsed=expiry_reason(ruling.expires_at))
        if review_at is not None:
            ruling, seen = (replace(each, review_at=review_at) for each in (ruling, seen))
        access = resolve(ruling, manual, self.policy.catalogue, self.now)
        if not access.inactive:
            self.findings.rules_by_rank[access.rank].update(seen.rules)
        id_ = before.id if before else UNASSIGNED
        user = User(id_, login, ruling, access, manual, "end", source, entry.id, entry.dn, attributes)
        if manual.grants:
            user = redefined(user, self._old_catalogue, self.policy.catalogue, self.now)
        if doubts:
            self.findings.unproven[source, entry.id] = Unproven(user, seen, doubts)
        return user

    def _lapsed(self, entry: UserEntry) -> str:
        if not entry.disabled and entry.expires_at is not None and entry.expires_at <= self.now:
            return expiry_reason(entry.expires_at)
        return entry.disabled or not_started(entry, self.now)


def _unparsable_values(rules: RuleSet, person: Person) -> Iterator[str]:
    for leaf, value in rules.compared.unparsable(person):
        yield f"{leaf.text} is {quote(value)}, not a {leaf.kind}, so rules that compare it only restrict"
