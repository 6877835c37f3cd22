"""Changes in short, the same in the terminal and the console: by cause, the privileged ones first."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from syncd.sync.plan.causes import MARKED_INACTIVE
from syncd.text.counts import counted, some_of
from syncd_store.model.catalogue import LOWEST_RANK, Catalogue, Edit, Group
from syncd_store.model.user import Change, RuleEffect
from syncd_store.output.changes import edit_words, newly_refused

SIGNS = {"create": "+", "reactivate": "+", "update": "~", "rename": "~", "deactivate": "-", "delete": "-"}
_EVENTS = {"create": "new", "deactivate": "inactive", "reactivate": "active again", "delete": "removed"}
_MOST_CAUSES = 20
_MOST_LOGINS = 3
_NOT_PRIVILEGED = LOWEST_RANK + 2

Line = tuple[str, str]  # a sign, and the text
Share = tuple[Change, RuleEffect | None]  # a change, or the part of it that one rule brings about


class Section(Struct, frozen=True):
    cause: str
    shares: list[Share]
    height: int  # the best rank that it promotes someone to, or whose group it gives

    @property
    def privileged(self) -> bool:
        return self.height != _NOT_PRIVILEGED

    @property
    def heading(self) -> str:
        users = len({change.user.id for change, _ in self.shares})
        return f"{self.cause[0].upper()}{self.cause[1:]} ({counted(users, 'user')})"


def definition_lines(definitions: Sequence[Edit]) -> list[Line]:
    return [_definition_line(edit) for edit in sorted(definitions, key=lambda edit: edit.action == "create")]


def _definition_line(edit: Edit) -> Line:
    name, before = edit.name, edit.before
    if edit.old_name and isinstance(before, Group) and isinstance(edit.after, Group):
        name, before = f"{edit.old_name} -> {name}", replace(before, renamed_from=edit.after.renamed_from)
    return SIGNS[edit.action], f"{edit.kind} {name}: {edit_words(before, edit.after)}".removesuffix(": ")


def sections(
    changes: Sequence[Change], catalogue: Catalogue | None, promoted: Collection[int], *, every: bool
) -> list[Section]:
    """One for each rule, and for each other cause. Unless `every`, the least important are joined."""
    by_cause: dict[str, list[Share]] = defaultdict(list)
    for change in changes:
        for effect in change.by_rule:
            by_cause[effect.cause].append((change, effect))
        if not change.by_rule:
            unused = change.before and change.cause == change.user.login + MARKED_INACTIVE
            by_cause[change.user.ruling.unused if unused else change.cause].append((change, None))
        elif _rest_of(change):
            by_cause[change.cause].append((change, _rest_of(change)))
    # Of the rules that change a promoted user, only those that give them the most count as privileged.
    best = {c.user.id: _height((c, None), catalogue) for c in changes if promoted and c.user.id in promoted}
    found = []
    for cause, shares in by_cause.items():
        of_promoted = (share for share in shares if share[0].user.id in best) if best else ()
        heights = [best[s[0].user.id] for s in of_promoted if _height(s, catalogue) == best[s[0].user.id]]
        found.append(Section(cause, shares, min(heights, default=_NOT_PRIVILEGED)))
    found.sort(key=lambda section: (section.height, -len(section.shares), section.cause))
    kept = max(_MOST_CAUSES, sum(section.privileged for section in found))
    if len(found) > kept and not every:
        rest = [share for section in found[kept:] for share in section.shares]
        found[kept:] = [Section(counted(len(found) - kept, "other cause"), rest, _NOT_PRIVILEGED)]
    return found


def _rest_of(change: Change) -> RuleEffect | None:
    """What a change does besides what the rules that start or stop matching explain."""
    groups = {*change.gained, *change.lost}.difference(*(effect.groups for effect in change.by_rule))
    rank_changes = change.before is not None and change.before.access.rank != change.user.access.rank
    rank = rank_changes and not any(effect.rank for effect in change.by_rule)
    return RuleEffect(change.cause, tuple(groups), rank) if groups or rank else None


def _height(share: Share, catalogue: Catalogue | None) -> int:
    """The best rank that it gives, or that a group which it gives needs."""
    change, effect = share
    ranks = [_min_rank(name, catalogue) for name in change.gained if effect is None or name in effect.groups]
    rises = change.before is None or change.user.access.rank < change.before.access.rank
    if rises and (effect is None or effect.rank):
        ranks.append(change.user.access.rank)
    return min(ranks, default=LOWEST_RANK + 1)


def _min_rank(name: str, catalogue: Catalogue | None) -> int:
    return catalogue.groups[name].min_rank if catalogue and name in catalogue.groups else 0


def effect_lines(section: Section, catalogue: Catalogue | None) -> Iterator[list[Line]]:
    """One line for each thing that happens, with whom it happens to, in lists that are cut separately."""
    events: dict[str, list[str]] = defaultdict(list)
    ranks: dict[tuple[int, int], list[str]] = defaultdict(list)
    lost: dict[str, list[str]] = defaultdict(list)
    gained: dict[str, list[str]] = defaultdict(list)
    refused: dict[str, list[str]] = defaultdict(list)
    same = []
    for change, effect in section.shares:
        before, after, login = change.before, change.after, change.user.login
        if before is None and after:  # nearly all of a first sync, and there is nothing to compare
            events["create"].append(login)
            for name in after.access.groups:
                gained[name].append(login)
            for refusal in after.access.refused:
                refused[refusal.group].append(login)
            continue
        groups = (
            (lost, change.lost),
            (gained, change.gained),
            (refused, [r.group for r in newly_refused(change)]),
        )
        for by_group, names in groups:
            for name in names:
                if effect is None or name in effect.groups:
                    by_group[name].append(login)
        if change.action != "update":
            events[change.action].append(login)
        if before and after and before.access.rank != after.access.rank:
            if effect is None or effect.rank:
                ranks[after.access.rank, before.access.rank].append(login)
        elif change.action == "update" and not any(names for _, names in groups):
            same.append(login)

    yield [_line(SIGNS[action], _EVENTS[action], who) for action, who in events.items()]
    yield [_line("~", f"rank {old} -> {new}", who) for (new, old), who in sorted(ranks.items())]
    for sign, label, by_group in (("-", "", lost), ("+", "", gained), ("!", "refused ", refused)):
        order = sorted((_min_rank(name, catalogue), -len(who), name) for name, who in by_group.items())
        yield [_line(sign, label + name, by_group[name]) for _, _, name in order]
    yield [_line("~", "same rank and groups", same)] if same else []


def _line(sign: str, what: str, logins: list[str]) -> Line:
    return sign, f"{what} ({len(logins):,}): {some_of(sorted(logins), _MOST_LOGINS)}"
