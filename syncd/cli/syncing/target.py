"""`target test`."""

from __future__ import annotations

import json as json_text
import re
from typing import TYPE_CHECKING, Annotated

import typer

from syncd.cli.context import Exit, Json, settings_of
from syncd.cli.monitor.approve_undo import Yes, confirm
from syncd.cli.printing.output import error, print_json, say, say_wrapped
from syncd_store.model.names import defined_name

if TYPE_CHECKING:
    from syncd.settings import TargetSettings
    from syncd.targets.kinds.findings import Trial

target_app = typer.Typer(help="Find the settings that a target needs.", no_args_is_help=True)

_LABELS = {"ok": "ok", "setting": "set", "limit": "limit", "failure": "FAILED"}


@target_app.command("test")
def try_out(
    ctx: typer.Context,
    name: Annotated[str, typer.Argument(help="The target's name.", show_default=False)],
    domain: Annotated[
        str,
        typer.Option(help="The domain of the scratch accounts' addresses, if the target takes only yours."),
    ] = "example.com",
    yes: Yes = False,
    json: Json = False,
) -> None:
    """Try each form of write on scratch accounts and a scratch group, and print the settings that work."""
    import msgspec

    from syncd.targets.trial import try_target

    if not re.fullmatch(r"[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)+", domain):
        raise typer.BadParameter("should be a domain, such as corp.example", param_hint="--domain")
    targets = settings_of(ctx).targets
    settings = targets[defined_name("target", name, targets)]
    settings.secret()
    if writes := settings.what_a_trial_writes(domain):
        if not json:
            say_wrapped(f"{writes} Nothing else is written to.")
        confirm(f"Try {settings.name}?", yes, json)
    trial = try_target(settings, domain.lower())
    if json:
        print_json(msgspec.to_builtins(trial) | {"error": trial.error or None})
    else:
        _print_trial(trial, settings)
    if trial.error:
        error(f"the trial of {settings.name} could not be finished: {trial.error}")
        raise typer.Exit(Exit.FAILED)
    has_failed = any(finding.status == "failure" for finding in trial.findings)
    raise typer.Exit(Exit.NO if has_failed else Exit.DONE)


def _print_trial(trial: Trial, settings: TargetSettings) -> None:
    for finding in trial.findings:
        say_wrapped(f"{_LABELS[finding.status]:6} {finding.check}: {finding.message}")
    if trial.error:
        return
    say()
    if not trial.settings:
        say(f"{settings.name} needs no further settings.", bold=True)
        return
    say(f"Put these lines under [targets.{settings.name}], in place of any with the same keys:", bold=True)
    say()
    for key, value in trial.settings.items():
        say(f"{key} = {json_text.dumps(value)}")
