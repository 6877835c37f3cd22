"""One member of a group, as the shell, the API and the console show them."""

from collections.abc import Mapping
from typing import Annotated, TypedDict

from syncd_store.model.user import UserKind
from syncd_store.output.marks import Api


class MemberRecord(TypedDict):
    login: str
    name: str | None
    kind: UserKind
    manager: str | None
    by_rule: bool
    rules: Annotated[list[str] | None, Api.MAY_HIDE]
    granted_by: str | None  # this and the next two are of a grant by hand
    reason: str | None
    granted_until: str | None
    since: str | None
    until: str | None  # when the clock alone ends the membership


MEMBER_COLUMNS = (
    *("login", "name", "kind", "manager", "since", "until"),
    *("rules", "granted_by", "reason", "granted_until"),
)
_UNNAMED_RULE = "a rule"


def name_of(attributes: Mapping[str, str]) -> str:
    parts = (attributes.get(part) for part in ("first_name", "last_name"))
    return attributes.get("display_name") or " ".join(filter(None, parts))


def member_row(member: MemberRecord) -> list[object]:
    """Return the member's cells, in the order of MEMBER_COLUMNS."""
    rules = "; ".join(member["rules"] or [_UNNAMED_RULE]) if member["by_rule"] else ""
    cells = {**member, "rules": rules}
    return [cells[column] for column in MEMBER_COLUMNS]


def why_member(member: MemberRecord) -> list[str]:
    """Say what gives the member the group, with a phrase for each rule and for a grant by hand."""
    phrases = [f"the rule '{name}'" for name in member["rules"] or ()]
    if member["by_rule"] and not phrases:
        phrases.append(_UNNAMED_RULE)
    if member["granted_by"]:
        reason = f": {member['reason']}" if member["reason"] else ""
        phrases.append(f"granted by {member['granted_by']}{reason}")
    return phrases
