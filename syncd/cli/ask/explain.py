"""`explain`, and the printing of traces that `check` shares."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from syncd.cli.ask.access import warn_if_unlisted
from syncd.cli.context import Json, Login, name_option, reading_store, settings_of
from syncd.cli.printing.output import print_json, say
from syncd.text.counts import counted
from syncd_store.model.names import defined_name

if TYPE_CHECKING:
    from syncd.reports.records import ExplanationRecord, RuleRecord, StepRecord
    from syncd.targets.records import DeliveryRecord
    from syncd_store.output.records import ManualDenyRecord

_MOST_GROUPS = 12


def explain(
    ctx: typer.Context,
    login: Login,
    group: Annotated[str | None, name_option("Say why the user is, or is not, in this group.")] = None,
    resource: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="APPLICATION RESOURCE", help="Say why the user has this resource, or not."),
    ] = None,
    json: Json = False,
) -> None:
    """Show why a user has their rank and groups."""
    from syncd.reports import explain as explanations
    from syncd.reports.login_clashes import no_user_to_explain
    from syncd_store import state, users

    settings = settings_of(ctx)
    with reading_store(settings) as db:
        catalogue = state.catalogue(db)
        group = group and defined_name("group", group, catalogue.groups)
        user = users.find(db, login)
        if user is None:
            raise no_user_to_explain(db, login)
        record = explanations.explain(
            db, user, time.time(), group, resource, settings.mappings, settings.targets
        )
    if resource:
        warn_if_unlisted(catalogue, *resource)
    if json:
        print_json(record)
        return

    status = record["status"] + (f": {record['reason']}" if record["reason"] else "")
    say(f"{record['login']} is {status}", bold=True)
    say(
        f"  {record['dn']}, from {record['source']}"
        if record["source"]
        else f"  a local {record['kind']} user"
    )
    for note in record["notes"]:
        say(f"  Note: {note}", "yellow")
    if record["directory_groups"]:
        say("Directory groups that rules name", bold=True)
        for named in record["directory_groups"]:
            say(f"  in {', which is in '.join(named['chain'])}")
            if group := named["through_distribution_group"]:
                say(f"    {group} is a distribution group, so Windows itself would not count this")
    print_reasoning(record)
    _print_denies(record["manual_denies"])
    _print_deliveries(record["targets"])
    _print_answers(record)


def _print_deliveries(deliveries: list[DeliveryRecord]) -> None:
    from syncd.reports.status_words import delivery_lines

    if deliveries:
        say("Targets", bold=True)
    for delivery in deliveries:
        say(
            f"  {delivery['name']}: {delivery['state']}",
            {"delivered": "green", "unconfirmed": None}.get(delivery["state"], "yellow"),
        )
        for line in delivery_lines(delivery):
            say(f"    {line}")


def _print_denies(denies: list[ManualDenyRecord]) -> None:
    if denies:
        say("Denied by hand", bold=True)
    for deny in denies:
        until = f" until {deny['until']}" if deny["until"] else ""
        say(f"  {deny['group']}: by {deny['by']}{until}" + (f": {deny['reason']}" if deny["reason"] else ""))


def _print_answers(record: ExplanationRecord) -> None:
    resource, groups = record.get("resource"), record["asked"]
    if resource or groups:
        say()
    if resource:
        say(f"{resource['application']}, {resource['resource']}: {resource['level']}", bold=True)
        say(f"  {resource['reason']}")
    indent = "  " if resource else ""
    for about in groups[:_MOST_GROUPS]:
        say(f"{indent}{about['group']}: {about['answer']}", bold=not resource)
        print_rules(about["unmatched_rules"], indent + "  ")
    if len(groups) > _MOST_GROUPS:
        say(f"  and {counted(len(groups) - _MOST_GROUPS, 'more group')}, which --json lists")
    if resource and (ungranted := resource["ungranted_groups"]):
        say(f"  {counted(len(ungranted), 'group')} that no rule grants would give more: see --json")


def print_reasoning(record: Mapping[str, Any], indent: str = "") -> None:
    if record["rules"]:
        say(f"{indent}Rules that match", bold=True)
        print_rules(record["rules"], indent + "  ")
    say(f"{indent}Rank {record['rank']}", bold=True)
    for line in record["rank_because"]:
        say(f"{indent}  {line}")
    say(f"{indent}Grants" if record["grants"] else f"{indent}No grants", bold=True)
    for grant in record["grants"]:
        verdict = f"refused: {grant['reason']}" if grant["reason"] else "member"
        say(f"{indent}  {grant['group']}: {verdict}", "magenta" if grant["reason"] else "green")
        for granter in grant["by"]:
            say(f"{indent}    granted by {granter}")


def print_rules(rules: list[RuleRecord], indent: str) -> None:
    for rule in rules:
        say(f"{indent}{rule['name']} ({rule['place']}): {'; '.join(_effects(rule))}")
        if rule["description"]:
            say(f"{indent}  {' '.join(rule['description'].split())}")
        if rule["undecided"]:
            say(f"{indent}  A value cannot be parsed, so this rule restricts, and gives nothing", "yellow")
        _print_step(rule["when"], indent + "  ")


def _effects(rule: RuleRecord) -> list[str]:
    effects = []
    if rule["rank"]:
        effects.append(f"rank {rule['rank']}")
    if rule["rank_cap"]:
        effects.append(f"rank_cap {rule['rank_cap']}")
    if rule["grant"]:
        effects.append(f"grant {', '.join(rule['grant'])}")
    if rule["deny"]:
        effects.append(f"deny {', '.join(rule['deny'])}")
    if rule["disable"]:
        effects.append(f"disable: {rule['disable']}")
    return effects


def _print_step(step: StepRecord, indent: str) -> None:
    answer = "yes" if step["held"] else "no"
    if step["undecided"]:
        answer = "?"
    say(f"{indent}{answer:3}  {step['text']}")
    for inner in step["steps"]:
        _print_step(inner, indent + "  ")
