"""`doctor`: every step that a sync depends on, checked one by one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from syncd.cli.context import Exit, Json, settings_of
from syncd.cli.printing.output import print_json, say
from syncd.text.counts import counted

if TYPE_CHECKING:
    from syncd.settings import Settings
    from syncd.setup.findings import Finding

_COLOURS = {"warning": "yellow", "failed": "red"}


def doctor(
    ctx: typer.Context,
    json: Json = False,
    notify: Annotated[
        bool, typer.Option("--notify", help="Send a trial notice to each URL of notify.urls_file.")
    ] = False,
) -> None:
    """Check each server and target, then the rules, the store and file modes. Changes nothing."""
    from msgspec.structs import asdict

    from syncd.system import logs

    settings = settings_of(ctx)
    logs.configure("error")
    checks = []
    for source, target, findings in _examine(settings, send_a_trial=notify):
        checks += [{"source": source, "target": target} | asdict(finding) for finding in findings]
        if not json:
            _print(f"{source}: {target}" if source else target, findings)
    failed, warned = (sum(check["status"] == status for check in checks) for status in ("failed", "warning"))
    if json:
        print_json({"ok": not failed, "checks": checks})
    else:
        verdict = f"{counted(failed, 'check')} failed" if failed else "No check failed"
        warnings = f", with {counted(warned, 'warning')}" if warned else ""
        say(f"{verdict}{warnings}.", "red" if failed else "green")
    raise typer.Exit(Exit.NO if failed else Exit.DONE)


def _examine(
    settings: Settings, *, send_a_trial: bool = False
) -> Iterator[tuple[str | None, str, list[Finding]]]:
    """Yield the findings in batches, each with its source's name (if any) and what was examined."""
    from syncd.directory.model.records import Wanted
    from syncd.setup.local_checks import (
        check_ldif,
        check_modes,
        check_restrictions_in_doubt,
        check_rules,
        check_store,
    )
    from syncd.setup.notify_checks import check_notify
    from syncd.setup.server_checks import RefusedCredentials, check_server, check_srv
    from syncd.setup.target_checks import check_target

    policy, rules = check_rules(settings)
    refused: RefusedCredentials = set()
    for name, source in settings.sources.items():
        wanted = policy.wanted(source) if policy else Wanted()
        if source.ldif:
            yield name, str(source.ldif), [check_ldif(source, wanted)]
        servers = source
        if source.srv:
            urls, findings = check_srv(source)
            yield name, source.srv, findings
            servers = source.model_copy(update={"urls": urls})
        for url in servers.urls:
            yield name, url, check_server(servers, url, wanted, refused, policy.rules if policy else None)
    for name, target in settings.targets.items():
        catalogue = policy.catalogue if policy else None
        yield None, f"target {name}: {target.location}", check_target(target, catalogue)
    if notices := check_notify(settings.notify, send_a_trial=send_a_trial):
        yield None, "notices", notices
    store = check_store(settings)
    in_doubt = check_restrictions_in_doubt(settings) if store.status == "ok" else []
    yield None, str(settings.path), [*rules, store, *in_doubt, *check_modes(settings, policy)]


def _print(heading: str, findings: list[Finding]) -> None:
    say(heading, bold=True)
    skipped: dict[str, list[str]] = {}
    for finding in findings:
        if finding.status == "skipped":
            skipped.setdefault(finding.message, []).append(finding.check)
        else:
            say(f"  {finding.status:<9}{finding.check:<13}{finding.message}", _COLOURS.get(finding.status))
    for why, steps in skipped.items():
        say(f"  skipped  {', '.join(steps)}: {why}")
    say()
