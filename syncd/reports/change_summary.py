"""This sums up changes for the terminal and the console: by cause, with the privileged ones first."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from syncd.sync.plan.causes import is_marked_inactive
from syncd.text.counts import counted, some_of
from syncd_store.model.catalogue import LOWEST_RANK, Catalogue, Edit, Group
from syncd_store.model.user import Change, RuleEffect, User
from syncd_store.output.because import without_edits
from syncd_store.output.changes import edit_words, newly_refused

SIGNS = {"create": "+", "reactivate": "+", "update": "~", "rename": "~", "deactivate": "-", "delete": "-"}
_EVENTS = {"create": "new", "deactivate": "inactive", "reactivate": "active again", "delete": "removed"}
_MOST_CAUSES = 20
_MOST_EDITS = 3  # of those that turn one rule, how many get a section
_MOST_LOGINS = 3
# These two sort after every real rank.
_GIVES_NO_RANK = LOWEST_RANK + 1
_NOT_PRIVILEGED = LOWEST_RANK + 2

Line = tuple[str, str]  # a sign, and the text
Share = tuple[Change, RuleEffect | None]  # a change, or the part of it that one rule brings about


class Section(Struct, frozen=True):
    cause: str
    shares: list[Share]
    best_rank: int  # that it promotes someone to, or whose group it gives

    @property
    def privileged(self) -> bool:
        return self.best_rank != _NOT_PRIVILEGED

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
    """Make a section for each rule, and for each other cause. Unless `every`, join the least important."""
    best_ranks = {}
    if promoted:
        best_ranks = {c.user.id: _best_rank(c, None, catalogue) for c in changes if c.user.id in promoted}
    by_cause = _by_cause(changes) if every else _with_rare_edits_joined(_by_cause(changes))
    found = [
        Section(cause, shares, _best_promotion(shares, best_ranks, catalogue))
        for cause, shares in by_cause.items()
    ]
    found.sort(key=lambda section: (section.best_rank, -len(section.shares), section.cause))
    kept = max(_MOST_CAUSES, sum(section.privileged for section in found))
    if len(found) > kept and not every:
        rest = [share for section in found[kept:] for share in section.shares]
        found[kept:] = [Section(counted(len(found) - kept, "other cause"), rest, _NOT_PRIVILEGED)]
    return found


def _by_cause(changes: Sequence[Change]) -> dict[str, list[Share]]:
    by_cause: dict[str, list[Share]] = defaultdict(list)
    for change in changes:
        if change.by_rule:
            for effect in change.by_rule:
                by_cause[effect.cause].append((change, effect))
            if rest := _rest_of(change):
                by_cause[change.cause].append((change, rest))
        elif is_marked_inactive(change):
            # That cause has the login in it, and would make a section for each user.
            by_cause[change.user.ruling.unused].append((change, None))
        else:
            by_cause[change.cause].append((change, None))
    return by_cause


def _with_rare_edits_joined(by_cause: dict[str, list[Share]]) -> dict[str, list[Share]]:
    """Where many edits have the same result, keep the commonest apart and join the others."""
    alike: dict[str, list[str]] = defaultdict(list)
    for cause in by_cause:
        alike[without_edits(cause)].append(cause)
    for result, causes in alike.items():
        if len(causes) <= _MOST_EDITS:
            continue
        causes.sort(key=lambda cause: (-len(by_cause[cause]), cause))
        common = [cause for cause in causes[: _MOST_EDITS - 1] if len(by_cause[cause]) > 1]
        rare = causes[len(common) :]
        shares = [share for cause in rare for share in by_cause.pop(cause)]
        example = next((f", such as: {effect.edit}" for _, effect in shares if effect and effect.edit), "")
        by_cause[f"{result}, for {len(rare):,} {'other' if common else 'different'} reasons{example}"] = (
            shares
        )
    return by_cause


def _best_promotion(shares: list[Share], best_ranks: dict[int, int], catalogue: Catalogue | None) -> int:
    """Find the best rank that one cause promotes anyone to. `best_ranks` has each promoted user's, by id.

    Of the rules that change a promoted user, only those that give them the most count as privileged.
    """
    best = _NOT_PRIVILEGED
    if not best_ranks:
        return best
    for change, effect in shares:
        theirs = best_ranks.get(change.user.id)
        if theirs is not None and _best_rank(change, effect, catalogue) == theirs:
            best = min(best, theirs)
    return best


def _rest_of(change: Change) -> RuleEffect | None:
    """Find what a change does besides what the rules that start or stop matching explain."""
    groups = {*change.gained, *change.lost}.difference(*(effect.groups for effect in change.by_rule))
    rank_changes = change.before is not None and change.before.access.rank != change.user.access.rank
    rank = rank_changes and not any(effect.rank for effect in change.by_rule)
    return RuleEffect(change.cause, tuple(groups), rank) if groups or rank else None


def _best_rank(change: Change, effect: RuleEffect | None, catalogue: Catalogue | None) -> int:
    """Find the best rank that a change, or one rule's part of it, gives, or that a group it gives needs."""
    ranks = [_min_rank(name, catalogue) for name in change.gained if effect is None or name in effect.groups]
    rises = change.before is None or change.user.access.rank < change.before.access.rank
    if rises and (effect is None or effect.rank):
        ranks.append(change.user.access.rank)
    return min(ranks, default=_GIVES_NO_RANK)


def _min_rank(name: str, catalogue: Catalogue | None) -> int:
    return catalogue.groups[name].min_rank if catalogue and name in catalogue.groups else 0


class _Tally:
    """The logins of the users to whom each thing happens."""

    def __init__(self) -> None:
        self.events: dict[str, list[str]] = defaultdict(list)  # by action
        self.ranks: dict[tuple[int, int], list[str]] = defaultdict(list)  # by new rank and old
        self.lost: dict[str, list[str]] = defaultdict(list)  # these three by group
        self.gained: dict[str, list[str]] = defaultdict(list)
        self.refused: dict[str, list[str]] = defaultdict(list)
        self.same: list[str] = []

    def add_new_user(self, user: User) -> None:
        """Count a new user. They are nearly all of a first sync, and there is nothing to compare."""
        self.events["create"].append(user.login)
        for name in user.access.groups:
            self.gained[name].append(user.login)
        for refusal in user.access.refused:
            self.refused[refusal.group].append(user.login)

    def add_change(self, change: Change, effect: RuleEffect | None) -> None:
        before, after, login = change.before, change.after, change.user.login
        lost, gained = change.lost, change.gained
        refused = [refusal.group for refusal in newly_refused(change)]
        for by_group, names in ((self.lost, lost), (self.gained, gained), (self.refused, refused)):
            for name in names:
                if effect is None or name in effect.groups:
                    by_group[name].append(login)
        if change.action != "update":
            self.events[change.action].append(login)
        if before and after and before.access.rank != after.access.rank:
            if effect is None or effect.rank:
                self.ranks[after.access.rank, before.access.rank].append(login)
        elif change.action == "update" and not (lost or gained or refused):
            self.same.append(login)


def effect_lines(section: Section, catalogue: Catalogue | None) -> Iterator[list[Line]]:
    """Yield a line for each thing that happens, and to whom, in lists that are cut short separately."""
    tally = _Tally()
    for change, effect in section.shares:
        if change.before is None:
            tally.add_new_user(change.user)
        else:
            tally.add_change(change, effect)
    yield [_line(SIGNS[action], _EVENTS[action], who) for action, who in tally.events.items()]
    yield [_line("~", f"rank {old} -> {new}", who) for (new, old), who in sorted(tally.ranks.items())]
    yield _group_lines("-", "", tally.lost, catalogue)
    yield _group_lines("+", "", tally.gained, catalogue)
    yield _group_lines("!", "refused ", tally.refused, catalogue)
    yield [_line("~", "same rank and groups", tally.same)] if tally.same else []


def _group_lines(
    sign: str, label: str, by_group: dict[str, list[str]], catalogue: Catalogue | None
) -> list[Line]:
    """Make a line for each group. Those that need the highest rank come first, and then the largest."""
    order = sorted(by_group, key=lambda name: (_min_rank(name, catalogue), -len(by_group[name]), name))
    return [_line(sign, label + name, by_group[name]) for name in order]


def _line(sign: str, what: str, logins: list[str]) -> Line:
    return sign, f"{what} ({len(logins):,}): {some_of(sorted(logins), _MOST_LOGINS)}"
