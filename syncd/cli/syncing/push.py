"""`push`, and the pushes of `sync` and `approve --target`."""

from __future__ import annotations

import gc
import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from syncd.cli.context import Detail, Exit, Json, operator, settings_of
from syncd.cli.printing.output import error, print_json, say, tell, warn
from syncd.text.counts import counted, some_of
from syncd_store.model.names import defined_name

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from syncd.settings import Settings
    from syncd.targets.memory import Progress, Step
    from syncd.targets.push import Pushed
    from syncd_store.db.database import Store

_MOST_SHOWN = 10
_WORDS = {
    "deactivate": "- deactivate",
    "remove": "- remove from {group}",
    "assume removed": "? take as removed from {group}, though it cannot be seen",
    "create group": "+ create the group",
    "rename group": "~ rename to {group}",
    "match": "+ give a local user the account that is there",
    "release": "~ rename, to free the name",
    "update": "~ update or reactivate",
    "create": "+ create",
    "add": "+ add to {group}",
}


def push(
    ctx: typer.Context,
    target: Annotated[str | None, typer.Argument(help="Default: every target.")] = None,
    plan: Annotated[bool, typer.Option("--plan", help="Show the difference, and change nothing.")] = False,
    detail: Detail = False,
    json: Json = False,
) -> None:
    """Compare the targets with the store, and deliver the difference."""
    from syncd.targets import push as pushing
    from syncd_store.db.database import Store
    from syncd_store.errors import Invalid

    settings = settings_of(ctx)
    if not settings.targets:
        raise Invalid("the settings name no target: add a [targets.NAME] table")
    names = (
        [defined_name("target", target, settings.targets)] if target is not None else list(settings.targets)
    )
    with Store(settings.store.url, create=False) as store:
        if not store.exists:
            raise Invalid(f"{store.name} is empty: `syncd sync` fills it")
        if plan:
            results = _side_by_side(
                store, names, lambda db, name, show: pushing.preview(db, settings, name, show)
            )
        else:
            results = push_now(store, settings, names, compare=True)
    if json:
        print_json({"targets": [pushed_record(result, planned=plan) for result in results]})
    print_pushed(results, detail=detail, quiet=json, planned=plan)
    code = exit_code(results)
    raise typer.Exit(Exit.DONE if plan and code == Exit.HELD else code)


def push_now(store: Store, settings: Settings, names: Collection[str], *, compare: bool) -> list[Pushed]:
    """Push to these targets. Only a comparison that was asked for waits for another process's push."""
    from syncd.targets import push as pushing

    actor, interrupted = operator(), threading.Event()

    def checkpoint() -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt

    def push_one(db: Connection, name: str, show: Callable[[Progress], None]) -> Pushed:
        return pushing.push(
            db,
            settings,
            name,
            actor=actor,
            compare=compare,
            wait=compare,
            checkpoint=checkpoint,
            show_progress=show,
        )

    try:
        return _side_by_side(store, names, push_one, interrupted.set)
    except KeyboardInterrupt:
        warn("the push was interrupted. What it has written stays, and the next push goes on from there")
        raise


def _side_by_side(
    store: Store,
    names: Collection[str],
    work: Callable[[Connection, str, Callable[[Progress], None]], Pushed],
    on_interrupt: Callable[[], None] = lambda: None,
) -> list[Pushed]:
    """Do the work for all targets at once, so that a slow one delays no other."""
    from concurrent.futures import ThreadPoolExecutor

    from syncd.cli.printing.progress import push_bars

    gc.enable()  # each request leaves cycles of objects behind
    with push_bars() as show:

        def run(name: str) -> Pushed:
            with store.connect() as db:
                return work(
                    db, name, lambda progress: show(name, progress.doing, progress.done, progress.total)
                )

        if len(names) == 1:  # and Ctrl-C ends it at once
            return list(map(run, names))
        with ThreadPoolExecutor(len(names)) as pool:
            try:
                return list(pool.map(run, names))
            except KeyboardInterrupt:  # which only this thread gets
                on_interrupt()
                raise


def approve_target(
    settings: Settings, name: str, *, reason: str, ask: Callable[[], None], detail: bool, json: bool
) -> Exit:
    from syncd.targets.approve import approve
    from syncd.targets.memory import load_target
    from syncd_store.db.database import Store

    name = defined_name("target", name, settings.targets)
    with Store(settings.store.url, create=False) as store:
        with store.reading() as db:
            hold = load_target(db, name).hold
        if hold is None:
            print_json({"run": None, "targets": []}) if json else say(f"Nothing is held for {name}.")
            return Exit.DONE
        if not json:
            say(f"HELD for {name}: {hold.reason}", "red", bold=True)
            _print_steps(hold.steps, detail, held=True)
            _offer_keeping(name, hold.steps)
        ask()
        with store.connect() as db:
            run_id = approve(db, name, hold, operator(), reason)
        results = push_now(store, settings, [name], compare=True)
    if json:
        print_json({"run": run_id, "targets": [pushed_record(result) for result in results]})
    else:
        say()
        say(f"Approved, as run {run_id}.", bold=True)
    print_pushed(results, detail=detail, quiet=json)
    return exit_code(results)


def exit_code(results: Collection[Pushed]) -> Exit:
    if any(result.error or result.keeps_access for result in results):
        return Exit.FAILED
    return Exit.HELD if any(result.hold or result.sources_behind for result in results) else Exit.DONE


def pushed_record(result: Pushed, *, planned: bool = False) -> dict[str, Any]:
    def record_of(step: Step, *, sent: bool) -> dict[str, Any]:
        outcome = "unconfirmed" if step.unconfirmed else "confirmed"
        return {
            "action": step.action,
            "name": step.name,
            "group": step.group or None,
            "drift": step.drift,
            "outcome": outcome if sent else None,
        }

    held = None
    if result.hold:
        held = {
            "reason": result.hold.reason,
            "changes": [record_of(s, sent=False) for s in result.hold.steps],
        }
    return {
        "name": result.target,
        "compared": result.compared,
        "busy": result.busy,
        "changes": (record_of(step, sent=not planned) for step in result.steps),
        "held": held,
        "refused": [{"login": login, "reason": reason} for login, reason in result.refused],
        "refused_details": [
            {"login": login, "detail": detail, "reason": why} for login, detail, why in result.refused_details
        ],
        "strangers": {group: names for group, names in result.strangers.items() if names},
        "problems": result.problems,
        "sources_behind": result.sources_behind,
        "error": result.error or None,
    }


def print_pushed(
    results: Iterable[Pushed], *, detail: bool, quiet: bool, planned: bool = False, offer_keeping: bool = True
) -> None:
    """Print the result of each push. If `quiet`, print only what goes to standard error."""
    from syncd.reports.status_words import GAINS_WAIT

    for result in results:
        if not quiet:
            _print_outcome(result, detail, planned)
            if result.hold and offer_keeping and not planned:
                _offer_keeping(result.target, result.hold.steps)
        if result.error:
            error(f"the target {result.target} failed: {result.error}")
        for login, reason in result.refused[: None if detail else _MOST_SHOWN]:
            warn(f"{result.target}: {login} is not delivered: {reason}")
        if not detail and len(result.refused) > _MOST_SHOWN:
            more = len(result.refused) - _MOST_SHOWN
            warn(f"{result.target}: {more:,} more are not delivered; --detail lists them")
        _tell_of_refused_details(result, detail)
        for problem in result.problems:
            warn(f"{result.target}: {problem}")
        if result.sources_behind:
            warn(f"{result.target}: {GAINS_WAIT} a sync of {', '.join(result.sources_behind)} holds nothing")
        if result.compared:
            _warn_of_strangers(result, detail)


def _tell_of_refused_details(result: Pushed, detail: bool) -> None:
    logins: dict[str, list[str]] = defaultdict(list)
    reasons: dict[str, str] = {}
    for login, field, why in result.refused_details:
        logins[field].append(login)
        reasons.setdefault(field, why)
    for field, some in logins.items():
        advice = f"`syncd target test {result.target}` finds what it takes"
        tell(
            f"{result.target} refused the {field} of {_some(some, detail)} ({reasons[field]}); {advice}",
            "note",
        )


def _warn_of_strangers(result: Pushed, detail: bool) -> None:
    for group, names in result.strangers.items():
        if names:
            warn(f"{result.target}: {group} has members whom the store does not know: {_some(names, detail)}")


def _print_outcome(result: Pushed, detail: bool, planned: bool) -> None:
    if result.busy:
        say(f"{result.target}: another process is pushing, so this one did not.")
    elif result.steps:
        verb = "would be pushed" if planned else "pushed"
        say(f"{result.target}: {counted(len(result.steps), 'change')} {verb}.", bold=True)
        _print_steps(result.steps, detail)
    elif not result.error:
        say(f"{result.target}: nothing to push.")
    if result.hold:
        say(
            f"{'WOULD BE HELD' if planned else 'HELD'} for {result.target}: {result.hold.reason}",
            "red",
            bold=True,
        )
        _print_steps(result.hold.steps, detail, held=True)
        if not planned:
            say(f"  `syncd approve --target {result.target}` lets these through.")


def _offer_keeping(target: str, held: Iterable[Step]) -> None:
    if any(step.action == "remove" and step.user_id for step in held):
        say(f"  `syncd approve --target {target} --keep --reason TEXT` grants the groups by hand instead.")


def step_in_words(step: Step) -> str:
    return _WORDS[step.action].format(group=step.group)


def _print_steps(steps: Iterable[Step], detail: bool, *, held: bool = False) -> None:
    names: dict[str, list[str]] = defaultdict(list)
    for step in steps:
        words = step_in_words(step)
        if step.action == "create" and step.account_id and held:
            words += ", with an address that another account there has"
        if step.drift:
            words += ", which no change in the store explains"
        if step.unconfirmed:
            words += ", unconfirmed"
        names[words].append(step.name)
    for words, some in names.items():
        say(f"  {words} ({len(some):,}): {_some(some, detail)}", {"-": "red", "+": "green"}.get(words[0]))


def _some(names: list[str], detail: bool) -> str:
    return some_of(names, len(names) if detail else _MOST_SHOWN)
