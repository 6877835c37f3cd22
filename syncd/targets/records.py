"""These records say how a target is doing, in `--json` and the API. `delivery.py` builds them."""

from typing import Annotated, Literal, TypedDict

from syncd_store.output.marks import Api

DeliveryState = Literal["delivered", "unconfirmed", "waiting", "held", "refused"]
DaemonState = Literal["leading", "standing by", "backing off", "stopped", "dead"]


class DeliveryRecord(TypedDict):
    name: str
    state: DeliveryState
    account: str | None
    active: bool | None
    groups: list[str]
    unconfirmed_groups: list[str]
    unconfirmed_removals: list[str]
    undelivered_details: dict[str, str]
    waiting: list[str]
    held: list[str]
    refused: str | None
    error: str | None


class DaemonRecord(TypedDict):
    """What one daemon is doing for a target, or for a source."""

    host: str
    pid: int
    state: DaemonState
    since: str | None
    retry_at: str | None
    password_refused: bool
    settings_differ: bool


class RefusedUserRecord(TypedDict):
    login: str
    reason: str
    keeps_access: bool


class HeldRemovalRecord(TypedDict):
    action: str
    name: str
    group: str | None


class TargetHoldRecord(TypedDict):
    since: str
    reason: str
    total: int
    changes: Annotated[list[HeldRemovalRecord], Api.FILTERS]


class ProgressRecord(TypedDict):
    doing: str
    done: int
    total: int | None


class TargetRecord(TypedDict):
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
    refused: Annotated[list[RefusedUserRecord], Api.FILTERS]
    held: TargetHoldRecord | None
    unconfirmed_users: int
    users_lacking_details: int
    gains_wait: bool
    progress: ProgressRecord | None
    drift: int
    strangers: int
    problems: list[str]
    error: str | None
    failing_since: str | None
    not_before: str | None
    daemons: list[DaemonRecord]
