"""`check`: the settings, the rules and the rules' tests, with no directory."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from syncd.cli.ask.explain import print_reasoning, print_rules
from syncd.cli.context import Exit, Json, settings_if_any, settings_of
from syncd.cli.printing.output import print_json, say, tell, warn
from syncd.text.counts import counted

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from syncd.settings import Settings
    from syncd.sync.policy import Policy
    from syncd.sync.rule_checks import Failure

_MOST_UNMATCHED = 20


def check(
    ctx: typer.Context,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
    mappings: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Check these rule files instead. Needs no settings.")
    ] = None,
    json: Json = False,
) -> None:
    """Check the settings and the rules, and run the rules' tests. Needs no directory."""
    from syncd.sync.policy import load_policy
    from syncd.sync.role_checks import role_warnings
    from syncd.sync.rule_checks import failed_tests
    from syncd.targets.wanted import unmatched_warnings
    from syncd.web.tls_key import require_usable_key
    from syncd_mappings.sections.attributes import DEFAULT_FIELDS

    if mappings and settings_if_any(ctx) is None:
        settings, policy = None, load_policy(mappings, None)
    else:
        settings = settings_of(ctx)
        # The key may be one that only the web server is given, and the `web` extra may not be installed.
        with suppress(OSError, ImportError):
            require_usable_key(settings.web)
        policy = load_policy(mappings or settings.mappings, settings.sources)
        _require_no_rule_on_written_groups(settings, policy)
    rules, tests = policy.rules.written_count, len(policy.rules.tests)
    warnings = [*map(str, policy.rules.warnings), *role_warnings(policy)]
    if settings:
        for target in settings.targets.values():
            warnings += unmatched_warnings(target, policy.catalogue, {*DEFAULT_FIELDS, *policy.rules.fields})
    else:
        # A note and no warning, so that --strict can pass.
        tell("no settings file, so the names of sources and the targets' groups were not checked", "note")
    failures = [_failure_record(policy, failure) for failure in failed_tests(policy)]
    ok = not failures and not (strict and warnings)
    if json:
        print_json({"ok": ok, "rules": rules, "tests": tests, "failures": failures, "warnings": warnings})
    else:
        for warning in warnings:
            warn(warning)
        for failure in failures:
            _print_failure(failure)
        files = counted(len(policy.files), "file")
        if ok:
            checked = f"the settings, or in {files}" if settings else files
            say(f"No mistakes in {checked} with {counted(rules, 'rule')}.")
        if tests:
            say(
                f"{counted(tests - len(failures), 'test')} passed, {len(failures)} failed.",
                "red" if failures else "green",
            )
        if strict and warnings:
            say(f"--strict fails on {counted(len(warnings), 'warning')}.", "red")
    raise typer.Exit(Exit.DONE if ok else Exit.NO)


def _require_no_rule_on_written_groups(settings: Settings, policy: Policy) -> None:
    """Refuse an `ldap` target whose groups the rules rest on. Only a store knows how groups are nested."""
    if not any(source.managed_ous for source in settings.sources.values()):
        return
    from syncd.settings import SettingsError
    from syncd.targets.wanted import own_group_mistakes
    from syncd_store.db.database import Store
    from syncd_store.errors import StoreError

    def mistakes(db: Connection | None) -> list[str]:
        return [
            f"{settings.path}: targets.{name}: {mistake}"
            for name in settings.targets
            for mistake in own_group_mistakes(db, settings, name, policy)
        ]

    try:
        with Store(settings.store.url, create=False, upgrade=False) as store, store.reading() as db:
            found = mistakes(db if store.exists else None)
    except StoreError as error:
        warn(f"nested groups were not compared with the targets' OUs: {error}")
        found = mistakes(None)
    if found:
        raise SettingsError(*found)


def _failure_record(policy: Policy, failure: Failure) -> dict[str, Any]:
    from syncd.reports.explain import reasoning, unmatched_records
    from syncd_mappings.evaluate import trace
    from syncd_store.model.user import NO_MANUAL

    test = failure.test
    traces = trace(policy.rules, test.person)
    # Those that would have given what the test expects come first.
    expected = {*(test.groups or ()), *(test.refused or ())}
    by_interest = sorted(traces, key=lambda each: expected.isdisjoint(each.rule.grant + each.rule.deny))
    return {
        "name": test.name,
        "place": str(test.place),
        "differences": failure.differences,
        "rank": failure.access.rank,
        **reasoning(traces, failure.ruling, NO_MANUAL, failure.access),
        "unmatched_rules": unmatched_records(by_interest),
    }


def _print_failure(failure: dict[str, Any]) -> None:
    say(f"{failure['place']}: the test '{failure['name']}' failed", "red", bold=True)
    for difference in failure["differences"]:
        say(f"  {difference}", "red")
    print_reasoning(failure, "  ")
    if unmatched := failure["unmatched_rules"]:
        say("  Rules that do not match", bold=True)
        print_rules(unmatched[:_MOST_UNMATCHED], "    ")
        if len(unmatched) > _MOST_UNMATCHED:
            say(f"    and {len(unmatched) - _MOST_UNMATCHED:,} more, which --json lists")
    say()
