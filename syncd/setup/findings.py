"""What one of `doctor`'s checks found."""

from typing import Literal

from msgspec import Struct

Status = Literal["ok", "warning", "failed", "skipped"]


class Finding(Struct, frozen=True):
    check: str
    status: Status
    message: str  # of a warning or a failure, it says what to change
