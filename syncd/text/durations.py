"""Durations and times, as people write them."""

import re
import time
from datetime import datetime, timedelta

_LAST_TIME = 253_402_214_400  # near the end of the year 9999

_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}
# A capital M is left out: it means months to some people and minutes to others.
_PART = re.compile(r"([0-9]{1,12}(?:\.[0-9]{1,9})?)\s*(ms|[smhdwSHDW])\s*")
_SPANS = {
    r"\d{4}-\d\d-\d\d": timedelta(days=1),
    r"\d{4}-\d\d-\d\d.\d\d:\d\d(Z|[-+][\d:]+)?": timedelta(minutes=1),
    r"\d{4}-\d\d-\d\d.\d\d:\d\d:\d\d(Z|[-+][\d:]+)?": timedelta(seconds=1),
}
_LONGEST = 36500 * 86400  # keeps every date that is worked out from a duration within datetime's range


def parse_duration(text: str) -> float:
    """Return a duration in seconds. A bare number is a ValueError: 30 may mean days to its writer."""
    if not re.fullmatch(f"(?:{_PART.pattern})+", text.strip()):
        raise ValueError(
            f"{text[:40]!r} is not a duration: give a number and a unit (ms, s, m, h, d or w), "
            'such as "90s", "1h30m" or "30d"'
        )
    seconds = sum(float(number) * _SECONDS[unit.lower()] for number, unit in _PART.findall(text))
    if seconds > _LONGEST:
        raise ValueError(f"{text[:40]!r} is longer than 100 years")
    return seconds


def duration_in_words(seconds: float) -> str:
    """Give a duration roughly, in the largest unit that fits."""
    units = (("day", 86400), ("hour", 3600), ("minute", 60))
    unit, size = next((u for u in units if seconds == u[1] or seconds >= 2 * u[1]), ("second", 1))
    count = int(seconds // size)
    return f"{count:,} {unit}{'s' * (count != 1)}"


def parse_time(text: str, *, end: bool = False) -> float:
    """Read an ISO 8601 time (local unless it says otherwise), or a duration ago, as a Unix time.

    `end` gives the last moment of the day, minute or second named, so that a run's time as it is printed
    takes in that run.
    """
    text = text.strip()
    if text.lower() == "now":
        return time.time()
    try:
        named = datetime.fromisoformat(text)
        for form, span in _SPANS.items():
            if end and re.fullmatch(form, text):
                named += span - timedelta(microseconds=1)
        moment = named.timestamp()
    except (ValueError, OverflowError):
        try:
            moment = time.time() - parse_duration(text.removesuffix("ago").strip())
        except ValueError:
            raise ValueError(
                f"{text!r} is neither a time such as 2026-03-01T09:30 nor an age such as 2h"
            ) from None
    return min(max(moment, 0), _LAST_TIME)
