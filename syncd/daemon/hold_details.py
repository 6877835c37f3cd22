"""What a notice says of a hold: who would lose or gain what, and later how the hold ended."""

from collections import defaultdict

from sqlalchemy import Connection, select

from syncd.reports.change_summary import effect_lines, sections
from syncd.targets.journal import TARGET
from syncd.targets.keep import KEEP
from syncd.targets.memory import TargetHold
from syncd.text.counts import counted, some_of
from syncd_store import daemons, holds, runs
from syncd_store.db import tables
from syncd_store.db.bulk import among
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
    run, audit = tables.runs.c, tables.audit.c
    target = name.removeprefix(daemons.TARGET_PREFIX) if name.startswith(daemons.TARGET_PREFIX) else None
    with reading(db):
        approvals = runs.newest(db, run.kind == "approve", run.at >= since, limit=1000)
        of_target = select(audit.run_id, audit.action).where(
            among(db, audit.run_id, [each.id for each in approvals]),
            audit.kind == TARGET,
            audit.subject == target,
        )
        actions = dict(db.execute(of_target).tuples().all())
    lines = []
    for each in approvals:
        if each.id in actions or name in each.sources:
            what = "Members were kept" if actions.get(each.id) == KEEP else "Approved"
            reason = f"Reason: {each.reason}" if each.reason else "No reason was given."
            lines.append(f"{what} by {each.actor} in run {each.id}. {reason}")
    return tuple(_first(lines, _MOST_APPROVALS)) or ("It cleared without an approval.",)


def _gives_access(change: Change) -> bool:
    rises = change.before is not None and change.user.access.rank < change.before.access.rank
    return rises or bool(change.gained)


def _first(lines: list[str], most: int) -> list[str]:
    return lines if len(lines) <= most else [*lines[:most], f"  and {len(lines) - most:,} more"]
