"""This module reads the number or the time that a rule compares an attribute with."""

import re
from decimal import Decimal
from typing import NamedTuple

from syncd_mappings.comparisons import number_fault, parse_from_now, parse_number, parse_time, time_fault
from syncd_mappings.problems import quote
from syncd_mappings.spellings.durations import DAY, read_named_day
from syncd_mappings.yaml_tree import Text
from syncd_mappings.yaml_values import YamlReader

# Rule files of 0.2.0 may have this form, where the M means minutes.
_CAPITAL_M = re.compile(r"(?i:now) ?[+-] ?[0-9]{1,6}M")


class TimeLimit(NamedTuple):
    seconds: float
    from_now: bool = False  # otherwise they count from the epoch
    by_day: bool = False


def number_limit(reader: YamlReader, text: Text, label: str) -> Decimal | None:
    limit, shown = parse_number(text.value, reader.formats), quote(text.value)
    if limit is None:
        advice = "; for a time, use `before` or `after`" if is_time(reader, text.value) else ""
        if fault := number_fault(text.value, reader.formats):
            advice = f", which {fault}"
        reader.error(text.place, f"{label} must be a number, not {shown}{advice}")
    elif (plain := parse_number(text.value)) not in (None, limit):
        # Adding `formats` must not make a limit of 1.500 a thousand times larger.
        reader.error(
            text.place, f"{shown} can mean {plain} or {limit}; write {limit}, or use a decimal comma"
        )
    return limit


def time_limit(reader: YamlReader, text: Text, label: str, *, is_before: bool) -> TimeLimit | None:
    written = text.value
    if _CAPITAL_M.fullmatch(written):
        reader.warn(text.place, f"the M in {quote(written)} means minutes; write `min`, or else `months`")
        written = written.lower()
    if (days := read_named_day(written)) is not None:
        # A day is before today from the moment that it is 24 hours old.
        return TimeLimit((days - 1 if is_before else days) * DAY, from_now=True, by_day=True)
    if (seconds := parse_from_now(written)) is not None:
        return TimeLimit(seconds, from_now=True)
    if (moment := parse_time(written, "", reader.formats)) is not None:
        return TimeLimit(moment)
    forms = "a date such as 2030-01-31, `today`, `now`, `now+12h` or `90 days ago`"
    reader.error(text.place, f"{label} must be {forms}, not {unread_time(reader, text)}")
    return None


def unread_time(reader: YamlReader, text: Text) -> str:
    """Quote a time that was not read, with the reason if one is known."""
    fault = time_fault(text.value, reader.formats)
    return f"{quote(text.value)}, which {fault}" if fault else quote(text.value)


def is_time(reader: YamlReader, text: str) -> bool:
    readings = read_named_day(text), parse_from_now(text), parse_time(text, "", reader.formats)
    return any(reading is not None for reading in readings)
