"""This module reads numbers, with either decimal mark and with marks between the thousands."""

import re
from decimal import Decimal

from syncd_mappings.spellings.formats import NO_FORMATS, Formats, TwoReadingsError, UnreadableError

_LONGEST = 100
_PLAIN = re.compile(r"[+-]?(?:[0-9]{1,40}(?:\.[0-9]{1,40})?|\.[0-9]{1,40})")
_ONE_COMMA = re.compile(r"[+-]?[0-9]{1,40},[0-9]{1,40}")
_FRACTION_OR_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(
    r"(?P<whole>[+-]?[1-9][0-9]{0,2}(?P<mark>[., '])[0-9]{3}(?:(?P=mark)[0-9]{3})*)"
    r"(?:(?!(?P=mark))[.,](?P<fraction>[0-9]+))?"
)
_GROUPED_IN_LAKHS = re.compile(
    r"(?P<whole>[+-]?[1-9][0-9]?(?P<mark>,)(?:[0-9]{2},)+[0-9]{3})(?:\.(?P<fraction>[0-9]+))?"
)
# Spreadsheets write a minus sign, a curly apostrophe and spaces that do not break.
_TYPOGRAPHY = str.maketrans("\u2212\u2019\xa0\u202f\u2009", "-'   ")


def read_number(text: str, formats: Formats = NO_FORMATS) -> Decimal | None:
    """Return the number, or None if the text has no number's form. It may raise UnreadableError."""
    text = text.strip().translate(_TYPOGRAPHY)
    if len(text) > _LONGEST:
        return None
    if formats.decimal and _FRACTION_OR_THOUSANDS.fullmatch(text) and formats.decimal not in text:
        return Decimal(re.sub("[.,]", "", text))
    if _PLAIN.fullmatch(text):
        return Decimal(text)
    if _ONE_COMMA.fullmatch(text):
        return _with_one_comma(text, formats)
    if grouped := _GROUPED.fullmatch(text) or _GROUPED_IN_LAKHS.fullmatch(text):
        whole = grouped["whole"].replace(grouped["mark"], "")
        return Decimal(f"{whole}.{grouped['fraction']}" if grouped["fraction"] else whole)
    return None


def _with_one_comma(text: str, formats: Formats) -> Decimal:
    with_point = text.replace(",", ".")
    if formats.decimal == ",":
        return Decimal(with_point)
    if _FRACTION_OR_THOUSANDS.fullmatch(text):
        raise TwoReadingsError("decimal", {"','": with_point, "'.'": text.replace(",", "")})
    # It could as well be a list of two numbers.
    raise UnreadableError(
        f"has a comma; if it means {with_point}, the rules need `formats: {{decimal: ','}}`"
    )
