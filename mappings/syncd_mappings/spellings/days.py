"""This module reads a day of the calendar, with its parts in any order and its month as a number or name."""

import re
from datetime import date

from syncd_mappings.spellings.formats import Formats, TwoReadingsError, UnreadableError

# They are in English, German, French, Spanish, Italian, Portuguese, Dutch and the Scandinavian languages.
_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro desember",
)
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? ")
_ORDINAL = re.compile(r"(?<=[0-9])(?:st|nd|rd|th|er)\b| (?:of|de)(?= )")
_YEAR, _NUMBER, _NAME = "(?P<year>[0-9]{4})", "[0-9]{1,2}", r"(?P<month>[^\W\d_]{3,10})"
_DAY, _MARK, _GAP = f"(?P<day>{_NUMBER})", r"(?:[-/ ]|\. ?)", "[-/., ]{0,2}"
_ONE_ORDER = (
    re.compile(rf"{_YEAR}{_MARK}(?P<month>{_NUMBER}){_MARK}{_DAY}\.?"),
    re.compile(f"{_YEAR}(?P<month>[0-9]{{2}})(?P<day>[0-9]{{2}})"),
    re.compile(rf"{_YEAR}[年년] ?(?P<month>{_NUMBER})[月월] ?{_DAY}[日일]"),
    re.compile(f"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}"),
    re.compile(f"{_NAME}{_GAP}{_DAY}[-/., ]{{1,2}}{_YEAR}"),
    re.compile(f"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}"),
)
_YEAR_LAST = re.compile(rf"({_NUMBER}){_MARK}({_NUMBER}){_MARK}{_YEAR}\.?")
_SHORT_YEAR = re.compile(f"{_NUMBER}{_MARK}(?:{_NUMBER}|{_NAME}){_MARK}[0-9]{{2}}")


def read_day(text: str, formats: Formats) -> date | None:
    """Return the day that a text in lower case names, or None. It may raise UnreadableError."""
    text = _ORDINAL.sub("", _WEEKDAY.sub("", text))
    for form in _ONE_ORDER:
        if parts := form.fullmatch(text):
            month = _month(parts["month"])
            return None if month is None else _day(int(parts["year"]), month, int(parts["day"]))
    if parts := _YEAR_LAST.fullmatch(text):
        return _in_either_order(int(parts[1]), int(parts[2]), int(parts["year"]), formats)
    if _SHORT_YEAR.fullmatch(text):
        raise UnreadableError("does not say its century; write the year in four digits")
    return None


def _month(text: str) -> int | None:
    """Return the month with this number, or the only one with a name that starts so."""
    if text.isdecimal():
        return int(text)
    found = [number for number, names in enumerate(_MONTHS, 1) if f" {text}" in f" {names}"]
    return found[0] if len(found) == 1 else None


def _in_either_order(first: int, second: int, year: int, formats: Formats) -> date:
    if first > 12 or first == second:
        return _day(year, second, first)
    if second > 12:
        return _day(year, first, second)
    readings = {"day-first": _day(year, second, first), "month-first": _day(year, first, second)}
    if formats.dates is None:
        raise TwoReadingsError("dates", {order: day.isoformat() for order, day in readings.items()})
    return readings[formats.dates]


def _day(year: int, month: int, day: int) -> date:
    try:
        return date(year, month, day)
    except ValueError:
        raise UnreadableError("is no day of the calendar; write one such as 2030-01-31") from None
