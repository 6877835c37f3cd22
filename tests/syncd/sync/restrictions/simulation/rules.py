"""The company's rule file. Each rule either gives or restricts, and never does both."""

import json

from tests.site import END_USERS, SUPER_USERS
from tests.syncd.sync.restrictions.simulation.truth import LAST_DAY, TITLE, TYPE

DEFAULT_RANK, PRIVILEGED_RANK = 10, 3
WIKI, RENAMED_WIKI = "App Wiki", "App Handbook"
MIN_RANKS = {
    END_USERS: 10,
    SUPER_USERS: 1,
    "Help_Desk": 5,
    WIKI: 10,
    "App Chat": 10,
    "Research": 10,
    "Intranet": 10,
    "Pay Entry": 10,
    "Pay Approval": 5,
}
CONFLICT = {"Pay Entry", "Pay Approval"}


def company_rules(sources):
    """Return the rules, each under its first name."""

    def group(name):
        return {"member_of": [f"cn={name},ou=groups,{source.base}" for source in sources]}

    def pattern(glob):
        return {"member_of": {"glob": glob}}

    agency = {"under": [f"ou=agency,{source.base}" for source in sources]}
    barred = (
        {"member_of": ["barred"]} if len(sources) == 1 else group("barred")
    )  # a short name must be unique
    rules = [
        {"name": "everyone", "grant": [END_USERS, WIKI, "Research"]},
        {"name": "admins", "when": group("admins"), "rank": 1, "grant": [SUPER_USERS]},
        {"name": "help desk", "when": group("helpdesk"), "rank": 5, "grant": ["Help_Desk"]},
        {"name": "managers", "when": {"attribute": {TITLE: "Manager"}}, "rank": 4},
        {"name": "applications", "when": pattern("app-*"), "grant": ["App {1}"]},
        {"name": "pay entry", "when": group("pay-entry"), "grant": ["Pay Entry"]},
        {"name": "pay approval", "when": group("pay-approval"), "grant": ["Pay Approval"]},
        {"name": "all but interns", "when": {"not": {"attribute": {TITLE: "Intern"}}}, "grant": ["Intranet"]},
        {"name": "outside the audit", "when": {"not": group("audited")}, "grant": ["App Chat"]},
        {"name": "contractors", "when": {"attribute": {TYPE: "Contractor"}}, "rank_cap": 7},
        {"name": "agency", "when": agency, "rank_cap": 8},
        {"name": "barred", "when": barred, "deny": ["Pay Entry", SUPER_USERS, "Intranet"]},
        {"name": "bans", "when": pattern("no-*"), "deny": ["App {1}"]},
        {"name": "deal teams", "when": pattern("deal-*"), "deny": ["Research"], "temporary_groups": True},
        {"name": "last day", "when": {"attribute": {LAST_DAY: {"before": "now"}}}, "disable": "has left"},
    ]
    return {rule["name"]: rule for rule in rules}


def rule_file(rules, wiki_is_renamed=False):
    """Return the text of the file, which is YAML with a line for each rule."""
    groups = {name: {"min_rank": rank} for name, rank in MIN_RANKS.items()}
    lines = [f"  - {json.dumps(rule)}" for rule in rules]
    if wiki_is_renamed:
        groups[RENAMED_WIKI] = groups.pop(WIKI) | {"renamed_from": WIKI}
        lines = [line.replace(WIKI, RENAMED_WIKI) for line in lines]
    conflicts = [{"name": "payments", "groups": sorted(CONFLICT)}]
    head = [f"default_rank: {DEFAULT_RANK}", f"groups: {json.dumps(groups)}"]
    return "\n".join([*head, f"conflicts: {json.dumps(conflicts)}", "rules:", *lines, ""])
