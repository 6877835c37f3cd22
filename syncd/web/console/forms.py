"""What several pages take from an address or a form, and whether to offer a form at all."""

from collections.abc import Callable, Iterable, Mapping
from datetime import UTC
from typing import Annotated, Any

from fastapi import Query

from syncd.text.durations import parse_duration, parse_end, parse_time
from syncd_store.errors import Forbidden, Invalid

Id = Annotated[int, Query(ge=0, lt=2**63)]
Page = Annotated[int, Query(ge=0, le=10**6)]


def prefixed(form: Mapping[str, str], prefix: str) -> dict[str, str]:
    return {name.removeprefix(prefix): value for name, value in form.items() if name.startswith(prefix)}


def listed(form: Mapping[str, str], name: str) -> list[str]:
    """Read a list, which is sent as the fields `NAME:1`, `NAME:2` and so on."""
    return [value for value in prefixed(form, f"{name}:").values() if value]


def as_fields(name: str, values: Iterable[str]) -> dict[str, str]:
    return {f"{name}:{number}": value for number, value in enumerate(values, 1)}


def moment(text: str, *, end: bool) -> float | None:
    """Return the first or the last moment of the day or time in a field, in UTC, or None if it is empty."""
    try:
        return parse_time(text, end=end, zone=UTC) if text else None
    except ValueError as mistake:
        raise Invalid(str(mistake)) from None


def term(form: Mapping[str, str]) -> dict[str, float]:
    """Return the arguments that say how long a grant or deny lasts. A last day wins over a duration."""
    try:
        if day := form.get("until", "").strip():
            return {"until": parse_end(day, UTC)}
        return {"seconds": parse_duration(form["lasts"])} if form.get("lasts") else {}
    except ValueError as mistake:
        raise Invalid(str(mistake)) from None


def passes(check: Callable[..., None], *arguments: Any) -> bool:
    try:
        check(*arguments)
    except Forbidden:
        return False
    return True
