"""This module reads the numbers and times that rules compare. Each parser gives None for other text."""

import math
from datetime import UTC
from decimal import Decimal
from functools import lru_cache

from syncd_mappings.spellings.durations import read_from_now
from syncd_mappings.spellings.formats import NO_FORMATS, Formats, TwoReadingsError, UnreadableError
from syncd_mappings.spellings.numbers import read_number
from syncd_mappings.spellings.times import exact_time, read_time

__all__ = ["exact_time", "number_fault", "parse_from_now", "parse_number", "parse_time", "time_fault"]

_FILE_TIME_NEVER = "9223372036854775807"
# In Active Directory a 0 means "never", which lies ahead for an expiry and behind for an event.
_ZERO_MEANS = {"accountexpires": math.inf} | dict.fromkeys(
    ("badpasswordtime", "lastlogon", "lastlogontimestamp", "lockouttime", "pwdlastset"), -math.inf
)
# Ten years of hire dates fit.
_REMEMBERED = 4096


@lru_cache(maxsize=_REMEMBERED)
def parse_number(text: str, formats: Formats = NO_FORMATS) -> Decimal | None:
    try:
        return read_number(text, formats)
    except UnreadableError:
        return None


@lru_cache(maxsize=_REMEMBERED)
def parse_time(text: str, attribute: str = "", formats: Formats = NO_FORMATS) -> float | None:
    """Parse a time into seconds since the epoch. With no zone it is in UTC. A date is its first instant."""
    text = text.strip()
    if text == "0":
        return _ZERO_MEANS.get(attribute)
    if text == _FILE_TIME_NEVER:
        return math.inf
    try:
        span = read_time(text, UTC, formats)
    except UnreadableError:
        return None
    return span.first if span else None


def parse_from_now(text: str) -> float | None:
    """Return the seconds that `now`, `now-90d` or `2 days ago` add to the present."""
    try:
        return read_from_now(text)
    except UnreadableError:
        return None


def number_fault(text: str, formats: Formats) -> str | None:
    """Say why a text in a number's form is not read, and the cure. Any other text gives None."""
    try:
        read_number(text, formats)
    except UnreadableError as fault:
        return _with_cure(fault)
    return None


def time_fault(text: str, formats: Formats) -> str | None:
    """Say why a text in a time's form is not read, and the cure. Any other text gives None."""
    try:
        read_time(text, UTC, formats)
        read_from_now(text)
    except UnreadableError as fault:
        return _with_cure(fault)
    return None


def _with_cure(fault: UnreadableError) -> str:
    return f"{fault}; {fault.cure}" if isinstance(fault, TwoReadingsError) else str(fault)
