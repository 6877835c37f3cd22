"""This module reads durations, such as `1h30m` and `90 days`, and times that count from the present."""

import re

from syncd_mappings.spellings.formats import UnreadableError

DAY = 86400

_LONGEST_TEXT = 200
# A month and a year have fixed lengths, so that a duration is the same whenever it starts.
_UNITS = {
    0.001: "ms msec msecs millisecond milliseconds",
    1: "s sec secs second seconds",
    60: "m min mins minute minutes",
    3600: "h hr hrs hour hours",
    DAY: "d day days",
    7 * DAY: "w wk wks week weeks",
    30 * DAY: "mo mos month months",
    365 * DAY: "y yr yrs year years",
}
_SECONDS = {name: seconds for seconds, names in _UNITS.items() for name in names.split()}
_COUNT = r"[0-9]{1,12}(?:\.[0-9]{1,9})?(?:e\+[0-9]{2})?"
_PART = re.compile(rf"({_COUNT})\s*([A-Za-z]+)(?:,?\s+and\s+(?=[0-9])|,\s*(?=[0-9])|\s*)")
# syncd prints "1,200 days". Any other comma in a number may be a decimal mark, and is refused.
_THOUSANDS_OF_DAYS = re.compile(r"([1-9][0-9]?),([0-9]{3} days)")
_ISO = re.compile(
    r"P(?:(?P<y>[0-9]+)Y)?(?:(?P<mo>[0-9]+)M)?(?:(?P<w>[0-9]+)W)?(?:(?P<d>[0-9]+)D)?"
    r"(?:T(?:(?P<h>[0-9]+)H)?(?:(?P<m>[0-9]+)M)?(?:(?P<s>[0-9]+)S)?)?"
)
_NAMED_DAYS = {"yesterday": -1, "today": 0, "tomorrow": 1}


def read_duration(text: str) -> float | None:
    """Return the seconds, or None if the text has no duration's form. It may raise UnreadableError.

    A bare number is no duration: 30 may mean days to its writer.
    """
    text = re.sub(r"(?i)^(?:an?|one) ", "1 ", text.strip())
    if len(text) > _LONGEST_TEXT:
        return None
    if thousands := _THOUSANDS_OF_DAYS.fullmatch(text):
        text = thousands[1] + thousands[2]
    if iso := _ISO.fullmatch(text):
        text = "".join(count + unit for unit, count in iso.groupdict().items() if count)
    if not re.fullmatch(f"(?:{_PART.pattern})+", text):
        return None
    parts = _PART.findall(text)
    if any(unit == "M" for _, unit in parts):
        raise UnreadableError("has an M, which can mean minutes or months; write `min` or `months`")
    if any(unit.lower() not in _SECONDS for _, unit in parts):
        return None
    return sum(float(count) * _SECONDS[unit.lower()] for count, unit in parts)


def read_from_now(text: str) -> float | None:
    """Return the seconds that `now`, `now-90d`, `2 days ago` or `in 12h` add to the present, or None."""
    text = text.strip()
    if text.lower() == "now":
        return 0
    if behind := re.fullmatch(r"(?i)now\s*-(.+)|(.+)ago", text):
        seconds = read_duration(behind[1] or behind[2])
        return None if seconds is None else -seconds
    if ahead := re.fullmatch(r"(?i)now\s*\+(.+)|in (.+)|(.+) from now", text):
        return read_duration(ahead[1] or ahead[2] or ahead[3])
    return None


def read_named_day(text: str) -> int | None:
    """Return the days that `yesterday`, `today` or `tomorrow` add to the present day, or None."""
    return _NAMED_DAYS.get(text.strip().lower())
