"""Restricting groups that reach into another source's domain, and what is not known of them yet."""

from collections import defaultdict
from collections.abc import Mapping

from syncd.directory.model.records import is_dn_key
from syncd.settings import SourceSettings
from syncd.sync.plan.doubts import Doubt, Doubts, Unseen, sources_of_members
from syncd.sync.plan.names import Names
from syncd.sync.plan.nested_groups import Nesting
from syncd.sync.read.mirror import Mirror
from syncd_mappings.dn import domain_of, normalize
from syncd_mappings.rules import RuleSet


def add_doubts_across_sources(
    doubts: Doubts,
    rules: RuleSet,
    sources: Mapping[str, SourceSettings],
    mirrors: Mapping[str, Mirror],
    nesting: Nesting,
    names: Names,
) -> None:
    """These hold nothing by themselves: only a user who would gain by them has to wait."""
    if len(mirrors) < 2:
        return
    for key in (key for key, ref in rules.group_refs.items() if ref.watched):
        for lister, by_domain in _listed_abroad(key, nesting, names).items():
            for name, mirror in mirrors.items():
                bases = {domain_of(normalize(base)) for base in sources[name].group_bases}
                listed = {k for domain in nesting.domains[name] | bases for k in by_domain.get(domain, ())}
                if name == lister or not listed:
                    continue
                if mirrors[lister].state.failing_since and not mirrors[lister].read:
                    text = f"the source {lister} cannot be read, and a restriction rests on its groups"
                    _add(doubts, name, key, text)
                unknown = listed.difference(mirror.logins_by_key(listed))
                if bases:
                    unproven = unknown
                else:
                    # Each may be the new name of an entry that the restriction holds. A first read has no
                    # old names, and a name that this very read has taken away is accounted for.
                    unknown.difference_update(nesting.group_keys(name))
                    taken_away = mirror.renamed_keys.union(old.key for old, _ in mirror.altered_groups if old)
                    unproven = unknown - taken_away if mirror.state.kind else set()
                if unknown:
                    doubts.listed_elsewhere.setdefault(name, set()).update(unknown)
                if unread := unproven - _looked_for(mirror):
                    text = (
                        f"the restricting group '{rules.group_refs[key].text}' lists '{min(unread)}', which "
                        f"{name} has not read, and which may be a member's new name. Approving could lift "
                        f"the restriction; the next read of {name} ends this hold"
                    )
                    for source in sources_of_members(name, mirrors):  # an entry may be a group
                        _add(doubts, source, key, text)


def _listed_abroad(key: str, nesting: Nesting, names: Names) -> dict[str, dict[str, set[str]]]:
    """The members in other domains: by the source that lists them, then by their domain."""
    found: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for node in nesting.descend(names.groups[key]):
        for member in nesting.groups[node].member_keys():
            if is_dn_key(member) and nesting.reaches(node[0], member):
                found[node[0]][domain_of(member)].add(member)
    return found


def _looked_for(mirror: Mirror) -> set[str]:
    return set(mirror.read.listed_elsewhere if mirror.read else mirror.state.listed_elsewhere)


def _add(doubts: Doubts, source: str, key: str, text: str) -> None:
    doubt = Doubt(source=source, key=f"\0{text}", what="members", name=key, text=text)
    doubts.unseen.setdefault(source, Unseen()).groups.setdefault(key, []).append(doubt)
