"""This module reads the durations and times of flags, settings, the API and the console.

The spellings are those of the rules, in `syncd_mappings.spellings`.
"""

import re
import time
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo

from syncd_mappings.spellings.durations import DAY, read_duration, read_from_now, read_named_day
from syncd_mappings.spellings.formats import NO_FORMATS, Formats, TwoReadingsError, UnreadableError
from syncd_mappings.spellings.times import Span, read_time, whole_day

_LAST_TIME = 253_402_214_400  # near the end of the year 9999
_HOUR = 3600
_LONGEST = 36500 * DAY  # keeps every date that is worked out from a duration within datetime's range
# Scripts put any mark between an ISO date and its time, as in 2026-03-01_09:30 or 2026-03-01-0930.
_MARK_BEFORE_CLOCK = re.compile(
    r"^([0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{8}|[0-9]{4}-?W[0-9]{2}(?:-?[0-9])?)[^0-9 ](?=[0-9]{2})"
)


def parse_duration(text: str) -> float:
    """Return a duration in seconds. A bare number is a ValueError: 30 may mean days to its writer."""
    try:
        seconds = read_duration(text)
    except UnreadableError as fault:
        raise ValueError(f"{text[:40]!r} is not a duration: it {fault}") from None
    if seconds is None:
        raise ValueError(
            f'{text[:40]!r} is not a duration: give a number and a unit, such as "90s", "1h30m" or "30 days"'
        )
    if seconds > _LONGEST:
        raise ValueError(f"{text[:40]!r} is longer than 100 years")
    return seconds


def duration_in_words(seconds: float) -> str:
    """Give a duration roughly, in the largest unit that fits."""
    units = (("day", 86400), ("hour", 3600), ("minute", 60))
    unit, size = next((u for u in units if seconds == u[1] or seconds >= 2 * u[1]), ("second", 1))
    count = int(seconds // size)
    return f"{count:,} {unit}{'s' * (count != 1)}"


def parse_time(
    text: str, *, end: bool = False, zone: tzinfo | None = None, formats: Formats | None = None
) -> float:
    """Read a date, a time or a duration ago as a Unix time. One that names no zone is in `zone`, or local.

    `end` gives the last moment of the day, minute or second named, so that a run's time as it is printed
    takes in that run.
    """
    text = text.strip()
    try:
        span = _from_the_present(text, zone) or read_time(
            _MARK_BEFORE_CLOCK.sub(r"\1T", text), zone, formats or NO_FORMATS
        )
    except TwoReadingsError as fault:
        cure = "" if formats is None else f", or {fault.cure}"
        raise ValueError(f"{text[:40]!r} {fault}; write the one that you mean{cure}") from None
    except UnreadableError as fault:
        raise ValueError(f"{text[:40]!r} {fault}") from None
    if span is None:
        raise ValueError(
            f"{text[:40]!r} is neither a time such as 2026-03-01T09:30 or yesterday, nor an age such as 2h"
        )
    return min(max(span.last if end else span.first, 0), _LAST_TIME)


def parse_end(text: str, zone: tzinfo | None = None, formats: Formats | None = None) -> float:
    """Read when a grant or a deny ends. A day counts through its last second, and a time does not."""
    with suppress(UnreadableError):
        if read_duration(text.strip()) is not None:
            raise ValueError(
                f"{text[:40]!r} is a duration, and not a time such as 2026-03-01 or 'in {text[:40]}'"
            )
    first, last = (parse_time(text, end=end, zone=zone, formats=formats) for end in (False, True))
    is_a_day = last - first > _HOUR
    return float(int(last if is_a_day else first))


def _from_the_present(text: str, zone: tzinfo | None) -> Span | None:
    now = time.time()
    if (days := read_named_day(text)) is not None:
        return whole_day(datetime.fromtimestamp(now, zone).date() + timedelta(days), zone)
    if (age := read_duration(text)) is not None:
        return Span(now - age, now - age)
    if (ahead := read_from_now(text)) is not None:
        return Span(now + ahead, now + ahead)
    return None
