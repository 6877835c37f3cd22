"""Changes, shown like a diff: totals, then by cause and group, then by user on request."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from store.catalogue import Catalogue, Edit, edits
from store.differences import change_record, edit_record, edit_words, totals, user_words
from store.holds import Held
from store.report import Record
from store.user import Change
from syncd.cli.output import counted, say, some_of, warn
from syncd.status import hold_record
from syncd.sync.job import Result
from syncd.sync.risk import LOSS

_MOST_CAUSES = 20
_MOST_LINES = 12
_MOST_PROBLEMS = 5
_SIGNS = {"create": "+", "reactivate": "+", "update": "~", "deactivate": "-", "delete": "-"}
_COLOURS = {"+": "green", "-": "red", "~": "yellow", "!": "magenta"}
_DONE = {
    "create": "added",
    "update": "changed",
    "deactivate": "deactivated",
    "reactivate": "reactivated",
    "delete": "removed",
}


def result_record(result: Result, *, detail: bool) -> Record:
    plan = result.plan
    changes, definitions = (plan.changes, plan.edits) if plan else ([], [])
    counts = totals(changes)
    record: Record = {
        "run": (result.run and result.run.id) or None,
        "changed": bool(changes or definitions),
        "totals": {name: counts.get(name, 0) for name in (*_DONE, "granted", "revoked")},
        "catalogue": [edit_record(edit) for edit in definitions],
        "held": held_records(plan.held, plan.catalogue, detail=detail) if plan else [],
        "paused": sorted(result.paused),
        "warnings": plan.warnings if plan else [],
        "problems": [problem._asdict() for some in plan.problems.values() for problem in some]
        if plan
        else [],
        "failures": result.failures,
    }
    return record | ({"changes": [change_record(change) for change in changes]} if detail else {})


def held_records(held: Held, in_force: Catalogue, *, detail: bool) -> list[Record]:
    return [
        hold_record(source, hold, in_force, held.catalogue)
        | ({"changes": [change_record(change) for change in held.changes.get(source, ())]} if detail else {})
        for source, hold in sorted(held.holds.items())
    ]


def print_held(held: Held, in_force: Catalogue, *, detail: bool, label: str = "HELD") -> None:
    changes = [change for source in held.holds for change in held.changes.get(source, ())]
    definitions = edits(in_force, held.catalogue) if held.catalogue else []
    say(
        f"{label}: {totals_in_words(totals(changes), len(definitions)) or 'no user is affected'}.",
        "red",
        bold=True,
    )
    for source, hold in sorted(held.holds.items()):
        for reason in hold.reasons:
            say(f"  {source}: {reason}", "red")
    print_changes(changes, definitions, detail=detail)


def print_result(result: Result, *, applied: bool, detail: bool) -> None:
    plan, run = result.plan, result.run
    if plan is None:
        return
    if plan.changes or plan.edits:
        words = totals_in_words(run.totals if run else totals(plan.changes), len(plan.edits))
        say(f"Run {run.id}: {words}." if run else f"Plan: {words}.", bold=True)
        print_changes(plan.changes, plan.edits, detail=detail)
        if plan.edits and (losers := sum(kind == LOSS for _, kind, _ in plan.counted)):
            say()
            say(f"In all, {counted(losers, 'user')} with less access than before.")
    elif not plan.held.holds:
        say("No changes.")
    if plan.held.holds:
        if plan.changes or plan.edits:
            say()
        print_held(plan.held, plan.catalogue, detail=detail, label="HELD" if applied else "WOULD BE HELD")
        if applied:
            say()
            say("Mend the cause and sync again, or let these through with `syncd approve`.")
    for warning in plan.warnings:
        warn(warning)
    problems = [problem for some in plan.problems.values() for problem in some]
    for problem in problems if detail else problems[:_MOST_PROBLEMS]:
        warn(f"{problem.source}: {problem.dn}: {problem.reason}")
    if not detail and len(problems) > _MOST_PROBLEMS:
        warn(f"{len(problems) - _MOST_PROBLEMS:,} more like these: --detail lists them all")


def totals_in_words(counts: dict[str, int], definitions: int = 0) -> str:
    parts = [
        f"{counted(counts[action], 'user')} {done}" for action, done in _DONE.items() if counts.get(action)
    ]
    parts += [
        f"{counted(counts[verb], 'membership')} {verb}" for verb in ("granted", "revoked") if counts.get(verb)
    ]
    return ", ".join([*parts, *([counted(definitions, "definition") + " edited"] if definitions else [])])


def print_changes(changes: Sequence[Change], definitions: Sequence[Edit], *, detail: bool) -> None:
    if definitions:
        say()
        say("Definitions", bold=True)
        lines = [
            (_SIGNS[e.action], f"{e.kind} {e.name}: {edit_words(e.before, e.after)}".removesuffix(": "))
            for e in definitions
        ]
        _print_lines(lines, detail)

    by_cause: dict[str, list[Change]] = defaultdict(list)
    for change in changes:
        by_cause[change.cause].append(change)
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
            _print_lines(list(_by_effect(some)), detail)


def _print_lines(lines: list[tuple[str, str]], detail: bool) -> None:
    for sign, text in lines if detail else lines[:_MOST_LINES]:
        say(f"  {sign} {text}", _COLOURS[sign])
    if not detail and len(lines) > _MOST_LINES:
        say(f"  and {len(lines) - _MOST_LINES:,} more: --detail shows everything")


def _by_effect(changes: list[Change]) -> Iterable[tuple[str, str]]:
    """One line for each thing that happens, with whom it happens to. What hurts most comes first."""
    actions: dict[str, list[str]] = defaultdict(list)
    ranks: dict[tuple[int, int], list[str]] = defaultdict(list)
    lost: dict[str, list[str]] = defaultdict(list)
    gained: dict[str, list[str]] = defaultdict(list)
    refused: dict[str, list[str]] = defaultdict(list)
    for change in changes:
        before, after, login = change.before, change.after, change.user.login
        actions[change.action].append(login)
        if before and after and before.access.rank != after.access.rank:
            ranks[before.access.rank, after.access.rank].append(login)
        for group in change.lost:
            lost[group].append(login)
        for group in change.gained:
            gained[group].append(login)
        for refusal in after.access.refused if after else ():
            if before is None or refusal not in before.access.refused:
                refused[refusal.group].append(login)

    if ranks or lost or gained or refused:
        actions.pop("update", None)
    yield from ((_SIGNS[action], f"{_DONE[action]}: {some_of(who)}") for action, who in actions.items())
    yield from (("~", f"rank {old} -> {new}: {some_of(who)}") for (old, new), who in sorted(ranks.items()))
    for sign, label, by_group in (("-", "", lost), ("+", "", gained), ("!", "refused ", refused)):
        for group, who in sorted(by_group.items(), key=lambda item: (-len(item[1]), item[0])):
            yield sign, f"{label}{group}: {some_of(who)}"
