"""This module reads a date, with or without a time of day and a zone, as the span of time that it names."""

import re
from datetime import MAXYEAR, UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

from syncd_mappings.spellings.days import read_day
from syncd_mappings.spellings.formats import NO_FORMATS, Formats, UnreadableError

_LONGEST_TEXT = 100
_INSTANT = timedelta(microseconds=1)
_SECOND, _MINUTE, _DAY = timedelta(seconds=1), timedelta(minutes=1), timedelta(days=1)

_GENERALIZED_TIME = re.compile(
    rb"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)?(\d\d)?(?:[.,](\d+))?(?:Z|([+-])(\d\d)(\d\d)?)"
)
# Active Directory counts tenths of a microsecond since 1601. These digits cover the years 1918 to 2234.
_FILE_TIME = re.compile(r"1[0-9]{17}")
_FILE_TIME_EPOCH = -11644473600
# SAP SuccessFactors and .NET count milliseconds since 1970.
_JSON_DATE = re.compile(r"/DATE\((-?[0-9]{1,15})(?:[+-][0-9]{4})?\)/")
# Ten or thirteen digits may count from 1970, so they are not read as a date and an hour.
_DIGITS = re.compile(r"((?:19|2[0-9]|99)[0-9]{6})([0-9]{4}|[0-9]{6}(?:\.[0-9]+)?)")
_ISO = re.compile(
    r"(?:[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{8}|[0-9]{4}-?W[0-9]{2}(?P<weekday>-?[0-9])?)"
    r"(?:[T ](?P<clock>[0-9]{2}[0-9:.,]*)(?: ?Z| ?[+-][0-9]{2}[0-9:.,]*)?)?"
)

_ZONE = r"z|utc|gmt|(?:utc|gmt) ?[+-][0-9]{1,2}(?::?[0-9]{2})?|[+-][0-9]{2}(?::?[0-9]{2})?"
_WITH_CLOCK = re.compile(
    r"(?P<day>.+?)(?:,? at |,? |[t_:])(?P<hour>[0-9]{1,2})(?=:| ?[ap])"
    r"(?::(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:[.,](?P<fraction>[0-9]+))?)?)?"
    rf"(?: ?(?P<half>[ap])\.?m\.?)? ?(?P<zone>{_ZONE}|[a-z]{{3,4}})?"
)
# Workday writes a day as 2030-01-31-08:00, where the end is its zone.
_DAY_WITH_ZONE = re.compile(r"(?P<day>.+?) ?(?P<zone>z|utc|gmt|[+-][0-9]{2}:[0-9]{2})")
# `date` and Java put the year after the time: Thu Jan 31 09:00:00 UTC 2030.
_YEAR_AFTER_CLOCK = re.compile(r"(.+) ([0-9]{2}:[0-9:]+(?: [a-z]+)*) ([0-9]{4})")
# Windows puts marks of writing direction in a date that is copied.
_TYPOGRAPHY = str.maketrans("\u2010\u2011\u2013\u2212", "----", "\u200e\u200f\ufeff")


class Span(NamedTuple):
    """These are the first and last instants of a day, minute or second, in seconds since the epoch."""

    first: float
    last: float


def read_time(text: str, zone: tzinfo | None, formats: Formats = NO_FORMATS) -> Span | None:
    """Return the span, or None if the text has no time's form. It may raise UnreadableError.

    A time that names no zone is in `zone`, where None is the machine's own.
    """
    text = " ".join(text.translate(_TYPOGRAPHY).split())
    if len(text) > _LONGEST_TEXT:
        return None
    try:
        return _written_by_a_program(text.upper(), zone) or _written_by_a_person(text.lower(), zone, formats)
    except UnreadableError:
        raise
    except (ValueError, OverflowError):
        raise UnreadableError("is no time of the calendar; write one such as 2030-01-31T09:30") from None


def whole_day(day: date, zone: tzinfo | None) -> Span:
    return _span(datetime.combine(day, time.min), _DAY, zone)


def exact_time(value: bytes) -> float:
    """Parse a generalized time (RFC 4517, section 3.3.13) into epoch seconds, or raise ValueError."""
    match = _GENERALIZED_TIME.fullmatch(value.strip())
    if not match:
        raise ValueError("not a generalized time")
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    # A fraction is one of the last unit that is written.
    fraction = float(b"0." + (match[7] or b"")) * (1 if match[6] else 60 if match[5] else 3600)
    offset = (3600 * int(match[9] or 0) + 60 * int(match[10] or 0)) * (-1 if match[8] == b"-" else 1)
    # datetime has no year 0000, which is how the password policy says "always", and no leap second.
    local = datetime(max(year, 1), month, day, hour, minute, tzinfo=UTC)
    return local.timestamp() + second + fraction - offset


def _written_by_a_program(text: str, zone: tzinfo | None) -> Span | None:
    if digits := _DIGITS.fullmatch(text):
        text = f"{digits[1]}T{digits[2]}"
    if iso := _ISO.fullmatch(text):
        return _span(datetime.fromisoformat(text), _iso_length(iso), zone)
    if _FILE_TIME.fullmatch(text):
        moment = int(text) / 10**7 + _FILE_TIME_EPOCH
        return Span(moment, moment)
    if json_date := _JSON_DATE.fullmatch(text):
        moment = int(json_date[1]) / 1000
        return Span(moment, moment)
    if text.isascii() and (generalized := _GENERALIZED_TIME.fullmatch(text.encode())):
        moment = exact_time(text.encode())
        minute, second, fraction = generalized.groups()[4:7]
        length = _length(bool(minute), bool(second), bool(fraction))
        return Span(moment, moment + (length - _INSTANT).total_seconds())
    return None


def _iso_length(iso: re.Match[str]) -> timedelta:
    if iso["clock"] is None:
        is_a_week = "W" in iso[0] and not iso["weekday"]
        return 7 * _DAY if is_a_week else _DAY
    digits = iso["clock"].replace(":", "")
    return _length(len(digits) >= 4, len(digits) >= 6, not digits.isdigit())


def _length(has_minute: bool, has_second: bool, has_fraction: bool) -> timedelta:
    """Return how long a time of day lasts. "Until 5 pm" ends as that hour starts."""
    if has_fraction or not has_minute:
        return _INSTANT
    return _SECOND if has_second else _MINUTE


def _written_by_a_person(text: str, zone: tzinfo | None, formats: Formats) -> Span | None:
    if late_year := _YEAR_AFTER_CLOCK.fullmatch(text):
        text = late_year.expand(r"\1 \3 \2")
    if day := read_day(text, formats):
        return whole_day(day, zone)
    if (parts := _WITH_CLOCK.fullmatch(text)) and (day := read_day(parts["day"], formats)):
        length = _length(bool(parts["minute"]), bool(parts["second"]), bool(parts["fraction"]))
        start = datetime.combine(day, _time_of_day(parts))
        return _span(start, length, _zone(parts["zone"]) if parts["zone"] else zone)
    if (parts := _DAY_WITH_ZONE.fullmatch(text)) and (day := read_day(parts["day"], formats)):
        return whole_day(day, _zone(parts["zone"]))
    return None


def _time_of_day(parts: re.Match[str]) -> time:
    hour = int(parts["hour"])
    if parts["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("no such hour")
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    elif not parts["minute"]:
        raise ValueError("no time of day")
    microsecond = int((parts["fraction"] or "").ljust(6, "0")[:6])
    return time(hour, int(parts["minute"] or 0), int(parts["second"] or 0), microsecond)


def _zone(text: str) -> tzinfo:
    if text in ("z", "utc", "gmt"):
        return UTC
    offset = re.search(r"([+-])([0-9]{1,2}):?([0-5][0-9])?$", text)
    if offset is None:
        # CST is in both Chicago and Shanghai, and IST in Dublin, Jerusalem and Delhi.
        raise UnreadableError("has a zone that is not certain; write UTC, or an offset such as +01:00")
    ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
    return timezone(-ahead if offset[1] == "-" else ahead)


def _span(start: datetime, length: timedelta, zone: tzinfo | None) -> Span:
    if zone is None and start.year == MAXYEAR:
        zone = UTC  # 9999-12-31 stands for "never", and Python cannot find its end in local time
    start = start.replace(tzinfo=start.tzinfo or zone)
    # The sum is by the clock on the wall, so a day on which the clocks change has 23 or 25 hours.
    return Span(start.timestamp(), (start + (length - _INSTANT)).timestamp())
