"""`approve --target NAME --keep`."""

import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from syncd.cli.context import Exit, operator
from syncd.cli.printing.output import print_json, say, warn
from syncd.cli.syncing.push import exit_code, print_pushed, push_now, pushed_record, step_in_words
from syncd.settings import Settings
from syncd.targets.keep import Keeping, Terms, keep, plan_keeping
from syncd.text.counts import counted
from syncd_store.admin.accounts import holder_warnings
from syncd_store.admin.action import Actor, require_text
from syncd_store.admin.grants import require_term
from syncd_store.db.database import Store
from syncd_store.model.names import defined_name
from syncd_store.output.records import timestamp


def keep_members(
    settings: Settings,
    name: str,
    *,
    reason: str,
    seconds: float | None,
    until: float | None,
    ask: Callable[[], None],
    detail: bool,
    json: bool,
) -> Exit:
    name = defined_name("target", name, settings.targets)
    require_text("reason", reason)
    require_term("grant", seconds, until)
    actor = Actor(operator(), naming_fields=settings.naming_fields)
    terms = Terms(actor, reason, until if seconds is None else time.time() + seconds)
    with Store(settings.store.url, create=False) as store:
        with store.reading() as db:
            shown = plan_keeping(db, settings, name, terms, time.time())
        if shown is None:
            nothing: dict[str, Any] = {"run": None, "kept": [], "not_kept": [], "targets": []}
            print_json(nothing) if json else say(f"Nothing is held for {name}.")
            return Exit.DONE
        if not json:
            _print_keeping(name, shown, terms)
        if not shown.kept:
            print_json({"run": None, **_record(shown, terms), "targets": []}) if json else say("Kept nobody.")
            return Exit.HELD
        ask()
        with store.connect() as db:
            outcome = keep(db, settings, name, terms, shown, time.time())
        if not json:
            say()
            say(f"Made {counted(len(shown.kept), 'grant')} by hand, as run {outcome.run_id}.", bold=True)
        for user in {made.user.id: made.user for made in outcome.allowed.values()}.values():
            for warning in holder_warnings(store, actor, user):
                warn(warning)
        results = push_now(store, settings, [name], compare=True)
    if json:
        pushed = [pushed_record(result) for result in results]
        print_json({"run": outcome.run_id, **_record(shown, terms), "targets": pushed})
    print_pushed(results, detail=detail, quiet=json, offer_keeping=False)
    return exit_code(results)


def _record(keeping: Keeping, terms: Terms) -> dict[str, Any]:
    until = timestamp(terms.until)
    return {
        "kept": [
            {"login": k.login, "name": k.step.name, "group": k.group, "until": until, "by_name": k.by_name}
            for k in keeping.kept
        ],
        "not_kept": [
            {"action": step.action, "name": step.name, "group": step.group or None, "reason": why}
            for step, why in keeping.left
        ],
    }


def _print_keeping(name: str, keeping: Keeping, terms: Terms) -> None:
    """List every name, since each one is about to be given a group."""
    say(f"HELD for {name}: {keeping.hold.reason}", "red", bold=True)
    logins: dict[tuple[str, bool], list[str]] = defaultdict(list)
    for kept in keeping.kept:
        is_same = kept.login == kept.step.name
        logins[kept.group, kept.by_name].append(kept.login if is_same else f"{kept.login} ({kept.step.name})")
    if logins:
        end = f"until {timestamp(terms.until)}" if terms.until else "with no end"
        say(f"To grant by hand, {end}. A grant gives the group's roles, and counts at every target:")
    for (group, by_name), some in logins.items():
        how = ", matched to the account by name alone" if by_name else ""
        say(f"  + {group}{how} ({len(some):,}): {', '.join(some)}", "green")
    if keeping.left:
        say("Not kept, and still held:")
        for step, why in keeping.left:
            say(f"  {step_in_words(step)}: {step.name}: {why}", "red")
        say(f"  Mend the cause and keep again, or let them through with `syncd approve --target {name}`.")
    for group, names in keeping.strangers.items():
        say(f"The store does not know these members of {group}, so it cannot keep them: {', '.join(names)}")
