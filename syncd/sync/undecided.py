"""Rules that may or may not apply to someone. They get only what they would have either way."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

from msgspec.structs import replace

from syncd_mappings.rules import Rule, RuleSet
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.privilege_changes import exceeds
from syncd_store.model.resolver import resolve
from syncd_store.model.user import Manual, Ruling

_MOST_TRIED = 5  # undecided rules whose every combination is tried


def without_rivals(
    ruling: Ruling, rules: RuleSet, whole: Sequence[Rule], undecided: Sequence[Rule], manual: Manual
) -> Ruling:
    """Deny the groups that conflict with one which the undecided rules may give, or may let stand."""
    conflicts = list(rules.catalogue.get("conflicts", {}).values())
    if not conflicts:
        return ruling
    min_rank = {name: rules.catalogue["groups"][name]["min_rank"] for some in conflicts for name in some}

    def admitted(granting: Sequence[Rule], rank: int) -> set[str]:
        granted = {grant.group for grant in manual.grants}.union(*(rule.grant for rule in granting))
        return {group for group in granted.intersection(min_rank) if rank <= min_rank[group]}

    possible = admitted([*whole, *undecided], _best_rank(rules, whole, undecided, manual))
    possible.difference_update(*(rule.deny for rule in whole))
    certain = admitted(whole, max(manual.pinned_rank or ruling.rank, ruling.rank_cap))
    denies = dict(ruling.denies)
    waiting = sorted(possible - certain.difference(denies))
    seen = set(waiting)
    while waiting:
        group = waiting.pop()
        blamed = next((rule for rule in undecided if group in rule.grant + rule.deny), undecided[0])
        for rival in _rivals_of(group, conflicts):
            denies.setdefault(rival, blamed.name)
            # Denying the rival would let its own rivals in.
            if rival in possible and rival not in seen:
                seen.add(rival)
                waiting.append(rival)
    return replace(ruling, denies=tuple(sorted(denies.items())))


def _best_rank(rules: RuleSet, whole: Sequence[Rule], undecided: Sequence[Rule], manual: Manual) -> int:
    """Return the highest rank, which is the least number, that the undecided rules could lead to."""
    ranks = [rule.rank for rule in whole if rule.rank] or [rules.default_rank]
    ranks += [rule.rank for rule in undecided if rule.rank]
    caps = [rule.rank_cap for rule in whole if rule.rank_cap]
    return max([manual.pinned_rank or min(ranks), *caps])


def _rivals_of(group: str, conflicts: Sequence[Sequence[str]]) -> list[str]:
    return [other for some in conflicts if group in some for other in some if other != group]


def without_added_privileges(
    ruling: Ruling,
    whole: Sequence[Rule],
    undecided: Sequence[Rule],
    ruling_of: Callable[[list[Rule]], Ruling],
    manual: Manual,
    catalogue: Catalogue,
) -> Ruling:
    """Under `overlap: minimum` one group both gives and limits, so the outcomes have to be compared."""

    def groups(candidate: Ruling) -> tuple[str, ...]:
        active = replace(manual, disabled="", until=None)
        return resolve(replace(candidate, lapsed="", expires_at=None), active, catalogue, 0).groups

    if len(undecided) <= _MOST_TRIED:
        outcomes = {groups(ruling_of([*whole, *some])) for some in _subsets(undecided)}
        for candidate in (ruling, replace(ruling, grants=ruling_of(list(whole)).grants)):
            if not any(exceeds((groups(candidate), catalogue), [(each, catalogue)]) for each in outcomes):
                return candidate
    denies = dict.fromkeys((*ruling.grants, *(grant.group for grant in manual.grants)), undecided[0].name)
    return replace(ruling, denies=tuple(sorted((denies | dict(ruling.denies)).items())))


def _subsets(rules: Sequence[Rule]) -> Iterator[tuple[Rule, ...]]:
    return (some for size in range(len(rules) + 1) for some in combinations(rules, size))
