"""This module finds whom an edit to the rules can affect, in the mirror and without evaluating anyone.

For example, a rule's `member_of: sales` becomes `member_of: [sales, support]`. The old form and the new are
tried on the members of those two groups, and only those for whom they differ are evaluated again.
"""

from collections.abc import Callable, Container, Hashable, Iterable, Iterator
from typing import Any, cast

import msgspec
from msgspec import Struct

from syncd.directory.model.records import EVERYONE_KEYS, UserEntry, is_dn_key
from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.plan.named_groups import nodes_named
from syncd.sync.plan.nested_groups import Memberships, Nesting, Node, labels_by_group
from syncd.sync.policy import Policy, synced_policy
from syncd.sync.read.mirror import Mirror
from syncd_mappings.conditions import Comparison, MemberOf, OnAttribute, Person, Under, leaves, verdict
from syncd_mappings.dn import fold_value
from syncd_mappings.index import Index
from syncd_mappings.meaning import condition_meaning, effects
from syncd_mappings.rules import Rule
from syncd_store import mirror as mirror_rows
from syncd_store.db.bulk import batches

_FEW = 20_000  # members, up to which looking each one up is quicker than reading everyone


class Reach(Struct, frozen=True):
    entry_ids: dict[str, set[str]]  # by source. In one that is not here, everyone has to be evaluated
    whole_rules: set[str]  # everyone who matches these is among them


def reach_of_edit(inputs: PlanInputs) -> Reach:
    old, new = synced_policy(inputs.db), inputs.policy
    if old is None or not _only_rules_matter(inputs, old):
        return Reach({}, set())
    before = {_identity(rule, inputs.rule_names): rule for rule in old.rules.rules}
    after = {_identity(rule, {}): rule for rule in new.rules.rules}
    went = {identity: rule for identity, rule in before.items() if identity not in after}
    came = {identity: rule for identity, rule in after.items() if identity not in before}
    # These also decide a user's problems, and when they are next looked at.
    if any(map(_compares_or_disables, (*went.values(), *came.values()))):
        return Reach({}, set())

    mirrors = [mirror for mirror in inputs.usable.values() if mirror.state.evaluated_with == old.fingerprint]
    if not (went or came):
        return Reach({mirror.source: set() for mirror in mirrors}, set())
    scan = _Scan(inputs, old, went, came)
    entry_ids = {mirror.source: set(scan.reached(mirror)) for mirror in mirrors}
    whole = {rule.name for rule in came.values() if not rule.made_from} - scan.still_matching
    return Reach(entry_ids, whole)


def _only_rules_matter(inputs: PlanInputs, old: Policy) -> bool:
    new = inputs.policy
    return (
        not (inputs.old_holds or inputs.doubts.fingerprint)
        and (old.rules.default_rank, old.rules.fields) == (new.rules.default_rank, new.rules.fields)
        and old.catalogue.former_names == new.catalogue.former_names
        # What an undecided rule takes away depends on the groups and conflicts.
        and (old.catalogue == new.catalogue or not new.rules.compared)
        and not _reuses_a_name(inputs)
    )


def _reuses_a_name(inputs: PlanInputs) -> bool:
    """Tell whether a rule takes a former name that some users may still carry for another rule."""
    return any(
        former in inputs.policy.by_name and inputs.rule_names.get(name) != former
        for former, name in inputs.former_rule_names.items()
    )


def _compares_or_disables(rule: Rule) -> bool:
    return bool(rule.disable) or any(isinstance(leaf, Comparison) for leaf, _ in leaves(rule.when))


def _matches_outside_groups(rule: Rule) -> bool:
    return verdict(rule.when, lambda leaf: False if isinstance(leaf, MemberOf) else None) is not False


# What a rule adds to the ruling of those whom it matches, and whom it matches.
_Identity = tuple[tuple[str, Hashable], Hashable]


def _identity(rule: Rule, names: dict[str, str]) -> _Identity:
    shows_its_name = rule.deny or _compares_or_disables(rule)  # in a refusal or a reason
    name = rule.name if shows_its_name else names.get(rule.name, rule.name)
    return (name, effects(rule)), condition_meaning(rule.when)


def _few_members(nesting: Nesting, roots: Iterable[Node]) -> set[str] | None:
    """Return the DNs of these groups' members, or None unless they are few and all listed by DN."""
    within = [nesting.groups[node] for node in nesting.descend(roots)]
    members = {key for group in within for key in (*group.member_keys(), *group.aliases)}
    if len(members) < _FEW and all(map(is_dn_key, members)) and members.isdisjoint(EVERYONE_KEYS):
        return members
    return None


class _Scan:
    """This tries only the rules that went and came, on only the values that they ask about."""

    def __init__(
        self, inputs: PlanInputs, old: Policy, went: dict[_Identity, Rule], came: dict[_Identity, Rule]
    ) -> None:
        self._added, self._first_new = [added for added, _ in (*went, *came)], len(went)
        self._index = Index([rule.when for rule in (*went.values(), *came.values())])
        asked = [leaf for rule in (*went.values(), *came.values()) for leaf, _ in leaves(rule.when)]
        self._attributes = sorted({leaf.name for leaf in asked if isinstance(leaf, OnAttribute)})
        self._asks_for_place = any(isinstance(leaf, Under) for leaf in asked)
        self._memberships = None
        self._only_members: set[str] | None = None  # the member keys of all whom the rules can match
        if keys := {leaf.key for leaf in asked if isinstance(leaf, MemberOf)}:
            named = nodes_named(old.rules, inputs.nesting) | inputs.names.groups
            labels = labels_by_group(inputs.nesting, {key: named[key] for key in keys})
            self._memberships = Memberships(inputs.nesting, labels, None)
            if not any(map(_matches_outside_groups, (*went.values(), *came.values()))):
                self._only_members = _few_members(inputs.nesting, labels)
        self.still_matching: set[str] = set()  # the changed rules that match someone who is not reached

    def reached(self, mirror: Mirror) -> Iterator[str]:
        """Yield the stored entries that the edit reaches. Those that a read touched are evaluated anyway."""
        verdicts: dict[Hashable, bool] = {}
        source, memberships, by_place = mirror.source, self._memberships, self._asks_for_place
        for entry in self._entries(mirror):
            groups = frozenset(memberships.of(source, cast(UserEntry, entry))) if memberships else ()
            # Most people are alike in all that the changed rules ask about.
            facts = entry.attributes, groups, entry.key if by_place else ""
            if (differs := verdicts.get(facts)) is None:
                values = dict(zip(self._attributes, msgspec.structs.astuple(entry.attributes), strict=True))
                differs = verdicts[facts] = self._differs(Person(source, entry.key, values, groups))
            if differs:
                yield entry.id

    def _differs(self, person: Person) -> bool:
        if not (holding := self._index.holding(person)):
            return False
        before = {self._added[at] for at in holding if at < self._first_new}
        after = {self._added[at] for at in holding if at >= self._first_new}
        if before == after:
            self.still_matching.update(name for name, _ in after)
        return before != after

    def _entries(self, mirror: Mirror) -> Iterable[Any]:
        """Decode the entries with only the attributes that are asked about, as that is most of the cost."""
        types = {"id": str, "key": str, "attributes": _attributes_type(self._attributes)}
        types |= dict.fromkeys(("aliases", "primary") if self._memberships else (), tuple[str, ...])
        rows: Iterable[bytes]
        if self._only_members is not None:
            ids = mirror.ids_by_key(self._only_members)
            rows = list(mirror_rows.entries(mirror.db, mirror_rows.USERS, mirror.source, ids))
        else:
            rows = mirror_rows.every_entry(mirror.db, mirror_rows.USERS, mirror.source)
        if (sieves := self._index.value_sieves()) is not None:
            rows = _sifted(rows, sieves)
        return map(_decoder(types), rows)


def _sifted(rows: Iterable[bytes], sieves: list[tuple[str, slice, Container[str]]]) -> Iterator[bytes]:
    """Leave out the rows whose values rule them out. Email addresses, say, are never alike."""
    decoders = {name: _decoder({"attributes": _attributes_type([name])}) for name, _, _ in sieves}
    for batch in batches(rows, 1000):
        entries = {name: list(map(decode, batch)) for name, decode in decoders.items()}
        yield from {
            row
            for name, part, wanted in sieves
            for row, entry in zip(batch, entries[name], strict=True)
            for value in entry.attributes.a0
            if fold_value(value)[part] in wanted
        }


def _attributes_type(names: list[str]) -> Any:
    """Make a struct of these attributes. Its fields are a0, a1 and so on, as a name may hold a hyphen."""
    renamed = {f"a{at}": name for at, name in enumerate(names)}
    fields = [(field, tuple[str, ...], ()) for field in renamed]
    return msgspec.defstruct("Asked", fields, rename=renamed, frozen=True, gc=False)


def _decoder(types: dict[str, Any]) -> Callable[[bytes], Any]:
    """Make a decoder of only these fields of a stored UserEntry."""
    names = UserEntry.__struct_fields__
    fields = [(name, types.get(name, msgspec.Raw)) for name in names[: max(map(names.index, types)) + 1]]
    return msgspec.msgpack.Decoder(msgspec.defstruct("Entry", fields, array_like=True, gc=False)).decode
