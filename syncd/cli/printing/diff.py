"""Changes are shown like a diff: totals, then by cause and group, then by user on request."""

import time
from collections import Counter
from collections.abc import Collection, Sequence

from syncd.cli.printing.output import say, warn
from syncd.cli.printing.packed import packed
from syncd.reports.change_summary import SIGNS, Line, definition_lines, effect_lines, sections
from syncd.reports.status import hold_record
from syncd.reports.withheld import withheld
from syncd.settings import Settings
from syncd.sync.guard.selection import HeldChanges
from syncd.sync.guard.split import GuardedPlan
from syncd.sync.job import Result
from syncd.sync.risk import LOSS, PROMOTION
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
from syncd_store.runs import Run

_MOST_LINES = 10
_MOST_PROBLEMS = 5
_COLOURS = {"+": "green", "-": "red", "~": "yellow", "!": "magenta"}


def result_record(result: Result, *, detail: bool) -> Record:
    """Describe a sync or a plan for `--json`. With `detail`, the record can be printed only once."""
    plan = result.plan
    changes, definitions = (plan.changes, plan.edits) if plan else ([], [])
    counts = totals(changes)
    record: Record = {
        "run": result.run.id if result.run and result.run.id else None,
        "changed": bool(changes or definitions),
        "totals": {name: counts.get(name, 0) for name in TOTALS},
        "catalogue": [edit_record(edit) for edit in definitions],
        "held": [],
        "paused": sorted(result.paused),
        "warnings": [],
        "problems": [],
        "failures": {source: str(failure) for source, failure in result.failures.items()},
    }
    if plan:
        record["held"] = held_records(plan.held, plan.catalogue, detail=detail)
        record["warnings"] = plan.warnings
        record["problems"] = [problem._asdict() for some in plan.problems.values() for problem in some]
    if detail:
        record["changes"] = map(change_record, changes)
    return record


def held_records(held: Held, applied: Catalogue, *, detail: bool) -> list[Record]:
    """Describe each hold. With `detail`, its changes are compressed, and can be printed only once."""
    records = []
    for source, hold in sorted(held.holds.items()):
        record: Record = dict(hold_record(source, hold, applied, held.catalogue))
        if detail:
            record["changes"] = packed(map(change_record, held.changes.get(source, ())))
        records.append(record)
    return records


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
    """Print what a sync did, or would do unless `applied`: its changes, its holds, then its warnings."""
    plan = result.plan
    if plan is None:
        return
    has_changes = bool(plan.changes or plan.edits)
    if has_changes:
        _print_plan(plan, result.run, applied=applied, detail=detail)
    elif not plan.held.holds:
        _print_no_changes(result)
    if plan.held.holds:
        if has_changes:
            say()
        label = "HELD" if applied else "WOULD BE HELD"
        print_held(plan.held, plan.catalogue, settings, detail=detail, label=label)
        if applied:
            say()
            say("Fix the cause and sync again, or apply these changes with `syncd approve`.")
    _print_warnings(plan, detail=detail)


def _print_plan(plan: GuardedPlan, run: Run | None, *, applied: bool, detail: bool) -> None:
    words = totals_in_words(run.totals if run else totals(plan.changes), len(plan.edits), done=applied)
    say(f"Run {run.id}: {words}." if run else f"Plan: {words}.", bold=True)
    promoted = {each.user_id for each in plan.counted if each.kind == PROMOTION}
    print_changes(plan.changes, plan.edits, detail=detail, catalogue=plan.catalogue, promoted=promoted)
    # What an edited role does to its holders shows in no line above, and a promotion is easily missed.
    kinds = Counter(each.kind for each in plan.counted)
    if kinds[PROMOTION] or (plan.edits and kinds[LOSS]):
        say()
        say(f"In all: {counted(kinds[PROMOTION], 'user')} promoted, {kinds[LOSS]:,} with less access.")


def _print_no_changes(result: Result) -> None:
    run = result.run
    if run and run.id and run.note:
        say(f"Run {run.id}: {run.note}. No user changes.")
    else:
        say("No changes.")
    if result.idle_edits:
        say(f"These edits alter nobody's access: {result.idle_edits}.")


def _print_warnings(plan: GuardedPlan, *, detail: bool) -> None:
    for warning in plan.warnings:
        warn(warning)
    problems = [problem for some in plan.problems.values() for problem in some]
    shown = problems if detail else problems[:_MOST_PROBLEMS]
    for problem in shown:
        warn(f"{problem.source}: {problem.dn}: {problem.reason}")
    if left_out := len(problems) - len(shown):
        warn(f"{left_out:,} more like these: --detail lists them all")


def print_changes(
    changes: Sequence[Change],
    definitions: Sequence[Edit],
    *,
    detail: bool,
    catalogue: Catalogue | None = None,
    promoted: Collection[int] = (),
) -> None:
    """Print changes by cause. Groups that need the highest rank come first, so that no cut hides them."""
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
    for block in withheld(changes, catalogue):
        say()
        say(block.heading, bold=True)
        _print_lines(block.lines, detail)


def _print_lines(lines: list[Line], detail: bool) -> None:
    shown = lines if detail else lines[:_MOST_LINES]
    for sign, text in shown:
        say(f"  {sign} {text}", _COLOURS[sign])
    if left_out := len(lines) - len(shown):
        say(f"    and {left_out:,} more like these: --detail shows everything")
