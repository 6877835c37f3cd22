"""These are the records of `explain` and `status`, in `--json` and the API."""

from typing import Literal, NotRequired, TypedDict

from syncd.targets.records import DaemonRecord, DeliveryRecord, TargetRecord
from syncd_store.model.catalogue import Level
from syncd_store.output.changes import EditRecord
from syncd_store.output.records import UserRecord


class StepRecord(TypedDict):
    text: str
    held: bool
    steps: "list[StepRecord]"
    group: str | None
    undecided: bool


class RuleRecord(TypedDict):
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
    when: StepRecord


class ChainRecord(TypedDict):
    key: str
    named: str
    chain: list[str]
    through_distribution_group: str | None
    rules: list[str]


class VerdictRecord(TypedDict):
    group: str
    verdict: Literal["member", "refused"]
    reason: str | None
    by: list[str]


class AboutGroupRecord(TypedDict):
    group: str
    member: bool
    answer: str
    unmatched_rules: list[RuleRecord]


class AboutResourceRecord(TypedDict):
    allowed: bool
    level: Level
    reason: str
    application: str
    resource: str
    ungranted_groups: list[str]


class Reasoning(TypedDict):
    """How the rules lead to a rank and groups, for a user or for a rule file's test."""

    rules: list[RuleRecord]
    rank_because: list[str]
    grants: list[VerdictRecord]


class ResourceAnswer(TypedDict):
    resource: NotRequired[AboutResourceRecord]  # only if one was asked about


class ExplanationRecord(UserRecord, Reasoning, ResourceAnswer):
    notes: list[str]
    directory_groups: list[ChainRecord]
    targets: list[DeliveryRecord]
    asked: list[AboutGroupRecord]


class MissingRecord(TypedDict):
    what: str
    name: str
    new_dn: str | None
    users: int
    logins: list[str]


class HoldRecord(TypedDict):
    source: str
    since: str
    reasons: list[str]
    kinds: list[str]
    totals: dict[str, int]
    vanished: list[MissingRecord]
    catalogue: list[EditRecord]
    fingerprint: str


class PauseRecord(TypedDict):
    since: str
    by: str
    reason: str


class SourceRecord(TypedDict):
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
    held: HoldRecord | None
    paused: PauseRecord | None
    error: str | None
    failing_since: str | None
    daemons: list[DaemonRecord]


class ReloadFailureRecord(TypedDict):
    since: str
    error: str


class RuleFilesRecord(TypedDict):
    changed: list[str]
    error: str | None


class StatusRecord(TypedDict):
    warnings: list[str]
    ok: bool
    reload_failure: ReloadFailureRecord | None
    rule_files: RuleFilesRecord
    sources: list[SourceRecord]
    targets: list[TargetRecord]
