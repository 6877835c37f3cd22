"""This module finds what is unknown of a restricting group that reaches into another source's domain."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from msgspec import Struct

from syncd.directory.model.kinds import KINDS
from syncd.directory.model.records import is_dn_key
from syncd.settings import SourceSettings
from syncd.sync.plan.nested_groups import Nesting, Node
from syncd.sync.plan.restrictions.model import Doubt, Weight
from syncd.sync.read.mirror import Mirror
from syncd_mappings.dn import domain_of, normalize
from syncd_mappings.rules import RuleSet


class AcrossSources(Struct):
    unknown: list[tuple[Doubt, str, set[str]]] = []  # each with a key in the rules, and the users' sources
    to_fetch: dict[str, set[str]] = {}  # by source: the DNs to look for, which other sources' groups list


def sources_of_members(source: str, mirrors: Mapping[str, Mirror]) -> set[str]:
    """A group can list its own source's users, those of other domains, and any who have a SID."""

    def domains(name: str) -> set[str]:
        return {domain_of(group.key) for group in mirrors[name].groups.values()} if name in mirrors else set()

    def has_sids(name: str) -> bool:
        if name not in mirrors:
            return True
        return bool(mirrors[name].kind) and "objectsid" in KINDS[mirrors[name].kind].user_links

    found = {source}
    for other in mirrors.keys() - found:
        if domains(source).isdisjoint(domains(other)) or (has_sids(source) and has_sids(other)):
            found.add(other)
    return found


def across_sources(
    rules: RuleSet,
    sources: Mapping[str, SourceSettings],
    mirrors: Mapping[str, Mirror],
    nesting: Nesting,
    named: Mapping[str, list[Node]],
) -> AcrossSources:
    found = AcrossSources(to_fetch=defaultdict(set))
    if len(mirrors) < 2:
        return found
    for key, ref in rules.group_refs.items():
        if not ref.watched:
            continue
        for lister, name, listed in _listed_abroad(named[key], sources, nesting):
            if mirrors[lister].state.failing_since and not mirrors[lister].read:
                cause = f"the source {lister} cannot be read, and a restriction rests on its groups"
                found.unknown.append((_doubt(lister, ref.text, cause), key, {name}))
            unknown, unread = _not_found(listed, sources[name], mirrors[name], nesting)
            found.to_fetch[name] |= unknown
            if unread:
                cause = (
                    f"the restricting group '{ref.text}' lists '{min(unread)}', which {name} has not read, "
                    "and which may be a member's new name"
                )
                # The entry may be a group, with members in yet another source.
                found.unknown.append((_doubt(name, ref.text, cause), key, sources_of_members(name, mirrors)))
    return found


def _listed_abroad(
    roots: list[Node], sources: Mapping[str, SourceSettings], nesting: Nesting
) -> Iterator[tuple[str, str, set[str]]]:
    """Yield a source whose groups list DNs of another's domain, that other source, and those DNs."""
    by_lister: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for node in nesting.descend(roots):
        for member in nesting.groups[node].member_keys():
            if is_dn_key(member) and nesting.reaches(node[0], member):
                by_lister[node[0]][domain_of(member)].add(member)
    for lister, by_domain in by_lister.items():
        for name, source in sources.items():
            domains = nesting.domains[name] | {domain_of(normalize(base)) for base in source.group_bases}
            listed = {key for domain in domains for key in by_domain.get(domain, ())}
            if name != lister and listed:
                yield lister, name, listed


def _not_found(
    listed: set[str], source: SourceSettings, mirror: Mirror, nesting: Nesting
) -> tuple[set[str], set[str]]:
    """Return the DNs that the source has to look for, and those of them that could matter until it has."""
    unknown = listed.difference(mirror.logins_by_key(listed))
    looked_for = mirror.read.listed_elsewhere if mirror.read else mirror.state.listed_elsewhere
    if source.group_bases:  # each may be a group outside them
        return unknown, unknown.difference(looked_for)
    unknown.difference_update(nesting.group_keys(mirror.source))
    # Each may be the new name of an entry that the restriction holds. A first read has no old names, and a
    # name that this very read has taken away is accounted for.
    if not mirror.state.kind:
        return unknown, set()
    taken_away = mirror.renamed_keys.union(old.key for old, _ in mirror.altered_groups if old)
    return unknown, unknown.difference(taken_away, looked_for)


def _doubt(source: str, name: str, cause: str) -> Doubt:
    advice = f"The next read of {source} ends this hold; approving could lift a restriction"
    key = f"{source}: unread {name}"
    return Doubt(
        source=source, key=key, what="members", name=name, cause=cause, advice=advice, weight=Weight.GAINS
    )
