"""Changes, shown like a diff: totals, then by cause and group, then by user on request."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from syncd.cli.output import say, warn
from syncd.status import hold_record
from syncd.sync.guard.risk import LOSS, PROMOTION
from syncd.sync.job import Result
from syncd.sync.plan.causes import MARKED_INACTIVE
from syncd.wording import TOTALS, counted, some_of, totals_in_words
from syncd_store.holds import Held
from syncd_store.model.catalogue import Catalogue, Edit, edits
from syncd_store.model.user import Change
from syncd_store.output.changes import (
    change_record,
    edit_record,
    edit_words,
    newly_refused,
    totals,
    user_words,
)
from syncd_store.output.records import Record

_MOST_CAUSES = 20
_MOST_LINES = 10
_MOST_LOGINS = 3
_MOST_PROBLEMS = 5
_SIGNS = {"create": "+", "reactivate": "+", "update": "~", "deactivate": "-", "delete": "-"}
_COLOURS = {"+": "green", "-": "red", "~": "yellow", "!": "magenta"}
_EVENTS = {"create": "new", "deactivate": "inactive", "reactivate": "active again", "delete": "removed"}

Line = tuple[str, str]  # a sign, and the text


def result_record(result: Result, *, detail: bool) -> Record:
    plan = result.plan
    changes, definitions = (plan.changes, plan.edits) if plan else ([], [])
    counts = totals(changes)
    record: Record = {
        "run": (result.run and result.run.id) or None,
        "changed": bool(changes or definitions),
        "totals": {name: counts.get(name, 0) for name in TOTALS},
        "catalogue": [edit_record(edit) for edit in definitions],
        "held": held_records(plan.held, plan.catalogue, detail=detail) if plan else [],
        "paused": sorted(result.paused),
        "warnings": plan.warnings if plan else [],
        "problems": [problem._asdict() for some in plan.problems.values() for problem in some]
        if plan
        else [],
        "failures": {source: str(failure) for source, failure in result.failures.items()},
    }
    return record | ({"changes": [change_record(change) for change in changes]} if detail else {})


def held_records(held: Held, applied: Catalogue, *, detail: bool) -> list[Record]:
    return [
        hold_record(source, hold, applied, held.catalogue)
        | ({"changes": [change_record(change) for change in held.changes.get(source, ())]} if detail else {})
        for source, hold in sorted(held.holds.items())
    ]


def print_held(held: Held, applied: Catalogue, *, detail: bool, label: str = "HELD") -> None:
    changes = [change for source in held.holds for change in held.changes.get(source, ())]
    definitions = edits(applied, held.catalogue) if held.catalogue else []
    words = totals_in_words(totals(changes), len(definitions), done=False)
    say(f"{label}: {words or 'no user is affected'}.", "red", bold=True)
    for source, hold in sorted(held.holds.items()):
        for reason in hold.reasons:
            say(f"  {source}: {reason}", "red")
    print_changes(changes, definitions, detail=detail, catalogue=held.catalogue or applied)


def print_result(result: Result, *, applied: bool, detail: bool) -> None:
    plan, run = result.plan, result.run
    if plan is None:
        return
    if plan.changes or plan.edits:
        words = totals_in_words(run.totals if run else totals(plan.changes), len(plan.edits), done=applied)
        say(f"Run {run.id}: {words}." if run else f"Plan: {words}.", bold=True)
        print_changes(plan.changes, plan.edits, detail=detail, catalogue=plan.catalogue)
        # What an edited role does to its holders shows in no line above, and a promotion is easily missed.
        kinds = Counter(kind for _, kind, _ in plan.counted)
        if kinds[PROMOTION] or (plan.edits and kinds[LOSS]):
            say()
            say(f"In all: {counted(kinds[PROMOTION], 'user')} promoted, {kinds[LOSS]:,} with less access.")
    elif not plan.held.holds:
        say("No changes.")
    if plan.held.holds:
        if plan.changes or plan.edits:
            say()
        print_held(plan.held, plan.catalogue, detail=detail, label="HELD" if applied else "WOULD BE HELD")
        if applied:
            say()
            say("Fix the cause and sync again, or apply these changes with `syncd approve`.")
    for warning in plan.warnings:
        warn(warning)
    problems = [problem for some in plan.problems.values() for problem in some]
    for problem in problems if detail else problems[:_MOST_PROBLEMS]:
        warn(f"{problem.source}: {problem.dn}: {problem.reason}")
    if not detail and len(problems) > _MOST_PROBLEMS:
        warn(f"{len(problems) - _MOST_PROBLEMS:,} more like these: --detail lists them all")


def print_changes(
    changes: Sequence[Change],
    definitions: Sequence[Edit],
    *,
    detail: bool,
    catalogue: Catalogue | None = None,
) -> None:
    """With a catalogue, the groups that need the highest rank come first, so that no cut hides them."""
    if definitions:
        say()
        say("Definitions", bold=True)
        lines = [
            (_SIGNS[e.action], f"{e.kind} {e.name}: {edit_words(e.before, e.after)}".removesuffix(": "))
            for e in sorted(definitions, key=lambda edit: edit.action == "create")
        ]
        _print_lines(lines, detail)

    by_cause: dict[str, list[Change]] = defaultdict(list)
    for change in changes:
        unused = change.cause == change.user.login + MARKED_INACTIVE
        by_cause[change.user.ruling.unused if unused else change.cause].append(change)
    causes = sorted(by_cause.items(), key=lambda item: (-len(item[1]), item[0]))
    if len(causes) > _MOST_CAUSES and not detail:
        rest = [change for _, some in causes[_MOST_CAUSES:] for change in some]
        causes[_MOST_CAUSES:] = [(counted(len(causes) - _MOST_CAUSES, "other cause"), rest)]
    for cause, some in causes:
        say()
        say(f"{cause[0].upper()}{cause[1:]} ({counted(len(some), 'user')})", bold=True)
        if detail:
            _print_lines([(_SIGNS[c.action], f"{c.user.login}: {user_words(c)}") for c in some], detail)
        else:
            for lines in _by_effect(some, catalogue):
                _print_lines(lines, detail)


def _print_lines(lines: list[Line], detail: bool) -> None:
    for sign, text in lines if detail else lines[:_MOST_LINES]:
        say(f"  {sign} {text}", _COLOURS[sign])
    if not detail and len(lines) > _MOST_LINES:
        say(f"    and {len(lines) - _MOST_LINES:,} more like these: --detail shows everything")


def _by_effect(changes: list[Change], catalogue: Catalogue | None) -> Iterator[list[Line]]:
    """One line for each thing that happens, with whom it happens to, in lists that are cut separately."""
    events: dict[str, list[str]] = defaultdict(list)
    ranks: dict[tuple[int, int], list[str]] = defaultdict(list)
    lost: dict[str, list[str]] = defaultdict(list)
    gained: dict[str, list[str]] = defaultdict(list)
    refused: dict[str, list[str]] = defaultdict(list)
    same = []
    for change in changes:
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
                by_group[name].append(login)
        if change.action != "update":
            events[change.action].append(login)
        if before and after and before.access.rank != after.access.rank:
            ranks[after.access.rank, before.access.rank].append(login)
        elif change.action == "update" and not any(names for _, names in groups):
            same.append(login)

    def min_rank(name: str) -> int:
        return catalogue.groups[name].min_rank if catalogue and name in catalogue.groups else 0

    yield [_line(_SIGNS[action], _EVENTS[action], who) for action, who in events.items()]
    yield [_line("~", f"rank {old} -> {new}", who) for (new, old), who in sorted(ranks.items())]
    for sign, label, by_group in (("-", "", lost), ("+", "", gained), ("!", "refused ", refused)):
        order = sorted((min_rank(name), -len(who), name) for name, who in by_group.items())
        yield [_line(sign, label + name, by_group[name]) for _, _, name in order]
    yield [_line("~", "same rank and groups", same)] if same else []


def _line(sign: str, what: str, logins: list[str]) -> Line:
    return sign, f"{what} ({len(logins):,}): {some_of(sorted(logins), _MOST_LOGINS)}"
