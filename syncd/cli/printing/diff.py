"""Changes, shown like a diff: totals, then by cause and group, then by user on request."""

import time
from collections import Counter
from collections.abc import Collection, Sequence

from syncd.cli.printing.output import say, warn
from syncd.cli.printing.packed import packed
from syncd.reports.change_summary import SIGNS, Line, definition_lines, effect_lines, sections
from syncd.reports.status import hold_record
from syncd.settings import Settings
from syncd.sync.guard.risk import LOSS, PROMOTION
from syncd.sync.guard.selection import HeldChanges
from syncd.sync.job import Result
from syncd.text.counts import TOTALS, counted, totals_in_words
from syncd_store.holds import Held
from syncd_store.model.catalogue import Catalogue, Edit, edits
from syncd_store.model.user import Change
from syncd_store.output.changes import (
    change_record,
    edit_record,
    totals,
    user_words,
)
from syncd_store.output.records import Record

_MOST_LINES = 10
_MOST_PROBLEMS = 5
_COLOURS = {"+": "green", "-": "red", "~": "yellow", "!": "magenta"}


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
    return record | ({"changes": map(change_record, changes)} if detail else {})


def held_records(held: Held, applied: Catalogue, *, detail: bool) -> list[Record]:
    """They keep no change in memory, and can be printed once."""
    return [
        hold_record(source, hold, applied, held.catalogue)
        | ({"changes": packed(map(change_record, held.changes.get(source, ())))} if detail else {})
        for source, hold in sorted(held.holds.items())
    ]


def print_held(
    held: Held, applied: Catalogue, settings: Settings, *, detail: bool, label: str = "HELD"
) -> None:
    changes = [change for source in held.holds for change in held.changes.get(source, ())]
    definitions = edits(applied, held.catalogue) if held.catalogue else []
    words = totals_in_words(totals(changes), len(definitions), done=False)
    say(f"{label}: {words or 'no user is affected'}.", "red", bold=True)
    for source, hold in sorted(held.holds.items()):
        for reason in hold.reasons:
            say(f"  {source}: {reason}", "red")
    promoted = HeldChanges(held, applied, settings.guard, time.time()).privileged_ids()
    print_changes(changes, definitions, detail=detail, catalogue=held.catalogue or applied, promoted=promoted)


def print_result(result: Result, settings: Settings, *, applied: bool, detail: bool) -> None:
    plan, run = result.plan, result.run
    if plan is None:
        return
    if plan.changes or plan.edits:
        words = totals_in_words(run.totals if run else totals(plan.changes), len(plan.edits), done=applied)
        say(f"Run {run.id}: {words}." if run else f"Plan: {words}.", bold=True)
        promoted = {each.user_id for each in plan.counted if each.kind == PROMOTION}
        print_changes(plan.changes, plan.edits, detail=detail, catalogue=plan.catalogue, promoted=promoted)
        # What an edited role does to its holders shows in no line above, and a promotion is easily missed.
        kinds = Counter(kind for _, kind, _ in plan.counted)
        if kinds[PROMOTION] or (plan.edits and kinds[LOSS]):
            say()
            say(f"In all: {counted(kinds[PROMOTION], 'user')} promoted, {kinds[LOSS]:,} with less access.")
    elif not plan.held.holds:
        say(f"Run {run.id}: {run.note}. No user changes." if run and run.id and run.note else "No changes.")
        if result.idle_edits:
            say(f"These edits alter nobody's access: {result.idle_edits}.")
    if plan.held.holds:
        if plan.changes or plan.edits:
            say()
        print_held(
            plan.held, plan.catalogue, settings, detail=detail, label="HELD" if applied else "WOULD BE HELD"
        )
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
    promoted: Collection[int] = (),
) -> None:
    """With a catalogue, the groups that need the highest rank come first, so that no cut hides them."""
    if definitions:
        say()
        say("Definitions", bold=True)
        _print_lines(definition_lines(definitions), detail)
    for section in sections(changes, catalogue, promoted, every=detail):
        say()
        say(section.heading, "yellow" if section.privileged else None, bold=True)
        if detail:
            some = sorted((change for change, _ in section.shares), key=lambda c: c.user.id not in promoted)
            _print_lines([(SIGNS[c.action], f"{c.user.login}: {user_words(c)}") for c in some], detail)
        else:
            for lines in effect_lines(section, catalogue):
                _print_lines(lines, detail)


def _print_lines(lines: list[Line], detail: bool) -> None:
    for sign, text in lines if detail else lines[:_MOST_LINES]:
        say(f"  {sign} {text}", _COLOURS[sign])
    if not detail and len(lines) > _MOST_LINES:
        say(f"    and {len(lines) - _MOST_LINES:,} more like these: --detail shows everything")
