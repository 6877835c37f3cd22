"""Choosing which directory users to evaluate, and evaluating them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from msgspec import Struct

from syncd.directory.model.records import EVERYONE_KEYS, GroupEntry, is_dn_key
from syncd.sync.plan.evaluate import Evaluation, Findings
from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.plan.nested_groups import Memberships, Nesting, Node, labels_by_group
from syncd.sync.plan.rule_reach import Reach, reach_of_edit
from syncd.sync.read.mirror import Mirror
from syncd_store import history, holds, users
from syncd_store import mirror as mirror_rows
from syncd_store.mirror import CLASH
from syncd_store.model.user import Change, User

SMALL_STORE = 2000  # up to this many users, evaluating all is quick, and gives every warning
_FEW = 5000  # up to this many users, indexing only their memberships is the quicker way


class Evaluated(Struct, frozen=True):
    changes: list[Change]
    findings: Findings
    entry_ids: dict[str, set[str]]  # by source
    everyone: bool  # no user of any source was left out
    other_members: dict[str, int]  # by source, where they were counted
    whole_rules: set[str]  # even if some were left out, nobody who matches these was


def evaluate_affected(inputs: PlanInputs, *, everyone: bool) -> Evaluated:
    """Evaluate the users whom a read touched or an edit to the rules can reach, and those who wait."""
    db, usable = inputs.db, inputs.usable
    whole = {n for n, m in usable.items() if everyone or m.state.evaluated_with != inputs.policy.fingerprint}
    reach = reach_of_edit(inputs) if whole and not everyone and not is_small(inputs) else Reach({}, set())
    whole -= reach.entry_ids.keys()
    whole.update(name for name, mirror in usable.items() if mirror.state.doubts != inputs.doubts.fingerprint)
    whole.update(name for name, mirror in usable.items() if mirror.state.is_ahead(inputs.now))
    users_in_doubt, groups_in_doubt = inputs.doubts.to_evaluate()
    touched = {}
    if usable.keys() - whole:
        touched = touched_keys(inputs.mirrors, inputs.doubts.links.nesting, groups_in_doubt)
    entry_ids = {}
    for name, mirror in usable.items():
        if name in whole:
            entry_ids[name] = mirror.user_ids() | users.entry_ids(db, name)
        else:
            reached = reach.entry_ids.get(name, set()) | {id_ for of, id_ in users_in_doubt if of == name}
            entry_ids[name] = affected_ids(mirror, touched[name]) | _waiting(inputs, name) | reached
        entry_ids[name] |= inputs.moves.ids_in(name)
    memberships = _memberships(inputs, entry_ids)
    other_members = _other_members(inputs, memberships)
    evaluation = Evaluation(inputs, memberships)
    changes = [change for name, ids in entry_ids.items() for change in evaluation.changes(usable[name], ids)]
    nobody_left_out = bool(whole) and whole == inputs.mirrors.keys()
    return Evaluated(
        changes, evaluation.findings, entry_ids, nobody_left_out, other_members, reach.whole_rules
    )


def is_small(inputs: PlanInputs) -> bool:
    return users.next_id(inputs.db) <= SMALL_STORE


def _other_members(inputs: PlanInputs, memberships: Memberships) -> dict[str, int]:
    """Count the member values that name no user or group: contacts, placeholders, deleted entries."""
    return {
        name: memberships.count_others(name, user_and_group_keys(name, inputs.usable, inputs.nesting))
        for name, mirror in inputs.usable.items()
        # Counting takes every user and group, so only a full read does it, and only if it could differ.
        if mirror.read and mirror.read.complete
        if mirror.altered or mirror.state.read_at != mirror.state.full_at
    }


def _waiting(inputs: PlanInputs, source: str) -> set[str]:
    """Return the entries that wait for a login to come free or for a hold to end, or have an expiry due."""
    db = inputs.db
    mirror, clashes = inputs.usable[source], [p for p in mirror_rows.problems(db, source) if p.kind == CLASH]
    held = holds.each_held_change(db, source) if source in inputs.old_holds else ()
    return {
        *(problem.entry_id for problem in clashes),
        *mirror.stored_ids_by_manager({e.key for e in mirror.users([p.entry_id for p in clashes]).values()}),
        *(change.user.entry_id for change in held),
        *(user.entry_id for user in users.due(db, inputs.now) if user.source == source),
        *(user.entry_id for user in _edited_while_in_doubt(inputs, mirror) if user.source == source),
    }


def _edited_while_in_doubt(inputs: PlanInputs, mirror: Mirror) -> list[User]:
    """An edit by hand, or an approval, can alter whether a doubt makes any difference to someone."""
    if not mirror.state.doubts:
        return []
    return users.by_ids(inputs.db, history.changed_by_people(inputs.db, mirror.state.doubts_run))


def _memberships(inputs: PlanInputs, entry_ids: Mapping[str, set[str]]) -> Memberships:
    keys = None
    if sum(map(len, entry_ids.values())) <= _FEW:
        entries = [e for name, ids in entry_ids.items() for e in inputs.usable[name].users(ids).values()]
        keys = {key for entry in entries for key in (entry.key, *entry.aliases)}
        if not keys:
            return Memberships(inputs.nesting, {}, keys)
    links = inputs.doubts.links
    return Memberships(links.nesting, labels_by_group(links.nesting, links.labelled_groups()), keys)


def touched_keys(
    mirrors: Mapping[str, Mirror], nesting: Nesting, also: Iterable[Node]
) -> dict[str, set[str]]:
    """Return, by source, the member keys whose groups may differ from before, or that are within `also`."""
    keys: dict[str, set[str]] = defaultdict(set)
    for source, mirror in mirrors.items():
        for old, new in mirror.altered_groups:
            if old and new and _standing(old) == _standing(new):
                keys[source].update(set(old.member_keys()).symmetric_difference(new.member_keys()))
            else:
                for group in filter(None, (old, new)):
                    keys[source].update(group.member_keys(), group.aliases)

    # A group that was put in or taken out brings along everyone within it.
    moved = [node for source, some in keys.items() for node in nesting.among(source, some)]
    for node in nesting.descend([*moved, *also]):
        keys[node[0]].update(nesting.groups[node].member_keys(), nesting.groups[node].aliases)

    several = len(mirrors) > 1
    abroad = {
        key for source, some in keys.items() for key in some if several and nesting.reaches(source, key)
    }
    return {source: keys[source] | abroad for source in mirrors}


def _standing(group: GroupEntry) -> tuple[object, ...]:
    """Return all that decides whose group this is, apart from its list of members."""
    return group.key, group.names, group.aliases, group.distribution, group.passes_on


def affected_ids(mirror: Mirror, keys: set[str]) -> set[str]:
    if not keys.isdisjoint(EVERYONE_KEYS):
        return mirror.user_ids() | mirror.gone_users
    links = {key for key in keys if not is_dn_key(key)}
    ids = mirror.gone_users.union(mirror.new_users)
    ids |= mirror.ids_by_key(keys - links)
    ids |= mirror.stored_ids_by_manager(mirror.renamed_keys)
    if links:
        ids.update(id_ for id_, own in mirror.links(links) if not links.isdisjoint(own))
    return ids


def user_and_group_keys(source: str, mirrors: Mapping[str, Mirror], nesting: Nesting) -> set[str]:
    """Return every key by which one of the source's groups can list a user or a group."""
    known = {*nesting.group_keys(source), *EVERYONE_KEYS}
    for name, mirror in mirrors.items():
        for _, keys in mirror.links():
            known.update(keys if name == source else [key for key in keys if nesting.reaches(source, key)])
    return known
