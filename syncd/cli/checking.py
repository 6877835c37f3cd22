"""`check`: settings and rules, with no directory."""

from typing import Annotated

import typer

from syncd.cli.context import Exit, Json, settings_of
from syncd.cli.output import counted, print_json, say, warn


def check(
    ctx: typer.Context,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
    json: Json = False,
) -> None:
    """Check the settings and the rule files. Needs no directory."""
    from syncd.sync.policy import load_policy

    settings = settings_of(ctx)
    policy = load_policy(settings.mappings, settings.sources)
    warnings = [str(warning) for warning in policy.rules.warnings]
    ok = not (strict and warnings)
    if json:
        print_json({"ok": ok, "rules": len(policy.rules.rules), "warnings": warnings})
    else:
        for warning in warnings:
            warn(warning)
        rules, files = counted(len(policy.rules.rules), "rule"), counted(len(policy.files), "file")
        say(f"No mistakes in the settings, or in {files} with {rules}.")
    raise typer.Exit(Exit.DONE if ok else Exit.NO)
