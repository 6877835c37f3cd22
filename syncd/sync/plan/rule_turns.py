"""Why a rule turned for a user: why it started or stopped matching them.

For example, the rule 'wiki' no longer matches ann. It is asked about her twice: as the mirror had her before
the read, and as she is now. The conditions that turned it lead to the edit. If it had turned before this
read, the edit is the one that her held change names, and failing that the condition as it stands is given.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Sized
from contextlib import contextmanager
from functools import cached_property, lru_cache
from sys import intern
from typing import NamedTuple, assert_never

from msgspec.structs import replace

from syncd.directory.model.records import UserEntry
from syncd.sync.plan.condition_words import as_it_stands, changed_values, deciding, holds, joined
from syncd.sync.plan.group_edits import GroupEdits, Groups, shown_dn, split_dn
from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.policy import is_synced_policy, synced_policy
from syncd.sync.read.mirror import Mirror
from syncd_mappings.conditions import (
    FromSource,
    Leaf,
    MemberOf,
    OnAttribute,
    Person,
    TimeComparison,
    Under,
    leaves,
)
from syncd_mappings.meaning import condition_meaning, worded_alike
from syncd_mappings.rules import Rule
from syncd_store import holds as stored_holds
from syncd_store.db.bulk import batches
from syncd_store.model.user import User
from syncd_store.output.because import because

EDITED = "the rule was edited"
_FORMATS_EDITED = "`formats` was edited"
_BATCH = 1000


class Turn(NamedTuple):
    rule: str
    matches: bool  # now
    statement: str  # the words for it, by which it is found again in a held change


@lru_cache(maxsize=1 << 12)
def turn_of(rule: str, matches: bool) -> Turn:
    """Return the turn of a rule that starts or stops matching. It is cached to be in memory once."""
    return Turn(rule, matches, f"the rule '{rule}' {'now' if matches else 'no longer'} matches")


class _Seen(NamedTuple):
    """A user on one side of the read."""

    entry: UserEntry
    person: Person


def _name_shared_or_freed(mirror: Mirror, entry: UserEntry) -> str:
    """A memberUid stops or starts to count when another user takes the same uid, or gives it up."""
    before, now = mirror.state.shared_names or {}, mirror.shared_names
    for key in entry.aliases:
        if (key in before) != (key in now):
            return "another user has the same uid" if key in now else "no other user has their uid now"
    return ""


class RuleTurns:
    def __init__(self, inputs: PlanInputs) -> None:
        self._inputs, self._rules = inputs, inputs.policy.by_name
        self._rule_edits: dict[str, str] = {}
        self._names: dict[str, set[str]] = {}
        self._found: dict[Turn, dict[int, str]] = defaultdict(dict)  # by user id
        self._asked: list[tuple[User, Turn]] | None = None
        self._has_looked = False

    def edit(self, user: User, turn: Turn) -> str:
        """Return why the rule turned for this user, as they were before. It is empty if nothing shows why."""
        if (edit := self._known(user, turn)) is not None:
            return edit
        if self._asked is not None:
            self._asked.append((user, turn))
            return ""
        self._look_up([(user, turn)])
        return self._found[turn][user.id]

    @contextmanager
    def batched(self) -> Iterator[Sized]:
        """Within this, `edit` only notes what needs a user's entry. All that is looked up at the end."""
        self._asked = asked = list[tuple[User, Turn]]()
        yield asked
        self._asked = None
        if asked:
            self._look_up(asked)

    def _known(self, user: User, turn: Turn) -> str | None:
        """Return the edit if that needs no look at the user's entry, as most of a large plan does not."""
        if (edit := self._found[turn].get(user.id)) is not None:
            return edit
        if move := self._inputs.moves.done.get(user.entry_id):
            return f"they moved to the source {move.to_source}"
        mirror = self._inputs.usable.get(user.source or "")
        if mirror is None:
            return ""
        rule_edit = self._rule_edit(turn.rule)
        if rule_edit and rule_edit not in (EDITED, _FORMATS_EDITED):
            return rule_edit
        if user.entry_id in mirror.new_users or (self._groups_altered and self._names_in(turn.rule)):
            return None
        carried = self._carried(user, turn)
        if not rule_edit:
            return carried or None
        return None if carried or mirror.state.stale else rule_edit

    def _look_up(self, asked: Sequence[tuple[User, Turn]]) -> None:
        """Find the edits for many users at once."""
        rules = {turn.rule for _, turn in asked}
        names = {name for rule in rules for name in self._names_in(rule)}
        # Indexing the groups for a few users is quick, but must not be done again for each user of many.
        are_few = len(asked) <= _BATCH and not self._has_looked
        self._has_looked = True
        for batch in batches(asked, _BATCH):
            entries = dict(self._entries([user for user, _ in batch]))
            if names:
                keys = (k for pair in entries.values() for e in pair if e for k in (e.key, *e.aliases))
                self._groups.index(names, set(keys) if are_few else None)
            for user, turn in batch:
                old, new = entries[user.id]
                self._found[turn][user.id] = intern(self._why(user, turn, old, new)) if new else ""

    def _entries(self, users: list[User]) -> Iterator[tuple[int, tuple[UserEntry | None, UserEntry | None]]]:
        """Yield each user's id, and their entry before the read and after it."""
        for source in {user.source or "" for user in users}:
            mirror = self._inputs.usable[source]
            ids = {user.entry_id: user.id for user in users if user.source == source}
            stored = Mirror(mirror.db, source, mirror.state).users(ids)
            for entry_id, id_ in ids.items():
                old = stored.get(entry_id)
                yield id_, (old, mirror.new_users.get(entry_id, old))

    def _why(self, user: User, turn: Turn, old: UserEntry | None, new: UserEntry) -> str:
        when, source = self._rules[turn.rule].when, user.source or ""
        names, now = self._names_in(turn.rule), self._inputs.now
        logins = (user.login, new.login)
        after = _Seen(new, _person(source, new, self._groups.now if names else None, names, now))
        if bool(holds(when, after.person)) != turn.matches:  # it goes by something that is remembered
            return ""
        if old is None:
            return as_it_stands(when, after.person, logins)

        # No time condition turned between their last evaluation and the review that it set.
        review_at = user.ruling.review_at
        then = review_at - 1 if review_at is not None and review_at <= now else now
        old = self._with_newly_read_attributes(source, old, new)
        before = _Seen(old, _person(source, old, self._groups.before if names else None, names, then))
        if bool(holds(when, before.person)) != turn.matches:
            turned = deciding(when, after.person, before.person)
            return joined(edit for leaf in turned for edit in self._edits(leaf, before, after, logins))

        if names and (edit := _name_shared_or_freed(self._inputs.usable[source], new)):
            return edit
        standing, carried = as_it_stands(when, after.person, logins), self._carried(user, turn)
        if rule_edit := self._rule_edit(turn.rule):
            return standing if carried or self._inputs.usable[source].state.stale else rule_edit
        if carried and standing == as_it_stands(when, before.person, logins):
            return carried
        return standing

    def _with_newly_read_attributes(self, source: str, old: UserEntry, new: UserEntry) -> UserEntry:
        """An attribute that no earlier read asked for has not been edited just because it shows now."""
        mirror = self._inputs.usable[source]
        if old is new or mirror.attributes == mirror.state.attributes:
            return old
        unread = {name: v for name, v in new.attributes.items() if name not in mirror.state.attributes}
        return replace(old, attributes=old.attributes | unread)

    def _edits(self, leaf: Leaf, before: _Seen, after: _Seen, logins: tuple[str, ...]) -> Iterator[str]:
        """Yield the edits that turned one simple condition."""
        match leaf:
            case MemberOf():
                source, has_joined = after.person.source, leaf.holds(after.person)
                yield from self._groups.edits(leaf.key, source, before.entry, after.entry, joined=has_joined)
            case Under():
                old_ou, new_ou = (shown_dn(split_dn(side.entry.dn)[1]) for side in (before, after))
                yield "they were renamed" if old_ou == new_ou else f"they moved from {old_ou} to {new_ou}"
            case FromSource():
                pass  # both sides are of one source
            case OnAttribute():
                old, new = leaf.values(before.person), leaf.values(after.person)
                if isinstance(leaf, TimeComparison) and _time_alone_turns(leaf, before.person, after.person):
                    state = "now" if leaf.holds(after.person) else "no longer"
                    yield f"time has passed, and {leaf.text} is {state} {leaf.wanted[0]} '{leaf.wanted[1]}'"
                else:
                    yield changed_values(leaf, old, new, logins)
            case _:
                assert_never(leaf)

    def _rule_edit(self, name: str) -> str:
        """Say what was done to the rule's condition since the last sync, if anything."""
        if name not in self._rule_edits:
            old, new = self.synced_rules.get(name), self._rules.get(name)
            if new is None:
                edit = "the rule was removed"
            elif old is None:
                edit = "the rule was added"
            elif old is not new and condition_meaning(old.when) != condition_meaning(new.when):
                edit = _FORMATS_EDITED if worded_alike(old.when, new.when) else EDITED
            else:
                edit = ""
            self._rule_edits[name] = edit
        return self._rule_edits[name]

    def _names_in(self, rule: str) -> set[str]:
        """Return the keys of the groups that the rule names."""
        if rule not in self._names:
            found = leaves(self._rules[rule].when)
            self._names[rule] = {leaf.key for leaf, _ in found if isinstance(leaf, MemberOf)}
        return self._names[rule]

    def _carried(self, user: User, turn: Turn) -> str:
        return self._held_edits.get(turn.statement, {}).get(user.id, "")

    @cached_property
    def _held_edits(self) -> dict[str, dict[int, str]]:
        """The edits that the stored held changes name, by statement and user id."""
        found: dict[str, dict[int, str]] = defaultdict(dict)
        for source in self._inputs.old_holds:
            for change in stored_holds.each_held_change(self._inputs.db, source):
                for effect in change.by_rule:
                    if effect.edit:
                        statement = effect.cause.removesuffix(because("", effect.edit))
                        found[statement][change.user.id] = intern(effect.edit)
        return found

    @cached_property
    def rules_edited(self) -> bool:
        return not is_synced_policy(self._inputs.db, self._inputs.policy)

    @cached_property
    def synced_rules(self) -> dict[str, Rule]:
        """The rules of the last sync, under their names of then and of now."""
        inputs = self._inputs
        if not self.rules_edited:
            return self._rules
        policy = synced_policy(inputs.db)
        rules = policy.by_name if policy else {}
        return {inputs.rule_names.get(name, name): rule for name, rule in rules.items()} | rules

    @cached_property
    def _groups_altered(self) -> bool:
        return any(mirror.altered_groups for mirror in self._inputs.mirrors.values())

    @cached_property
    def _groups(self) -> GroupEdits:
        return GroupEdits(self._inputs)


def _person(source: str, entry: UserEntry, groups: Groups | None, names: set[str], now: float) -> Person:
    member_of = []
    if groups and (own := groups.own_groups(source, entry)):
        member_of = [name for name in names if not groups.within[name].keys().isdisjoint(own)]
    return Person(source, entry.key, entry.attributes, member_of, now)


def _time_alone_turns(leaf: TimeComparison, before: Person, after: Person) -> bool:
    return leaf.holds(replace(before, now=after.now)) == leaf.holds(after) != leaf.holds(before)
