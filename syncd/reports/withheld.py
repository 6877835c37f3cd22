"""This module says how many users arrive inactive, and how many grants are refused, and why."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from msgspec import Struct

from syncd.reports.change_summary import Line
from syncd.text.counts import counted, some_of
from syncd_store.model.catalogue import HIGHEST_RANK, Catalogue
from syncd_store.model.reasons import RefusalKind
from syncd_store.model.user import Change, Refusal
from syncd_store.output.changes import newly_refused

_MOST_LOGINS = 3


class Withheld(Struct, frozen=True):
    heading: str
    lines: list[Line]  # one for each reason, the commonest first


def withheld(changes: Sequence[Change], catalogue: Catalogue | None) -> Iterator[Withheld]:
    if arrivals := _inactive_arrivals(changes):
        yield arrivals
    if refusals := _refusals(changes, catalogue):
        yield refusals


def _inactive_arrivals(changes: Sequence[Change]) -> Withheld | None:
    joiners = [change.user for change in changes if change.before is None]
    by_reason: dict[str, list[str]] = defaultdict(list)
    for user in joiners:
        if user.access.inactive:
            by_reason[user.access.inactive].append(user.login)
    if not by_reason:
        return None
    lines = []
    for reason in sorted(by_reason, key=lambda reason: (-len(by_reason[reason]), reason)):
        logins = sorted(by_reason[reason])
        lines.append(("!", f"{reason} ({len(logins):,}): {some_of(logins, _MOST_LOGINS)}"))
    inactive = sum(map(len, by_reason.values()))
    verb = "arrives" if inactive == 1 else "arrive"
    return Withheld(f"{inactive:,} of {counted(len(joiners), 'new user')} {verb} inactive", lines)


def _refusals(changes: Sequence[Change], catalogue: Catalogue | None) -> Withheld | None:
    counts = Counter(refusal for change in changes for refusal in newly_refused(change))
    if not counts:
        return None
    order = sorted(counts, key=lambda refusal: (-counts[refusal], refusal.group, refusal.reason))
    lines = [("!", f"{each.group} ({counts[each]:,}): {_why(each, catalogue)}") for each in order]
    total = counts.total()
    return Withheld(f"{counted(total, 'grant')} {'is' if total == 1 else 'are'} refused", lines)


def _why(refusal: Refusal, catalogue: Catalogue | None) -> str:
    group = catalogue.groups.get(refusal.group) if catalogue else None
    if refusal.kind is RefusalKind.RANK and group and group.min_rank == HIGHEST_RANK:
        return f"{refusal.reason}; a group's min_rank is {HIGHEST_RANK} unless stated"
    return refusal.reason
