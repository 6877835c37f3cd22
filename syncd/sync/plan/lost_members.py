"""Memberships of restricting groups that can no longer be seen, though nobody ended them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

from msgspec.structs import replace

from syncd.directory.model.records import GroupEntry, UserEntry, Vanished, is_dn_key
from syncd.sync.plan.nested_groups import Nesting, Node
from syncd.sync.read.mirror import Mirror
from syncd_mappings.dn import DnError, domain_of, first_value, normalize

Losses = dict[str, list[Vanished]]  # by source


def with_dangling_members(losses: Losses, mirrors: Mapping[str, Mirror], nesting: Nesting) -> Losses:
    """Adds and drops the losses of kind "member": names in a group that no longer lead to its member.

    That happens when the member is renamed and the server does not update the group, or when a nested
    group is hidden or leaves the bases.
    """
    formerly = _former_keys(mirrors, nesting)
    found: Losses = {}
    for source, mirror in mirrors.items():
        earlier = [loss for loss in losses[source] if loss.what == "member"]
        found[source] = [loss for loss in losses[source] if loss.what != "member"]
        if not (earlier or formerly):
            continue
        candidates = {*earlier, *_newly_dangling(mirror, formerly)}
        old_groups = {old.id: old for old, _ in mirror.altered_groups if old}
        by_group: dict[str, list[Vanished]] = defaultdict(list)
        for loss in candidates:
            by_group[loss.entry_id].append(loss)
        for id_, some in by_group.items():
            group = mirror.groups.get(id_)
            if group is None:
                found[source] += [replace(loss, entry_gone=True) for loss in some]
            else:
                found[source] += _still_dangling(some, group, old_groups.get(id_), mirror, mirrors, nesting)
    return found


def with_members_of_gone_groups(losses: list[Vanished], mirror: Mirror, nesting: Nesting) -> list[Vanished]:
    """Remembers the members of a group that goes, and expects them in a new group that takes its name."""
    gone = (
        Vanished(
            "members",
            old.id,
            old.dn,
            (*old.member_attributes, "member")[0],
            tuple(old.member_keys()),
            partly=True,
            unreadable=True,
            entry_gone=True,
        )
        for old, new in mirror.altered_groups
        if old and old.members and not new
    )
    added = [new for old, new in mirror.altered_groups if new and not old]
    by_key, by_name = {g.key: g for g in added}, {first_value(g.key): g for g in added}
    found = []
    for loss in chain(losses, gone):
        if added and loss.what == "members" and loss.entry_id not in mirror.groups:
            key = _key_of(loss.dn)
            if heir := by_key.get(key) or by_name.get(first_value(key)):
                missing = set(loss.values).difference(heir.member_keys())
                known = {*mirror.logins_by_key(missing), *nesting.group_keys(mirror.source)}
                values = tuple(
                    sorted(
                        k for k in missing if k in known or not is_dn_key(k) or domain_of(k) != domain_of(key)
                    )
                )
                if values:
                    found.append(
                        replace(
                            loss,
                            entry_id=heir.id,
                            dn=heir.dn,
                            values=values,
                            unreadable=True,
                            entry_gone=False,
                        )
                    )
                if heir.key == key:
                    continue
        found.append(loss)
    return found


def _former_keys(mirrors: Mapping[str, Mirror], nesting: Nesting) -> dict[tuple[str, str], tuple[Node, bool]]:
    """The entry that each key no longer leads to, and whether it is a group."""
    formerly = {}
    for source, mirror in mirrors.items():
        pairs: list[tuple[UserEntry | GroupEntry, UserEntry | GroupEntry | None]] = [*mirror.moved_users]
        pairs += [(old, new) for old, new in mirror.altered_groups if old and (old.members or old.aliases)]
        for old, new in pairs:
            for key in {old.key, *old.aliases}.difference((new.key, *new.aliases) if new else ()):
                for where in (name for name in mirrors if name == source or nesting.reaches(name, key)):
                    formerly[where, key] = (source, old.id), isinstance(old, GroupEntry)
    return formerly


def _newly_dangling(
    mirror: Mirror, formerly: Mapping[tuple[str, str], tuple[Node, bool]]
) -> Iterator[Vanished]:
    keys = {key for source, key in formerly if source == mirror.source}
    as_they_were = mirror.groups | {old.id: old for old, _ in mirror.altered_groups if old}
    added = {new.id for old, new in mirror.altered_groups if new and not old}
    for id_, group in as_they_were.items() if keys else ():
        if id_ not in added and group.may_list(keys):
            for key in keys.intersection(group.member_keys()):
                member, is_group = formerly[mirror.source, key]
                yield Vanished("member", id_, group.dn, "member", (key,), member=member, nested=is_group)


def _still_dangling(
    losses: list[Vanished],
    group: GroupEntry,
    old: GroupEntry | None,
    mirror: Mirror,
    mirrors: Mapping[str, Mirror],
    nesting: Nesting,
) -> set[Vanished]:
    listed = set(group.member_keys())
    arrived = listed.difference(old.member_keys()) if old else set()
    known = (
        {*nesting.group_keys(mirror.source), *(k for m in mirrors.values() for k in m.logins_by_key(arrived))}
        if arrived
        else set()
    )
    strangers = tuple(sorted(k for k in arrived - known if is_dn_key(k)))
    members = {loss.member for loss in losses if loss.member}
    users = {
        (source, id_): user
        for source in {source for source, _ in members} & mirrors.keys()
        for id_, user in mirrors[source].users([i for s, i in members if s == source]).items()
    }
    remaining = set()
    for loss in losses:
        assert loss.member
        member = users.get(loss.member) or nesting.groups.get(loss.member)
        if member and not listed.isdisjoint((member.key, *member.aliases)):
            continue
        values = tuple(value for value in loss.values if value in listed)
        if member is None:
            if not loss.nested or nesting.among(mirror.source, values):
                continue  # a user who has left, or a group whose place a new one has taken
            # A group that has moved out of the bases is listed under a DN that we do not know.
            values = values or strangers
        if values:
            remaining.add(replace(loss, dn=group.dn, values=values, entry_gone=False))
    return remaining


def losses_within(roots: Iterable[Node], losses: Losses, nesting: Nesting) -> list[tuple[str, Vanished]]:
    """The losses that may have taken members from these groups, each with its source."""
    of_groups: dict[Node, list[Vanished]] = defaultdict(list)
    for source, some in losses.items():
        for loss in some:
            if loss.of_group:
                of_groups[source, loss.entry_id].append(loss)
    found: list[tuple[str, Vanished]] = []
    waiting, seen = list(roots), set()
    while waiting:
        if (node := waiting.pop()) in seen:
            continue
        seen.add(node)
        waiting += nesting.children(node) if node in nesting.groups else ()
        for loss in of_groups.get(node, ()):
            found.append((node[0], loss))
            waiting += [loss.member] if loss.member else nesting.among(node[0], loss.values)
    aliases = {(node[0], a) for node in seen if node in nesting.groups for a in nesting.groups[node].aliases}
    return found + [
        (source, loss)
        for source, some in losses.items()
        for loss in some
        if loss.what == "primary group" and any((source, key) in aliases for key in loss.values)
    ]


def _key_of(dn: str) -> str:
    try:
        return normalize(dn)
    except DnError:
        return ""
