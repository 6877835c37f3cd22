"""What several pages take from an address or a form, and whether to offer a form at all."""

import re
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Any

from fastapi import Query

from syncd.text.durations import parse_duration
from syncd_store.errors import Forbidden, Invalid

Id = Annotated[int, Query(ge=0, lt=2**63)]
Page = Annotated[int, Query(ge=0, le=10**6)]

DAY = 86400  # seconds


def prefixed(form: Mapping[str, str], prefix: str) -> dict[str, str]:
    return {name.removeprefix(prefix): value for name, value in form.items() if name.startswith(prefix)}


def listed(form: Mapping[str, str], name: str) -> list[str]:
    """Read a list, which is sent as the fields `NAME:1`, `NAME:2` and so on."""
    return [value for value in prefixed(form, f"{name}:").values() if value]


def as_fields(name: str, values: Iterable[str]) -> dict[str, str]:
    return {f"{name}:{number}": value for number, value in enumerate(values, 1)}


def start_of_day(day: str) -> float:
    """Return the first moment, in UTC, of a day that is written as a date field sends it."""
    if re.fullmatch("[0-9]{4}-[0-9]{2}-[0-9]{2}", day):  # Python alone would also take 2026-W09
        with suppress(ValueError):
            return datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp()
    raise Invalid(f"{day[:40]!r} is not a day such as 2026-03-01")


def lasts(form: Mapping[str, str]) -> float | None:
    """Return the seconds that a grant or deny lasts. A last day in `until` wins over a duration."""
    if day := form.get("until", "").strip():
        # The store counts from a slightly later moment. Aiming at the last second keeps the end in the day.
        seconds = start_of_day(day) + DAY - 1 - time.time()
        if seconds <= 0:
            raise Invalid(f"{day} has passed: the last day must be today or later, in UTC")
        return seconds
    try:
        return parse_duration(form["lasts"]) if form.get("lasts") else None
    except ValueError as mistake:
        raise Invalid(str(mistake)) from None


def passes(check: Callable[..., None], *arguments: Any) -> bool:
    try:
        check(*arguments)
    except Forbidden:
        return False
    return True
