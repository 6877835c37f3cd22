"""This module reports each name in the rules' groups that fits more than one user."""

from collections.abc import Iterator

from syncd.directory.model.records import UID_KEY
from syncd.sync.plan.inputs import PlanInputs
from syncd.sync.read.mirror import Mirror
from syncd.text.counts import some_of
from syncd_store.mirror import EntryProblem

SHARED_NAME = "shared name"
_MOST_NAMED = 3


def shared_name_problems(inputs: PlanInputs, mirror: Mirror) -> Iterator[EntryProblem]:
    shared = mirror.shared_names
    if not shared:
        return
    users = mirror.users({id_ for ids in shared.values() for id_ in ids})
    named = inputs.nesting.descend(node for nodes in inputs.names.groups.values() for node in nodes)
    for group in mirror.groups.values():
        if (mirror.source, group.id) not in named:
            continue
        for key in shared.keys() & group.member_keys():
            dns = sorted(f"'{users[id_].dn}'" for id_ in shared[key])
            reason = (
                f"its memberUid '{key.removeprefix(UID_KEY)}' fits {len(dns):,} users "
                f"({some_of(dns, _MOST_NAMED)}), so it grants to none of them and restricts each; "
                "give each a uid of their own, or list the right one by DN instead"
            )
            yield EntryProblem(mirror.source, group.id, SHARED_NAME, group.dn, reason)
