"""Searching for users: the text that is kept for each one, and what a query looks for in it.

Each word must appear, whatever its case, accents or order, so "garcia, jose" finds José García. Only the
digits of a phone number count, and only the last nine if it starts with + or 0. So "020 7946 0321" finds
+44 20 7946 0321.

A change to `search_text` needs a migration that rebuilds the column.
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from itertools import groupby

from syncd_store.model.names import fold_name

_NAMES = ("display_name", "first_name", "last_name", "email")
_PHONES = ("phone", "mobile")
# Unicode does not take these apart, but people type them so.
_LETTERS = {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "\u0131": "i", "æ": "ae", "œ": "oe", "þ": "th"}
_ACCENTED = re.compile(f"[\u0300-\u036f{''.join(_LETTERS)}]")  # faster than str.translate
_NOT_DIGITS = bytes(byte for byte in range(256) if byte not in b"0123456789")
_PART_OF_A_NUMBER = re.compile(r"[-+()./0-9\u2010-\u2015]+")
_NATIONAL_DIGITS = 9
_MOST_WORDS = 20


def search_text(login: str, attributes: Mapping[str, str]) -> str:
    text = login
    for field in _NAMES:
        if field in attributes:
            text = f"{text} {attributes[field]}"
    text = _plain(text)
    for field in _PHONES:
        if field in attributes:
            text = f"{text} {_digits(attributes[field])}"
    if department := attributes.get("department"):
        text = f"{text} {_plain_department(department)}"
    return text


def search_terms(query: str) -> list[set[str]]:
    """Split a query into sets of spellings. A user matches if their text holds one from each set."""
    query = _plain(query)
    words = query.replace(",", " ").split()
    if not 0 < len(words) <= _MOST_WORDS:
        return [{query}]
    terms: list[set[str]] = []
    for is_number, run in groupby(words, lambda word: bool(_PART_OF_A_NUMBER.fullmatch(word))):
        if is_number:
            number = " ".join(run)
            terms.append({number, _dialled(number) or number})
        else:
            terms += ({word} for word in run)
    return terms


def _plain(text: str) -> str:
    if text.isascii():
        return text.lower()
    apart = unicodedata.normalize("NFD", fold_name(text))
    return unicodedata.normalize("NFC", _ACCENTED.sub(lambda found: _LETTERS.get(found[0], ""), apart))


# A first sync asks for every user, and many share a department.
_plain_department = lru_cache(maxsize=1 << 12)(_plain)


def _digits(number: str) -> str:
    """Return the digits of a phone number.

    The (0) of +44 (0)20 is dialled only in place of the country code.
    """
    number = number if number.isascii() else fold_name(number)
    return number.replace("(0)", "").encode().translate(None, _NOT_DIGITS).decode()


def _dialled(number: str) -> str:
    """Return the digits to search for.

    Of a whole number only the end counts, as the directory may have it with another prefix, or none.
    """
    digits = _digits(number)
    return digits[-_NATIONAL_DIGITS:] if number.lstrip("(").startswith(("+", "0")) else digits
