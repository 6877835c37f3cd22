"""`grant --csv`."""

import sys
import time
from functools import cache
from pathlib import Path

from syncd.cli.by_hand.grant_rows import GrantRows, read_grants
from syncd.cli.by_hand.sheet import MOST_BYTES
from syncd.cli.context import Exit
from syncd.cli.printing.output import error, print_json, say, tell
from syncd.settings import Settings
from syncd.sync.policy import load_policy
from syncd.text.counts import counted
from syncd.text.durations import parse_end
from syncd_mappings.spellings.formats import Formats
from syncd_store.admin.action import Actor, require_text
from syncd_store.admin.grants import require_term
from syncd_store.admin.many_grants import Outcome, grant_list
from syncd_store.db.database import Store
from syncd_store.errors import Invalid
from syncd_store.model.user import User
from syncd_store.output.records import timestamp


def read_file(
    settings: Settings,
    path: Path,
    encoding: str | None,
    reason: str,
    seconds: float | None,
    until: float | None,
) -> GrantRows:
    require_text("reason", reason)
    require_term("grant", seconds, until)

    @cache
    def formats() -> Formats:
        return load_policy(settings.mappings, None).rules.formats

    @cache
    def read_end(text: str) -> float:
        try:
            return parse_end(text)
        except ValueError:  # the rule files are read only for a date that may need them
            return parse_end(text, formats=formats())

    try:
        with sys.stdin.buffer if str(path) == "-" else path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as failure:
        raise Invalid(f"{path} cannot be read: {failure.strerror}") from None
    try:
        return read_grants(
            data, encoding, reason, until if seconds is None else time.time() + seconds, read_end
        )
    except Invalid as fault:
        raise Invalid(f"{path}: {fault}") from None


def grant_rows(
    store: Store, actor: Actor, path: Path, rows: GrantRows, json: bool
) -> tuple[Exit, list[User]]:
    """Grant all of the rows or none. Return the exit code, and the users who were given something."""
    for note in rows.notes:
        tell(note, "note")
    lines = list(rows.wanted)
    with store.writing() as db:
        wanted = list(rows.wanted.values())
        outcome = grant_list(db, actor, wanted, "from a spreadsheet", only_judge=bool(rows.faults))
    faults = rows.faults | {lines[place]: str(fault) for place, fault in outcome.faults.items()}
    if json:
        print_json(_record(outcome, lines, faults))
    if faults:
        for line, fault in sorted(faults.items()):
            error(f"{path}, line {line}: {fault}")
        tell(f"Nothing was granted: {counted(len(faults), 'bad row')} of {len(lines) + len(rows.faults):,}.")
        is_malformed = rows.faults or any(isinstance(f, Invalid) for f in outcome.faults.values())
        return Exit.BAD_INPUT if is_malformed else Exit.NO, []
    granted = {made.user.id: made.user for made in outcome.allowed.values()}
    if not json and outcome.run_id is None:
        say("Every grant was there already, so nothing was changed.")
    elif not json:
        count = len({(made.user.id, made.group) for made in outcome.allowed.values()})
        say(f"Made {counted(count, 'grant')} to {counted(len(granted), 'user')}, as run {outcome.run_id}.")
    return Exit.DONE, list(granted.values())


def _record(outcome: Outcome, lines: list[int], faults: dict[int, str]) -> dict[str, object]:
    granted = [
        {
            "line": lines[place],
            "login": made.user.login,
            "group": made.group,
            "reason": made.reason,
            "until": timestamp(made.until),
        }
        for place, made in outcome.allowed.items()
        if not faults
    ]
    bad_rows = [{"line": line, "reason": fault} for line, fault in sorted(faults.items())]
    return {"run": outcome.run_id, "granted": granted, "bad_rows": bad_rows}
