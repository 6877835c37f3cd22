"""Putting a source's users through the rules and the resolver."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from msgspec import Struct
from msgspec.structs import replace

from syncd.directory.model.facts import Fact
from syncd.directory.model.records import UserEntry
from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.plan.moves import waiting_problem
from syncd.sync.plan.nested_groups import Memberships
from syncd.sync.plan.restrictions.limits import Limits
from syncd.sync.plan.restrictions.rulings import Judge, Rulings, next_review, why_inactive
from syncd.sync.plan.unread_values import unread_values
from syncd.sync.read.fields import LONGEST_VALUE, manager_key, map_fields
from syncd.sync.read.mirror import Mirror
from syncd.sync.risk import RiskCheck
from syncd_mappings.conditions import OnAttribute, leaves
from syncd_mappings.evaluate import Person, evaluate
from syncd_store import users
from syncd_store.db.bulk import batches
from syncd_store.mirror import EntryProblem
from syncd_store.model.catalogue import renames
from syncd_store.model.compact import compact_change
from syncd_store.model.renames import with_rule_names
from syncd_store.model.resolver import redefined, resolve
from syncd_store.model.user import NO_MANUAL, Change, Ruling, User, only_review_moves, with_review_at

LEFT = "left the directory"
NO_LOGIN = "no login"
ODD_VALUE = "odd value"
UNASSIGNED = 0  # a joiner's id until their login is decided


class Findings(Struct):
    """What evaluating turned up besides the changes."""

    problems: list[EntryProblem] = []
    user_ids: set[int] = set()  # the known users who were evaluated
    rules_by_rank: dict[int, set[str]] = {}  # the rules that match someone active of each rank
    waiting: dict[tuple[str | None, str], Rulings] = {}  # those whose access a doubt alters, by source and id
    needed: set[Fact] = set()  # the unconfirmed facts that keep someone from a promotion
    promoting_lists: set[Fact] = set()  # those of them that are a whole group's members
    never_seen: set[str] = set()  # the attributes that `disable` rules rest on, and that no user has


class Evaluation:
    def __init__(self, inputs: PlanInputs, memberships: Memberships) -> None:
        policy, now = inputs.policy, inputs.now
        self._old_catalogue, self._rule_names = inputs.old_catalogue, inputs.rule_names
        self.policy, self.memberships, self.now = policy, memberships, now
        self._moves = inputs.moves
        self.findings = Findings(rules_by_rank=defaultdict(set))
        self._judge = None
        if inputs.doubts:
            risk = RiskCheck(inputs.old_catalogue, policy.catalogue, inputs.settings.guard, now)
            limits = Limits(policy, risk, renames(inputs.old_catalogue, policy.catalogue))
            self._judge = Judge(policy, inputs.doubts, limits, self.findings.needed)
            self.findings.promoting_lists = self._judge.promoting_lists
        self._is_first_sync = False
        disabling = (leaf for rule in policy.rules.rules if rule.disable for leaf, _ in leaves(rule.when))
        self.findings.never_seen = {leaf.name for leaf in disabling if isinstance(leaf, OnAttribute)}

    def changes(self, mirror: Mirror, entry_ids: set[str]) -> Iterator[Change]:
        """Yield the changes that these users need. Batches keep memory flat."""
        fields = self.policy.fields(mirror.kind)
        manager_attributes = fields.pop("manager")
        has_users = users.any_from(mirror.db, mirror.source)
        self._is_first_sync = not has_users
        # After a server is rebuilt, each leaver can share nearly all their memory with a joiner.
        joiners: dict[str, User] = {}
        for batch in batches(mirror.in_order(entry_ids), 1000):
            entries = mirror.users(batch)
            found = users.by_entries(mirror.db, mirror.source, batch) if has_users else []
            known = {user.entry_id: user for user in found}
            if self._moves.done or self._moves.waiting:
                self._follow_moves(mirror.source, batch, entries, known)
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
                if stored and after and only_review_moves(before, after):
                    # They keep the old names of renamed rules, as for no change at all.
                    yield Change(stored, with_review_at(stored, after.ruling.review_at))
                elif stored and after != before:
                    yield compact_change(Change(stored, after), joiners.get(stored.login))
                elif after and not stored:
                    if mirror.gone_users:
                        joiners[after.login] = after
                    yield Change(None, after)

    def _follow_moves(
        self, source: str, ids: Iterable[str], entries: dict[str, UserEntry], known: dict[str, User]
    ) -> None:
        """Give a user who moves to their new source alone, and leave out an entry that waits for one."""
        for id_ in ids:
            move = self._moves.done.get(id_)
            if move and move.from_source == source:
                del known[id_]
            elif move and move.to_source == source:
                known[id_] = move.user
            elif (waiting := self._moves.waiting.get(id_)) and waiting.to_source == source:
                del entries[id_]
                self.findings.problems.append(waiting_problem(waiting))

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
        login = (
            entry.login if 0 < len(entry.login) <= LONGEST_VALUE else self._old_login(source, entry, before)
        )
        if login is None:
            return None
        groups = self.memberships.of(source, entry)
        if (move := self._moves.waiting.get(entry.id)) and move.from_source == source:
            groups |= self.memberships.of(move.to_source, move.new)
        person = Person(source, entry.key, entry.attributes, groups, self.now)
        if self.findings.never_seen:
            self.findings.never_seen.difference_update(entry.attributes)
        oddities = list(entry.problems)
        attributes = map_fields(entry, fields, oddities)
        if manager:
            attributes["manager"] = manager
        if self.policy.rules.compared:
            oddities += unread_values(self.policy.rules, person)
        for text in oddities:
            self.findings.problems.append(EntryProblem(source, entry.id, ODD_VALUE, entry.dn, text))

        manual = before.manual if before else NO_MANUAL
        ruling = self._ruling(entry, person, before)
        if ruling.lapsed and self._was_never_active(before, ruling):
            ruling = replace(ruling, never_active=True)
        access = resolve(ruling, manual, self.policy.catalogue, self.now)
        if not access.inactive:
            self.findings.rules_by_rank[access.rank].update(ruling.rules)
        id_ = before.id if before else UNASSIGNED
        user = User(id_, login, ruling, access, manual, "end", source, entry.id, entry.dn, attributes)
        if manual.grants or manual.denies:
            user = redefined(user, self._old_catalogue, self.policy.catalogue, self.now)
        return user

    def _old_login(self, source: str, entry: UserEntry, before: User | None) -> str | None:
        reason = (
            f"it has no usable login, so it stays {before.login}" if before else "skipped: no usable login"
        )
        self.findings.problems.append(EntryProblem(source, entry.id, NO_LOGIN, entry.dn, reason))
        return before.login if before else None

    def _ruling(self, entry: UserEntry, person: Person, before: User | None) -> Ruling:
        if self._judge and (rulings := self._judge.rulings(entry, person, before)):
            if rulings.waits_for:
                self.findings.waiting[person.source, entry.id] = rulings
            # A note of why they stay as they are is no change. If they wait, their held change has it.
            unnoted = replace(rulings.believed, in_doubt="")
            if before and replace(unnoted, review_at=before.ruling.review_at) == before.ruling:
                return unnoted
            return rulings.believed
        policy, manual = self.policy, before.manual if before else NO_MANUAL
        lapsed = why_inactive(entry, self.now)
        ruling = policy.ruling(evaluate(policy.rules, person), lapsed, entry.expires_at, manual)
        if before and before.ruling.unused:
            ruling = replace(ruling, unused=before.ruling.unused)
        if entry.starts_at is not None or policy.rules.compared:
            ruling = replace(ruling, review_at=next_review(policy.rules, entry, person, self.now))
        return ruling

    def _was_never_active(self, before: User | None, ruling: Ruling) -> bool:
        if before:
            return before.ruling.never_active
        # A first sync also finds the accounts of those who left long ago, unless they wait for a date.
        return not self._is_first_sync or ruling.review_at is not None
