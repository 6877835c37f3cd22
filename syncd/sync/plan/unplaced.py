"""The members of the rules' groups that are neither a user nor a group of any source.

Those that a read has found to be contacts or computers are left out, as no rule is meant to reach them.
"""

from collections.abc import Iterable, Iterator

from syncd.directory.model.records import EVERYONE_KEYS, SID_KEY, UID_KEY, GroupEntry, is_dn_key
from syncd.sync.plan.affected import user_and_group_keys
from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.read.mirror import Mirror
from syncd_store.mirror import EntryProblem

UNPLACED = "unplaced member"
_MOST_A_GROUP = 100
_FEW = 5000  # up to this many members, looking each one up is quicker than listing everyone


def unplaced_members(
    inputs: PlanInputs, mirror: Mirror, others: int, earlier: list[EntryProblem]
) -> Iterator[EntryProblem]:
    """Yield a problem for each such member. `others` is how many the source had at the last count."""
    ids = {problem.entry_id for problem in earlier if problem.kind == UNPLACED}
    ids.update(_groups_to_look_at(inputs, mirror, others))
    if not ids:
        return
    named = inputs.nesting.descend(node for nodes in inputs.names.groups.values() for node in nodes)
    groups = [mirror.groups[id_] for id_ in sorted(ids) if (mirror.source, id_) in named]
    unknown = _unknown_keys(inputs, mirror.source, {key for group in groups for key in group.member_keys()})
    unknown.difference_update(fact.values[0] for _, fact in inputs.doubts.old_names())
    unknown.difference_update(*(each.non_users for each in inputs.mirrors.values()))
    if not unknown:
        return
    for group in groups:
        yield from _problems(mirror.source, group, sorted(unknown.intersection(group.member_keys())))


def members_by_old_names(inputs: PlanInputs, source: str) -> Iterator[EntryProblem]:
    """Yield a problem for each member whom a restricting group lists by a name that they no longer have."""
    for of_source, fact in inputs.doubts.old_names():
        if of_source == source:
            reason = (
                f"it lists a member as {_shown(fact.values[0])}, a name that they no longer have. "
                "syncd remembers who that is, and its restrictions stay; correct the list"
            )
            yield EntryProblem(source, fact.entry_id, UNPLACED, fact.dn, reason)


def _shown(key: str) -> str:
    return f"'{key.removeprefix(UID_KEY).removeprefix(SID_KEY)}'"


def _groups_to_look_at(inputs: PlanInputs, mirror: Mirror, others: int) -> Iterable[str]:
    """Return the ids of the groups that may have come to list such a member."""
    if mirror.read and mirror.read.complete:
        return mirror.groups if others else ()
    if others and mirror.state.evaluated_with != inputs.policy.fingerprint:
        return mirror.groups
    for old, new in mirror.altered_groups:
        if old and (new is None or old.key != new.key):
            return mirror.groups  # any of them may still list its old name
    return [new.id for _, new in mirror.altered_groups if new]


def _unknown_keys(inputs: PlanInputs, source: str, keys: set[str]) -> set[str]:
    nesting = inputs.nesting
    unknown = keys.difference(nesting.group_keys(source), EVERYONE_KEYS)
    if len(unknown) > _FEW or not all(map(is_dn_key, unknown)):
        unknown -= user_and_group_keys(source, inputs.mirrors, nesting)
    else:
        for name, other in inputs.mirrors.items():
            asked = {key for key in unknown if name == source or nesting.reaches(source, key)}
            unknown.difference_update(other.logins_by_key(asked))
    return unknown


def _problems(source: str, group: GroupEntry, keys: list[str]) -> Iterator[EntryProblem]:
    names = map(_shown, keys[:_MOST_A_GROUP])
    reasons = [
        f"its member {name} is no user or group that syncd reads, so no rule reaches it" for name in names
    ]
    if len(keys) > _MOST_A_GROUP:
        reasons.append(f"{len(keys) - _MOST_A_GROUP:,} more of its members cannot be placed")
    return (EntryProblem(source, group.id, UNPLACED, group.dn, reason) for reason in reasons)
