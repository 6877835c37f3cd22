"""What responses hold: the records of `--json`, declared for the OpenAPI document."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from syncd.web.errors import Error
from syncd_store.model.catalogue import Level
from syncd_store.model.user import UserKind

_MEANINGS = {
    400: "The body cannot be read; or, in plain text, the request is not valid HTTP or its URL is too long",
    401: "No token, or one that is unknown, expired or revoked",
    403: "The caller lacks the right",
    404: "No such thing, or none that the caller may see",
    409: "Refused in the current state; nothing was changed",
    413: "The body is too large",
    422: "A parameter or the body is not valid",
    503: "The store does not answer",
}
_HIDDEN = "Null if the caller may not see it."
_LISTED = "Of the first 100, those whom the caller may see."


def failures(*statuses: int) -> dict[int | str, dict[str, Any]]:
    found: dict[int | str, dict[str, Any]] = {
        status: {"model": Error, "description": _MEANINGS[status]} for status in statuses
    }
    if 400 in found:
        found[400]["content"] = {"text/plain": {"schema": {"type": "string"}}}
    return found


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Decision(BaseModel):
    allowed: bool
    level: Level
    reason: str


class Decisions(BaseModel):
    results: list[Decision]


class Me(BaseModel):
    login: str
    kind: UserKind
    source: str | None
    rank: int
    groups: list[str]
    roles: list[str]
    attributes: dict[str, str]


class Refusal(BaseModel):
    group: str
    reason: str


class ManualGrant(BaseModel):
    group: str
    by: str
    reason: str
    until: str | None


class ManualDeny(BaseModel):
    group: str
    by: str
    reason: str
    until: str | None


class User(BaseModel):
    login: str
    kind: UserKind
    source: str | None
    status: Literal["active", "inactive"]
    reason: str | None
    rank: int | None = Field(description=_HIDDEN)
    groups: list[str] | None = Field(description=_HIDDEN)
    refused: list[Refusal] | None = Field(description=_HIDDEN)
    attributes: dict[str, str]
    dn: str | None
    pinned_rank: int | None
    manual_grants: list[ManualGrant] | None = Field(description=_HIDDEN)
    manual_denies: list[ManualDeny] | None = Field(description=_HIDDEN)
    until: str | None


class Origin(BaseModel):
    role: str
    level: Level
    groups: list[str]


class Privilege(BaseModel):
    application: str
    resource: str
    level: Level
    origins: list[Origin] = Field(alias="from")


class AdvancedRights(BaseModel):
    level: Literal["read", "update"]
    permissions: Literal["none", "view", "update"]
    own_permissions: bool
    rank: Literal["none", "view", "update"]
    own_rank: bool
    add_users: bool
    passwords: bool


class Report(User):
    rank_name: str
    roles: list[str]
    overlap: Literal["maximum", "minimum"]
    privileges: list[Privilege]
    advanced: dict[str, AdvancedRights]


class Step(BaseModel):
    text: str
    held: bool
    steps: "list[Step]"
    group: str | None
    undecided: bool


class Rule(BaseModel):
    name: str
    place: str
    matched: bool
    rank: int | None
    rank_cap: int | None
    grant: list[str]
    deny: list[str]
    disable: str | None
    description: str
    undecided: bool
    when: Step


class Chain(BaseModel):
    key: str
    named: str
    chain: list[str]
    through_distribution_group: str | None
    rules: list[str]


class Verdict(BaseModel):
    group: str
    verdict: Literal["member", "refused"]
    reason: str | None
    by: list[str]


class AboutGroup(BaseModel):
    group: str
    member: bool
    answer: str
    unmatched_rules: list[Rule]


class AboutResource(Decision):
    application: str
    resource: str
    ungranted_groups: list[str]


class Delivery(BaseModel):
    name: str
    state: Literal["delivered", "waiting", "held", "refused"]
    account: str | None
    active: bool | None
    groups: list[str]
    unconfirmed_groups: list[str]
    waiting: list[str]
    held: list[str]
    refused: str | None
    error: str | None


class Explanation(User):
    notes: list[str]
    directory_groups: list[Chain]
    rules: list[Rule]
    rank_because: list[str]
    grants: list[Verdict]
    targets: list[Delivery]
    asked: list[AboutGroup]
    resource: AboutResource | None = None


class Group(BaseModel):
    name: str
    min_rank: int
    roles: list[str]
    standard: bool
    description: str
    member_count: int | None = Field(description=_HIDDEN)


class Role(BaseModel):
    name: str
    permissions: dict[str, dict[str, Level]]
    standard: bool
    description: str
    advanced: dict[str, dict[str, bool | str]]


class Rank(BaseModel):
    rank: int
    name: str
    description: str
    active_users: int | None = Field(description=_HIDDEN)


class Run(BaseModel):
    id: int
    at: str
    kind: str
    actor: str
    outcome: str
    changes: int
    undone_by: int | None
    sources: list[str]
    totals: dict[str, int]
    seconds: float
    note: str
    reason: str


class AuditRecord(BaseModel):
    id: int
    run: int
    at: str
    actor: str
    kind: str
    subject: str
    action: str
    cause: str
    summary: str
    before: Any
    after: Any
    login: str | None = None
    source: str | None = None
    granted: list[str] = []
    revoked: list[str] = []


class Change(BaseModel):
    login: str
    source: str | None
    action: str
    cause: str
    granted: list[str]
    revoked: list[str]
    before: User | None
    after: User | None


class Edit(BaseModel):
    action: str
    kind: str
    name: str
    before: Any
    after: Any


class Missing(BaseModel):
    what: str
    name: str
    new_dn: str | None
    users: int
    logins: list[str]


class Hold(BaseModel):
    source: str
    since: str
    reasons: list[str]
    kinds: list[str]
    totals: dict[str, int]
    vanished: list[Missing]
    catalogue: list[Edit]
    fingerprint: str


class Pause(BaseModel):
    since: str
    by: str
    reason: str


class Daemon(BaseModel):
    host: str
    pid: int
    state: Literal["leading", "standing by", "backing off", "stopped", "dead"]
    since: str | None
    retry_at: str | None
    password_refused: bool
    settings_differ: bool


class Source(BaseModel):
    name: str
    configured: bool
    kind: str | None
    server: str | None
    last_sync: str | None
    age_seconds: float | None
    last_full_read: str | None
    active_users: int
    inactive_users: int
    refused_grants: int
    stale: bool
    problems: int
    other_members: int
    references: int
    held: Hold | None
    paused: Pause | None
    error: str | None
    failing_since: str | None
    daemons: list[Daemon]


class RefusedUser(BaseModel):
    login: str
    reason: str
    keeps_access: bool


class HeldRemoval(BaseModel):
    action: str
    name: str
    group: str | None


class TargetHold(BaseModel):
    since: str
    reason: str
    total: int
    changes: list[HeldRemoval] = Field(description=_LISTED)


class Target(BaseModel):
    name: str
    configured: bool
    kind: str | None
    url: str | None
    groups: list[str]
    last_push: str | None
    last_comparison: str | None
    stale: bool
    accounts: int
    waiting_users: int
    waiting_since: str | None
    refused_users: int
    refused_removals: int
    refused: list[RefusedUser] = Field(description=_LISTED)
    held: TargetHold | None
    drift: int
    strangers: int
    problems: list[str]
    error: str | None
    failing_since: str | None
    not_before: str | None
    daemons: list[Daemon]


class ReloadFailure(BaseModel):
    since: str
    error: str


class RuleFiles(BaseModel):
    changed: list[str]
    error: str | None


class Status(BaseModel):
    warnings: list[str]
    ok: bool
    reload_failure: ReloadFailure | None
    rule_files: RuleFiles
    sources: list[Source]
    targets: list[Target]
