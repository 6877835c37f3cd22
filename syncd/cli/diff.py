"""Changes, shown like a diff: totals, then by cause and group, then by user on request."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from store.catalogue import Edit
from store.differences import change_record, edit_record, edit_words, user_words
from store.report import Record
from store.user import Change
from syncd.cli.output import counted, say, some_of, warn
from syncd.sync.job import Result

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
    problems = [problem._asdict() for some in plan.problems.values() for problem in some] if plan else []
    record: Record = {
        "run": result.run_id,
        "changed": bool(plan and (plan.changes or plan.edits)),
        "totals": {name: result.totals.get(name, 0) for name in (*_DONE, "granted", "revoked")},
        "catalogue": [edit_record(edit) for edit in plan.edits] if plan else [],
        "warnings": plan.warnings if plan else [],
        "problems": problems,
        "failures": result.failures,
    }
    if detail:
        record["changes"] = [change_record(change) for change in plan.changes] if plan else []
    return record


def print_result(result: Result, *, applied: bool, detail: bool) -> None:
    plan = result.plan
    if plan is None:
        return
    if plan.changes or plan.edits:
        heading = f"Run {result.run_id}" if applied else "Plan"
        say(f"{heading}: {totals_in_words(result.totals, len(plan.edits))}.", bold=True)
        print_changes(plan.changes, plan.edits, detail=detail)
    else:
        say("No changes.")
    for warning in plan.warnings:
        warn(warning)
    problems = [problem for some in plan.problems.values() for problem in some]
    for problem in problems if detail else problems[:_MOST_PROBLEMS]:
        warn(f"{problem.source}: {problem.dn}: {problem.reason}")
    if not detail and len(problems) > _MOST_PROBLEMS:
        warn(f"{len(problems) - _MOST_PROBLEMS:,} more like these: --detail lists them all")


def totals_in_words(totals: dict[str, int], edits: int = 0) -> str:
    parts = [
        f"{counted(totals[action], 'user')} {done}" for action, done in _DONE.items() if totals.get(action)
    ]
    parts += [
        f"{counted(totals[verb], 'membership')} {verb}" for verb in ("granted", "revoked") if totals.get(verb)
    ]
    return ", ".join([*parts, *([counted(edits, "definition") + " edited"] if edits else [])])


def print_changes(changes: Sequence[Change], edits: Sequence[Edit], *, detail: bool) -> None:
    if edits:
        say()
        say("Definitions", bold=True)
        lines = [(_SIGNS[edit.action], f"{edit.kind} {edit.name}{edit_words(edit)}") for edit in edits]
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
