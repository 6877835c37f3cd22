"""Which users a read may have affected."""

from collections import defaultdict
from collections.abc import Mapping

from syncd.directory.records import GID_KEY, SID_KEY, UID_KEY
from syncd.sync.mirror import Mirror
from syncd.sync.nesting import Nesting


def touched_keys(mirrors: Mapping[str, Mirror], nesting: Nesting) -> dict[str, set[str]]:
    """By source, the member keys whose groups may differ from before."""
    keys: dict[str, set[str]] = defaultdict(set)
    for source, mirror in mirrors.items():
        for old, new in mirror.altered_groups:
            if old and new and (old.key, old.names, old.aliases) == (new.key, new.names, new.aliases):
                keys[source].update(set(old.member_keys()).symmetric_difference(new.member_keys()))
            else:
                for group in filter(None, (old, new)):
                    keys[source].update(group.member_keys(), group.aliases)

    # A group that was put in or taken out brings along everyone within it.
    moved = [node for source, some in keys.items() for node in nesting.among(source, some)]
    for node in nesting.descend(moved):
        keys[node[0]].update(nesting.groups[node].member_keys(), nesting.groups[node].aliases)

    sids = {key for some in keys.values() for key in some if key.startswith(SID_KEY)}
    return {source: keys[source] | sids for source in mirrors}


def affected_ids(mirror: Mirror, keys: set[str]) -> set[str]:
    links = {key for key in keys if key.startswith((UID_KEY, SID_KEY, GID_KEY))}
    ids = mirror.gone_users.union(mirror.new_users)
    ids |= mirror.ids_by_key(keys - links)
    ids |= mirror.stored_ids_by_manager(mirror.renamed_keys)
    if links:
        ids.update(id_ for id_, own in mirror.links() if not links.isdisjoint(own))
    return ids


def user_and_group_keys(source: str, mirrors: Mapping[str, Mirror], nesting: Nesting) -> set[str]:
    """Every key by which one of the source's groups can list a user or a group."""
    known = set(nesting.group_keys(source))
    for name, mirror in mirrors.items():
        for _, keys in mirror.links():
            known.update(keys if name == source else [key for key in keys if key.startswith(SID_KEY)])
    return known
