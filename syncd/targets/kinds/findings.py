"""What a trial of a target has found."""

from typing import Literal

from msgspec import Struct

# "ok" needs no setting, and "setting" works with one. A "limit" cannot work, and does no harm. With a
# "failure", access cannot be delivered or taken away, or the trial has left something behind.
Status = Literal["ok", "setting", "limit", "failure"]


class TrialFinding(Struct, frozen=True):
    check: str
    status: Status
    message: str


class Trial(Struct):
    settings: dict[str, str | bool | list[str]] = {}  # those that differ from their defaults
    findings: list[TrialFinding] = []
    error: str = ""  # that ended it early. Its settings are then incomplete

    def note(self, check: str, status: Status, message: str) -> None:
        self.findings.append(TrialFinding(check, status, message))
