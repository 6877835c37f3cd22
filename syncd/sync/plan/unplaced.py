"""The members of the rules' groups that are neither a user nor a group of any source."""

from collections.abc import Iterator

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
    """`others` is how many such members all the source's groups had at the last count."""
    source, nesting = mirror.source, inputs.nesting
    ids = {problem.entry_id for problem in earlier if problem.kind == UNPLACED}
    if others and (
        mirror.state.evaluated_with != inputs.policy.fingerprint or (mirror.read and mirror.read.complete)
    ):
        ids.update(mirror.groups)
    elif not (mirror.read and mirror.read.complete):
        ids.update(new.id for _, new in mirror.altered_groups if new)
        if any(old and (not new or old.key != new.key) for old, new in mirror.altered_groups):
            ids.update(mirror.groups)  # any of them may still list it
    if not ids:
        return
    named = nesting.descend(node for nodes in inputs.names.groups.values() for node in nodes)
    groups = [mirror.groups[id_] for id_ in sorted(ids) if (source, id_) in named]
    keys = {key for group in groups for key in group.member_keys()}
    unknown = keys.difference(nesting.group_keys(source), EVERYONE_KEYS)
    if len(unknown) > _FEW or not all(map(is_dn_key, unknown)):
        unknown -= user_and_group_keys(source, inputs.mirrors, nesting)
    else:
        for name, other in inputs.mirrors.items():
            asked = {key for key in unknown if name == source or nesting.reaches(source, key)}
            unknown.difference_update(other.logins_by_key(asked))
    for group in groups if unknown else ():
        yield from _problems(source, group, sorted(unknown.intersection(group.member_keys())))


def _problems(source: str, group: GroupEntry, keys: list[str]) -> Iterator[EntryProblem]:
    names = [f"'{key.removeprefix(UID_KEY).removeprefix(SID_KEY)}'" for key in keys[:_MOST_A_GROUP]]
    reasons = [
        f"its member {name} is no user or group that syncd reads, so no rule reaches it" for name in names
    ]
    if len(keys) > _MOST_A_GROUP:
        reasons.append(f"{len(keys) - _MOST_A_GROUP:,} more of its members cannot be placed")
    return (EntryProblem(source, group.id, UNPLACED, group.dn, reason) for reason in reasons)
