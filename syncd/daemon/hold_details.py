"""What a notice says of a hold: who would lose or gain what, and later how the hold ended."""

from collections import defaultdict

from sqlalchemy import Connection

from syncd.reports.change_summary import effect_lines, sections
from syncd.targets.memory import TargetHold
from syncd.text.counts import counted, some_of
from syncd_store import daemons, holds, runs
from syncd_store.db import tables
from syncd_store.db.database import reading
from syncd_store.model.user import Change

_MOST_CAUSES = 5
_MOST_OF_A_KIND = 3  # lines of losses, of gains and so on, under one cause
_MOST_TARGET_LINES = 15
_MOST_APPROVALS = 5


def of_source_hold(db: Connection, source: str) -> tuple[str, ...]:
    """Sum up the held changes by cause. Causes that give access come first."""
    with reading(db):
        changes = list(holds.each_held_change(db, source))
        catalogue = holds.held_catalogue(db)
    gaining = {change.user.id for change in changes if _gives_access(change)}
    found = sections(changes, catalogue, gaining, every=False)
    lines = []
    for section in found[:_MOST_CAUSES]:
        lines.append(section.heading)
        for alike in effect_lines(section, catalogue):
            lines += _first([f"  {sign} {text}" for sign, text in alike], _MOST_OF_A_KIND)
    if rest := found[_MOST_CAUSES:]:
        lines.append(f"And {counted(len(rest), 'other cause')}.")
    if catalogue:
        lines.append("An edit to the definitions of ranks, roles or groups is held.")
    return tuple(lines)


def of_target_hold(hold: TargetHold) -> tuple[str, ...]:
    names: dict[str, list[str]] = defaultdict(list)
    for step in hold.steps:
        what = f"{step.action}: {step.group}" if step.group else step.action
        names[what + (", to undo a change made at the target" if step.drift else "")].append(step.name)
    largest_first = sorted(names.items(), key=lambda item: -len(item[1]))
    lines = [f"{what} ({len(who):,}): {some_of(sorted(who))}" for what, who in largest_first]
    return tuple(_first(lines, _MOST_TARGET_LINES))


def of_the_end(db: Connection, name: str, since: float) -> tuple[str, ...]:
    """Name the approvals that were given since the named thread's hold began."""
    columns = tables.runs.c
    deciding = columns.kind.in_(("approve", "manual")), columns.outcome == "done"
    with reading(db):
        recent = runs.newest(db, *deciding, columns.at >= since, limit=1000)
    lines = [line for run in recent if (line := _decision(run, name))]
    return tuple(_first(lines, _MOST_APPROVALS)) or ("It cleared without an approval.",)


def _decision(run: runs.Run, name: str) -> str:
    """Say what the run decided about the named thread's hold, or nothing if it is about something else."""
    if name.startswith(daemons.TARGET_PREFIX):
        # A run has no field for its target, so only its note can tell.
        target = f"the target {name.removeprefix(daemons.TARGET_PREFIX)}"
        if f"{run.note} ".startswith(f"granted by hand to keep the members of {target} "):
            return f"Members were kept by {run.actor}, with grants by hand, in run {run.id}."
        is_about_it = run.note.startswith(f"{target}:")
    else:
        is_about_it = name in run.sources
    if run.kind != "approve" or not is_about_it:
        return ""
    reason = f"Reason: {run.reason}" if run.reason else "No reason was given."
    return f"Approved by {run.actor} in run {run.id}. {reason}"


def _gives_access(change: Change) -> bool:
    rises = change.before is not None and change.user.access.rank < change.before.access.rank
    return rises or bool(change.gained)


def _first(lines: list[str], most: int) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], f"  and {len(lines) - most:,} more"]
