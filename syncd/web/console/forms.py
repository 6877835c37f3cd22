"""What several pages take from an address or a form, and whether to offer a form at all."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

from fastapi import Query

from syncd.text.durations import parse_duration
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


def lasts(form: Mapping[str, str]) -> float | None:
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
